"""Signs that a table does not hold what it is said to: wrong units, levels, and wrong prices."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.spaces.space import Floats
from qchoose.common.text import listing
from qchoose.problems.returns.calendar import Dates, periods_per_year

# Hardly any asset has a higher annual volatility, once its few largest moves are set aside.
MAX_VOLATILITY = 1.5
# Rows without dates are judged as weeks, which lie between the usual days and months.
UNDATED_PERIODS = 52
# The normal distribution's standard deviation, in units of its median absolute deviation.
NORMAL_SPREAD = 1.48


def drifting_columns(table: Floats) -> NDArray[np.bool_]:
    """Say which columns drift as prices and cumulative returns do.

    The steps between independent returns have twice their variance, and those of a random walk
    have a small part of it. Interest rates drift too, but within a narrow range.
    """
    if len(table) < 20:
        return np.zeros(table.shape[1], dtype=bool)
    variances = table.var(axis=0)
    return (np.diff(table, axis=0).var(axis=0) < 0.6 * variances) & (variances > 0.005**2)


def drift_doubts(table: Floats, names: Sequence[str]) -> list[str]:
    if not (drifts := drifting_columns(table)).any():
        return []
    return [
        f"The values of {_named(names, drifts)} drift as prices or cumulative returns do. Give "
        "the return of each period, as prices.pct_change() does."
    ]


def unit_doubts(table: Floats, names: Sequence[str], dates: Dates | None, cure: str) -> list[str]:
    """Name the columns that are too large to be fractions, for rows as far apart as the dates."""
    periods = (dates is not None and periods_per_year(dates)) or UNDATED_PERIODS
    spreads = NORMAL_SPREAD * np.median(abs(table - np.median(table, axis=0)), axis=0)
    is_large = (spreads * math.sqrt(periods) > MAX_VOLATILITY) & ~drifting_columns(table)
    if not is_large.any():
        return []
    return [
        f"The values of {_named(names, is_large)} may be percentages: as fractions, they move by "
        f"up to {spreads[is_large].max():.0%} in a usual period. {cure}"
    ]


def first_jump(returns: Floats, may_split: bool) -> tuple[int, bool] | None:
    """Return the row of an asset's first implausible move, and whether it looks like a split.

    A split changes a price by about a whole factor, or down by 3 for 2. A wrong price changes it
    by a large factor, or is undone on the next row. Both are far beyond the usual moves.
    """
    moves = np.log1p(returns)
    usual, factors = np.median(abs(moves)), np.exp(abs(moves))
    whole = np.where((factors < 1.75) & (moves < 0), 1.5, factors.round().clip(2))
    is_whole = abs(np.log(factors / whole)) < np.minimum(0.02 + 4 * usual, 0.12 * (whole - 1))
    is_undone = (factors > 1.5) & (abs(moves + np.append(moves[1:], 0)) < 0.15 * abs(moves))
    is_split = is_whole & may_split & ~is_undone
    rows = np.flatnonzero((is_split | is_undone | (factors > 5)) & (abs(moves) > 10 * usual))
    return (int(rows[0]), bool(is_split[rows[0]])) if len(rows) else None


def are_growth_factors(values: Floats) -> bool:
    """Say whether the values jump back to 1 at once, as gross returns do, where prices wander."""
    if len(values) < 30 or np.nanmax(abs(np.nanmean(values, axis=0) - 1)) >= 0.05:
        return False
    return bool(np.nansum(np.diff(values, axis=0) ** 2) > 1.5 * np.nansum((values - 1) ** 2))


def refuse_prices(table: Floats, role: str) -> None:
    if table.min() > 0 and np.median(table) > 0.5:
        raise ValueError(
            f"{role} looks like prices. Give returns, such as prices.pct_change().dropna()."
        )


def warn_of(doubts: Sequence[str]) -> None:
    if doubts:
        warnings.warn(" ".join(doubts), stacklevel=4)


def _named(names: Sequence[str], is_chosen: NDArray[np.bool_]) -> str:
    return listing([names[column] for column in np.flatnonzero(is_chosen).tolist()], 5)
