"""Graphs from files."""

import networkx as nx
import pytest

import qchoose as qc


@pytest.mark.parametrize("graph", [nx.karate_club_graph(), nx.les_miserables_graph()])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_edge_lists_that_networkx_writes(graph, delimiter, tmp_path):
    nx.write_weighted_edgelist(graph, tmp_path / "edges", delimiter=delimiter)
    assert qc.read_edges(tmp_path / "edges") == list(graph.edges(data="weight"))


@pytest.mark.parametrize(
    "text",
    [
        "# ties\na b 1.5\nb NA 2\n",
        "Friends\nSource;Target;Weight\na;b;1,5\n\nb;NA;2\n",
        '"a","b",1.5,\nb,NA,2,\n',
        "weight,source,target\n1.5,a,b\n2,b,NA\n",
        "Source,Target,Type,Id,Weight\na,b,Undirected,0,1.5\nb,NA,Undirected,1,2\n",
    ],
)
def test_edge_list_spellings(text, tmp_path):
    (tmp_path / "edges").write_text(text)
    assert qc.read_edges(tmp_path / "edges") == [("a", "b", 1.5), ("b", "NA", 2)]


@pytest.mark.parametrize("text", ["a b 1\nb c\n", "a b 1\nb c heavy\n", "a b\nc\n"])
def test_damaged_edge_lists(text, tmp_path):
    (tmp_path / "edges").write_text(text)
    with pytest.raises(ValueError, match="line 2: expected two nodes"):
        qc.read_edges(tmp_path / "edges")
