"""Wrong prices, tables that are no returns, shrinkage that misleads, and joined headings."""

import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from real_data import data_file
from sklearn.covariance import ledoit_wolf

import qchoose as qc

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def walk(index, names, sizes, seed=0):
    steps = np.random.default_rng(seed).normal(0.0004, 1, (len(index), len(names))) * sizes
    return pd.DataFrame(50 * np.cumprod(1 + steps, axis=0), index, list(names))


PRICES = walk(pd.bdate_range("2023-01-02", periods=200), ["AAA", "LOW", "BRK.B"], 0.012)
CALM = walk(PRICES.index, "ABCDE", 0.002)
RETURNS = CALM.pct_change()[1:]
VOLUMES = (PRICES * 0 + np.random.default_rng(1).integers(1e6, 3e6, PRICES.shape)).astype(int)


def assert_is_of_prices(market, labels=tuple(PRICES)):
    assert market.labels == labels
    assert market.mu == pytest.approx(252 * PRICES.pct_change().mean().to_numpy())


@given(
    st.sampled_from(["Adj Close", "Close"]),
    st.sampled_from([100, 0.01, 10, 1 / 7.5, 2.5, 0.4]),
    st.integers(1, 198),
)
def test_a_wrong_price_is_named_in_any_field(field, factor, row):
    table = PRICES.copy()
    table.iloc[row, 1] *= factor
    with pytest.warns(UserWarning, match=rf"wrong price.*'LOW' \(.*%, row {row}\)"):
        qc.read_prices(pd.concat({field: table, "Volume": VOLUMES}, axis=1))


def test_a_lasting_change_of_unit_is_named_in_an_adjusted_field():
    table = PRICES.copy()
    table.iloc[120:, 0] /= 100
    with pytest.warns(UserWarning, match=r"another unit: 'AAA' \(-99%, row 120\)"):
        qc.read_prices(pd.concat({"Adj Close": table}, axis=1))


def test_a_jump_in_rows_that_are_not_used_is_no_alarm():
    table = PRICES.copy()
    table.iloc[:20, 0] *= 2
    table.iloc[:50, 1] = np.nan
    with pytest.warns(UserWarning, match="Rows with gaps") as caught:
        qc.read_prices(table)
    assert "jump" not in str(caught[0].message)


def test_real_prices_raise_no_false_alarm():
    with warnings.catch_warnings(action="ignore"):
        notes = qc.read_prices(data_file("stock_prices.csv")).notes
    assert [note.split()[0] for note in notes] == ["Used", "Rows"]


@pytest.mark.parametrize("table", [100 * RETURNS, 120 * RETURNS.reset_index(drop=True)])
def test_percentages_are_named(table):
    with pytest.warns(UserWarning, match=r"'A', 'B'.* may be percentages.*percent=True"):
        qc.read_returns(table)
    assert qc.read_returns(table, percent=True, periods_per_year=1).mu == pytest.approx(
        table.mean().to_numpy() / 100
    )
    with pytest.warns(UserWarning, match="may be percentages"):
        qc.Selector(2, solver=qc.Exhaustive()).fit(table)


def test_one_column_in_percent_is_named():
    with pytest.warns(UserWarning, match=r"values of 'C' may be percentages"):
        qc.read_returns(RETURNS * [1, 1, 100, 1, 1], shrinkage=False)


@pytest.mark.parametrize("table", [CALM / CALM.iloc[0] - 1, RETURNS.cumsum(), np.log(CALM / 50)])
def test_levels_are_no_returns(table):
    with pytest.raises(ValueError, match="prices or cumulative returns"):
        qc.read_returns(table)
    with pytest.warns(UserWarning, match="prices or cumulative returns"):
        qc.read_returns(table, percent=False)


def test_the_selector_and_index_tracking_ask_for_returns():
    with pytest.raises(ValueError, match="X looks like prices"):
        qc.Selector(2).fit(CALM)
    with pytest.warns(UserWarning, match="cumulative returns"):
        qc.Selector(2, solver=qc.Exhaustive()).fit(RETURNS.cumsum())
    with pytest.warns(UserWarning, match="the index drift"):
        qc.index_tracking(RETURNS, RETURNS.A.cumsum(), 2)


def test_an_interest_rate_beside_returns_is_no_alarm():
    rate = 0.002 + RETURNS.A.cumsum() / 20
    assert len(qc.read_returns(RETURNS.assign(RF=rate), shrinkage="correlation").notes) == 1


MONTHS = pd.date_range("2020-01-31", periods=37, freq="ME")
MIXED = walk(MONTHS, ["BILL", "EQ1", "EQ2", "COIN"], np.array([0.002, 0.05, 0.06, 0.2]), 3)


def test_shrinkage_that_moves_a_volatility_is_named_with_its_cure():
    with pytest.warns(UserWarning, match=r"""volatility of 'BILL' \(0\.\d+% to.*="correlation"""):
        assert "'BILL'" in qc.read_prices(MIXED).notes[1]
    with pytest.warns(UserWarning, match="volatility of 'BILL'"):
        qc.Selector(2, solver=qc.Exhaustive()).fit(MIXED.pct_change()[1:])


@pytest.mark.parametrize("rows", [4, 37])
def test_shrinking_the_correlations_keeps_each_variance(rows):
    returns = MIXED[:rows].pct_change()[1:]
    market = qc.read_prices(MIXED[:rows], shrinkage="correlation")
    correlations, weight = ledoit_wolf(returns / returns.std(ddof=0))
    assert market.sigma == pytest.approx(12 * correlations * np.outer(returns.std(), returns.std()))
    assert market.shrinkage == pytest.approx(weight)
    assert np.linalg.eigvalsh(market.sigma)[0] > 0


def test_a_misspelt_shrinkage_is_refused():
    with pytest.raises(ValueError, match="correlation"):
        qc.read_prices(PRICES, shrinkage="corelation")


FORMS = ["{t}.{f}", "{f}_{t}", "{t} {f}", "{t} ({f})", "('{f}', '{t}')", "{t}: {f}"]


def joined(form, fields):
    parts = [
        table.rename(columns=lambda ticker, field=field: form.format(t=ticker, f=field))
        for field, table in fields.items()
    ]
    return pd.concat(parts, axis=1)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("adjusted", ["Adjusted", "Adj Close"])
def test_headings_that_join_a_ticker_and_a_field(form, adjusted, tmp_path):
    raw = PRICES * np.linspace(1.2, 1, 200)[:, None]
    fields = {"Open": raw * 0.99, "Low": raw * 0.98, "Close": raw, "Volume": VOLUMES}
    table = joined(form, fields | {adjusted: PRICES})
    assert_is_of_prices(qc.read_prices(table))
    assert qc.read_prices(table, field="close").mu == pytest.approx(252 * raw.pct_change().mean())
    for place in range(3):
        table.iloc[:, place::3].to_csv(tmp_path / f"{place}.csv")
    assert_is_of_prices(qc.read_prices(tmp_path))


def test_a_field_in_another_language_is_picked_by_name():
    table = joined("{t}.{f}", {"Kapanış": PRICES, "Volume": VOLUMES})
    assert_is_of_prices(qc.read_prices(table, field="Kapanış"))


@pytest.mark.parametrize("suffix", ["", " US Equity", ".Close"])
@pytest.mark.parametrize("side", [" Dividend Yield", " P/E", "_volume"])
def test_another_figure_of_an_asset_is_no_asset(suffix, side):
    table = pd.concat([PRICES.add_suffix(suffix), (100 / PRICES).add_suffix(side)], axis=1)
    with warnings.catch_warnings(action="ignore"):
        market = qc.read_prices(table)
    assert_is_of_prices(market, tuple(PRICES.add_suffix(suffix.removesuffix(".Close"))))
    assert len(qc.read_prices(table, field="*").mu) == 6


@pytest.mark.parametrize(
    "names",
    [
        ["US High Yield", "US Equity", "US Treasury"],
        ["AAA.Close", "BBB.Close", "CCC.Close"],
        ["LOW US Equity", "OPEN US Equity", "T Rowe Price"],
        ["Size High", "Size Low", "Low Vol"],
    ],
)
def test_assets_whose_names_hold_a_fields_name_stay(names):
    assert_is_of_prices(qc.read_prices(PRICES.set_axis(names, axis=1)), tuple(names))


def test_an_asset_without_the_chosen_field_is_named():
    table = joined("{t}.{f}", {"Close": PRICES, "Adjusted": PRICES[["AAA", "LOW"]]})
    with pytest.warns(UserWarning, match="no field 'Adjusted': 'BRK.B'"):
        assert qc.read_prices(table).labels == ("AAA", "LOW")


@pytest.mark.parametrize("others", [["TOT_RETURN_INDEX_GROSS_DVDS"], ["BEST_EPS", "EQY_SH_OUT"]])
def test_a_terminals_sheet_with_unknown_fields(others, tmp_path):
    fields = ["PX_LAST", *others]
    top = "".join(f",{name}" + "," * len(others) for name in PRICES)
    columns = [PRICES[name] ** (1 + place) for name in PRICES for place in range(len(fields))]
    rows = pd.concat(columns, axis=1).to_csv(header=False)
    (tmp_path / "sheet.csv").write_text(f"{top}\nDates,{','.join(fields * 3)}\n{rows}")
    assert_is_of_prices(qc.read_prices(tmp_path / "sheet.csv"))


@pytest.mark.parametrize("remark", ["check these later", "Name", "Symbol"])
def test_a_heading_with_nothing_below_it(remark, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", *PRICES, None, remark])
    for row in PRICES.itertuples():
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    with pytest.warns(UserWarning, match=f"too few values: '{remark}'"):
        assert_is_of_prices(qc.read_prices(tmp_path / "book.xlsx"))


def test_a_column_of_remarks_beside_a_terminals_fields(tmp_path):
    columns = [PRICES[name] ** power for name in PRICES for power in (1, 2)]
    rows = pd.concat(columns, axis=1).assign(remark="checked").to_csv(header=False)
    top = f",{',,'.join(PRICES)},,Remarks\nDates{',PX_LAST,BEST_EPS' * 3},checked\n"
    (tmp_path / "sheet.csv").write_text(top + rows)
    with pytest.warns(UserWarning, match="no field 'PX_LAST': 'Remarks'"):
        assert_is_of_prices(qc.read_prices(tmp_path / "sheet.csv"))
