"""Edge lists."""

import math
import re
import warnings
from collections.abc import Hashable

from qchoose._checks import as_choice
from qchoose.io.text.cells import read_grid
from qchoose.io.text.decoding import PathLike
from qchoose.io.text.numbers import decimal_mark, is_number, parse_number

_NODE = re.compile(r"source|target|from|to|src|dst|head|tail|(node|vertex|id)[ _]?[12ab]", re.I)
_WEIGHT = re.compile(r"weight|value|count", re.I)


def read_edges(
    path: PathLike, *, decimal: str | None = None, encoding: str | None = None
) -> list[tuple[Hashable, Hashable, float]]:
    """Read lines of ``u v`` or ``u v weight`` for :func:`densest_subgraph`.

    Cells are split by tabs, semicolons, commas or spaces. Lines that start with ``#`` are skipped.
    A heading such as ``source,target,weight`` picks its columns from any others, and may have a
    title above it. Nodes are integers if all of them are written as such, and otherwise text.

    Args:
        path: a text or xlsx file
        decimal: as in :func:`read_prices`, and so is ``encoding``

    Example:
        >>> from pathlib import Path
        >>> _ = Path("edges.csv").write_text("source,target,weight\\nAnn,Bo,2\\nBo,Cy,0.5\\n")
        >>> qc.read_edges("edges.csv")
        [('Ann', 'Bo', 2.0), ('Bo', 'Cy', 0.5)]
    """
    grid = read_grid(path, encoding)
    rows = [grid.cells(row) for row in range(len(grid.lines))]
    first = next((place + 1 for place, row in enumerate(rows[:20]) if _is_heading(row, rows)), 0)
    columns = _named_columns(rows[first - 1], path) if first else None
    rows = rows[first:]
    if columns:
        rows = [[row[c] if c < len(row) else "" for c in columns] for row in rows]
    rows = [row[: max((c + 1 for c, cell in enumerate(row) if cell), default=0)] for row in rows]
    for note in grid.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    if not rows:
        raise ValueError(f"{path} has no edges.")
    weights = (row[2] for row in rows if len(row) > 2)
    decimal = as_choice(
        decimal or decimal_mark(weights, grid.delimiter, str(path)), "decimal", (".", ",")
    )
    width = min(max(map(len, rows)), 3)
    edges = []
    for number, row in zip(grid.numbers[first:], rows, strict=True):
        weight = parse_number(row[2], decimal) if len(row) == 3 else 1.0
        if len(row) != max(width, 2) or not all(row) or weight is None or not math.isfinite(weight):
            expected = "two nodes and a weight" if width == 3 else "two nodes"
            raise ValueError(f"{path}, line {number}: expected {expected}, but found {row[:5]}.")
        edges.append((row[0], row[1], weight))
    if all(re.fullmatch(r"0|-?[1-9]\d*", node) for edge in edges for node in edge[:2]):
        return [(int(u), int(v), weight) for u, v, weight in edges]
    return list(edges)


def _named_columns(heading: list[str], path: PathLike) -> list[int] | None:
    """The two node columns and any weight column, or ``None`` if they go by position."""
    nodes = [c for c, name in enumerate(heading) if _NODE.fullmatch(name)]
    if len(nodes) != 2:
        return None
    others = [c for c, name in enumerate(heading) if name and c not in nodes]
    weights = [c for c in others if _WEIGHT.fullmatch(heading[c])] or [
        c for c in others if heading[c].lower() not in ("id", "type", "label")
    ]
    if len(weights) > 1:
        names = [heading[c] for c in weights]
        raise ValueError(f"{path}: any of {names} may be the weight. Name one of them 'weight'.")
    return nodes + weights if others else None


def _is_heading(row: list[str], rows: list[list[str]]) -> bool:
    if sum(bool(_NODE.fullmatch(cell)) for cell in row) == 2:
        return True
    last = rows[-1]
    # Otherwise only a first line with words above a column of numbers is one.
    return (
        row is rows[0]
        and len(row) == len(last)
        and all(map(is_number, last[-1:]))
        and (
            not is_number(row[-1])
            and all(is_number(other[-1]) for other in rows[1:20])
            and len(rows) > 2
        )
    )
