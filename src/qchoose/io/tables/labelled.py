"""A matrix or a vector in a file, with the names and row numbers that pandas and R add."""

import numpy as np
import pandas as pd

from qchoose.common.checks import as_choice
from qchoose.io.tables.data_rows import read_parquet, table_grid
from qchoose.io.text.files import PathLike
from qchoose.io.text.formats import binary_format
from qchoose.io.text.numbers import decimal_mark, is_missing, is_number, parse_number
from qchoose.io.text.unpacking import only_file
from qchoose.io.text.vocabulary import MEAN_NAMES, key
from qchoose.problems.labels import check_item_count

Rows = list[list[str]]


def read_vector(path: PathLike, decimal: str | None, encoding: str | None) -> pd.Series:
    return only_vector(read_labelled(path, None, decimal, encoding, is_square=False), path)


def only_vector(table: pd.DataFrame, path: PathLike) -> pd.Series:
    if 1 not in table.shape:
        names = [name + 1 if isinstance(name, int) else name for name in table.columns[:6]]
        raise ValueError(
            f"{path} must hold one row or one column of numbers, and has the columns {names}. Keep "
            "one of them."
        )
    return table.iloc[:, 0] if table.shape[1] == 1 else table.iloc[0]


def read_labelled(
    path: PathLike, sheet: str | None, decimal: str | None, encoding: str | None, is_square: bool
) -> pd.DataFrame:
    """The numbers of a file, with any names above them and beside them."""
    file = only_file(path)
    if binary_format(file.content) == "Parquet":
        return read_parquet(file)
    grid = table_grid(file, encoding, sheet)
    check_item_count(len(grid.lines) - 20)
    rows = [grid.cells(row) for row in range(len(grid.lines))]
    filled = [row for row, cells in enumerate(rows) if any(map(is_number, cells[-1:] + cells[:2]))]
    if not filled:
        raise ValueError(f"{path} has no numbers.")
    top, body = filled[0], rows[filled[0] : filled[-1] + 1]
    width = max(c + 1 for cells in body for c, cell in enumerate(cells) if cell)
    check_item_count(width - 2)
    body = [[*row, *[""] * width][:width] for row in body]
    above = rows[top - 1] if top else []
    if is_headed := _opens_with_heading(body, is_square):
        top, above, body = top + 1, body[0], body[1:]
    above, body = _names_first(above, body)
    has_names = (is_headed and not is_number(above[0])) or _has_names(above, body, is_square)
    if len(body[0]) <= has_names:
        raise ValueError(f"{path} has names, and no numbers beside them.")
    cells = [row[has_names:] for row in body]
    sample = (cell for row in cells[:200] for cell in row[:200])
    mark = as_choice(
        decimal or decimal_mark(sample, grid.delimiter, str(path)), "decimal", (".", ",")
    )
    values = np.empty((len(cells), len(cells[0])))
    for number, (row, own) in enumerate(zip(cells, values, strict=True)):
        parsed = [parse_number(cell, mark) for cell in row]
        if None in parsed:
            place = f"{path}, line {grid.numbers[top + number]}"
            raise ValueError(f"{place}: {row[parsed.index(None)]!r} is not a number. Mend it.")
        own[:] = parsed
    heading = [cell for cell in above if not is_missing(cell) or cell == "NA"]
    columns = heading[-values.shape[1] :] if len(heading) >= values.shape[1] else None
    index = [row[0] for row in body] if has_names else None
    if is_square and values.shape[0] == values.shape[1]:
        differ = index and columns and set(index) != set(columns)
        if differ and _are_row_numbers(index or []) != _are_row_numbers(columns or []):
            index = columns = columns if _are_row_numbers(index or []) else index
        index, columns = index or columns, columns or index
    # pandas numbers unnamed rows and columns from 0, and writes those numbers out.
    index, columns = (None if own and _counts_from(0, own) else own for own in (index, columns))
    return pd.DataFrame(values, index, columns)


def _counts_from(first: int, cells: list[str]) -> bool:
    return cells == [str(number) for number in range(first, first + len(cells))]


def _are_row_numbers(cells: list[str]) -> bool:
    return _counts_from(0, cells) or _counts_from(1, cells)


def _opens_with_heading(body: Rows, is_square: bool) -> bool:
    """Names that are numbers show by an empty corner, or by a column that repeats the first row."""
    first = body[0]
    if len(body) < 2:
        return False
    if not is_square:
        return not first[0] or (len(body) == 2 and len(first) > 2 and _counts_from(0, first))
    is_mirrored = not is_number(first[0]) and first[1:] == [row[0] for row in body[1:]]
    return not first[0] or is_mirrored or len(body) == len(first) + 1


def _names_first(above: list[str], body: Rows) -> tuple[list[str], Rows]:
    """Move the names to the front, or else the row numbers. Beside names, those are left out."""
    width = len(body[0])

    def cells(column: int) -> list[str]:
        return [row[column] for row in body]

    worded = [c for c in range(width) if all(x and not is_number(x) for x in cells(c))]
    worded = [c for c in worded if not all(map(is_missing, cells(c))) or c == 0]
    # R leaves the heading of its row numbers out, where pandas leaves it empty.
    full = [*[""] * (width - len(above)), *above]
    unheaded = full.index("") if full[:width].count("") == 1 else None
    counters = [
        c
        for c in range(width if width > 1 + len(worded) else 0)
        if all(map(str.isdecimal, cells(c)))
        and (c == unheaded or (c == 0 and worded and _are_row_numbers(cells(c))))
    ]
    if len(worded) > 1 or len(counters) > 1 or worded + counters in ([], [0]):
        return above, body
    order = [(worded or counters)[0], *(c for c in range(width) if c not in worded + counters)]
    return [full[c] for c in order], [[row[c] for c in order] for row in body]


def _has_names(above: list[str], body: Rows, is_square: bool) -> bool:
    """Whether the first column holds names, which may be numbers."""
    firsts, width = [row[0] for row in body], len(body[0])
    if not all(map(is_number, firsts)):
        return True
    if is_square:
        return width == len(body) + 1
    headed = sum(map(bool, above[:width]))
    if width > 1 and headed == width - 1 and (len(above) < width or not above[0]):
        return all(map(str.isdecimal, firsts))
    is_mean = headed == width and key(above[0]) in MEAN_NAMES
    return len(body) > 1 and width > 1 and all(map(str.isdecimal, firsts)) and not is_mean
