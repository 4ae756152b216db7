"""Gaps in a panel: the numbers that stand for one, and days on which only some markets open."""

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.spaces.space import Floats
from qchoose.io.tables.dates import weekdays
from qchoose.io.tables.panel import Panel
from qchoose.io.text.vocabulary import key

GAP_CODES = (-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)
# CRSP's. In percent they could be real losses.
FRACTION_GAP_CODES = (-66.0, -77.0, -88.0, -99.0)
# A return over more days than this spans a gap, and not a closed market.
MAX_CLOSURE = np.timedelta64(7, "D")


def blank_gap_codes(panel: Panel, are_fractions: bool) -> None:
    values = panel.values
    if key(panel.field or "") in ("prc", "dlyprc"):
        values[values == 0] = np.nan
        if (values < 0).any():
            panel.notes.append("Negative prices were read as CRSP's means of bid and ask.")
        panel.doubts.append("PRC is not adjusted for splits. RET is: use read_returns (--returns).")
        np.abs(values, out=values)
    suspects = np.nonzero(values < -0.99)
    found = values[suspects]
    is_code = np.isin(found, GAP_CODES + FRACTION_GAP_CODES * are_fractions)
    # −99.99 and −999 after a division by 100
    scaled = np.isclose(found, -0.9999, rtol=0, atol=1e-9) | np.isclose(
        found, -9.99, rtol=0, atol=1e-9
    )
    is_code |= scaled & are_fractions & (panel.has_percent_signs or scaled.sum() > 1)
    if is_code.any():
        values[suspects[0][is_code], suspects[1][is_code]] = np.nan
        codes = ", ".join(f"{code:g}" for code in np.unique(found[is_code].round(6)))
        panel.doubts.append(f"Read {codes} as a missing value, in {is_code.sum():,} cells.")


def has_mixed_calendars(panel: Panel) -> bool:
    """Whether some assets trade on a day of the week on which others do not."""
    if panel.dates is None or len(panel.dates) < 7:
        return False
    if np.median(np.diff(panel.dates)) > np.timedelta64(1, "D"):
        return False
    present, days = ~np.isnan(panel.values), weekdays(panel.dates)
    if present.all():
        return False
    rates = np.array([present[days == day].mean(axis=0) for day in np.unique(days)])
    return bool((rates < 0.1 * rates.max(axis=0))[:, present.sum(axis=0) >= 5].any())


def returns_between_common_dates(panel: Panel, are_prices: bool) -> Floats:
    """Keep the dates that all assets share, and return what each gained from one to the next."""
    assert panel.dates is not None
    common = np.flatnonzero(~np.isnan(panel.values).any(axis=1))
    if are_prices:
        returns = panel.values[common[1:]] / panel.values[common[:-1]] - 1
    else:
        growth = np.nan_to_num(1 + panel.values[: common.max(initial=0) + 1], nan=1.0)
        returns = (
            np.multiply.reduceat(growth, common[:-1] + 1) - 1 if len(common) > 1 else growth[:0]
        )
    returns[np.diff(panel.dates[common]) > MAX_CLOSURE] = np.nan
    panel.doubts.append(
        f"The assets trade on different days, so returns were taken between the {len(common):,} "
        "dates that all share."
    )
    _keep_rows(panel, common)
    return returns


def _keep_rows(panel: Panel, rows: NDArray[np.intp]) -> None:
    panel.values, panel.rows = panel.values[rows], panel.rows[rows]
    panel.dates = None if panel.dates is None else panel.dates[rows]
