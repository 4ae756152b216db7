"""Which rows are headings."""

import re
from collections.abc import Sequence

from qchoose.io.tables.dates import is_compact_date, is_date
from qchoose.io.tables.roles import Rows, edge_list_refusal
from qchoose.io.text.numbers import UNIX_TIME, is_missing, is_number
from qchoose.io.text.vocabulary import (
    COUNTER_NAMES,
    DATE_NAMES,
    FIELDS,
    REMARK_NAMES,
    UNIT,
    is_value_field,
    key,
)


def find_headings(rows: Rows, source: str) -> tuple[list[int], int]:
    """The heading rows, and the first data row. Anything above is a title."""
    width = max(sum(map(bool, row)) for row in rows)
    first = next((r for r, row in enumerate(rows) if _is_dated_data(row)), None)
    if first is not None:
        if any(sum(map(is_date, rows[first][c : c + 3])) == 3 for c in range(width)):
            first = None
        else:
            column = next(c for c, cell in enumerate(rows[first]) if _could_be_date(cell))
            while first and _has_date(rows[first - 1], column):
                first -= 1
    is_dated = first is not None
    if first is None:
        first = next(
            (r for r in range(1, len(rows)) if _is_numbered_data(*rows[r - 1 : r + 1])), None
        )
    if first is None:
        first = next((r for r, row in enumerate(rows) if _is_plain_data(row, width)), None)
        while first and first > 1 and _is_faulty_data(rows[first - 2 : first + 1], width):
            first -= 1
    if first is None and len(rows) > 2 and all(len(row) in (2, 3) for row in rows):
        raise edge_list_refusal(source)
    if first is None:
        raise ValueError(
            f"{source} has no table of numbers near its top. It needs one row a date, with one "
            "column an asset or with the columns date, ticker and price."
        )
    if first and not is_dated and sum(map(_is_whole_date, rows[first - 1])) > 2:
        raise ValueError(f"{source} has its dates across the top. Transpose it, to one row a date.")
    # yfinance writes a row of fields, a row of tickers, and then a row with only "Date".
    last = first - 1 - (first >= 2 and not any(rows[first - 1][1:]) and any(rows[first - 2][1:]))
    while last >= 1 and _is_full(rows[last - 1], width) and _describes_columns(rows[last]):
        last -= 1
    if last >= 1:
        above, lower = last - 1, _names_fields(rows[last][1:]) or _repeats(rows[last])
        # Bloomberg puts each field's name between the tickers and the field's code.
        if lower and above and (_names_fields(rows[above][1:]) or _repeats(rows[above])):
            above -= 1
        upper = _names_fields(rows[above][1:])
        is_merged = lower and any(rows[above][1:]) and len(set(rows[last])) < len(rows[last])
        if upper != lower and (upper or _is_full(rows[above], width) or is_merged):
            return [above, last], first
    return [last] if last >= 0 and (any(rows[last][1:]) or width == 1) else [], first


def _names_fields(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if cell]
    # Among unknown fields, a price that stands under several tickers is enough.
    prices = list(filter(is_value_field, filled))
    is_repeated = len(set(prices)) < len(prices)
    return 2 * sum(key(cell) in FIELDS for cell in filled) > len(filled) or is_repeated


def _is_full(row: Sequence[str], width: int) -> bool:
    return sum(map(bool, row)) >= width - 1 and any(row[1:])


def _repeats(row: Sequence[str]) -> bool:
    filled = [cell for cell in row[1:] if cell]
    return len(filled) > 1 and len(set(filled)) == 1


def _describes_columns(row: Sequence[str]) -> bool:
    """Whether the row gives units or the like, under a row of names."""
    is_unit = all(is_missing(cell) or UNIT.fullmatch(cell) for cell in row[1:])
    return key(row[0]) in REMARK_NAMES or (is_unit and key(row[0]) not in DATE_NAMES)


def _is_whole_date(cell: str) -> bool:
    """A heading such as "Dec 2" is a decile."""
    return is_date(cell) and not re.fullmatch(r"[A-Za-z]+ ?\d{1,2}", cell)


def _could_be_date(cell: str) -> bool:
    return is_date(cell) or is_compact_date(cell) or bool(UNIX_TIME.fullmatch(cell))


def _is_dated_data(row: Sequence[str]) -> bool:
    dated = next((c for c, cell in enumerate(row) if is_date(cell)), None)
    if dated is None and _could_be_date(row[0]):
        dated = 0
    return dated is not None and any(is_number(x) for c, x in enumerate(row) if c != dated)


def _has_date(row: Sequence[str], column: int) -> bool:
    return max(column, 1) < len(row) and is_date(row[column])


def _is_numbered_data(above: Sequence[str], row: Sequence[str]) -> bool:
    """Whether a number, such as a spreadsheet's day count, stands under a date's heading."""
    return any(key(a) in DATE_NAMES and is_number(x) for a, x in zip(above, row, strict=False))


def _is_plain_data(row: Sequence[str], width: int) -> bool:
    filled = [cell for cell in row[1:] or row if not is_missing(cell)]
    is_heading = key(row[0]) in DATE_NAMES | COUNTER_NAMES - {""}
    return not is_heading and 2 * len(filled) >= max(width - 1, 1) and all(map(is_number, filled))


def _is_faulty_data(rows: Rows, width: int) -> bool:
    """Whether the middle row is data with a bad cell, and no heading: it is like the next."""
    above, row, below = rows
    is_alike = re.sub(r"\d+", "0", row[0]) == re.sub(r"\d+", "0", below[0]) and row[0] != ""
    return _is_full(above, width) and (is_alike or 2 * sum(map(is_number, row)) >= width)
