"""The periods in a year, uneven rows, and time stamps from several time zones."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qchoose as qc

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

VOLATILITY, DRIFT = np.array([0.15, 0.2, 0.3]), 0.1


def walk(index, seed=0, yearly=None):
    """Synthetic prices with a known annual volatility and drift."""
    yearly = yearly or 365.25 * (len(index) - 1) / ((index[-1] - index[0]) / pd.Timedelta("1D"))
    shocks = np.random.default_rng(seed).normal(size=(len(index), 3)) * VOLATILITY / yearly**0.5
    logs = (shocks + (DRIFT - VOLATILITY**2 / 2) / yearly).cumsum(axis=0)
    return pd.DataFrame(50 * np.exp(logs), index, list("ABC"))


def volatility(market):
    return np.sqrt(np.diag(market.sigma))


DAILY = walk(pd.bdate_range("2010-01-04", periods=2600))


@given(st.integers(0, 999), st.sampled_from(["B", "D"]), st.integers(1, 45), st.integers(0, 6))
def test_any_regular_spacing_gives_the_same_annual_figures(seed, days, step, offset):
    prices = walk(pd.date_range("2000-01-03", periods=4000, freq=days), seed)
    sampled = prices.iloc[offset::step]
    market = qc.read_prices(sampled, shrinkage=False)
    # Four standard errors, and 3% for the customary 252 and for compounding within a period.
    assert volatility(market) == pytest.approx(VOLATILITY, rel=4 / (2 * len(sampled)) ** 0.5 + 0.03)
    # The daily prices over the same span give the mean. Half the variance is part of it.
    daily = qc.read_prices(prices[sampled.index[0] : sampled.index[-1]], shrinkage=False)
    error = VOLATILITY**2 / (2 * len(sampled)) ** 0.5
    assert (abs(market.mu - daily.mu) < 4 * error + 0.06 * abs(daily.mu)).all()


@pytest.mark.parametrize(
    ("weekdays", "periods"),
    [([0, 2, 4], 157), ([1, 3], 104), ([0, 1, 2, 3], 202), ([0, 1, 2, 3, 4, 5], 313), ([2], 52)],
)
def test_some_days_of_the_week(weekdays, periods):
    days = pd.date_range("2015-01-05", periods=1400)
    market = qc.read_prices(walk(days[days.day_of_week.isin(weekdays)]), shrinkage=False)
    assert market.periods_per_year == periods


def test_hourly_rows_are_counted_by_the_day():
    hours = pd.date_range("2024-01-01", periods=24 * 140, freq="h")
    assert qc.read_prices(walk(hours), shrinkage=False).periods_per_year == 24 * 365
    prices = walk(hours[(hours.day_of_week < 5) & (hours.hour >= 10) & (hours.hour < 17)])
    assert qc.read_prices(prices, shrinkage=False).periods_per_year == 7 * 252
    with pytest.raises(ValueError, match=r"several rows a day.*periods_per_year="):
        qc.read_prices(prices[:30])


def test_a_last_period_that_is_cut_short_changes_nothing():
    months = pd.date_range("2023-01-31", periods=9, freq="ME").append(
        pd.DatetimeIndex(["2023-10-02"])
    )
    assert qc.read_prices(walk(months), shrinkage=False).periods_per_year == 12


def thinned(start, stop, step):
    return pd.concat([DAILY[:start], DAILY[start:stop:step], DAILY[stop:]])


@pytest.mark.parametrize(
    ("table", "row"),
    [
        (thinned(0, 1760, 20), 1760),
        (thinned(0, 1760, 5), 1760),
        (thinned(300, 2600, 20), 300),
        (thinned(1000, 1100, 5), 1000),
        (pd.concat([DAILY[:1300:65], DAILY[1300::20]]), 1300),
    ],
)
def test_a_change_of_spacing_is_refused_with_its_place(table, row):
    place = rf"days apart before {DAILY.index[row].date()}.*resample"
    for read, given_ in ((qc.read_prices, table), (qc.read_returns, table.pct_change()[1:])):
        with pytest.raises(ValueError, match=place):
            read(given_)
    with pytest.warns(UserWarning, match=place):
        assert qc.read_prices(table, periods_per_year=12).periods_per_year == 12


def test_a_slight_change_of_spacing_gives_the_right_figures():
    market = qc.read_prices(thinned(0, 1800, 2), shrinkage=False)
    assert volatility(market) == pytest.approx(VOLATILITY, rel=0.06)


def test_only_the_rows_that_are_used_need_one_spacing():
    table = thinned(0, 1760, 20)
    table.loc[: DAILY.index[1759], "C"] = np.nan
    with pytest.warns(UserWarning, match="Rows with gaps"):
        assert qc.read_prices(table).periods_per_year == 252


def test_the_return_across_a_hole_is_left_out():
    with pytest.warns(UserWarning, match=f"missing after {DAILY.index[499].date()}"):
        market = qc.read_prices(pd.concat([DAILY[:500], DAILY[2000:]]))
    returns = DAILY.pct_change()
    assert market.mu == pytest.approx(252 * pd.concat([returns[:500], returns[2001:]]).mean())


def stamped(column, zone, clock):
    local = (DAILY.index[:260] + pd.Timedelta(clock)).tz_localize(zone)
    return DAILY[column][:260].set_axis(local.tz_convert("UTC"))


def as_folder(columns, folder):
    for column in columns:
        seconds = column.index.as_unit("s").astype("int64")
        table = pd.DataFrame({"timestamp": seconds, "close": column.to_numpy()})
        table.to_csv(folder / f"{column.name}.csv", index=False)
    return folder


SOURCES = {
    "folder": as_folder,
    "wide": lambda columns, _: pd.concat(columns, axis=1, sort=True),
    "long": lambda columns, _: (
        pd.concat({own.name: own for own in columns})
        .rename_axis(["Ticker", "Date"])
        .reset_index(name="Close")
    ),
}


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
@pytest.mark.parametrize(
    ("zone", "clock"),
    [
        ("Australia/Sydney", "10h"),
        ("Pacific/Auckland", "10h"),
        ("Europe/London", "0h"),
        ("Asia/Kolkata", "0h"),
        ("America/New_York", "20h"),
    ],
)
def test_stamps_in_utc_are_joined_on_their_trading_day(source, zone, clock, tmp_path):
    columns = [stamped("A", zone, clock), stamped("B", "Asia/Hong_Kong", "570min")]
    with pytest.warns(UserWarning, match="Moved 'A' to trading days, from a time zone"):
        market = qc.read_prices(source(columns, tmp_path), shrinkage=False)
    assert market.sigma == pytest.approx(
        252 * DAILY[["A", "B"]][:260].pct_change().cov().to_numpy()
    )


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
def test_midnight_in_tokyo_cannot_be_told_from_a_close_in_riyadh(source, tmp_path):
    columns = [stamped("A", "Asia/Tokyo", "0h"), stamped("B", "America/New_York", "0h")]
    with pytest.raises(ValueError, match=r"'A' has time stamps.*time zone.*local dates"):
        qc.read_prices(source(columns, tmp_path))


def test_closes_at_different_hours_need_no_warning():
    columns = [stamped("A", "Europe/Paris", "17h"), stamped("B", "America/New_York", "16h")]
    market = qc.read_prices(pd.concat(columns, axis=1, sort=True))
    assert market.mu == pytest.approx(252 * DAILY[["A", "B"]][:260].pct_change().mean())
