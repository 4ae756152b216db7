"""Which rows are headings, and what each column holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qchoose.io.tables.dates import is_compact_date, is_date
from qchoose.io.tables.lookalikes import (
    ALL_COLUMNS,
    MAX_FIELDS,
    edge_list_refusal,
    matrix_refusal,
    single_asset_refusal,
)
from qchoose.io.tables.roles import are_period_labels, is_time_column, tells_rows_apart
from qchoose.io.text.numbers import is_missing, is_number
from qchoose.io.text.vocabulary import (
    COUNTER_NAMES,
    DATE_NAMES,
    FIELDS,
    NODE,
    PRICE_FIELDS,
    REMARK_NAMES,
    RETURN_FIELDS,
    TICKER_NAMES,
    UNIT,
    VOLUME_FIELDS,
    key,
)

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Columns:
    """The place of the dates and times, of the tickers in long format, and of the named values."""

    date: int | None
    ticker: int | None
    values: list[int]
    labels: list[str] | None
    notes: list[str]
    field: str | None = None
    time: int | None = None


def find_headings(rows: Rows, source: str) -> tuple[list[int], int]:
    """The heading rows, and the first data row. Anything above is a title."""
    width = max(sum(map(bool, row)) for row in rows)
    first = next((r for r, row in enumerate(rows) if _is_dated_data(row)), None)
    if first is not None:
        if sum(map(is_date, rows[first])) > 2:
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


def read_columns(
    headings: Rows, sample: Rows, field: str | None, prices: bool, source: str, own_name: str | None
) -> Columns:
    """Give each column its role, from its headings and a sample of the data rows.

    With ``own_name``, the table may hold the fields of one asset, which gets that label.
    """
    width = max(map(len, [*headings, *sample]))
    levels = [[*row, *[""] * (width - len(row))] for row in headings]
    cells = [[row[c] for row in sample if c < len(row) and row[c]] for c in range(width)]
    names = levels[-1] if levels else [""] * width
    keys = [key(name) for name in names]

    date = _date_column(keys, cells)
    rest = [c for c in range(width) if c != date and (cells[c] or any(row[c] for row in levels))]
    if date is None and len(rest) > 2 and names[1:][:9] == cells[0][:9] != []:
        raise matrix_refusal(source, "its row names equal its headings")
    # pandas writes the names of two levels above the row labels.
    is_level_name = len(levels) == 2 and not any(key(level[0]) in FIELDS for level in levels)
    is_level_name |= len(levels) == 2 and date is None
    notes = []
    if levels and rest and rest[0] == 0 and (keys[0] in COUNTER_NAMES or is_level_name):
        rest = rest[1:]
        if keys[0] and not is_level_name:
            notes.append(f"Left out the column {names[0]!r}, which counts the rows.")
    time = (
        None if date is None else next((c for c in rest if is_time_column(keys[c], cells[c])), None)
    )
    if time is not None:
        rest.remove(time)
        notes.append(f"Read the column {names[time] or time + 1!r} as the time of day.")
    table = _Table(levels, sample, cells, names, keys, source)
    if len(levels) == 2:
        columns = _from_two_levels(levels, date, rest, field, prices, source)
    elif date is not None and (ticker := _ticker_column(table, date, time, rest)) is not None:
        columns = _long(table, date, ticker, rest, field, prices)
    else:
        columns = _wide(table, date, rest, field, prices, own_name)
    return replace(columns, notes=notes + columns.notes, time=time)


class _Table(NamedTuple):
    """Its headings and a sample of its rows, and each column's cells, name and key."""

    levels: list[list[str]]
    sample: Rows
    cells: list[list[str]]
    names: list[str]
    keys: list[str]
    source: str

    def worded(self, columns: list[int]) -> list[int]:
        def numbers(column: int) -> int:
            return sum(is_number(x) or is_missing(x) for x in self.cells[column])

        return [c for c in columns if 2 * numbers(c) < len(self.cells[c])]


def _ticker_column(table: _Table, date: int, time: int | None, rest: list[int]) -> int | None:
    cells, keys, worded = table.cells, table.keys, table.worded(rest)
    has_fields = bool(FIELDS & set(keys))
    named = next((c for name in TICKER_NAMES for c in rest if keys[c] == name), None)
    if named is not None:
        is_code = all(map(str.isdecimal, cells[named]))
        repeats = 2 * len(set(cells[named])) <= len(table.sample)
        if named in worded or has_fields or (len(rest) <= 2 and is_code and repeats):
            return named
    if len(worded) == 1 and (len(rest) == 2 or has_fields) and keys[worded[0]] not in FIELDS:
        return worded[0]
    repeats_dates = time is None and 2 * len(set(cells[date])) <= len(cells[date])
    if repeats_dates and len(rest) == 2 and not all(map(is_number, cells[rest[0]])):
        return rest[0]
    moments, others = [date] if time is None else [date, time], rest if len(rest) > 1 else []
    candidates = (c for c in others[:MAX_FIELDS] if keys[c] not in FIELDS)
    return next((c for c in candidates if tells_rows_apart(table.sample, moments, c)), None)


def _long(
    table: _Table, date: int, ticker: int, rest: list[int], field: str | None, prices: bool
) -> Columns:
    names, worded = table.names, table.worded(rest)
    numeric = {names[c]: c for c in rest if c != ticker and c not in worded}
    chosen = _pick_field(list(numeric), field, prices, table.source)
    notes = [f"Used the column {chosen!r}."] if len(numeric) > 1 else []
    if table.keys[ticker] not in TICKER_NAMES:
        notes.append(f"Took the column {names[ticker] or ticker + 1!r} as the tickers.")
    return Columns(date, ticker, [numeric[chosen]], None, notes, chosen)


def _wide(
    table: _Table,
    date: int | None,
    rest: list[int],
    field: str | None,
    prices: bool,
    own_name: str | None,
) -> Columns:
    levels, _, cells, names, keys, source = table
    worded = table.worded(rest)
    is_pair = len(rest) > 1 and (
        worded[:2] == rest[:2] or all(NODE.fullmatch(names[c]) for c in rest[:2])
    )
    if date is None and is_pair and len(rest) <= 3:
        raise edge_list_refusal(source)
    remarks = [c for c in worded if levels and not re.search(r"\d", "".join(cells[c]))]
    notes = [f"Left out the column {names[c]!r}, which holds text." for c in remarks]
    is_first_worded = date is None and worded[:1] == [0] and 0 not in remarks
    if is_first_worded and are_period_labels(cells[0], names[0], source):
        remarks.append(0)
        notes.append(f"Left out the column {names[0] or 1!r}, which labels the periods.")
    rest = [c for c in rest if c not in remarks]
    if not rest:
        raise ValueError(f"{source} has no column of numbers.")
    known = {keys[c] for c in rest} & FIELDS
    if own_name is not None and (known or field or len(rest) == 1) and levels:
        chosen = _pick_field([names[c] for c in rest], field, prices, source)
        label = own_name if field or key(chosen) in FIELDS else chosen
        return Columns(
            date, None, [names.index(chosen)], [label], [f"Used the field {chosen!r}."], chosen
        )
    has_both = known.intersection(PRICE_FIELDS) and known.intersection(VOLUME_FIELDS)
    if field != ALL_COLUMNS and 2 * len(known) >= len(rest) and (len(known) > 2 or has_both):
        raise single_asset_refusal(source, [names[c] for c in rest])
    if field not in (None, ALL_COLUMNS):
        raise ValueError(f"{source} has one column an asset, so field={field!r} picks nothing.")
    return Columns(date, None, rest, [names[c] for c in rest] if levels else None, notes)


def _from_two_levels(
    levels: list[list[str]],
    date: int | None,
    rest: list[int],
    field: str | None,
    prices: bool,
    source: str,
) -> Columns:
    for level in levels:  # a spreadsheet writes a merged heading once
        for column in rest[1:]:
            level[column] = level[column] or level[column - 1]
    known = [sum(key(level[c]) in FIELDS for c in rest) for level in levels]
    distinct = [len({level[c] for c in rest}) for level in levels]
    is_upper = known[0] > known[1] or (known[0] == known[1] and distinct[1] > 1)
    fields, tickers = levels if is_upper else levels[::-1]
    chosen = _pick_field(list(dict.fromkeys(fields[c] for c in rest)), field, prices, source)
    values = [c for c in rest if fields[c] == chosen]
    return Columns(
        date, None, values, [tickers[c] for c in values], [f"Used the field {chosen!r}."], chosen
    )


def _pick_field(names: list[str], field: str | None, prices: bool, source: str) -> str:
    usual = PRICE_FIELDS if prices else RETURN_FIELDS
    wanted = (key(field),) if field else usual
    chosen = next((name for word in wanted for name in names if key(name) == word), None)
    if chosen is None and (field or len(names) != 1):
        raise ValueError(f"{source} has the fields {names}. Pick one with field= (--field).")
    return names[0] if chosen is None else chosen


def _date_column(keys: list[str], cells: list[list[str]]) -> int | None:
    for column, sample in enumerate(cells):
        if keys[column] in DATE_NAMES or 2 * sum(map(is_date, sample[:9])) > len(sample[:9]):
            return column
    if cells[0] and all(map(is_compact_date, cells[0])):
        return 0
    return None


def _names_fields(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if cell]
    return 2 * sum(key(cell) in FIELDS for cell in filled) > len(filled)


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
    return is_date(cell) or is_compact_date(cell)


def _is_dated_data(row: Sequence[str]) -> bool:
    dated = next((c for c, cell in enumerate(row) if is_date(cell)), None)
    if dated is None and is_compact_date(row[0]):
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
