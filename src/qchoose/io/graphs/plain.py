"""Rows of two nodes and perhaps a weight, under a heading, a line of counts, or nothing."""

import math
import re
from collections.abc import Hashable, Iterable, Iterator

from qchoose.common.checks import as_choice
from qchoose.io.text.cells import Grid
from qchoose.io.text.numbers import UNIX_TIME, decimal_mark, is_number, parse_number
from qchoose.io.text.vocabulary import COUNTER_NAMES, NODE, PERIOD_NAMES, key
from qchoose.problems.labels import check_structured_size

Edge = tuple[Hashable, Hashable, float]
Rows = list[list[str]]

_WEIGHT = re.compile(r"weight|value|count|gewicht|poids|peso", re.I)
_INTEGER = re.compile(r"0|-?[1-9]\d{0,17}")
_ROW_COUNTERS = COUNTER_NAMES - PERIOD_NAMES
_NO_EDGE = re.compile(r"%( |%|$)|[-,;|\s]+$")  # a comment, or a rule of dashes
_NAME_THEM = "To choose otherwise, head the columns 'source', 'target' and 'weight', or cut one."
_NUMBERED = re.compile(r"(.*?)[ _.-]?([12abxy])", re.I)


class Edges(list[Edge]):
    """A list of edges, with what else the file says: ``nodes``, isolated ones too, and ``k``."""

    def __init__(
        self, edges: Iterable[Edge] = (), nodes: Iterable[Hashable] = (), k: int | None = None
    ) -> None:
        super().__init__(edges)
        self.nodes = list(dict.fromkeys([*(node for edge in self for node in edge[:2]), *nodes]))
        self.k = k


def read_plain(grid: Grid, path: str, decimal: str | None, heading: bool | None) -> Edges:
    """Any doubt goes into the grid's notes."""
    lines = [row for row, line in enumerate(grid.lines) if not _NO_EDGE.match(line)]
    rows = [_trimmed(grid.cells(row)) for row in lines]
    if heading is not False and len(rows) > 1 and _has_row_numbers(rows):
        top = rows[0] if len(rows[0]) < len(rows[1]) else rows[0][1:]
        rows, heading = [top, *(row[1:] for row in rows[1:])], True
        grid.notes.append("The first column names the rows, and was left out.")
    elif heading is None and rows and _ends(grid.comment) == 2 < len(rows[0]) == len(grid.comment):
        rows, lines = [grid.comment, *rows], [0, *lines]
    named = (place + 1 for place, row in enumerate(rows[:20]) if _ends(row) == 2)
    first, size, k = next(named, 0) if heading is not False else 0, 0, None
    if first and _recurs(rows[first - 1], rows[first:]) and not heading:
        first = 0
    if first and (columns := _named_columns(rows[first - 1], path)):
        grid.notes.extend(_column_notes(rows[first - 1], columns, rows[first : first + 20]))
        rows[first:] = [
            _trimmed([row[c] if c < len(row) else "" for c in columns]) for row in rows[first:]
        ]
    elif not first and heading is not False and len(rows) > 1:
        if counts := _counts(rows, path, grid.notes):
            first, (size, k) = 1, counts
        else:
            first = int(heading or _is_unknown_heading(rows, grid.notes))
            _check_unknown_columns(rows[0] if first else [], rows[first:], path, grid.notes)
    rows = rows[first:]
    weights = (row[2] for row in rows if len(row) > 2)
    decimal = as_choice(
        decimal or decimal_mark(weights, grid.delimiter, path), "decimal", (".", ",")
    )
    width = min(max(map(len, rows), default=2), 3)
    edges = []
    for line, row in zip(lines[first:], rows, strict=True):
        weight = parse_number(row[2], decimal) if len(row) == 3 else 1.0
        if len(row) != max(width, 2) or not all(row) or weight is None or not math.isfinite(weight):
            expected = "two nodes and a weight" if width == 3 else "two nodes"
            raise ValueError(
                f"{path}, line {grid.numbers[line]}: expected {expected}, but found {row[:5]}."
            )
        edges.append((row[0], row[1], weight))
    if not all(_INTEGER.fullmatch(node) for edge in edges for node in edge[:2]):
        return Edges(edges)
    numbered = [(int(u), int(v), weight) for u, v, weight in edges]
    base = int(all(u and v for u, v, _ in numbered))
    is_dense = all(0 <= node < base + size for edge in numbered for node in edge[:2])
    return Edges(numbered, range(base, base + size) if is_dense else (), k)


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((c + 1 for c, cell in enumerate(row) if cell), default=0)]


def _ends(row: list[str]) -> int:
    return sum(bool(NODE.fullmatch(cell)) for cell in row)


def _has_row_numbers(rows: Rows) -> bool:
    """A first column without a heading, or that counts under a counter's. A matrix has none."""
    top, firsts = rows[0], [row[0] for row in rows[1:] if row]
    if len(top) == len(rows[1]) - 1 > 1:  # R's write.table
        return not is_number(top[0]) and _is_counting(firsts)
    is_counter = bool(top) and key(top[0]) in _ROW_COUNTERS and firsts != top[1:] and _ends(top) < 2
    return is_counter and all(map(_INTEGER.fullmatch if top[0] else bool, firsts))


def _check_unknown_columns(heading: list[str], rows: Rows, path: str, notes: list[str]) -> None:
    """Without headings that we know, the columns go by position."""
    if any(map(_WEIGHT.fullmatch, heading[:2])):
        raise ValueError(
            f"{path} has the columns {heading}, of which the first two should be nodes. Add the "
            "missing one, or name the two 'source' and 'target'."
        )
    if min(map(len, rows), default=0) < 3:
        return
    firsts, seconds, thirds = ([row[column] for row in rows] for column in range(3))
    name = heading[2] if heading[2:] else "3"
    if _is_counting(firsts) and len(rows) > 3 and len(set(thirds) & set(seconds)) > 1:
        notes.append(f"The first column counts the rows, and was taken as nodes. {_NAME_THEM}")
    elif (heading[2:] and not _WEIGHT.fullmatch(name)) or all(map(UNIX_TIME.fullmatch, thirds)):
        notes.append(f"The column {name!r} was taken as the weight. {_NAME_THEM}")


def _is_counting(cells: list[str]) -> bool:
    return cells == [str(place + (cells[0] == "1")) for place in range(len(cells))]


def _recurs(first: list[str], rest: Rows) -> bool:
    return any(node in row[:2] for row in rest for node in first[:2])


def _named_columns(heading: list[str], path: str) -> list[int] | None:
    """The two node columns and any weight column, or ``None`` if they go by position."""
    nodes = [c for c, name in enumerate(heading) if NODE.fullmatch(name)]
    others = [c for c, name in enumerate(heading) if name and c not in nodes]
    weights = [c for c in others if _WEIGHT.fullmatch(heading[c])] or [
        c for c in others if key(heading[c]) not in ("id", "type", "label", *_ROW_COUNTERS)
    ]
    if len(weights) > 1:
        names = [heading[c] for c in weights]
        raise ValueError(f"{path}: any of {names} may be the weight. Name one of them 'weight'.")
    return nodes + weights if others or not all(heading) else None


def _column_notes(heading: list[str], used: list[int], sample: Rows) -> Iterator[str]:
    for column, name in enumerate(heading):
        cells = [row[column] for row in sample if column < len(row) and row[column]]
        if column in used[2:] and not _WEIGHT.fullmatch(name):
            yield f"The column {name!r} was taken as the weight. {_NAME_THEM}"
        is_left = column not in used and name.lower() not in ("", "id", "label")
        if is_left and cells and all(map(is_number, cells)):
            yield f"The numeric column {name!r} was left out."


def _counts(rows: Rows, path: str, notes: list[str]) -> tuple[int, int | None] | None:
    """The nodes and any k that an opening line of counts gives, if it is one."""
    top, rest = rows[0], rows[1:]
    if not 1 <= len(top) <= 3 or not all(
        cell.isascii() and cell.isdecimal() and len(cell) < 18 for cell in top
    ):
        return None
    numbers, nodes = list(map(int, top)), {node for row in rest for node in row[:2]}
    n, is_short = numbers[0], len(top) < len(rest[0])
    is_complete = len(rest) == n * (n - 1) // 2 and len(nodes) == n
    counts_edges = len(top) > 1 and numbers[-1] == len(rest) and len(set(numbers[:-1])) == 1
    if is_short:
        if len(top) == 2 and not counts_edges and not is_complete:
            if not all(map(is_number, rest[0])) or numbers[1] < 2:
                return None
            raise ValueError(
                f"{path} opens with the counts {n} and {numbers[1]}, but has {len(rest):,} edges. "
                "It is cut off, or its first edge lacks a weight."
            )
        if len(top) == 1 and len(nodes) > n and n != len(rest):
            return None
        check_structured_size(n if len(nodes) <= n else 0)
        is_mdplib = len(top) == 2 and is_complete and not counts_edges
        return n * (len(nodes) <= n), numbers[1] if is_mdplib else None
    largest = max((int(node) for node in nodes if _INTEGER.fullmatch(node)), default=n - 1)
    if not counts_edges or not (n == len(nodes) or (n - largest in (0, 1) and n > len(nodes))):
        return None
    # An edge between two nodes that occur again is more likely than counts that fit by chance.
    if len(top) == 2 and set(top) <= nodes and top[0] != top[1] and len(rest) < 20:
        notes.append(f"The first line, {top}, was read as an edge; heading=True skips it.")
        return None
    check_structured_size(n)
    notes.append(f"The first line, {top}, was read as counts; heading=False makes it an edge.")
    return n, None


def _is_unknown_heading(rows: Rows, notes: list[str]) -> bool:
    top, rest = rows[0], rows[1:]
    if len(top) < 2 or len(rest) < 2 or _recurs(top, rest):
        return _ends(top) == 1 and any(map(_WEIGHT.fullmatch, top)) and not _recurs(top, rest)
    sample = [row for row in rest[:20] if len(row) == len(top)]
    # Words above a column of numbers
    for column, cell in enumerate(top):
        if sample and not is_number(cell) and all(is_number(row[column]) for row in sample):
            return True
    # V1 and V2, or protein_a and protein_b, above nodes that are named otherwise
    one, other = (_NUMBERED.fullmatch(cell) for cell in top[:2])
    if one and other and one[1] and one[1] == other[1]:
        is_pair = (one[2] + other[2]).lower() in ("12", "ab", "xy")
        nodes = (node for row in rest for node in row[:2])
        if is_pair and not any(re.fullmatch(rf"{re.escape(one[1])}\W?\d+", node) for node in nodes):
            return True
    if len(top) == 2 and not any(map(is_number, top)):
        notes.append(
            f"The first line, {top}, was read as an edge, though its nodes occur nowhere else; "
            "heading=True skips it."
        )
    return False
