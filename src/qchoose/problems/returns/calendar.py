"""The calendar of a table: its trading days, the periods in a year, and uneven spacing."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qchoose.algebra.spaces.space import Floats

Dates = NDArray[np.datetime64]

# Calendar days, trading days, and the four days a week that two markets may share.
DAILY_PERIODS = (365, 252, 202)
LONGER_PERIODS = (52, 26, 12, 4, 2, 1)
# No exchange's holidays last longer.
MAX_HOLIDAY = 14
# In UTC, a market opens or closes at most this far outside its own day.
MAX_SHIFT = np.timedelta64(6, "h")


def holes(dates: Dates) -> NDArray[np.bool_]:
    """Say for each step between two rows whether it skips many rows."""
    steps = _steps(dates)
    return steps > max(MAX_HOLIDAY, 4 * float(np.median(steps)))


def change_of_spacing(dates: Dates) -> str | None:
    """Describe the place where the spacing changes, or return ``None`` if it is steady.

    Five steps in a row include any weekend, and no holidays give three far longer ones in a row.
    """
    steps = _steps(dates)
    if len(steps) < 8:
        return None
    fine = sliding_window_view(steps, 5).max(axis=1)
    coarse = sliding_window_view(steps, 3).min(axis=1)
    is_coarse = coarse > 2.2 * fine.min()
    if not is_coarse.any():
        return None
    start = int(is_coarse.argmax())
    is_fine = 2.2 * fine < coarse[start]
    row = max(start, int(is_fine.argmax()))
    before, after = np.median(steps[max(row - 5, 0) : row]), np.median(steps[row : row + 3])
    return (
        f"The rows are {before:.3g} days apart before {dates[row].astype('datetime64[D]')}, and "
        f"{after:.3g} after it. Keep one part, or give all rows the wider spacing, as "
        'prices.resample("ME").last() does for months.'
    )


def periods_per_year(dates: Dates) -> float | None:
    """Return the number of rows in a year, or the customary number if that is near.

    With several rows a day on only a few days it cannot be told, which gives ``None``.
    """
    days, counts = np.unique(dates.astype("datetime64[D]"), return_counts=True)
    if len(days) < max(0.9 * len(dates), 2):
        yearly = periods_per_year(days) if len(days) >= 10 else None
        return yearly and float(round(counts[1:-1].mean() * yearly))
    steps = _steps(days)[~holes(days)]
    is_daily = np.median(steps) < 2
    if is_daily and len(steps) < 60:  # so few rows do not average out the holidays
        return 365.0 if 1 - np.is_busday(days).mean() > 0.24 else 252.0
    # The first and the last period are often cut short.
    measured = 365.25 / float(np.mean(steps[1:-1] if len(steps) > 4 else steps))
    customs, tolerance = (DAILY_PERIODS, 0.1) if is_daily else (LONGER_PERIODS, 0.04)
    nearest = min(customs, key=lambda custom: abs(measured / custom - 1))
    return float(nearest if abs(measured / nearest - 1) < tolerance else f"{measured:.3g}")


def trading_days(stamps: Dates) -> Dates:
    """Return the day of each daily value, whose time stamp may be in another zone, such as UTC.

    The weekends show it: in UTC, Sydney opens on Sunday evening, and never on a Friday evening.
    """
    days = stamps.astype("datetime64[D]")
    shifted = [(stamps + shift).astype("datetime64[D]") for shift in (MAX_SHIFT, -MAX_SHIFT)]
    return next(filter(_are_weekdays, [days, *shifted] if (stamps != days).any() else []), days)


def may_be_eastern_midnights(stamps: Dates) -> bool:
    """Say whether the stamps run from Sunday to Thursday, at a time that is midnight in Asia."""
    days = trading_days(stamps)
    times = (stamps - days) / np.timedelta64(1, "h")
    is_midnight = (times >= 11).all() and not (times % 0.5).any()
    next_days = days + np.timedelta64(1, "D")
    return bool(is_midnight and _are_weekdays(next_days) and not _are_weekdays(days))


def _are_weekdays(days: Dates) -> bool:
    return bool(np.is_busday(days).sum() > 0.98 * len(days) and len(np.unique(days)) == len(days))


def _steps(dates: Dates) -> Floats:
    return np.diff(dates) / np.timedelta64(1, "D")
