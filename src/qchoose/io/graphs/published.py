"""Graph formats with a syntax of their own, read by SciPy and NetworkX where they can."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import networkx as nx
import scipy.io
import scipy.sparse

from qchoose.io.graphs.plain import Edges
from qchoose.io.text.numbers import is_number
from qchoose.problems.labels import check_structured_size

_NO_WEIGHTS = ("id", "key", "networkx_key", "label")


def networkx_list_format(text: str) -> str | None:
    return "NetworkX" if re.search(r"^[^#\n{]+\{('.*)?\} *$", text[:4096], re.M) else None


def _through_networkx(name: str, parse: Callable[[str], nx.Graph]) -> Callable[[str, str], Edges]:
    def read(text: str, path: str) -> Edges:
        try:
            graph = parse(text)
            edges, notes = _weighted_edges(graph)
        except Exception as error:  # these parsers raise whatever the damage leads to
            raise ValueError(
                f"{path} is not a readable {name} file ({error!r}). Mend it."
            ) from None
        for note in notes:
            warnings.warn(f"{path}: {note}", stacklevel=3)
        if all(
            isinstance(node, str) and re.fullmatch(r"0|-?[1-9]\d{0,17}", node) for node in graph
        ):
            return Edges(((int(u), int(v), weight) for u, v, weight in edges), map(int, graph))
        return Edges(edges, graph)

    return read


def _weighted_edges(graph: nx.Graph) -> tuple[list[tuple[Any, Any, float]], list[str]]:
    """The edges, and notes on what was assumed or left out."""
    defaults = graph.graph.get("edge_default", {})
    listed = [(u, v, defaults | data) for u, v, data in graph.edges(data=True)]
    names = list(dict.fromkeys(name for _, _, data in listed for name in data))
    spellings = (*(n for n in names if n == "weight"), *(n for n in names if n.lower() == "weight"))
    weight = next(iter((*spellings, *(n for n in names if n.lower() == "value"))), None)
    notes = [
        f"The numeric edge attribute {name!r} was left out. Name it 'weight' to use it."
        for name in names
        if name != weight
        and name.lower() not in _NO_WEIGHTS
        and all(is_number(str(data[name])) for _, _, data in listed if name in data)
    ]
    # GEXF's writers leave a weight of 1 out.
    if weight and "mode" not in graph.graph and any(weight not in data for _, _, data in listed):
        notes.append(f"Some edges have no {weight!r}, and count as 1.")
    return [(u, v, float(data.get(weight, 1))) for u, v, data in listed], notes


def _gexf(stream: io.BytesIO) -> nx.Graph:
    """NetworkX knows only some of the namespaces that Gephi has used."""

    def known(root: re.Match[bytes]) -> bytes:
        others = re.sub(rb"\s(xmlns|version)\s*=\s*([\"']).*?\2", b"", root[1])
        return b'<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2"' + others + b">"

    return nx.read_gexf(io.BytesIO(re.sub(rb"<gexf\b([^>]*)>", known, stream.read(), count=1)))


def _gml(text: str) -> nx.Graph:
    if not re.search(r"\bmultigraph\b", text):  # or NetworkX refuses an edge that is repeated
        text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1", text, count=1)
    graph = nx.parse_gml(text, label=None)
    labels = nx.get_node_attributes(graph, "label")
    return nx.relabel_nodes(graph, labels) if len(set(labels.values())) == len(graph) else graph


def _xml(read: Callable[[io.BytesIO], nx.Graph]) -> Callable[[str], nx.Graph]:
    def parse(text: str) -> nx.Graph:
        if "<!ENTITY" in text:
            raise ValueError("it defines XML entities, which could expand without limit")
        return read(io.BytesIO(re.sub(r"\A\s*<\?xml[^>]*>", "", text).encode()))

    return parse


def _pajek(text: str) -> nx.Graph:
    if re.search(r"^\*(edges|arcs)list", text, re.I | re.M):
        raise ValueError("its *Edgeslist and *Arcslist sections are not read; use *Edges")
    lines = [line.strip() for line in text.splitlines() if line.strip()[:1] not in ("", "%")]
    top = next(row for row, line in enumerate(lines) if line.lower().startswith("*vertices"))
    count = int(lines[top].split()[1])
    check_structured_size(count)
    if lines[top + 1].startswith("*"):  # the vertices need not be listed
        lines[top + 1 : top + 1] = [f"{number} {number}" for number in range(1, count + 1)]
    lines[top] = f"*Vertices {count}"
    # NetworkX takes a later section's title for an edge, and would turn arcs into two edges.
    sections = [row for row, line in enumerate(lines) if re.match(r"\*(edges|arcs)", line, re.I)]
    for row in sections:
        lines[row] = "*Edges"
    graph = nx.parse_pajek(lines)
    if len(graph) != count:
        raise ValueError(f"it declares {count} vertices, and has {len(graph)} distinct names")
    for line in lines[sections[0] :] if sections else ():
        if not line.startswith("*"):
            float([*line.split(), "1"][2])  # NetworkX would drop a weight that is no number
    return graph


def _networkx_list(text: str) -> nx.Graph:
    line = next(line for line in text.splitlines() if line.rstrip().endswith("}"))
    mark = line[line.index("{") - 1]
    rows = [row.split(mark, 2) for row in text.splitlines() if row.strip()[:1] not in ("", "#")]
    lines = ["\0".join((u, v, data)) for u, v, data in rows]
    return nx.parse_edgelist(lines, comments=None, delimiter="\0", create_using=nx.MultiDiGraph)


def _matrix_market(text: str, path: str) -> Edges:
    lines = [line for line in text.lstrip().splitlines() if line.strip()]
    banner = "%%MatrixMarket " + " ".join(lines[0].lower().split()[1:])
    rows = [line for line in lines if not line.startswith("%")]
    sizes = re.fullmatch(r"\s*(\d{1,9})\s+(\d{1,9})(?:\s+(\d{1,12}))?\s*", rows[0] if rows else "")
    if (
        not sizes
        or sizes[1] != sizes[2]
        or not re.search(r" (real|integer|pattern) (general|symmetric)$", banner)
    ):
        raise ValueError(f"{path} is not a real square Matrix Market matrix, so it is no graph.")
    n = int(sizes[1])
    check_structured_size(n)
    entries = int(sizes[3] or (n * n if "general" in banner else n * (n + 1) // 2))
    if entries != len(rows) - 1 or (sizes[3] is None) != ("array" in banner):
        raise ValueError(
            f"{path} declares {entries:,} entries, and has {len(rows) - 1:,}. Fetch it again."
        )
    if "pattern" in banner and any(len(row.split()) > 2 for row in rows[1:2]):
        banner = banner.replace("pattern", "real")  # Network Repository labels weighted ones so
    try:
        content = "\n".join([banner, *rows, ""]).encode("ascii")
        if re.search(rb"[^\s\d.eE+-]", content[len(banner) :]):
            raise ValueError("an entry is not a number")
        matrix = scipy.sparse.coo_array(scipy.io.mmread(io.BytesIO(content), spmatrix=False))
    except (ValueError, OverflowError, RuntimeError) as error:
        raise ValueError(f"{path} is not a readable Matrix Market file ({error}).") from None
    if "symmetric" in banner:
        matrix = scipy.sparse.tril(matrix)
    ends = (matrix.row + 1).tolist(), (matrix.col + 1).tolist()
    return Edges(zip(*ends, matrix.data.astype(float).tolist(), strict=True), range(1, n + 1))


def _dimacs(text: str, path: str) -> Edges:
    edges, n, declared = [], 0, 0
    for number, line in enumerate(text.splitlines(), start=1):
        kind, *words = line.lower().split() or ["c"]
        try:
            if kind == "p":
                n, declared = int(words[1]), int(words[2])
            elif kind in ("e", "a") and len(words) <= 3:
                edges.append((int(words[0]), int(words[1]), float([*words, "1"][2])))
                if not 1 <= min(edges[-1][:2]) <= max(edges[-1][:2]) <= n:
                    raise ValueError
            elif kind[0] not in "cndvx":
                raise ValueError
        except (ValueError, IndexError):
            raise ValueError(
                f"{path}, line {number}: expected a DIMACS edge between nodes 1 to {n}, but found "
                f"{line[:40]!r}."
            ) from None
    check_structured_size(n)
    # Some files count each edge twice, or list it twice.
    if len(edges) not in (declared, declared / 2, 2 * declared):
        raise ValueError(
            f"{path} declares {declared:,} edges, and has {len(edges):,}. Fetch it again."
        )
    return Edges(edges, range(1, n + 1))


def _konect(text: str, path: str) -> Edges:
    is_bipartite = text.split("%")[1].split()[0].lower() == "bip"
    edges = []
    for number, line in enumerate(text.splitlines(), start=1):
        words = line.split()
        if not words or words[0].startswith("%"):
            continue
        try:
            u, v, weight = int(words[0]), int(words[1]), float([*words, "1"][2])
        except (ValueError, IndexError):
            raise ValueError(
                f"{path}, line {number}: expected two nodes, but found {line[:40]!r}."
            ) from None
        # Each side of a bipartite graph is numbered from 1.
        edges.append((f"left {u}", f"right {v}", weight) if is_bipartite else (u, v, weight))
    return Edges(edges)


READERS: dict[str | None, Callable[[str, str], Edges]] = {
    "Matrix Market": _matrix_market,
    "DIMACS": _dimacs,
    "KONECT": _konect,
    "GML": _through_networkx("GML", _gml),
    "GraphML": _through_networkx("GraphML", _xml(nx.read_graphml)),
    "GEXF": _through_networkx("GEXF", _xml(_gexf)),
    "Pajek": _through_networkx("Pajek", _pajek),
    "NetworkX": _through_networkx("NetworkX edge list", _networkx_list),
}
