"""What each column holds."""

import itertools
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from qchoose.common.text import listing
from qchoose.io.tables.dates import is_compact_date, is_date
from qchoose.io.tables.joined_headings import has_several_fields, side_columns, split_headings
from qchoose.io.tables.roles import (
    ALL_COLUMNS,
    MAX_FIELDS,
    Rows,
    are_period_labels,
    edge_list_refusal,
    is_numbered_time,
    is_time_column,
    matrix_refusal,
    only_falls,
    single_asset_refusal,
    tells_rows_apart,
)
from qchoose.io.text.numbers import is_missing, is_number
from qchoose.io.text.vocabulary import (
    COUNTER_NAMES,
    DATE_NAMES,
    FIELDS,
    NODE,
    PERIOD_NAMES,
    PRICE_FIELDS,
    RETURN_FIELDS,
    TICKER_NAMES,
    VOLUME_FIELDS,
    is_adjusted_price,
    is_value_field,
    key,
)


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
    # For each of the values its own column of dates, where there are several.
    own_dates: tuple[int, ...] = ()
    is_newest_first: bool = False
    doubts: tuple[str, ...] = ()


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

    dates = _date_columns(keys, cells)
    date = min(dates, default=None)
    filled = (c for c in range(width) if cells[c] or any(row[c] for row in levels))
    rest = [c for c in filled if c not in dates]
    if date is None and len(rest) > 2 and names[1:][:9] == cells[0][:9] != []:
        raise matrix_refusal(source, "its row names equal its headings")
    # pandas writes the names of two levels above the row labels.
    is_level_name = len(levels) == 2 and not any(key(level[0]) in FIELDS for level in levels)
    is_level_name |= len(levels) == 2 and date is None
    notes, is_newest_first = [], False
    if levels and rest and rest[0] == 0 and (keys[0] in COUNTER_NAMES or is_level_name):
        rest, is_newest_first = rest[1:], keys[0] in PERIOD_NAMES and only_falls(cells[0])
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
    own = [] if columns.ticker is not None else _own_dates(dates, columns.values)
    columns = replace(columns, own_dates=tuple(own) if len(set(own)) > 1 else (), time=time)
    return replace(columns, notes=notes + columns.notes, is_newest_first=is_newest_first)


def _own_dates(dates: list[int], values: list[int]) -> list[int]:
    """The nearest on the side where the first value has them. Of two side by side, the first."""
    starts = [c for c in dates if c - 1 not in dates]
    side = 1 if starts[:1] < values[:1] else -1
    return [min(starts, key=lambda c: (side * c > side * v, abs(c - v))) for v in values if starts]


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
    rest = [c for c in rest if table.cells[c]]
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
    doubts: tuple[str, ...] = ()
    if field != ALL_COLUMNS and not any(is_value_field(names[c]) for c in rest):
        pairs = split_headings([names[c] for c in rest], field)
        if has_several_fields(pairs, field):
            return _one_field(date, dict(zip(rest, pairs, strict=True)), field, prices, source)
        if sides := {rest[place]: repr(names[rest[place]]) for place in side_columns(pairs)}:
            rest = [c for c in rest if c not in sides]
            doubts = (
                f"Left out {listing(list(sides.values()), 5)}, as other figures of the assets; "
                f"field={ALL_COLUMNS!r} keeps them.",
            )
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
    labels = [names[c] for c in rest] if levels else None
    return Columns(date, None, rest, labels, notes, doubts=doubts)


def _from_two_levels(
    levels: list[list[str]],
    date: int | None,
    rest: list[int],
    field: str | None,
    prices: bool,
    source: str,
) -> Columns:
    for level in levels:  # a spreadsheet writes a merged heading once
        for column in filter(None, rest):
            level[column] = level[column] or level[column - 1]
    known = [sum((key(own[c]) in FIELDS) + is_value_field(own[c]) for c in rest) for own in levels]
    distinct = [len({level[c] for c in rest}) for level in levels]
    is_upper = known[0] > known[1] or (known[0] == known[1] and distinct[1] > 1)
    fields, tickers = levels if is_upper else levels[::-1]
    return _one_field(date, {c: (tickers[c], fields[c]) for c in rest}, field, prices, source)


def _one_field(
    date: int | None,
    pairs: dict[int, tuple[str, str]],
    field: str | None,
    prices: bool,
    source: str,
) -> Columns:
    """Keep the columns of one field. ``pairs`` has each column's ticker and field."""
    fields = list(dict.fromkeys(own for _, own in pairs.values()))
    chosen = _pick_field(fields, field, prices, source)
    kept = {c: ticker for c, (ticker, own) in pairs.items() if key(own) == key(chosen)}
    lacking = sorted(map(repr, {ticker for ticker, _ in pairs.values()} - {"", *kept.values()}))
    doubts = (f"Left out for having no field {chosen!r}: {listing(lacking, 5)}.",) * bool(lacking)
    notes = [f"Used the field {chosen!r}."]
    return Columns(date, None, list(kept), list(kept.values()), notes, chosen, doubts=doubts)


def _pick_field(names: list[str], field: str | None, prices: bool, source: str) -> str:
    usual = PRICE_FIELDS if prices else RETURN_FIELDS
    wanted = (key(field),) if field else usual
    adjusted = filter(is_adjusted_price, names if prices and not field else ())
    named = (name for word in wanted for name in names if key(name) == word)
    chosen = next(itertools.chain(adjusted, named), None)
    if chosen is None and (field or len(names) != 1):
        raise ValueError(f"{source} has the fields {names}. Pick one with field= (--field).")
    return names[0] if chosen is None else chosen


def _date_columns(keys: list[str], cells: list[list[str]]) -> list[int]:
    spelt = [2 * sum(map(is_date, own[:9])) > len(own[:9]) for own in cells]
    found = [c for c, is_spelt in enumerate(spelt) if is_spelt or keys[c] in DATE_NAMES]
    found = found or [c for c, own in enumerate(cells) if is_numbered_time(own)]
    return found or ([0] if cells[0] and all(map(is_compact_date, cells[0])) else [])
