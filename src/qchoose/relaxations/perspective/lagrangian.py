"""The bound itself, which holds at any weights and any multipliers.

Write the matrix as Q + diag(d), with Q convex where the budget is met. Put Q's tangent plane in its
place, and price every row. What is left falls apart by item: each costs its own least value over
its range if it is held, and 0 if not. The cheapest items that the counts allow give the bound.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.mandates.mandate import Mandate
from qchoose.algebra.mandates.segments import Segments
from qchoose.algebra.spaces.narrowing import Limits
from qchoose.algebra.spaces.space import OPEN, Fixings, Floats, Indices, Space, range_limits

# The stiffness across the budget, in typical variances. More would let little more be spared.
STIFFNESS = 4.0
# What float64 may lose, as a share of the terms of the bound.
ROUNDING = 4e-15


class Count(NamedTuple):
    items: Indices
    least: int
    most: int


class Dual(NamedTuple):
    """``costs`` has what each item costs if held, and ``chosen`` the cheapest that are allowed."""

    bound: float
    costs: Floats
    chosen: NDArray[np.bool_]
    reduced_costs: Floats


@dataclass(frozen=True, eq=False)
class Model:
    """constant + ½wᵀ·matrix·w + gain·(trading cost − vector·w), on the members of one space.

    Adding stiffness/2·(Σw − budget)² changes no feasible value, and lets the matrix spare more.
    """

    matrix: Floats
    vector: Floats
    constant: float
    rules: Segments
    counts: tuple[Count, ...]
    limits: Limits
    stiffness: float
    gain: float = 1.0

    @classmethod
    def of(
        cls, matrix: Floats, vector: Floats, constant: float, mandate: Mandate, space: Space
    ) -> "Model":
        counts = [Count(np.array(b.items), b.k or 0, space.most(b)) for b in space.blocks]
        if space.pool:
            counts[-1] = counts[-1]._replace(least=space.pool.low)
        limits = (range_limits([], space.n) + space.rows).normalised()
        stiffness = STIFFNESS * float(np.median(matrix.diagonal()))
        rules = Segments.of(mandate, cuts_at_zero=True)
        return cls(matrix, vector, constant, rules, tuple(counts), limits, stiffness)

    @property
    def budget(self) -> float:
        return float(self.rules.low[0])

    @property
    def row_count(self) -> int:
        """The mandate's rows, and after them the limits on the choice."""
        return len(self.rules.low) + len(self.limits)

    def variable_count(self, items: Indices) -> int:
        return len(items) + int(np.count_nonzero(self.rules.below[items] < self.rules.above[items]))

    def stiffened(self, items: Indices) -> Floats:
        return self.matrix[items[:, None], items] + self.stiffness

    def dual(self, fixings: Fixings, diagonal: Floats, weights: Floats, prices: Floats) -> Dual:
        """``weights`` must be 0 wherever ``diagonal`` was not made for an item."""
        rules, limits, support = self.rules, self.limits, weights.nonzero()[0]
        lows = np.concatenate([rules.low, limits.low])
        ends = np.where(prices > 0, np.concatenate([rules.high, limits.high]), lows)
        prices, ends = np.where(np.isfinite(ends), [prices, ends], 0)
        pull = weights[support] @ self.matrix[support] - diagonal * weights
        on_sums = np.append(self.gain, prices[: len(rules.low)])
        costs = _own_costs(rules, diagonal, pull - self.gain * self.vector, on_sums)
        costs += prices[len(rules.low) :] @ limits.weights
        chosen, reduced_costs = self.cheapest(fixings, costs)
        parts: list[float] = [
            self.constant,
            self.gain * rules.idle_cost,
            -float(weights @ pull) / 2,
            -self.stiffness * diagonal.any() * (weights.sum() - self.budget) ** 2 / 2,
            -float(prices @ ends),
            costs[chosen].sum(),
        ]
        size = sum(map(abs, parts)) + (abs(prices).sum() + self.stiffness) * abs(weights).sum()
        return Dual(sum(parts) - ROUNDING * size, costs, chosen, reduced_costs)

    def cheapest(self, fixings: Fixings, costs: Floats) -> tuple[NDArray[np.bool_], Floats]:
        """The least costly string with the right counts, and what the other value of a bit adds."""
        chosen, reduced_costs = fixings == 1, np.zeros(len(costs))
        for items, least, most in self.open_counts(fixings):
            items = items[costs[items].argsort(kind="stable")]
            own = costs[items]
            count = min(max(int(own.searchsorted(0)), least), most)
            chosen[items[:count]] = True
            # Another item comes in beside the rest or for the last, and one leaves likewise.
            last = max(0 if count < most else -math.inf, own[count - 1] if count else -math.inf)
            following = own[count] if count < len(own) else math.inf
            following = min(0 if count > least else math.inf, following)
            reduced_costs[items[:count]] = np.minimum(own[:count] - following, -1e-300)
            reduced_costs[items[count:]] = own[count:] - last
        return chosen, reduced_costs

    def open_counts(self, fixings: Fixings) -> list[Count]:
        """Each block's open items, and how many of them are to be held."""
        counts = []
        for items, least, most in self.counts:
            own = fixings[items]
            held, left = int(np.count_nonzero(own == 1)), items[own == OPEN]
            if len(left):
                counts.append(Count(left, max(least - held, 0), min(most - held, len(left))))
        return counts


def _own_costs(rules: Segments, diagonal: Floats, slope: Floats, prices: Floats) -> Floats:
    """For each item, the least of diagonal·w²/2 + slope·w and its share of the priced sums."""
    points, curvature, slope = rules.points, diagonal[:, None], slope[:, None]
    values, slopes = (
        (prices @ own.reshape(len(prices), -1)).reshape(points.shape)
        for own in (rules.at_points, rules.slopes)
    )
    values += points * (slope + curvature * points / 2)
    slopes += slope + curvature * points
    with np.errstate(over="ignore"):
        moves = np.minimum(np.maximum(-slopes / (curvature + 1e-300), rules.below), rules.above)
    return (values + moves * (slopes + curvature * moves / 2)).min(axis=1)
