import bz2
import gzip
import lzma
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from real_data import data_file
from sklearn.covariance import LedoitWolf

import qchoose as qc
from qchoose.io.tables import data_rows
from qchoose.io.text import files as text_files

TICKERS = ["NA", "Nestlé", "007"]
DATES = pd.bdate_range("2024-01-02", periods=30, name="Date")
WALK = np.random.default_rng(0).normal(0, 0.01, (30, 3)).cumsum(axis=0)
PRICES = pd.DataFrame(([1000, 52, 3.5] * np.exp(WALK)).round(2), DATES, TICKERS)
RETURNS = PRICES.pct_change().iloc[1:]
CLEAN = PRICES.to_csv()
LONG = PRICES.reset_index().melt("Date", var_name="ticker", value_name="price")
FIELDS = pd.concat(
    {"Close": PRICES, "Open": PRICES[::-1].set_axis(DATES), "Volume": 0 * PRICES},
    axis=1,
    names=["Price", "Ticker"],
)


def assert_estimates(market, returns=RETURNS, periods=252):
    assert market.labels == tuple(returns.columns)
    assert np.allclose(market.mu, returns.mean() * periods, rtol=1e-9, atol=0)
    assert np.allclose(
        market.sigma, LedoitWolf().fit(returns.to_numpy()).covariance_ * periods, rtol=1e-9, atol=0
    )


def written(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def spelled(template, group=",", point=".", **options):
    marks = str.maketrans({",": group, ".": point})
    return PRICES.map(lambda price: template.format(price).translate(marks)).to_csv(**options)


SPELLINGS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": PRICES.to_csv(sep="\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": PRICES.to_csv(sep=";", decimal=","),
    "sep line": "sep=;\n" + PRICES.to_csv(sep=";"),
    "thousands and dollars": spelled("${:,.2f}"),
    "German": spelled("{:,.2f} €", ".", ",", sep=";", date_format="%d.%m.%Y"),
    "French": spelled("{:,.2f}", "\u202f", ",", sep=";", date_format="%d/%m/%Y"),
    "Swiss": spelled("CHF {:,.2f}", "'"),
    "title": "Closing prices, exported 2024-03-01\nSource:,Exchange\n,,,\n" + CLEAN,
    "footer": CLEAN + "\nAverage,1,2,3\nSource: Exchange\n",
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "padded": CLEAN.replace(",", " , "),
    "holiday": CLEAN + "2024-01-15T12:00,,,\n",
    "newest first": PRICES[::-1].to_csv(),
    "shuffled": PRICES.sample(frac=1, random_state=0).to_csv(),
    "numbered rows": PRICES.reset_index().to_csv(),
    "date last": PRICES.reset_index()[[*TICKERS, "Date"]].to_csv(index=False),
    "a column of remarks": PRICES.assign(Remarks="checked").to_csv(),
    "long with day numbers": LONG.assign(
        Date=(LONG.Date - pd.Timestamp("1899-12-30")).dt.days
    ).to_csv(index=False),
    "long with an accent in two forms": LONG.to_csv(index=False).replace("é", "e\u0301", 1),
    "unnamed dates": PRICES.rename_axis(None).to_csv(),
    **{
        form: PRICES.to_csv(date_format=form)
        for form in (
            "%m/%d/%Y",
            "%d-%m-%y",
            "%Y%m%d",
            "%d-%b-%y",
            "%B %d, %Y",
            "%Y-%m-%d %H:%M:%S-05:00",
        )
    },
    "day numbers": PRICES.set_axis((DATES - pd.Timestamp("1899-12-30")).days).to_csv(),
    "yfinance": FIELDS.to_csv(),
    "yfinance by ticker": FIELDS.swaplevel(axis=1).to_csv(),
    "long": LONG.to_csv(index=False),
    "long with fields": LONG.assign(volume=7)[["ticker", "Date", "volume", "price"]].to_csv(),
    "long without headings": LONG.to_csv(index=False, header=False),
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_files_as_people_save_them(content, tmp_path):
    assert_estimates(qc.read_prices(written(tmp_path, content)))


FRAMES = {
    "dated": PRICES,
    "date column": PRICES.reset_index(),
    "zoned": PRICES.tz_localize("Asia/Tokyo"),
    "periods": PRICES.to_period("D"),
    "yfinance": FIELDS,
    "long": LONG,
    "long index": LONG.set_index(["Date", "ticker"]),
    "text": PRICES.map("${:,.2f}".format),
    "nullable": PRICES.astype("Float64"),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_data_frames(frame):
    before = frame.copy()
    assert_estimates(qc.read_prices(frame))
    assert frame.equals(before)


@pytest.mark.parametrize("frame", [PRICES, FIELDS], ids=["wide", "yfinance"])
def test_workbooks(frame, tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Read me": []}).to_excel(book, sheet_name="Cover")
        frame.to_excel(book, sheet_name="Prices", startrow=2, startcol=1)
        RETURNS.to_excel(book, sheet_name="Returns")
    assert_estimates(qc.read_prices(path))
    assert_estimates(qc.read_returns(path, sheet="Returns"))
    with pytest.raises(ValueError, match=r"Its sheets: \['Cover'"):
        qc.read_prices(path, sheet="Nope")


def test_returns_plain_in_percent_and_without_dates(tmp_path):
    assert_estimates(qc.read_returns(written(tmp_path, PRICES.pct_change().to_csv())))
    assert_estimates(qc.read_returns(written(tmp_path, RETURNS.map("{:.12%}".format).to_csv())))
    assert_estimates(qc.read_returns(100 * RETURNS, percent=True))
    assert_estimates(qc.read_returns(written(tmp_path, RETURNS.to_csv(index=False))), periods=1)
    with pytest.raises(ValueError, match="percent=True"):
        qc.read_returns(100 * RETURNS)
    with pytest.raises(ValueError, match="look like prices"):
        qc.read_returns(PRICES)


@pytest.mark.parametrize(
    ("step", "periods"), [("D", 365), ("W", 52), ("ME", 12), ("QE", 4), ("YE", 1)]
)
def test_annualisation_follows_the_dates(step, periods):
    dated = PRICES.set_axis(pd.date_range("1990-01-01", periods=30, freq=step))
    assert_estimates(qc.read_prices(dated), periods=periods)


@given(st.integers(3, 40), st.integers(1, 40), st.integers(0, 999))
def test_estimates_equal_scikit_learns_even_with_more_assets_than_rows(rows, assets, seed):
    table = pd.DataFrame(np.random.default_rng(seed).normal(0, 0.02, (rows, assets))).add_prefix(
        "S"
    )
    with warnings.catch_warnings(action="ignore"):  # with so few rows, it may move a volatility far
        market = qc.read_returns(table)
    assert_estimates(market, table, 1)
    assert np.allclose(qc.read_returns(table, shrinkage=False).sigma, table.cov())


def test_a_gap_never_becomes_a_return():
    gappy = PRICES.copy()
    gappy.iloc[:4, 0] = gappy.iloc[10, 1] = np.nan
    with pytest.warns(
        UserWarning, match=r"Used 23 of 29 returns, 2024-01-09 to 2024-02-12.*'NA' \(4\)"
    ):
        assert_estimates(qc.read_prices(gappy), RETURNS.drop(DATES[[1, 2, 3, 4, 10, 11]]))
    with pytest.warns(UserWarning, match="too few values: 'NA', 'Nestlé'"):
        assert_estimates(qc.read_prices(gappy, min_coverage=1), RETURNS[["007"]])


def test_stocks_that_list_on_different_dates():
    with pytest.warns(UserWarning, match="Used 895 of 7,125 returns, 2014-09-22 to 2018-04-11"):
        market = qc.read_prices(data_file("stock_prices.csv"))
    assert_estimates(
        market,
        pd.read_csv(data_file("stock_prices.csv"), index_col=0).dropna().pct_change().dropna(),
    )


def with_cell(value):
    table = PRICES.astype(object)
    table.iloc[4, 1] = value
    return table.to_csv()


FAULTS = {
    "line 6, 'Nestlé': 0 is no price": with_cell(0),
    "line 6, 'Nestlé': -3 is no price": with_cell(-3),
    "line 6, 'Nestlé': inf is not finite": with_cell("inf"),
    "line 6, 'Nestlé': 'halt' is not a number": with_cell("halt"),
    "line 6, 'Nestlé': '5,2' is not a number": with_cell("5,2"),
    "line 2: 'about 9' is not a number": "date,ticker,price\n2024-01-01,NA,about 9\n"
    + LONG.to_csv(index=False, header=False),
    "line 6: there are more cells": with_cell("1;052.1").replace(";", ","),
    "quot": with_cell("X").replace("X", '"52'),
    "'NA' heads the columns 2 and 4": CLEAN.replace("007", "NA"),
    "column 4 has numbers but no heading": CLEAN.replace("007", ""),
    "line 3: the date 2024-01-02 is also on line 2": CLEAN.replace("2024-01-03", "2024-01-02"),
    "line 92: the date and ticker 2024-01-02 NA is also on line 2": LONG.iloc[
        [*range(90), 0]
    ].to_csv(index=False),
    "line 3: '2024-13-03' is not a date": CLEAN.replace("2024-01-03", "2024-13-03"),
    "line 3: the date is missing": CLEAN.replace("2024-01-03", ""),
    "'007' is constant": PRICES.assign(**{"007": 5.0}).to_csv(),
    "line 2, 'Nestlé': .* use read_returns": RETURNS.to_csv(),
    "percent signs": RETURNS.map("{:.2%}".format).to_csv(),
    "gross returns": (1 + pd.concat([RETURNS] * 2)).to_csv(index=False),
    "dayfirst=True": PRICES[:8].to_csv(date_format="%d/%m/%Y"),
    "decimal='.' or decimal=','": (PRICES % 100 + 1).to_csv(
        sep=";", decimal=",", float_format="%.3f"
    ),
    "Transpose": PRICES.T.to_csv(),
    "single asset": PRICES.set_axis(["Open", "High", "Close"], axis=1).to_csv(),
    "field=": LONG.rename(columns={"price": "bid"}).assign(volume=1).to_csv(index=False),
    "at least 3": PRICES[:3].to_csv(),
    "periods_per_year=": PRICES.set_axis(pd.date_range("2024", periods=30, freq="h")).to_csv(),
    "Use read_orlib": "2\n.1 .2\n.3 .5\n1 1 1\n1 2 .5\n2 2 1\n",
    "is empty": "\n\n",
    "no table of numbers": "Date,A,B\n",
    "not text": bytes(range(256)),
    "not a readable xlsx": b"PK\x03\x04 cut off",
}


@pytest.mark.parametrize(("message", "content"), FAULTS.items(), ids=FAULTS)
def test_faults_are_named_with_their_place(message, content, tmp_path):
    with pytest.raises(ValueError, match=message):
        qc.read_prices(written(tmp_path, content))


def test_options_settle_what_is_ambiguous(tmp_path):
    path = written(tmp_path, PRICES[:8].to_csv(date_format="%d/%m/%Y"))
    assert_estimates(qc.read_prices(path, dayfirst=True), RETURNS[:7])
    path = written(tmp_path, CLEAN.replace("Nestlé", "Łódź").encode("cp1250"))
    assert qc.read_prices(path, encoding="cp1250").labels[1] == "Łódź"
    assert "Windows-1252" in repr(qc.read_prices(path))
    assert not np.allclose(qc.read_prices(FIELDS, field="open").mu, qc.read_prices(FIELDS).mu)


def test_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(3 * 2**30)
    with pytest.raises(ValueError, match="limit of 2,048 MiB"):
        qc.read_prices(tmp_path / "huge.csv")
    with pytest.raises(ValueError, match="limit is 10,000"):
        qc.read_returns(pd.DataFrame(np.zeros((3, 10_001))))
    monkeypatch.setattr(data_rows, "MAX_CELLS", 50)
    with pytest.raises(ValueError, match="over 50 cells"):
        qc.read_prices(written(tmp_path, CLEAN))


@pytest.mark.slow
def test_5000_assets_over_30_years(tmp_path):
    cents = (
        1e4 * np.exp(np.random.default_rng(0).normal(0, 0.01, (7560, 5000)).cumsum(axis=0))
    ).astype(int)
    with (tmp_path / "wide.csv").open("w") as file:
        print("date", *(f"S{i}" for i in range(5000)), sep=",", file=file)
        for date, row in zip(pd.bdate_range("1990", periods=7560), cents, strict=True):
            print(date.date(), ",".join(map(str, (row / 100).tolist())), sep=",", file=file)
    market = qc.read_prices(tmp_path / "wide.csv")
    assert np.allclose(market.mu, 252 * (cents[1:] / cents[:-1] - 1).mean(axis=0))


def with_rows_above(*rows):
    return "\n".join([*rows, *CLEAN.splitlines()[1:]])


NAMES = ",".join(TICKERS)
MORE_SPELLINGS = {
    "units": with_rows_above(f"Date,{NAMES}", ",USD,(EUR),in CHF"),
    "units in German": with_rows_above(f"Datum,{NAMES}", "Währung,U$,E,SF", "Einheit,Stk,Stk,St"),
    "Bloomberg in German": with_rows_above(
        f",{NAMES}", ",Letzter Kurs" * 3, "Dates" + ",PX_LAST" * 3
    ),
    "two heading rows, dates last": f"{NAMES},\n"
    + "PX_LAST," * 3
    + "Dates\n"
    + PRICES.assign(d=DATES).to_csv(index=False, header=False),
    "UTC": PRICES.to_csv(date_format="%Y-%m-%d %H:%M:%S UTC"),
    "EST": PRICES.to_csv(date_format="%m/%d/%Y 16:00 EST"),
    "Zulu": PRICES.to_csv(date_format="%Y-%m-%dT%H:%M:%SZ"),
    "joined": PRICES[:9].to_csv() + PRICES[9:].to_csv(),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "Parquet": PRICES.to_parquet(),
    "long Parquet": LONG.to_parquet(),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("content", MORE_SPELLINGS.values(), ids=MORE_SPELLINGS)
def test_files_as_vendors_write_them(content, tmp_path):
    assert_estimates(qc.read_prices(written(tmp_path, content)))


@pytest.mark.parametrize(
    "names", [["Dec 1", "Dec 2", "Mar 10"], ["Name", "Code", "ID"], ["USD", "EUR", "GBP"]]
)
@pytest.mark.parametrize("dated", [True, False])
def test_assets_with_names_that_mean_something_else(names, dated, tmp_path):
    path = written(tmp_path, PRICES.set_axis(names, axis=1).to_csv(index=dated))
    assert_estimates(qc.read_prices(path), RETURNS.set_axis(names, axis=1), 252 if dated else 1)


@pytest.mark.parametrize(
    "code", ["#DIV/0!", "#WERT!", "#¡VALOR!", "#NV", "#N/A N/A", "C", -99.99, -999]
)
def test_what_stands_for_a_gap(code, tmp_path):
    with pytest.warns(UserWarning, match="Used 27 of 29"):
        market = qc.read_prices(written(tmp_path, with_cell(code)))
    assert_estimates(market, RETURNS.drop(DATES[[4, 5]]))


def test_crsp_prices_with_a_minus_for_bid_and_ask():
    table = LONG.set_axis(["date", "PERMNO", "PRC"], axis=1)
    table.loc[::7, "PRC"] *= -1
    with pytest.warns(UserWarning, match="not adjusted for splits"):
        assert_estimates(qc.read_prices(table))


def test_one_of_several_tables(tmp_path):
    other = 3 * RETURNS[["007", "NA"]]
    path = written(tmp_path, f"Tägliche Renditen\n{RETURNS.to_csv()}\nGehebelt\n{other.to_csv()}")
    with pytest.warns(UserWarning, match="2 tables.*Gehebelt"):
        assert_estimates(qc.read_returns(path))
    for table in (2, "gehebelt"):
        assert_estimates(qc.read_returns(path, table=table), other)
    with pytest.raises(ValueError, match="no single table"):
        qc.read_returns(path, table=3)


def bars(seed, names, days=60):
    """One synthetic ticker's open, high, low, close and volume."""
    rng = np.random.default_rng(seed)
    ticks = 40 * np.exp(rng.normal(0, 0.003, days * 30).cumsum()).reshape(days, 30)
    fields = [
        ticks[:, 0],
        ticks.max(1),
        ticks.min(1),
        ticks[:, -1],
        rng.lognormal(13, 0.4, days) // 1,
    ]
    return pd.DataFrame(np.transpose(fields).round(2), pd.bdate_range("2024", periods=days), names)


@given(st.integers(0, 999), st.sampled_from([[0, 1, 2, 3, 4], [3, 1, 0, 2], [1, 2, 3], [3, 4]]))
def test_one_tickers_fields_are_refused_in_any_language(seed, columns):
    table = bars(seed, ["Avaus", "Ylin", "Alin", "Päätös", "Vaihto"]).iloc[:, columns]
    with pytest.raises(ValueError, match="fields of a single asset"):
        qc.read_prices(table)
    assert len(qc.read_prices(table, field="*", shrinkage=False).mu) == len(columns)


@settings(max_examples=150)
@example(6372, 6, 12)
@given(st.integers(0, 9999), st.sampled_from([6, 12, 25, 250]), st.integers(3, 12))
def test_assets_at_the_same_level_are_not_taken_for_fields(seed, days, assets):
    rng = np.random.default_rng(seed)
    moves = rng.normal(0, 0.01, (days, assets)) + rng.normal(0, 0.005, (days, 1))
    table = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0))).add_prefix("S")
    assert len(qc.read_prices(table, shrinkage=False).mu) == assets


@pytest.mark.parametrize("reader", [qc.read_prices, qc.read_returns])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (RETURNS.corr().to_csv(), "correlation matrix"),
        (RETURNS.cov().abs().to_csv(index=False, header=False), "covariance"),
        (RETURNS.corr().abs().to_csv(index=False), "covariance"),
        ("Ann,Bo,2\nBo,Cy,3\nAnn,Cy,1\nCy,Di,4\n", "edge list"),
        ("a,b,w\n1,9,.2\n7,3,.1\n2,8,.3\n9,4,.1\n", "edge list"),
        ("p edge 3 2\ne 1 2\ne 2 3\n", "DIMACS.*read_edges"),
    ],
)
def test_other_kinds_of_table(reader, content, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        reader(written(tmp_path, content))


def test_seven_day_assets_beside_weekday_ones():
    days = pd.date_range("2024-01-02", periods=42)
    coin = pd.Series(np.exp(np.random.default_rng(0).normal(0, 0.03, 42).cumsum()), days)
    table = PRICES.drop(DATES[9]).reindex(days).assign(COIN=coin)
    expected = table.dropna().pct_change().dropna()
    returns = table.apply(lambda prices: prices.dropna().pct_change())
    with pytest.warns(UserWarning, match="different days"):
        assert_estimates(qc.read_prices(table), expected)
    with pytest.warns(UserWarning, match="different days"):
        assert_estimates(qc.read_returns(returns), expected[1:])


def test_a_file_for_each_ticker(tmp_path):
    yahoo, stooq, nasdaq = (bars(s, ["Open", "High", "Low", "Close", "Volume"]) for s in range(3))
    folder = tmp_path / "prices"
    folder.mkdir()
    yahoo.assign(**{"Adj Close": yahoo.Open}).to_csv(folder / "BRK.B.csv.gz", index_label="Date")
    polish = ["Otwarcie", "Najwyzszy", "Najnizszy", "Zamkniecie", "Wolumen"]
    stooq.set_axis(polish, axis=1).to_csv(folder / "CDR.csv", index_label="Data")
    newest_first = nasdaq[::-1].map("${}".format).rename(columns={"Close": "Close/Last"})
    newest_first.to_csv(folder / "MSFT.csv", index_label="Date", date_format="%m/%d/%Y")
    (folder / "README.txt").write_text("Downloaded today.")
    closes = pd.DataFrame({"BRK.B": yahoo.Open, "CDR": stooq.Close, "MSFT": nasdaq.Close})
    archive = shutil.make_archive(tmp_path / "all", "zip", folder)
    for source in (folder, archive, sorted(folder.glob("*.csv*"))):
        with pytest.warns(UserWarning, match="different fields"):
            assert_estimates(qc.read_prices(source), closes.pct_change().dropna())
    with pytest.raises(ValueError, match="'CDR' is in both"):
        qc.read_prices([folder / "CDR.csv"] * 2)


@pytest.mark.parametrize("ending", ["gz", "zip", "xz", "tar.gz"])
def test_the_size_limit_is_on_what_a_file_unpacks_to(ending, tmp_path, monkeypatch):
    pd.concat([PRICES] * 200).to_csv(path := tmp_path / f"prices.csv.{ending}")
    monkeypatch.setattr(text_files, "MAX_BYTES", 100_000)
    assert path.stat().st_size < 20_000
    with pytest.raises(ValueError, match="unpacks to more than"):
        qc.read_prices(path)
