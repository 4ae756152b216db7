"""Which attribute is an edge's weight, and that the others are named."""

import warnings

import pytest

import qchoose as qc

GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="{}" attr.type="double">{}</key>
<graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/>
<edge source="a" target="b"><data key="w">2</data></edge><edge source="b" target="c"/>
</graph></graphml>"""
GEXF = """<gexf {}><graph><nodes><node id="a"/><node id="b"/><node id="c"/></nodes><edges>
<edge id="0" source="a" target="b" weight="2"/><edge id="1" source="b" target="c"/>
</edges></graph></gexf>"""
NAMESPACES = ("http://www.gexf.net/1.3", "http://gexf.net/1.3", "http://www.gephi.org/gexf")


@pytest.mark.parametrize(
    ("text", "weights", "note"),
    [
        (GRAPHML.format("Weight", "<default>5</default>"), [2, 5], None),
        (GRAPHML.format("WEIGHT", ""), [2, 1], "no 'WEIGHT', and count as 1"),
        (GRAPHML.format("length", ""), [1, 1], "'length' was left out"),
        *((GEXF.format(f'xmlns="{own}" version="1.3"'), [2, 1], None) for own in NAMESPACES),
        (GEXF.format(""), [2, 1], None),
        ("a b {'Weight': 2, 'year': 1999}\nb c {'Weight': 3}\n", [2, 3], "'year' was left out"),
        ("source,target,year,weight\na,b,1999,2\nb,c,2001,3\n", [2, 3], "'year' was left out"),
        ("source,target,year\na,b,1999\nb,c,2001\n", [1999, 2001], "'year' was taken"),
    ],
)
def test_weights(text, weights, note, tmp_path):
    (tmp_path / "graph").write_text(text)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert [weight for *_, weight in qc.read_edges(tmp_path / "graph")] == weights
    assert [note in str(own.message) for own in caught] == ([True] if note else [])
