"""A mandate in linear form: each weight's range is cut where a size or a trade changes its sign.

A held item weighs its ``anchor``, the point of its range nearest to 0, plus one move for each
segment. Sizes and costs are convex, so the moves fill their segments in the right order unasked.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qchoose.algebra.mandates.mandate import Mandate
from qchoose.algebra.spaces.space import Floats, Indices


class Moves(NamedTuple):
    """The segments of some items. ``owner`` is a position among those items."""

    owner: Indices
    below: Floats
    above: Floats
    slopes: Floats  # [sum, move]


@dataclass(frozen=True, eq=False)
class Segments:
    """Sum 0 is the trading cost, and each other must lie from ``low`` to ``high``.

    A sum leaves out what it is when nothing is held, which for the cost is ``idle_cost``.
    ``points`` has the weight in each segment that is nearest to the anchor.
    """

    anchor: Floats  # [item]
    points: Floats  # [item, segment]
    below: Floats
    above: Floats
    at_anchor: Floats  # [sum, item]
    at_points: Floats  # [sum, item, segment]
    slopes: Floats
    low: Floats
    high: Floats
    idle_cost: float

    @classmethod
    def of(cls, mandate: Mandate, cuts_at_zero: bool = False) -> "Segments":
        anchor = np.clip(0, mandate.low, mandate.high)
        knots = _knots(mandate, cuts_at_zero or mandate.gross is not None)
        starts, ends = knots[:, :-1], knots[:, 1:]
        points, sums = np.clip(anchor[:, None], starts, ends), _sums(mandate)
        idle = np.array([own.at(np.zeros((len(anchor), 1))).sum() for own in sums])
        return cls(
            anchor,
            points,
            starts - points,
            ends - points,
            np.array([own.gain(anchor[:, None])[:, 0] for own in sums]),
            np.array([own.gain(points) for own in sums]),
            np.array([own.slopes(starts) for own in sums]),
            (np.array([own.low for own in sums]) - idle)[1:],
            (np.array([own.high for own in sums]) - idle)[1:],
            float(idle[0]) + mandate.sales_cost,
        )

    def trading_cost(self, held: Indices, weights: Floats) -> float:
        moves = (weights[:, None] - self.points[held]).clip(self.below[held], self.above[held])
        gains = self.at_anchor[0, held].sum() + (self.slopes[0, held] * moves).sum()
        return self.idle_cost + float(gains)

    def moves(self, items: Indices) -> Moves:
        below, above = self.below[items], self.above[items]
        owner, segment = np.nonzero(below < above)
        slopes = self.slopes[:, items[owner], segment]
        return Moves(owner, below[owner, segment], above[owner, segment], slopes)


class _Sum(NamedTuple):
    """Σ factorsᵢ·wᵢ, or with a ``centre`` Σ factorsᵢ·|wᵢ − centreᵢ|."""

    factors: Floats
    centre: Floats | None
    low: float = -math.inf
    high: float = math.inf

    def at(self, weights: Floats) -> Floats:
        amounts = weights if self.centre is None else abs(weights - self.centre[:, None])
        return self.factors[:, None] * amounts

    def gain(self, weights: Floats) -> Floats:
        return self.at(weights) - self.at(np.zeros_like(weights))

    def slopes(self, starts: Floats) -> Floats:
        is_falling = False if self.centre is None else starts < self.centre[:, None]
        return self.factors[:, None] * np.where(is_falling, -1.0, np.ones_like(starts))


def _sums(mandate: Mandate) -> list[_Sum]:
    ones = np.ones(len(mandate.low))
    sums = [_Sum(0 * ones if mandate.costs is None else mandate.costs, mandate.previous)]
    if mandate.budget is not None:
        sums.append(_Sum(ones, None, mandate.budget, mandate.budget))
    for _, coefficients, least, most in mandate.exposures:
        size = float(np.abs(coefficients).max()) or 1.0
        low, high = -math.inf if least is None else least, math.inf if most is None else most
        sums.append(_Sum(np.array(coefficients) / size, None, low / size, high / size))
    if mandate.turnover is not None:
        sums.append(_Sum(ones, mandate.previous, high=mandate.turnover - mandate.sales_turnover))
    if mandate.gross is not None:
        sums.append(_Sum(ones, 0 * ones, high=mandate.gross))
    return sums


def _knots(mandate: Mandate, cuts_at_zero: bool) -> Floats:
    """Each item's ends and cuts in order. Some segments may have no length."""
    low, high = mandate.low, mandate.high
    cuts = [np.zeros(len(low))] if cuts_at_zero else []
    if mandate.binds_trades and mandate.previous is not None:
        cuts.append(mandate.previous)
    inner = [cut.clip(low, high) for cut in cuts if ((low < cut) & (cut < high)).any()]
    return np.sort(np.column_stack([low, *inner, high]), axis=1)
