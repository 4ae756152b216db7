"""Columns that are no assets, and show it by their cells: times, tickers, periods and counters."""

import re
from collections.abc import Sequence

import numpy as np

from qchoose.algebra.spaces.space import Floats
from qchoose.io.text.vocabulary import COUNTER_NAMES, ROW_NUMBER_NAMES, TIME_NAMES

Rows = Sequence[Sequence[str]]

# Fewer consecutive numbers may be the prices of a small example.
LEAST_COUNTED = 10

_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?", re.IGNORECASE)


def seconds_of_day(cell: str) -> int | None:
    """From 9:30, 09:30:15 or 1:30 PM; or from 930 or 093015, under a heading that says so."""
    if cell.isascii() and cell.isdecimal() and len(cell) <= 6:
        digits = cell.zfill(4 if len(cell) <= 4 else 6)
        cell = ":".join(re.findall("..", digits))
    if not (clock := _CLOCK.fullmatch(cell)):
        return None
    hours, minutes, seconds = (int(part or 0) for part in clock.groups()[:3])
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4].lower() == "pm")
    return (
        3600 * hours + 60 * minutes + seconds if hours < 25 and max(minutes, seconds) < 60 else None
    )


def is_time_column(key: str, cells: Sequence[str]) -> bool:
    has_clocks = all(":" in cell for cell in cells) or key in TIME_NAMES
    return bool(cells) and has_clocks and None not in map(seconds_of_day, cells)


def tells_rows_apart(sample: Rows, moments: Sequence[int], column: int) -> bool:
    """Whether a column holds few codes, one for each row of a date that repeats."""
    rows = [row for row in sample if len(row) > max(column, *moments)]
    # The sample may hold its last row twice.
    distinct = {tuple(row) for row in rows}
    dates = [tuple(row[c] for c in moments) for row in distinct]
    codes = [row[column] for row in distinct]
    repeats = 3 * max(len(set(dates)), len(set(codes))) <= 2 * len(distinct)
    is_code = not any(re.fullmatch(r"[+-]?\d*[.,]\d+|", code) for code in set(codes))
    return repeats and is_code and len(set(zip(dates, codes, strict=True))) == len(distinct)


def are_period_labels(cells: Sequence[str], name: str, source: str) -> bool:
    """Whether they are such as T1, Week 2 or Q3 2020. Raises if they do not rise."""
    labels = list(dict.fromkeys(cells))
    patterns = {re.sub(r"\d+", "0", label) for label in labels}
    if len(patterns) != 1 or len(labels) < max(len(cells) - 1, 3):
        return False
    # A year counts most, wherever it stands.
    numbers = [sorted(re.findall(r"\d+", own), key=lambda n: len(n) != 4) for own in labels]
    order = [tuple((len(n.lstrip("0")), n.lstrip("0")) for n in own) for own in numbers]
    if order != sorted(order):
        raise ValueError(
            f"{source}: the periods in the column {name!r} do not rise from {labels[0]!r} to "
            f"{labels[-1]!r}. Sort the rows oldest first, or give dates."
        )
    return True


def is_row_counter(key: str | None, values: Floats, is_before_dates: bool) -> bool:
    """Whole numbers that only rise, or only fall. Rows may have been filtered out since."""
    steps = np.diff(values)
    if not (values == values.round()).all() or not ((steps > 0).all() or (steps < 0).all()):
        return False
    is_consecutive = bool((abs(steps) == 1).all() and values.min() in (0, 1))
    if is_before_dates or key in COUNTER_NAMES or key in ROW_NUMBER_NAMES:
        return is_consecutive or is_before_dates or len(values) >= LEAST_COUNTED
    return len(values) >= LEAST_COUNTED and bool(np.median(abs(steps)) == 1 and values.min() <= 2)
