"""Columns and tables that are not one asset a column, told by their cells in any language."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from qchoose.algebra.spaces.space import Floats
from qchoose.io.tables.dates import is_compact_date
from qchoose.io.text.numbers import UNIX_TIME
from qchoose.io.text.vocabulary import COUNTER_NAMES, ROW_NUMBER_NAMES, TIME_NAMES

Rows = Sequence[Sequence[str]]

# Fewer consecutive numbers may be the prices of a small example.
LEAST_COUNTED = 10
# Trading days are 1 to 4 days apart, and months 28 to 31.
FEW_STEPS = 4

_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?", re.IGNORECASE)
# As field=, it says that every column is an asset, whatever it looks like.
ALL_COLUMNS = "*"
MAX_FIELDS, ROWS = 30, 500
# The columns of a short table of one asset, beside its high, its low and the prices between them.
MAX_OTHERS = 3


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
    return repeats and is_code and 0 < len(set(zip(dates, codes, strict=True))) == len(distinct)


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


def has_fixed_steps(values: Floats) -> bool:
    """Whole numbers that only rise, or only fall, mostly by one of a few steps."""
    steps = np.diff(values)
    if len(values) < LEAST_COUNTED or (values % 1).any() or steps.min() * steps.max() <= 0:
        return False
    commonest = np.sort(np.unique(steps, return_counts=True)[1])[-FEW_STEPS:]
    return bool(commonest.sum() >= max(0.8 * len(steps), 2 * len(commonest)))


def is_numbered_time(column: Sequence[str]) -> bool:
    """Unix times, years, days as 20240131 or a spreadsheet's day numbers, under any heading."""
    cells = list(dict.fromkeys(column))
    if len(cells) < 3 or not all(re.fullmatch(r"\d{4,19}(\.0*)?", cell, re.A) for cell in cells):
        return False
    if all(times := list(map(UNIX_TIME.fullmatch, cells))):
        steps = np.diff([float(time[1]) for time in times if time])
        is_sorted = len(cells) >= LEAST_COUNTED and steps.min() * steps.max() > 0
        return bool(is_sorted or not (steps % 60).any())
    values = np.array(cells, dtype=np.float64)
    are_years = all(abs(values - 1950) < 150) and len(cells) >= len(column) - 1
    if are_years or all(abs(values - 40_000) < 20_000):
        return has_fixed_steps(values)
    return all(len(cell) == 8 and is_compact_date(cell) for cell in cells)


def only_falls(cells: Sequence[str]) -> bool:
    numbers = [float(cell) for cell in dict.fromkeys(cells) if cell.isascii() and cell.isdecimal()]
    return len(numbers) > 2 and bool((np.diff(numbers) < 0).all())


def is_row_counter(key: str | None, values: Floats, is_before_dates: bool) -> bool:
    """Whole numbers that only rise, or only fall. Rows may have been filtered out since."""
    steps = np.diff(values)
    if not (values == values.round()).all() or not ((steps > 0).all() or (steps < 0).all()):
        return False
    is_consecutive = bool((abs(steps) == 1).all() and values.min() in (0, 1))
    if is_before_dates or key in COUNTER_NAMES or key in ROW_NUMBER_NAMES:
        return is_consecutive or is_before_dates or len(values) >= LEAST_COUNTED
    return has_fixed_steps(values)


def matrix_refusal(source: str, sign: str) -> ValueError:
    return ValueError(
        f"{source} is a covariance or correlation matrix: {sign}. Use read_covariance "
        "(--covariance)."
    )


def edge_list_refusal(source: str) -> ValueError:
    return ValueError(
        f"{source} looks like an edge list. Use read_edges (--model densest-subgraph)."
    )


def single_asset_refusal(source: str, names: Sequence[str]) -> ValueError:
    return ValueError(
        f"{source} holds the fields of a single asset ({', '.join(names)}). Give a folder or a "
        "list of such files, one for each asset, and name the price column with field= if it is "
        f"not found. If these columns are assets, say so with field={ALL_COLUMNS!r} (--field)."
    )


def check_undated(values: Floats, has_headings: bool, source: str) -> None:
    rows, columns = values.shape
    if rows == columns > 2 and np.isfinite(values[-1]).all():
        is_triangle = np.isnan(values[np.triu_indices(rows, 1)]).all()
        if is_triangle or np.allclose(values, values.T, rtol=1e-4, atol=0):
            raise matrix_refusal(source, "it is square and symmetric")
    ends = values[:ROWS, :2]
    if columns in (2, 3) and rows > 2 and (ends == ends.round()).all() and ends.min() >= 0:
        jumps = np.median(abs(np.diff(ends, axis=0)) / np.maximum(ends[1:], 1), axis=0).max()
        # Prices drift, where node numbers jump about, or one column stays on a node.
        stays = (np.diff(ends[:, 0]) == 0).mean() > 0.5 and ends.min() <= 1
        if (stays or jumps > 0.1) and (ends.min() <= 1 or not has_headings):
            raise edge_list_refusal(source)


def check_prices_of_assets(values: Floats, names: Sequence[str], source: str) -> None:
    if not 2 <= values.shape[1] <= MAX_FIELDS:
        return
    recent = values[-ROWS:]
    recent = recent[:, np.isfinite(recent).mean(axis=0) > 0.5]
    recent = recent[np.isfinite(recent).all(axis=1)]
    recent = recent[:, (recent > 0).mean(axis=0) > 0.9] if len(recent) else recent
    recent = recent[(recent > 0).all(axis=1)]
    if len(recent) >= 5 and recent.shape[1] > 1 and (_has_bars(recent) or _has_volume(recent)):
        raise single_asset_refusal(source, names)


def _has_bars(prices: Floats) -> bool:
    """Whether a high and a low hug other columns, and move with them."""
    logs, is_short = np.log(prices), len(prices) < 20
    above = (logs[:, :, None] >= logs[:, None]).mean(axis=0) >= 0.98
    for high, low in itertools.permutations(range(logs.shape[1]), 2):
        inside = above[high] & above[:, low]
        inside[[high, low]] = False
        # Among many columns, a few rows of some would fit by chance.
        if inside.sum() <= is_short or (is_short and inside.sum() < logs.shape[1] - 2 - MAX_OTHERS):
            continue
        body, middle = logs[:, inside].mean(axis=1), logs[:, [high, low]].mean(axis=1)
        moves, span = np.diff([body, middle]), np.median(logs[:, high] - logs[:, low])
        is_tight = 0 < span <= 6 * np.median(abs(moves[0])) and moves.std(axis=1).all()
        together = np.corrcoef(moves)[0, 1] if is_tight else 0
        # A day's range is drawn afresh, where the distance between two assets wanders.
        spans = logs[:, high] - logs[:, low]
        is_fresh = len(spans) >= 40 and np.diff(spans).std() > 0.7 * spans.std()
        needed = 0.3 if is_fresh else 0.8
        if together > (0.97 if is_short else needed):
            return True
    return False


def _has_volume(prices: Floats) -> bool:
    """Whether large whole numbers leap about and back, beside a calm price."""
    moves = np.diff(np.log(prices), axis=0)
    sizes = np.median(abs(moves), axis=0)
    is_count = (prices == prices.round()).all(axis=0) & (np.median(prices, axis=0) >= 1000)
    reverts = (moves[1:] * moves[:-1]).sum(axis=0) < 0
    calm = sizes.min() if is_count.all() else np.median(sizes[~is_count])
    return bool((is_count & reverts & (sizes > max(0.12, 6 * calm))).any())
