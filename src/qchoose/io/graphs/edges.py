"""Graphs in the formats in which they are published."""

import math
import warnings
from collections import Counter
from pathlib import PurePath

from qchoose.io.graphs import published
from qchoose.io.graphs.plain import Edges, read_plain
from qchoose.io.text.cells import as_grid, read_text
from qchoose.io.text.files import PathLike
from qchoose.io.text.formats import text_format
from qchoose.io.text.unpacking import only_file

MAX_BYTES = 2**29
# These look like rows of numbers.
_BY_ENDING = {".metis": "METIS", ".graph": "METIS", ".adjlist": "adjacency list", ".g6": "graph6"}


def read_edges(
    path: PathLike,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    heading: bool | None = None,
) -> Edges:
    """Read a graph as a list of ``(u, v, weight)`` for :func:`densest_subgraph`.

    It reads lines of ``u v`` or ``u v weight``, with or without a heading or a line of counts, as
    SNAP, rudy, MDPLIB and NetworkX write them; and KONECT, Matrix Market, DIMACS, GML, GraphML,
    GEXF and Pajek files; also compressed. A heading such as ``source,target,weight`` picks its
    columns from any others. Nodes are integers if all are written as such, and otherwise text. If
    every edge is listed both ways, it is kept once, with a warning.

    The list has two attributes: ``nodes``, with any isolated ones that the file declares, and
    ``k``, which an MDPLIB file gives.

    Args:
        path: the file
        decimal: as in :func:`read_prices`, and so is ``encoding``
        heading: whether the first line of a plain list is no edge, where that is in doubt

    Returns:
        the list of edges, with its ``nodes`` and its ``k``

    Raises:
        ValueError: if the file is no graph in a known format, or is past the size limit
        OSError: if the file cannot be opened

    Example:
        >>> from pathlib import Path
        >>> _ = Path("edges.csv").write_text("source,target,weight\\nAnn,Bo,2\\nBo,Cy,0.5\\n")
        >>> qc.read_edges("edges.csv")
        [('Ann', 'Bo', 2.0), ('Bo', 'Cy', 0.5)]
    """
    file = only_file(path, MAX_BYTES)
    text, delimiter, notes = read_text(file, encoding)
    name = text_format(text) or published.networkx_list_format(text)
    if name in published.READERS:
        edges = published.READERS[name](text, file.name)
    elif name:
        raise ValueError(f"{path} is in the {name} format, which is not read as a graph. {_CURE}")
    else:
        try:
            edges = read_plain(
                as_grid(text, delimiter, notes, file.name), file.name, decimal, heading
            )
        except ValueError:
            if name := _BY_ENDING.get(PurePath(file.name).suffix):
                raise ValueError(f"{path} seems to be in the {name} format. {_CURE}") from None
            raise
    if not edges:
        raise ValueError(f"{path} has no edges.")
    for u, v, weight in edges:
        if not math.isfinite(weight):
            raise ValueError(f"{path}: the edge {u!r} {v!r} has the weight {weight}. Mend it.")
    listed = Counter(edge for edge in edges if edge[0] != edge[1])
    if listed and all(listed[v, u, weight] == count for (u, v, weight), count in listed.items()):
        edges = _one_way(edges)
        notes.append("Every edge is listed both ways, and was kept once.")
    elif (ends := {edge[:2] for edge in listed}) & {(v, u) for u, v in ends}:
        notes.append("Some edges are listed both ways. Opposite edges add up.")
    for note in notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return edges


_CURE = "Save it as lines of 'u v weight'."


def _one_way(edges: Edges) -> Edges:
    place = {node: number for number, node in enumerate(edges.nodes)}
    return Edges((e for e in edges if place[e[0]] <= place[e[1]]), edges.nodes, edges.k)
