"""Synthetic prices in the layouts of exchanges and spreadsheets, against pandas' own returns."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qchoose as qc

DAYS = pd.bdate_range("2025-01-06", periods=40)
STEPS = np.random.default_rng(0).normal([0.01, 0.0, -0.01], 0.01, (40, 3))
PRICES = pd.DataFrame(100 * np.cumprod(1 + STEPS, axis=0), DAYS, ["UP", "FLAT", "DOWN"])
MEANS = PRICES.pct_change().mean().to_numpy()
SECONDS = DAYS.to_numpy("datetime64[s]").astype(np.int64)
TIMES = {
    "seconds": SECONDS,
    "seconds as floats": SECONDS + 0.0,
    "milliseconds": 1000 * SECONDS,
    "last milliseconds": 1000 * SECONDS + 86_399_999,
    "nanoseconds": 10**9 * SECONDS,
    "day numbers": (DAYS - pd.Timestamp("1899-12-30")).days.to_numpy(),
    "compact": DAYS.strftime("%Y%m%d").astype(int).to_numpy(),
}
each_time = pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
pytestmark = pytest.mark.filterwarnings("error")


def check(source, periods=252, means=MEANS):
    market = qc.read_prices(source)
    assert (market.labels, market.periods_per_year) == (tuple(PRICES), periods)
    np.testing.assert_allclose(market.mu / periods, means)


@each_time
@pytest.mark.parametrize(("name", "place"), [("time", 0), ("t", 2), ("zaman", 3), ("", 0)])
def test_a_numbered_time_sorts_the_rows_under_any_heading(tmp_path, times, name, place):
    table = PRICES.reset_index(drop=True)
    table.insert(place, name, times)
    table[::-1].to_csv(tmp_path / "a.csv", index=False)
    for source in (tmp_path / "a.csv", table[::-1], table.set_index(name)[::-1]):
        check(source)


def test_years_that_count_down():
    check(PRICES.reset_index(drop=True).assign(Jahr=range(1981, 2021))[::-1], periods=1)


def test_periods_that_count_down(tmp_path):
    PRICES.set_axis(pd.RangeIndex(40, name="week"))[::-1].to_csv(tmp_path / "a.csv")
    with pytest.warns(UserWarning, match="last row was taken as the oldest"):
        check(tmp_path / "a.csv", periods=1)


@pytest.mark.parametrize("counter", [range(500, 700, 5), np.resize([2, 7, 2], 40).cumsum() + 99])
def test_a_counter_among_the_assets(counter):
    table = PRICES.copy()
    table.insert(2, "lot", counter)
    with pytest.warns(UserWarning, match="'lot', which counts the rows"):
        check(table)


def test_whole_prices_of_the_size_of_a_time_are_assets():
    table = (PRICES * [400, 10**7, 20]).round().astype(int)
    check(table, means=table.pct_change().mean())


@each_time
def test_a_folder_of_candles(tmp_path, times):
    for name, close in PRICES.items():
        fields = {"1. open": close * 1.002, "2. high": close * 1.01, "4. close": close}
        candles = pd.DataFrame({"open_time": times, **fields, "close_time": times, "trades": 7})
        candles.to_csv(tmp_path / f"{name}.csv", index=False)
    check([tmp_path / f"{name}.csv" for name in PRICES])


@pytest.mark.parametrize("times", [DAYS, DAYS.strftime("%m/%d/%Y 16:00:00"), TIMES["day numbers"]])
@pytest.mark.parametrize(
    "headings",
    [
        ["UP,UP,FLAT,FLAT,DOWN,DOWN", "Date,Close,Date,Close,Date,Close"],
        ["UP,,FLAT,,DOWN,", "Date,Close,Date,Close,Date,Close"],
        ["Date,UP,Date,FLAT,Date,DOWN"],
    ],
)
def test_each_ticker_with_dates_of_its_own(tmp_path, times, headings):
    rows = [np.arange(36), np.delete(np.arange(40), 3), np.arange(2, 40)[::-1]]
    parts = [
        pd.DataFrame(
            {"date": np.array(times.astype(str))[own], "close": PRICES[name].to_numpy()[own]}
        )
        for name, own in zip(PRICES, rows, strict=True)
    ]
    body = pd.concat(parts, axis=1).to_csv(index=False, header=False)
    (tmp_path / "a.csv").write_text("\n".join([*headings, body]))
    with pytest.warns(UserWarning, match="Rows with gaps"):
        check(tmp_path / "a.csv", means=PRICES[4:36].pct_change().mean())


def test_dates_that_follow_their_prices_and_a_gap_in_the_first_row(tmp_path):
    parts = [PRICES[name][first:].reset_index().iloc[:, ::-1] for first, name in enumerate(PRICES)]
    table = pd.concat(parts, axis=1).rename(columns={"index": "Date"})
    table.loc[0, "UP"] = np.nan
    table.to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(UserWarning, match="Rows with gaps"):
        check(tmp_path / "a.csv", means=PRICES[2:].pct_change().mean())


def test_sorted_codes_of_nine_digits_are_tickers():
    codes = np.arange(10) * 1000 + 594_918_104
    wide = pd.concat([PRICES["UP"] * (1 + code % 7) for code in codes], axis=1, keys=codes)
    table = wide.rename_axis(index="date", columns="cusip").unstack().rename("close").reset_index()
    assert qc.read_prices(table).labels == tuple(map(str, codes))


RAW = PRICES * np.where(np.arange(40)[:, None] < 20, [4, 1, 1], 1)


@pytest.mark.parametrize(
    "name",
    ["AdjustmentClose", "5. adjusted close", "close_qfq", "Adj. Price", "AdjC", "調整後終値"],
)
def test_an_adjusted_price_is_preferred(name):
    fields = {"Close": RAW, "AdjOpen": RAW, "adj_factor": RAW / PRICES, name: PRICES}
    table = pd.DataFrame({field: own.stack() for field, own in fields.items()})
    check(table.rename_axis(["Date", "Code"]).reset_index())


@given(
    st.sampled_from([1.5, 2, 3, 4, 7, 20, 1 / 2, 1 / 10]),
    st.integers(1, 39),
    st.sampled_from(list(PRICES)),
)
def test_a_jump_like_a_split_is_warned_of(factor, row, name):
    table = PRICES.copy()
    table.loc[DAYS[:row], name] *= factor
    with pytest.warns(UserWarning, match=rf"like a split: '{name}' \(.*%, row {row}\)"):
        qc.read_prices(table)


@pytest.mark.parametrize("move", [0.8, 0.58, 1.5])
def test_another_jump_is_not(move):
    table = PRICES.copy()
    table.loc[DAYS[20:], "FLAT"] *= move
    market = qc.read_prices(table, shrinkage="correlation")
    assert market.mu == pytest.approx(252 * table.pct_change().mean())
