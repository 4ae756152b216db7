"""Columns that are no assets, and the shapes in which pandas and R save moments."""

import json

import numpy as np
import pandas as pd
import pytest
from real_data import data_file

import qchoose as qc
from qchoose.cli import main

DAYS = pd.bdate_range("2024-01-15", periods=12, name="Date")
PRICES = pd.DataFrame(
    (50 + np.random.default_rng(0).normal(size=(12, 2)).cumsum(axis=0)).round(2), DAYS, ["A", "B"]
)
MEANS = PRICES.pct_change().mean().to_numpy()


@pytest.fixture
def saved(tmp_path):
    def path_of(content, name="table.csv"):
        text = content if isinstance(content, str) else content.to_csv(index=False)
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return path_of


def check(source, note, labels=("A", "B"), **options):
    market = qc.read_prices(source, periods_per_year=1, **options)
    assert market.labels == labels
    assert np.allclose(market.mu, MEANS)
    assert note in " ".join(market.notes)


@pytest.mark.filterwarnings("ignore:Used")
@pytest.mark.parametrize("has_dates", [True, False])
@pytest.mark.parametrize(
    ("name", "place", "numbers"),
    [
        ("rownames", 0, range(1, 13)),
        ("X", 0, range(101, 125, 2)),
        ("Lfd. Nr.", 0, range(12)),
        ("t", 1, range(1, 13)),
        ("seq", None, range(12, 0, -1)),
    ],
)
def test_a_row_counter_is_named_and_left_out(saved, has_dates, name, place, numbers):
    table = PRICES.reset_index(drop=not has_dates)
    table.insert(table.shape[1] if place is None else place, name, numbers)
    for source in (table, saved(table)):
        check(source, f"{name!r}, which counts the rows")


def test_whole_prices_that_rise_are_an_asset():
    table = PRICES.assign(
        X=[5, 7, 6, 8, 9, 9, 10, 12, 11, 13, 14, 16], C=np.arange(12).cumsum() + 90
    )
    assert qc.read_prices(table, shrinkage=False).labels == ("A", "B", "X", "C")


@pytest.mark.parametrize("hours", [("09:30", "13:00"), ("9:30 AM", "1:00 PM"), ("930", "1300")])
def test_a_time_column_joins_the_dates(saved, hours):
    table = PRICES.set_axis(DAYS[:6].repeat(2)).reset_index().assign(Time=hours * 6)[::-1]
    check(saved(table), "'Time' as the time of day")
    check(saved(table.melt(["Date", "Time"], var_name="ticker")), "'Time' as the time of day")
    daily = PRICES.reset_index().melt("Date", var_name="ticker").assign(Time=np.repeat(hours, 12))
    check(saved(daily), "'Time' as the time of day")
    bars = table.rename(columns={"A": "open", "B": "close"}).assign(volume=range(500, 380, -10))
    with pytest.raises(ValueError, match="single asset"):
        qc.read_prices(saved(bars))


def test_a_long_table_with_numeric_codes(saved):
    table = PRICES.set_axis(["000001", "900002"], axis=1).reset_index()
    table = table.melt("Date", var_name="Stkcd", value_name="Clsprc").assign(Trdsta=1)
    table = table[["Trdsta", "Stkcd", "Date", "Clsprc"]]
    check(saved(table), "'Stkcd' as the tickers", ("000001", "900002"), field="Clsprc")


@pytest.mark.parametrize("label", ["T{1}", "Q{0} 20{2}", "Week {1}"])
def test_period_labels(saved, label):
    labels = [label.format(n % 4 + 1, n + 1, 20 + n // 4) for n in range(12)]
    table = PRICES.set_axis(pd.Index(labels, name="Market")).reset_index()
    check(saved(table), "'Market', which labels the periods")
    with pytest.raises(ValueError, match="oldest first"):
        qc.read_prices(saved(table[::-1]))


@pytest.mark.parametrize("first", ["T1,about 5,6", "5,about 5,6"])
def test_a_bad_cell_does_not_make_the_first_row_a_heading(saved, first):
    rows = [first.replace("1", str(n)).replace("about 5", str(5 + n % 3)) for n in range(2, 9)]
    with pytest.raises(ValueError, match=r"line 2.*about 5"):
        qc.read_prices(saved("\n".join(["P,A,B", first, *rows])))


def test_a_sheet_of_notes_is_passed_over(tmp_path):
    notes = pd.DataFrame([["Source", "ours"], ["Unit", "USD"], ["Assets", 2], ["By", "us"]])
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        notes.to_excel(book, sheet_name="Notes", index=False, header=False)
        PRICES.to_excel(book, sheet_name="Data")
    check(tmp_path / "book.xlsx", "Read the sheet 'Data'")


MATRIX = ",A,B,C\nA,4,1,0\nB,1,9,2\nC,0,2,6\n"


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,C\n0,0.05,0.07,0.11\n",
        '"A" "B" "C"\n"1" 0.05 0.07 0.11\n',
        "C,B,A,\n0.11,0.07,0.05,0\n",
        "0,1,2\n0.05,0.07,0.11\n",
        "0\n0.05\n0.07\n0.11\n",
        ",0\nC,0.11\nA,0.05\nB,0.07\n",
        "ticker,0\nC,0.11\nA,0.05\nB,0.07\n",
        '"","x"\n"1",0.05\n"2",0.07\n"3",0.11\n',
        '"","ticker","mean"\n"1","b",0.07\n"2","a",0.05\n"3","c",0.11\n',
        "mean,ticker\n0.07,B\n0.05,A\n0.11,C\n",
        ",mean,ticker\n4,0.07,B\n0,0.05,A\n9,0.11,C\n",
        "mean,sd\n0.05,0.2\n0.07,0.3\n0.11,0.25\n",
        "ticker,sd,Mean\nB,0.3,0.07\nA,0.2,0.05\nC,0.25,0.11\n",
        ",A,B,C\ncount,9,9,9\nmean,0.05,0.07,0.11\nstd,0.2,0.3,0.25\n",
    ],
)
def test_means_as_pandas_and_r_save_them(saved, text):
    market = qc.read_covariance(saved(MATRIX), saved(text, "means.csv"))
    assert (market.labels, market.mu.tolist()) == (("A", "B", "C"), [0.05, 0.07, 0.11])
    assert ("left out" in " ".join(market.notes)) == ("sd" in text or "std" in text)


@pytest.mark.parametrize("text", ["0.05,0.2\n0.07,0.3\n0.11,0.25\n", "5,20\n7,30\n11,25\n"])
def test_two_unnamed_columns_of_means_are_refused(saved, text):
    with pytest.raises(ValueError, match="columns"):
        qc.read_covariance(saved("4,1,0\n1,9,2\n0,2,6\n"), saved(text, "means.csv"))


@pytest.mark.parametrize(
    "text",
    [
        ",ticker,A,B,C\n0,A,4,1,0\n1,B,1,9,2\n2,C,0,2,6\n",
        '"","A","B","C"\n"1",4,1,0\n"2",1,9,2\n"3",0,2,6\n',
        ",A,B,C\n0,4,1,0\n1,1,9,2\n2,0,2,6\n",
        "A,B,C,ticker\n1,9,2,B\n4,1,0,A\n0,2,6,C\n",
        "A,B,C,ticker,\n4,1,0,A,0\n1,9,2,B,1\n0,2,6,C,2\n",
        ",A,B,C\nc,0,2,6\na,4,1,0\nb,1,9,2\n",
    ],
)
def test_covariances_as_pandas_and_r_save_them(saved, text):
    market = qc.read_covariance(saved(text))
    assert market.labels == ("A", "B", "C")
    assert market.sigma.tolist() == [[4, 1, 0], [1, 9, 2], [0, 2, 6]]


TRACKING = "2\n3\n100 110 99\n99\n10 12 9 9\n50 50 55 66\n"


def test_an_index_tracking_file(saved):
    returns, index = qc.read_index_tracking(saved(TRACKING))
    assert np.allclose(
        np.column_stack([index, returns]).T, [[0.1, -0.1, 0], [0.2, -0.25, 0], [0, 0.1, 0.2]]
    )
    for old, new, message in [
        (" 66", "", "cut off after 11 of 12"),
        (" 66", " 66 1", "line 6: '1' is past"),
        (" 12 ", " 1,2 ", "line 5: '1,2' is no price"),
        ("2\n3\n", "9999\n9999\n", "limit"),
    ]:
        with pytest.raises(ValueError, match=message):
            qc.read_index_tracking(saved(TRACKING.replace(old, new)))
    with pytest.raises(ValueError, match="read_index_tracking"):
        qc.read_orlib(saved(TRACKING))


def test_the_command_line_tracks_an_index(capsys):
    flags = "--model index-tracking -k 5 --weights 0.01:1 --periods 145 --seed 0 --json"
    assert main(["solve", str(data_file("indtrack/indtrack1.txt")), *flags.split()]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(4.134875273566925e-05)


@pytest.mark.parametrize("text", ["Title\nA,4,1\nB,1,9\n", ",2,1\n1,1,4\n2,9,1\n"])
def test_whole_covariances_and_numeric_names_are_no_row_numbers(saved, text):
    market = qc.read_covariance(saved(text))
    order = np.argsort(market.labels)
    assert market.sigma[np.ix_(order, order)].tolist() == [[4, 1], [1, 9]]
