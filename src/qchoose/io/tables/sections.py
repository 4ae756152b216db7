"""Several tables in one file, one under the other."""

import itertools
import re

from qchoose.io.tables.dates import is_date
from qchoose.io.text.cells import Grid
from qchoose.io.text.numbers import is_missing, is_number


def pick_table(
    grid: Grid, heading_rows: list[int], first: int, table: int | str | None, source: str
) -> tuple[Grid, list[str]]:
    """The lines of one table, and a note if there are others."""
    starts = [0, *_later_starts(grid, {grid.lines[row] for row in heading_rows}, first)]
    if len(starts) == 1 and table in (None, 1):
        return grid, []
    top = min(heading_rows, default=first)
    titles = [_title(grid, top - 1) if top else "", *(_title(grid, row) for row in starts[1:])]
    listing = "; ".join(f"{number}: {title[:50]!r}" for number, title in enumerate(titles[:12], 1))
    if isinstance(table, str):
        matches = [place for place, title in enumerate(titles) if table.lower() in title.lower()]
    else:
        matches = [
            place for place in range(len(starts)) if place + 1 == (1 if table is None else table)
        ]
    if len(matches) != 1:
        raise ValueError(f"{source}: table={table!r} picks no single table. It has {listing}.")
    note = (
        f"The file has {len(starts)} tables, and the first was read; table= (--table) picks "
        f"another: {listing}."
    )
    ends = [*starts[1:], len(grid.lines)]
    return grid.part(starts[matches[0]], ends[matches[0]]), [note] if table is None else []


def is_text_row(cells: list[str]) -> bool:
    return not any(is_number(cell) or is_date(cell) for cell in cells)


def _later_starts(grid: Grid, headings: set[str], first: int) -> list[int]:
    mark = re.escape(grid.delimiter)
    opening = grid.cells(first)[0]
    opens_with_number = is_number(opening) or is_date(opening)
    # Most data rows show themselves in their first cell, which spares splitting them.
    start = "^" if opens_with_number else f"(?:^|{mark})"
    has_number = re.compile(rf'{start}[ "]*-?\d[\d.:/-]*[ "]*(?:{mark}|$)').search

    def is_data(row: int) -> bool:
        line = grid.lines[row]
        if line in headings:
            return False
        if has_number(line[:200]):
            return True
        return not is_text_row(grid.cells(row)[: 1 if opens_with_number else None])

    starts = []
    for is_table, run in itertools.groupby(range(first, len(grid.lines)), is_data):
        rows = [] if is_table else list(run)
        if not rows or rows[-1] + 1 == len(grid.lines):
            continue
        cells = [grid.cells(row) for row in rows]
        words = [sum(not is_missing(x) and not is_number(x) for x in own) for own in cells]
        if all(grid.lines[row] in headings for row in rows):
            # Files that were joined repeat their heading, and go on with dates of the same kind.
            before, after = grid.cells(rows[0] - 1)[0], grid.cells(rows[-1] + 1)[0]
            if before.isdecimal() and after.isdecimal() and abs(len(before) - len(after)) > 1:
                starts += [rows[0]] if min(len(before), len(after)) >= 4 else []
        elif max(words) > 1 or (len(rows) > 1 and words[0] and is_text_row(cells[0])):
            starts.append(rows[0])
    return starts


def _title(grid: Grid, row: int) -> str:
    return " ".join(cell for cell in grid.cells(row) if cell)
