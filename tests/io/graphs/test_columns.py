"""Edge lists with columns that are neither nodes nor weights."""

import pandas as pd
import pytest

import qchoose as qc

PAIRS = [(11, 12), (12, 13), (11, 13), (13, 14)]
TIMES = "1 2 1700000000\n2 3 1700000500\n"


@pytest.fixture
def read(tmp_path):
    def edges_of(text):
        (tmp_path / "edges.txt").write_text(text)
        return qc.read_edges(tmp_path / "edges.txt")

    return edges_of


@pytest.mark.filterwarnings("ignore:.*(left out|as the weight)")
@pytest.mark.parametrize("names", [None, ["V1", "V2", "V3"], ["from", "to", "weight"]])
@pytest.mark.parametrize("weights", [(), (2.5,)])
@pytest.mark.parametrize(
    ("index", "options"),
    [
        (range(4), {}),
        ([7, 2, 40, 3], {"sep": ";"}),
        (range(1, 5), {"quoting": 2}),
        ([1.0, 2.0, "x", 4.0], {}),
        (range(1, 5), {"sep": " ", "index_label": False}),
        (range(4), {"index_label": "Unnamed: 0"}),
    ],
)
def test_row_numbers_are_no_nodes(read, names, weights, index, options):
    table = pd.DataFrame([pair + weights for pair in PAIRS], index)
    if names is None and "index_label" in options and not options["index_label"]:
        names = ["a", "b", "c"]
    table.columns = names[: table.shape[1]] if names else table.columns
    assert read(table.to_csv(**options)) == [(*pair, *(weights or [1.0])) for pair in PAIRS]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"# source target time\n{TIMES}", "'time' was taken as the weight"),
        (f"u v year\n{TIMES}", "'year' was taken as the weight"),
        (TIMES, "'3' was taken as the weight"),
        ("0,11,12\n1,12,13\n2,11,13\n3,13,14\n", "counts the rows, and was taken as nodes"),
    ],
)
def test_a_guess_is_told_with_the_way_to_choose(read, text, message):
    with pytest.warns(UserWarning, match=f"{message}. To choose otherwise"):
        read(text)


@pytest.mark.filterwarnings("ignore:.*was left out")
@pytest.mark.parametrize("mark", ["#", "# "])
def test_a_commented_heading_picks_the_columns(read, mark):
    text = f"{mark}node1\tnode2\tstring_id\thomology\tscore\nA\tB\tx.1\t0\t0.9\nB\tC\tx.2\t0\t0.5\n"
    with pytest.raises(ValueError, match=r"'homology', 'score'\] may be the weight. Name one"):
        read(text)
    assert read(text.replace("score", "weight")) == [("A", "B", 0.9), ("B", "C", 0.5)]


@pytest.mark.parametrize(
    "text",
    [
        "target,weight\n1,2\n2,3\n3,1\n",
        "target,weight\na,0.5\n",
        "Value;Source\n1,5;a\n2;b\n",
        ",target,weight\n0,a,2\n1,b,3\n",
    ],
)
def test_a_missing_column_of_nodes_is_refused(read, text):
    with pytest.raises(ValueError, match="first two should be nodes"):
        read(text)


def test_an_adjacency_matrix_is_no_list_of_edges(read):
    with pytest.raises(ValueError, match="expected two nodes"):
        read(",1,2,3\n1,0,1,1\n2,1,0,0\n3,1,0,0\n")
