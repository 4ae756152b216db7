"""The data rows of a file or a DataFrame, with the role of each column."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qchoose.common.checks import require
from qchoose.io.tables.columns import Columns, read_columns
from qchoose.io.tables.dates import is_compact_date, is_date
from qchoose.io.tables.headings import find_headings
from qchoose.io.tables.roles import Rows, is_numbered_time
from qchoose.io.tables.sections import is_text_row, pick_table
from qchoose.io.text import files as text_files
from qchoose.io.text.cells import Grid, as_grid, read_text
from qchoose.io.text.files import PathLike
from qchoose.io.text.formats import GRAPH_FORMATS, binary_format, text_format
from qchoose.io.text.numbers import decimal_mark
from qchoose.io.text.unpacking import File
from qchoose.problems.labels import check_item_count

Source: TypeAlias = PathLike | Sequence[PathLike] | pd.DataFrame

MAX_CELLS = 200_000_000
HEAD_ROWS = 60
SAMPLE_CELLS = 50_000

_CURES = {"qbsolv QUBO": "Give its matrix to QuadraticProblem, or save the model as an LP file"}
_SUMMARY_ROW = re.compile(r"(grand )?(totals?|sum|average|mean)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Reading:
    """The options that settle how a table is read."""

    prices: bool
    field: str | None
    sheet: str | None
    decimal: str | None
    dayfirst: bool | None
    encoding: str | None
    table: int | str | None = None
    # The label of a file among several, which may then hold the fields of one asset.
    own_name: str | None = None


@dataclass
class Body:
    """The data rows as a DataFrame whose columns are numbered, and how to speak of them."""

    source: str
    row_word: str
    frame: pd.DataFrame
    rows: NDArray[np.int64]
    columns: Columns
    decimal: str
    notes: list[str]
    doubts: list[str]

    def place(self, row: int) -> str:
        return f"{self.source}, {self.row_word} {self.rows[row]}"


def read_body(source: File | pd.DataFrame, reading: Reading) -> Body:
    if isinstance(source, pd.DataFrame):
        return _frame_body(source, reading, "The DataFrame")
    if binary_format(source.content) == "Parquet":
        return _frame_body(read_parquet(source), reading, source.name)
    return _file_body(table_grid(source, reading.encoding, reading.sheet), source.name, reading)


def table_grid(file: File, encoding: str | None, sheet: str | None) -> Grid:
    text, delimiter, notes = read_text(file, encoding, sheet)
    if name := text_format(text):
        cure = (
            "Use read_edges (--model densest-subgraph)"
            if name in GRAPH_FORMATS
            else _CURES.get(name, "Save it as CSV")
        )
        raise ValueError(f"{file.name} is in the {name} format, and no table of numbers. {cure}.")
    return as_grid(text, delimiter, notes, file.name)


def read_parquet(file: File) -> pd.DataFrame:
    parquet = require("pyarrow.parquet", "parquet")
    damaged = f"{file.name} is not a readable Parquet file ({{}}). Fetch it again."
    try:
        layout = parquet.read_metadata(io.BytesIO(file.content))
        size = sum(layout.row_group(g).total_byte_size for g in range(layout.num_row_groups))
    except Exception as error:
        raise ValueError(damaged.format(error)) from None
    check_size(layout.num_rows, layout.num_columns)
    if size > text_files.MAX_BYTES:
        raise ValueError(f"{file.name} unpacks to more than {text_files.MAX_BYTES >> 20:,} MiB.")
    try:
        return pd.read_parquet(io.BytesIO(file.content))
    except Exception as error:
        raise ValueError(damaged.format(error)) from None


def _head(grid: Grid) -> list[list[str]]:
    return [grid.cells(row) for row in range(min(HEAD_ROWS, len(grid.lines)))]


def _file_body(whole: Grid, source: str, reading: Reading) -> Body:
    check_size(len(whole.lines), whole.lines[len(whole.lines) // 2].count(whole.delimiter) // 2)
    head = _head(whole)
    heading_rows, first = find_headings(head, source)
    grid, doubts = pick_table(whole, heading_rows, first, reading.table, source)
    if grid is not whole:
        heading_rows, first = find_headings(head := _head(grid), source)
    notes, end = list(grid.notes), len(grid.lines)
    while end > first + 1 and _is_footer(grid.cells(end - 1)):
        end -= 1
    if end == len(grid.lines) - 1:
        notes.append(f"Left out line {grid.numbers[end]}, which is no data row.")
    elif end < len(grid.lines):
        notes.append(
            f"Left out lines {grid.numbers[end]} to {grid.numbers[-1]}, which hold no data."
        )
    # Files that were joined together repeat their heading.
    repeated = {grid.lines[row] for row in range(min(heading_rows, default=first), first)}
    kept = [row for row in range(first, end) if grid.lines[row] not in repeated]
    step = max(1, len(kept) * len(head[first]) // SAMPLE_CELLS)
    sample = [grid.cells(row) for row in [*kept[::step], kept[-1]]]
    headings = [head[row] for row in heading_rows]
    width = max(map(len, headings or sample))
    for row in kept:
        if grid.lines[row].count(grid.delimiter) >= width and any(grid.cells(row)[width:]):
            raise ValueError(
                f"{source}, line {grid.numbers[row]}: there are more cells than the {width} "
                "headings. Name every column, and quote numbers that hold the delimiter."
            )
    columns = _checked_columns(headings, sample, reading, source, grid.margin + 1)
    if columns.date is None and width > 1 and grid.lines[0].strip().isdecimal():
        raise ValueError(
            f"{source} opens with a count, as OR-Library files do. Use read_orlib, "
            "or read_index_tracking for an index."
        )
    check_size(len(kept), len(columns.values))
    decimal = reading.decimal or _decimal(sample, columns, grid.delimiter, source)
    worded = {columns.date, columns.time, columns.ticker, *columns.own_dates}
    texts = [column for column in worded if column is not None]
    # The first line fixes the width, however ragged the others are.
    lines = [grid.delimiter.join(map(str, range(width))), *(grid.lines[row] for row in kept)]
    try:
        frame = pd.read_csv(
            io.BytesIO("\n".join(lines).encode()),
            sep=grid.delimiter,
            usecols=[*texts, *columns.values],
            index_col=False,
            dtype=dict.fromkeys(map(str, texts), str),
            keep_default_na=False,
            na_values={
                str(c): ["", "NaN", "nan", "NA", "null", "#N/A", "#N/A N/A"] for c in columns.values
            },
            decimal=decimal,
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError as error:
        raise ValueError(f"{source} is not a regular table; check its quotes. {error}") from None
    if len(frame) != len(kept):
        raise ValueError(f"{source} has a quotation mark that is not closed on its line.")
    rows = np.array([grid.numbers[row] for row in kept])
    return Body(source, "line", frame.rename(columns=int), rows, columns, decimal, notes, doubts)


def _frame_body(table: pd.DataFrame, reading: Reading, source: str) -> Body:
    check_size(*table.shape)
    if table.empty:
        raise ValueError(f"{source} is empty.")
    index = table.index.to_timestamp() if isinstance(table.index, pd.PeriodIndex) else table.index
    front = index.to_frame(index=False)
    texts = list(map(str, index[:HEAD_ROWS]))
    is_dated = is_compact_date(texts[0]) or is_numbered_time(texts)
    if index.nlevels == 1 and index.dtype.kind in "iu" and not is_dated:
        front = pd.DataFrame({"": np.arange(len(table))})
    names = [str(name or "") for name in index.names] if index.nlevels > 1 else [""]
    frame = pd.concat([front, table.reset_index(drop=True)], axis=1, ignore_index=True)
    if table.columns.nlevels > 2:
        raise ValueError(f"{source} has more than two levels of columns. Keep field and ticker.")
    headings = [
        [*names, *map(str, table.columns.get_level_values(level))]
        for level in range(table.columns.nlevels)
    ]
    picked = frame.iloc[:: max(1, frame.size // SAMPLE_CELLS)]
    sample = [
        ["" if pd.isna(x) else str(x).strip() for x in row] for row in picked.to_numpy(object)
    ]
    columns = _checked_columns(headings, sample, reading, source, -len(names))
    worded = replace(
        columns, values=[c for c in columns.values if frame[c].dtype.kind not in "fiu"]
    )
    decimal = reading.decimal or _decimal(sample, worded, ",", source)
    return Body(source, "row", frame, np.arange(len(frame)), columns, decimal, [], [])


def _checked_columns(
    headings: Rows, sample: Rows, reading: Reading, source: str, offset: int
) -> Columns:
    """The columns, with distinct labels. ``offset`` turns a place into the user's numbering."""
    check_item_count(len(set(headings[-1] if headings else sample[0])) // 2)
    columns = read_columns(
        headings, sample, reading.field, reading.prices, source, reading.own_name
    )
    check_item_count(len(columns.values))
    seen: dict[str, int] = {}
    for label, column in zip(columns.labels or (), columns.values, strict=False):
        if not label:
            raise ValueError(
                f"{source}: column {column + offset} has numbers but no heading. Name it."
            )
        if seen.setdefault(label, column) != column:
            raise ValueError(
                f"{source}: the ticker {label!r} heads the columns {seen[label] + offset} and "
                f"{column + offset}. Remove or rename one."
            )
    return columns


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise ValueError(
            f"The table has over {MAX_CELLS:,} cells, the limit. Keep fewer rows or assets."
        )


def _is_footer(cells: list[str]) -> bool:
    return is_text_row(cells) or (
        _SUMMARY_ROW.match(cells[0]) is not None and sum(map(is_date, cells)) == 0
    )


def _decimal(sample: list[list[str]], columns: Columns, delimiter: str, source: str) -> str:
    cells = (row[c] for row in sample for c in columns.values if c < len(row))
    return decimal_mark(cells, delimiter, source)
