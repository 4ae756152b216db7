"""A file or a DataFrame as a panel: one row a date, oldest first, and one column an asset."""

import re
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qchoose.algebra.spaces.space import Floats
from qchoose.io.tables.data_rows import Body, Reading, check_size, read_body
from qchoose.io.tables.dates import Dates, parse_dates
from qchoose.io.tables.roles import (
    ALL_COLUMNS,
    MAX_FIELDS,
    check_prices_of_assets,
    check_undated,
    is_row_counter,
    seconds_of_day,
)
from qchoose.io.text.numbers import parse_number
from qchoose.io.text.unpacking import File
from qchoose.io.text.vocabulary import key
from qchoose.problems.labels import check_item_count


@dataclass
class Panel:
    """Values with NaN for gaps. ``rows`` holds, for each value, its row in the source."""

    source: str
    row_word: str
    values: Floats
    rows: NDArray[np.int64]
    dates: Dates | None
    labels: list[str] | None
    has_percent_signs: bool
    notes: list[str]
    # What was left out or may be misread. The user is warned of these.
    doubts: list[str]
    field: str | None = None

    def name(self, column: int) -> str:
        return repr(self.labels[column]) if self.labels else f"asset {column}"

    def names(self) -> list[str]:
        return [self.name(column) for column in range(self.values.shape[1])]

    def place(self, row: int, column: int) -> str:
        return f"{self.source}, {self.row_word} {self.rows[row, column]}, {self.name(column)}"


def read_panels(source: File | pd.DataFrame, reading: Reading) -> list[Panel]:
    """One for each column of dates that has values of its own."""
    body = read_body(source, reading)
    parts = [_part(body, date) for date in dict.fromkeys(body.columns.own_dates)]
    return [_panel(part, reading) for part in parts or [body]]


def _part(body: Body, date: int) -> Body:
    is_own = [own == date for own in body.columns.own_dates]
    values = list(compress(body.columns.values, is_own))
    labels = list(compress(body.columns.labels or (), is_own))
    columns = replace(body.columns, date=date, values=values, labels=labels or None, time=None)
    # A shorter history leaves its last rows empty.
    frame = body.frame[[date, *values]]
    kept = (frame.notna() & (frame != "")).any(axis=1).to_numpy()
    return replace(body, frame=frame[kept], rows=body.rows[kept], columns=columns)


def _panel(body: Body, reading: Reading) -> Panel:
    try:
        values, has_percent_signs = _values(body)
    except ValueError:
        _check_readable_columns(body, reading)
        raise
    labels, dates = body.columns.labels, None
    if reading.field != ALL_COLUMNS and body.columns.field is None:
        values, labels = _without_counters(body, values)
    rows = np.broadcast_to(body.rows[:, None], values.shape)
    if body.columns.date is None and body.columns.is_newest_first:
        values, rows = values[::-1], rows[::-1]
        body.doubts.append("The periods count down, so the last row was taken as the oldest.")
    if body.columns.date is not None:
        dates, order = _dates(body, reading.dayfirst)
        if body.columns.ticker is not None:
            values, rows, labels = _widened(body, values[:, 0], order, len(dates))
        else:
            _check_distinct(body, order, "date", body.columns.date)
            back = np.argsort(order)
            values, rows = values[back], np.broadcast_to(body.rows[back, None], values.shape)
    notes = body.notes + body.columns.notes
    if reading.field != ALL_COLUMNS and body.columns.field is None:
        if dates is None:
            check_undated(values, labels is not None, body.source)
        if reading.prices:
            check_prices_of_assets(values, labels or ["without headings"], body.source)
    doubts = [*body.doubts, *body.columns.doubts]
    parts = (values, rows, dates, labels, has_percent_signs, notes, doubts, body.columns.field)
    return Panel(body.source, body.row_word, *parts)


def _without_counters(body: Body, values: Floats) -> tuple[Floats, list[str] | None]:
    columns, labels, kept = body.columns, body.columns.labels, np.ones(values.shape[1], dtype=bool)
    is_whole = (values[:3] == values[:3].round()).all(axis=0)
    for place in np.flatnonzero(is_whole) if len(kept) > 1 and len(values) > 2 else ():
        name, column = labels[place] if labels else "", columns.values[place]
        is_before_dates = columns.date is not None and column < columns.date == place + 1
        if is_row_counter(key(name) if labels else None, values[:, place], is_before_dates):
            kept[place] = False
            falls = columns.date is None and bool(values[0, place] > values[1, place])
            advice = " It falls: reverse any newest-first rows." if falls else ""
            body.doubts.append(
                f"Left out the column {name or column + 1!r}, which counts the rows; "
                f"field={ALL_COLUMNS!r} keeps it.{advice}"
            )
    if kept.all():
        return values, labels
    return values[:, kept], labels and list(compress(labels, kept))


def _check_readable_columns(body: Body, reading: Reading) -> None:
    """One asset's volume may be unreadable, as in 49K, which is then not the fault to name."""
    labels, columns = body.columns.labels, []
    if reading.prices and labels and len(labels) <= MAX_FIELDS and reading.field is None:
        for column in body.columns.values:
            cells = map(str, body.frame[column][:500])
            columns.append([parse_number(cell, body.decimal) or np.nan for cell in cells])
        check_prices_of_assets(np.array(columns).T, labels, body.source)


def _values(body: Body) -> tuple[Floats, bool]:
    values = np.empty((len(body.frame), len(body.columns.values)), order="F")
    has_percent_signs = False
    for place, column in enumerate(body.columns.values):
        series = body.frame[column]
        if series.dtype.kind in "fiu":
            values[:, place] = series.to_numpy(np.float64, na_value=np.nan)
            continue
        codes, cells = series.factorize()
        parsed = [
            x if type(x) in (int, float) else _cell_value(str(x), body.decimal) for x in cells
        ]
        if None in parsed:
            code = parsed.index(None)
            name = f", {body.columns.labels[place]!r}" if body.columns.labels else ""
            raise ValueError(
                f"{body.place(int(np.argmax(codes == code)))}{name}: {cells[code]!r} is not a "
                f"number with the decimal mark {body.decimal!r}. Mend the cell, or set decimal=."
            )
        values[:, place] = np.array([*parsed, np.nan])[codes]
        has_percent_signs |= any("%" in str(cell) for cell in cells)
    return values, has_percent_signs


def _cell_value(cell: str, decimal: str) -> float | None:
    # CRSP, SAS and Stata write a letter for each kind of gap.
    return (
        np.nan if re.fullmatch(r"\.?[A-Z]|\.[a-z]", cell.strip()) else parse_number(cell, decimal)
    )


def _texts(body: Body, column: int, what: str) -> tuple[NDArray[np.intp], list[str]]:
    """Each row's code, and the distinct texts in order of first appearance."""
    codes, cells = body.frame[column].factorize()
    merged = [*(str(cell).strip() for cell in cells), ""]
    texts: dict[str, int] = {}
    codes = np.array([texts.setdefault(text, len(texts)) for text in merged])[codes]
    if (blank := codes == texts[""]).any():
        raise ValueError(
            f"{body.place(int(blank.argmax()))}: the {what} is missing. Add it, or cut the row."
        )
    return codes, list(texts)[:-1]


def _dates(body: Body, dayfirst: bool | None) -> tuple[Dates, NDArray[np.intp]]:
    """The distinct dates in order, and the place of each row among them."""
    assert body.columns.date is not None
    codes, texts = _texts(body, body.columns.date, "date")
    parsed = parse_dates(texts, dayfirst, lambda code: body.place(int(np.argmax(codes == code))))
    # Daily rows may tell the time of their last trade, which must not set them apart.
    if body.columns.time is not None and _repeats_dates(body):
        parsed, codes = parsed[codes] + _times(body, body.columns.time), np.arange(len(codes))
    dates, order = np.unique(parsed, return_inverse=True)
    return dates, order[codes]


def _repeats_dates(body: Body) -> bool:
    columns = [own for own in (body.columns.date, body.columns.ticker) if own is not None]
    return bool(body.frame.duplicated(columns).any())


def _times(body: Body, column: int) -> NDArray[np.timedelta64]:
    codes, texts = _texts(body, column, "time")
    seconds = list(map(seconds_of_day, texts))
    if None in seconds:
        code = seconds.index(None)
        place = body.place(int(np.argmax(codes == code)))
        raise ValueError(f"{place}: {texts[code]!r} is not a time like the others. Mend it.")
    return np.array(seconds, dtype="timedelta64[s]")[codes]


def _widened(
    body: Body, values: Floats, order: NDArray[np.intp], date_count: int
) -> tuple[Floats, NDArray[np.int64], list[str]]:
    assert body.columns.ticker is not None
    assert body.columns.date is not None
    codes, labels = _texts(body, body.columns.ticker, "ticker")
    check_item_count(len(labels))
    check_size(date_count, len(labels))
    _check_distinct(
        body, order * len(labels) + codes, "date and ticker", body.columns.date, body.columns.ticker
    )
    wide = np.full((date_count, len(labels)), np.nan)
    rows = np.zeros(wide.shape, dtype=np.int64)
    wide[order, codes], rows[order, codes] = values, body.rows
    return wide, rows, labels


def _check_distinct(body: Body, keys: NDArray[np.intp], what: str, *columns: int) -> None:
    counts = np.bincount(keys)
    if counts.max() > 1:
        first, second = np.flatnonzero(keys == keys[np.argmax(counts[keys] > 1)])[:2]
        shown = " ".join(str(body.frame[column].iloc[second]) for column in columns)
        raise ValueError(
            f"{body.place(second)}: the {what} {shown} is also on {body.row_word} "
            f"{body.rows[first]}. Remove one of the two."
        )
