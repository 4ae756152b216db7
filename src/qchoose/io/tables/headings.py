"""Which rows are headings, and what each column holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from qchoose.io.tables.dates import is_compact_date, is_date
from qchoose.io.text.numbers import is_missing, is_number

Rows = Sequence[Sequence[str]]

_DATE_NAMES = {"date", "dates", "datetime", "timestamp", "datum", "fecha", "tradedate", "caldt"}
_COUNTER_NAMES = {
    "",
    "#",
    "index",
    "unnamed0",
    "period",
    "day",
    "week",
    "month",
    "year",
    "time",
    "obs",
}
_TICKER_NAMES = (
    "ticker",
    "symbol",
    "asset",
    "stock",
    "security",
    "permno",
    "isin",
    "code",
    "id",
    "name",
)
# In order of preference.
_PRICE_FIELDS = ("adjclose", "adjustedclose", "adjusted", "close", "price", "last", "pxlast")
_RETURN_FIELDS = ("return", "returns", "ret")
_FIELDS = {*_PRICE_FIELDS, *_RETURN_FIELDS, "open", "high", "low", "volume", "dividends"}


@dataclass(frozen=True)
class Columns:
    """The place of the dates, of the tickers in long format, and of the values with their names."""

    date: int | None
    ticker: int | None
    values: list[int]
    labels: list[str] | None
    notes: list[str]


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
    if first is None:
        first = next(
            (r for r in range(1, len(rows)) if _is_numbered_data(*rows[r - 1 : r + 1])), None
        )
    if first is None:
        first = next((r for r, row in enumerate(rows) if _is_plain_data(row, width)), None)
    if first is None:
        raise ValueError(
            f"{source} has no table of numbers near its top. It needs one row a date, with one "
            "column an asset or with the columns date, ticker and price."
        )
    if first and sum(map(is_date, rows[first - 1])) > 2:
        raise ValueError(f"{source} has its dates across the top. Transpose it, to one row a date.")
    # yfinance writes a row of fields, a row of tickers, and then a row with only "Date".
    last = first - 1 - (first >= 2 and not any(rows[first - 1][1:]) and any(rows[first - 2][1:]))
    if last >= 1:
        upper, lower = _names_fields(rows[last - 1][1:]), _names_fields(rows[last][1:])
        if upper != lower and (upper or sum(map(bool, rows[last - 1])) >= width - 1):
            return [last - 1, last], first
    return [last] if last >= 0 and (any(rows[last][1:]) or width == 1) else [], first


def read_columns(
    headings: Rows, sample: Rows, field: str | None, prices: bool, source: str
) -> Columns:
    """Give each column its role, from its headings and a sample of the data rows."""
    width = max(map(len, [*headings, *sample]))
    levels = [[*row, *[""] * (width - len(row))] for row in headings]
    cells = [[row[c] for row in sample if c < len(row) and row[c]] for c in range(width)]
    names = levels[-1] if levels else [""] * width
    keys = [_key(name) for name in names]

    date = _date_column(keys, cells)
    rest = [c for c in range(width) if c != date and (cells[c] or any(row[c] for row in levels))]
    if levels and rest and rest[0] == 0 and (keys[0] in _COUNTER_NAMES or len(levels) == 2):
        rest = rest[1:]
    if len(levels) == 2:
        return _from_two_levels(levels, date, rest, field, prices, source)

    worded = [
        c for c in rest if 2 * sum(is_number(x) or is_missing(x) for x in cells[c]) < len(cells[c])
    ]
    ticker = next((c for name in _TICKER_NAMES for c in rest if keys[c] == name), None)
    if ticker is not None and ticker not in worded and (len(rest) > 2 and not _FIELDS & set(keys)):
        ticker = None
    if ticker is None and len(worded) == 1 and (len(rest) == 2 or _FIELDS & set(keys)):
        ticker = worded[0]
    repeats_dates = date is not None and 2 * len(set(cells[date])) <= len(cells[date])
    if (
        ticker is None
        and repeats_dates
        and len(rest) == 2
        and not all(map(is_number, cells[rest[0]]))
    ):
        ticker = rest[0]
    if ticker is not None and date is not None:
        numeric = {names[c]: c for c in rest if c != ticker and c not in worded}
        chosen = _pick_field(list(numeric), field, prices, source)
        notes = [f"Used the column {chosen!r}."] if len(numeric) > 1 else []
        return Columns(date, ticker, [numeric[chosen]], None, notes)

    remarks = [c for c in worded if levels and not re.search(r"\d", "".join(cells[c]))]
    rest = [c for c in rest if c not in remarks]
    if not rest:
        raise ValueError(f"{source} has no column of numbers.")
    if len(rest) > 2 and all(keys[c] in _FIELDS for c in rest):
        raise ValueError(
            f"{source} holds the fields of a single asset ({', '.join(names[c] for c in rest)}). "
            "Give one column for each asset, or add a ticker column."
        )
    if field is not None:
        raise ValueError(f"{source} has one column an asset, so field={field!r} picks nothing.")
    notes = [f"Left out the column {names[c]!r}, which holds text." for c in remarks]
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
    known = [sum(_key(level[c]) in _FIELDS for c in rest) for level in levels]
    fields, tickers = levels if known[0] >= known[1] else levels[::-1]
    chosen = _pick_field(list(dict.fromkeys(fields[c] for c in rest)), field, prices, source)
    values = [c for c in rest if fields[c] == chosen]
    return Columns(
        date, None, values, [tickers[c] for c in values], [f"Used the field {chosen!r}."]
    )


def _pick_field(names: list[str], field: str | None, prices: bool, source: str) -> str:
    wanted = (_key(field),) if field else _PRICE_FIELDS if prices else _RETURN_FIELDS
    chosen = next((name for key in wanted for name in names if _key(name) == key), None)
    if chosen is None and (field or len(names) != 1):
        raise ValueError(f"{source} has the fields {names}. Pick one with field= (--field).")
    return names[0] if chosen is None else chosen


def _date_column(keys: list[str], cells: list[list[str]]) -> int | None:
    for column, sample in enumerate(cells):
        if keys[column] in _DATE_NAMES or 2 * sum(map(is_date, sample[:9])) > len(sample[:9]):
            return column
    if cells[0] and all(map(is_compact_date, cells[0])):
        return 0
    return None


def _key(name: str) -> str:
    return re.sub(r"[^\w#]|_", "", name.lower())


def _names_fields(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if cell]
    return 2 * sum(_key(cell) in _FIELDS for cell in filled) > len(filled)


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
    return any(_key(a) in _DATE_NAMES and is_number(x) for a, x in zip(above, row, strict=False))


def _is_plain_data(row: Sequence[str], width: int) -> bool:
    filled = [cell for cell in row[1:] or row if not is_missing(cell)]
    is_heading = _key(row[0]) in _DATE_NAMES | _COUNTER_NAMES - {""}
    return not is_heading and 2 * len(filled) >= max(width - 1, 1) and all(map(is_number, filled))
