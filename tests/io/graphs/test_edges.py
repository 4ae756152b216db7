"""Graphs from files."""

import gzip

import networkx as nx
import pytest
import scipy.io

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


GRAPH = nx.convert_node_labels_to_integers(nx.karate_club_graph(), 1)
GRAPH.graph.clear()


def lines(template, graph=GRAPH):
    return "".join(template.format(*edge) + "\n" for edge in graph.edges(data="weight"))


def by(writer):
    return lambda path: writer(GRAPH, path)


def text(content):
    return lambda path: path.write_text(content)


def matrix_market(symmetry):
    def write(path):
        with path.open("wb") as stream:
            scipy.io.mmwrite(stream, nx.to_scipy_sparse_array(GRAPH), symmetry=symmetry)

    return write


WRITERS = {
    "GML": by(nx.write_gml),
    "GraphML": by(nx.write_graphml),
    "GEXF": by(nx.write_gexf),
    "Pajek": by(nx.write_pajek),
    "bare Pajek": text("*Vertices 34\n*Arcs\n*Edges\n" + lines("{} {} {}")),
    "NetworkX": by(nx.write_edgelist),
    "NetworkX with commas": lambda path: nx.write_edgelist(GRAPH, path, delimiter=","),
    "Matrix Market": matrix_market("symmetric"),
    "general Matrix Market": matrix_market("general"),
    "DIMACS": text("c ties\np edge 34 78\n" + lines("e {} {} {}")),
    "KONECT": text("% sym posweighted\n% 78 34 34\n" + lines("{}\t{}\t{}\t1262304000")),
    "rudy": text("34 78\n" + lines("{} {} {}")),
    "sizes of a matrix": text("34 34 78\n" + lines("{} {} {}")),
    "both ways": text(lines("{0} {1} {2}\n{1} {0} {2}")),
    "an unknown heading": text("Kuka;Kenen kanssa;Paino\n" + lines("{};{};{}")),
    "a pandas index": lambda path: nx.to_pandas_edgelist(GRAPH).to_csv(path),
    "gzip": lambda path: path.write_bytes(gzip.compress(lines("{} {} {}").encode())),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_published_formats(write, tmp_path):
    write(tmp_path / "graph")
    edges = qc.read_edges(tmp_path / "graph")
    found = sorted((min(u, v), max(u, v), weight) for u, v, weight in edges)
    assert found == sorted(GRAPH.edges(data="weight"))


def test_isolated_nodes_can_be_picked(tmp_path):
    (tmp_path / "graph").write_text("p edge 5 2\ne 1 2\ne 2 3\n")
    problem = qc.densest_subgraph(qc.read_edges(tmp_path / "graph"), 4, include=[5])
    assert qc.solve(problem, qc.Exhaustive()).selected == (1, 2, 3, 5)


def test_a_first_line_in_doubt(tmp_path):
    (path := tmp_path / "graph").write_text("Freund,Kollege\nAnn,Bo\nBo,Cy\n")
    with pytest.warns(UserWarning, match="heading=True"):
        assert len(qc.read_edges(path)) == 3
    assert len(qc.read_edges(path, heading=True)) == 2
    path.write_text("n1,n2\nn3,n4\nn4,n5\n")
    assert len(qc.read_edges(path, heading=False)) == 3
    path.write_text("5 3\n1 2\n2 3\n4 5\n")
    with pytest.warns(UserWarning, match="first line"):
        qc.read_edges(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("digraph G {\n a -> b\n}", "Graphviz DOT"),
        ('{"nodes": [], "links": []}', "JSON"),
        ("*Vertices 3\n*Edgeslist\n1 2 3\n", "Edgeslist"),
        ("5 9\n1 2 1\n2 3 1\n", "cut off"),
        ("p edge 5 9\ne 1 2\n", "declares 9 edges"),
        ("p edge 999999999 1\ne 1 2\n", "limit is 200,000"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml></graphml>', "entities"),
    ],
)
def test_what_is_not_read_is_named(content, message, tmp_path):
    (tmp_path / "graph").write_text(content)
    with pytest.raises(ValueError, match=message):
        qc.read_edges(tmp_path / "graph")
