"""A covariance matrix and expected returns that were estimated elsewhere."""

import os
import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qchoose.common.checks import as_choice
from qchoose.io.tables.data_rows import read_parquet, table_grid
from qchoose.io.tables.market import Market
from qchoose.io.text.decoding import PathLike
from qchoose.io.text.formats import binary_format
from qchoose.io.text.numbers import decimal_mark, is_missing, is_number, parse_number
from qchoose.io.text.unpacking import only_file
from qchoose.problems.alignment import aligned
from qchoose.problems.labels import check_item_count


def read_covariance(
    source: PathLike | pd.DataFrame,
    means: PathLike | ArrayLike | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Market:
    """Read a covariance matrix and expected returns, and take their figures as they stand.

    Args:
        source: a file or a DataFrame with the matrix, whole or as its lower triangle, with or
            without the assets' names along its sides
        means: a file with one row or one column of expected returns, or a vector. Names are
            matched with those of the matrix. By default all are zero, for minimum variance.
        sheet: the matrix's sheet; ``decimal`` and ``encoding`` are as in :func:`read_prices`

    Example:
        >>> from pathlib import Path
        >>> _ = Path("sigma.csv").write_text(",A,B\\nA,0.04,0.01\\nB,0.01,0.09\\n")
        >>> _ = Path("mu.csv").write_text("asset,mean\\nB,7%\\nA,5%\\n")
        >>> market = qc.read_covariance("sigma.csv", "mu.csv")
        >>> market.labels, market.mu
        (('A', 'B'), array([0.05, 0.07]))
    """
    name, matrix = "The DataFrame", source
    if isinstance(source, str | os.PathLike):
        name, matrix = str(source), _labelled(source, sheet, decimal, encoding, is_square=True)
    if not isinstance(matrix, pd.DataFrame):
        raise ValueError(f"source must be a path or a DataFrame, not {type(source).__name__}.")
    if len(matrix) == len(matrix.columns) and np.array_equal(
        matrix.isna(), ~np.tri(len(matrix), dtype=bool)
    ):
        matrix = matrix.mask(matrix.isna(), matrix.to_numpy().T)
    vector = np.zeros(len(matrix)) if means is None else means
    if isinstance(vector, str | os.PathLike):
        vector = read_vector(vector, decimal, encoding)
    sigma, mu, labels = aligned(matrix, vector, None)
    if abs(sigma - sigma.T).max() > 1e-4 * abs(sigma).max() or np.diagonal(sigma).min() < 0:
        raise ValueError(
            f"{name} is not symmetric with variances on its diagonal, so it is no covariance. For "
            "prices or returns, use read_prices or read_returns."
        )
    notes = ["No expected returns were given, so they are zero."] if means is None else []
    if len(sigma) > 1 and np.allclose(np.diagonal(sigma), 1):
        notes.append(
            "The diagonal is 1, as in a correlation matrix, so all assets are equally risky."
        )
        warnings.warn(f"{name}: {notes[-1]}", stacklevel=2)
    names = None if labels is None else tuple(map(str, labels))
    return Market(np.array(mu), (sigma + sigma.T) / 2, names, notes=tuple(notes))


def read_vector(path: PathLike, decimal: str | None, encoding: str | None) -> pd.Series:
    table = _labelled(path, None, decimal, encoding, is_square=False)
    if 1 not in table.shape:
        raise ValueError(f"{path} must hold one row or one column of numbers.")
    return table.iloc[:, 0] if table.shape[1] == 1 else table.iloc[0]


def _labelled(
    path: PathLike, sheet: str | None, decimal: str | None, encoding: str | None, is_square: bool
) -> pd.DataFrame:
    """The numbers of a file, with any names above them and to their left."""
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
    check_item_count(width - 1)
    # Names that are numbers show by an empty corner, or by a column that repeats the first row.
    is_mirrored = is_square and body[0][1:width] == [row[0] for row in body[1:]]
    has_corner = not body[0][0] or (is_mirrored and not is_number(body[0][0]))
    if (has_corner and len(body) > 1) or (is_square and len(body) == width + 1):
        top, body = top + 1, body[1:]
    has_names = has_corner or not all(is_number(row[0]) for row in body)
    has_names |= width == len(body) + 1 if is_square else width == 2 and len(body) > 1
    if width <= has_names:
        raise ValueError(f"{path} has names, and no numbers beside them.")
    cells = [[*row, *[""] * width][has_names:width] for row in body]
    sample = (cell for row in cells[:200] for cell in row[:200])
    mark = as_choice(
        decimal or decimal_mark(sample, grid.delimiter, str(path)), "decimal", (".", ",")
    )
    values = np.empty((len(cells), width - has_names))
    for number, (row, own) in enumerate(zip(cells, values, strict=True)):
        parsed = [parse_number(cell, mark) for cell in row]
        if None in parsed:
            place = f"{path}, line {grid.numbers[top + number]}"
            raise ValueError(f"{place}: {row[parsed.index(None)]!r} is not a number. Mend it.")
        own[:] = parsed
    heading = (
        [cell for cell in rows[top - 1] if not is_missing(cell) or cell == "NA"] if top else []
    )
    columns = heading[-values.shape[1] :] if len(heading) >= values.shape[1] else None
    index = [row[0] for row in body] if has_names else None
    if is_square and values.shape[0] == values.shape[1]:
        index, columns = index or columns, columns or index
    # pandas numbers unnamed rows and columns from 0, and writes those numbers out.
    plain = [str(number) for number in range(max(values.shape))]
    index, columns = (
        None if names == plain[: len(names or ())] else names for names in (index, columns)
    )
    return pd.DataFrame(values, index, columns)
