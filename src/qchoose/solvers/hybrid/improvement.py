"""Improve a choice by searching small neighbourhoods, and perturb it when they stall."""

import math

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.spaces.space import Floats
from qchoose.heuristics.neighbourhoods import around, neighbourhood
from qchoose.solvers.hybrid.subproblems import Subproblems

# Missing the optimum of one neighbourhood costs little, so its search stops early. The constants
# here were found by trial, and the `large_portfolios` and `real_gates` benchmarks measure them.
FAILURE_PROBABILITY = 0.5
# The point is perturbed after this many subproblems without progress.
STALL = 4
# The range of the standard deviation of the noise that is added to an item's log rank.
NOISE = (0.2, 1.2)


class Improvement:
    """An iterated local search, which can be resumed. A step is one subproblem."""

    def __init__(self, work: Subproblems) -> None:
        self._work, self._rng = work, work.run.rng
        self._point, self._value = work.best, work.value
        self._centre, self._stalled = work.best, 0
        self._idle, self._best_value = 0, work.value
        self._banned = np.zeros(work.space.n, dtype=bool)

    def descend(self) -> None:
        """Solve subproblems until they first stall."""
        while self._stalled < STALL:
            self._step()

    def explore(self, patience: int, steps: float = math.inf) -> None:
        """Solve up to ``steps`` subproblems, until ``patience`` in a row find nothing better."""
        while steps > 0 and self._idle < patience:
            if self._stalled >= STALL:
                self._perturb()
            self._step()
            steps -= 1

    def _step(self) -> None:
        work = self._work
        costs = work.run.marginal_costs(work.loss, self._point)
        order = self._by_marginal_cost(costs + self._limit_costs(costs))
        part = neighbourhood(work.space, self._point, order, work.max_items)
        self._banned[:] = False
        self._stalled += 1
        if part.size > 1:
            bits = work.solve(part, self._point, FAILURE_PROBABILITY).bits
            if (bits != self._point).any() and (value := work.evaluate(bits)) < self._value:
                self._point, self._value, self._stalled = bits, value, 0
        self._idle = 0 if work.value < self._best_value else self._idle + 1
        self._best_value = work.value

    def _limit_costs(self, costs: Floats) -> Floats | float:
        """Return each item's cost under random multipliers on the limits that nearly bind."""
        limits = self._work.space.limits
        if limits is None:
            return 0.0
        sums, sizes = limits.weights @ self._point, abs(limits.weights).max(axis=1)
        sides = (limits.high - sums < sizes).astype(float) - (sums - limits.low < sizes)
        rates = sides * self._rng.random(len(limits)) ** 2 / math.sqrt(max(abs(sides).sum(), 1))
        multipliers = 2 * costs.std() * (rates / np.maximum(limits.weights.std(axis=1), 1e-300))
        return multipliers @ limits.weights

    def _by_marginal_cost(self, costs: Floats) -> NDArray[np.intp]:
        """Order the open items at random, favouring costly held ones and cheap others."""
        items = self._rng.permutation(self._work.space.open_items)
        items = items[~self._banned[items]]
        keys, noise = np.zeros(len(items)), self._rng.uniform(*NOISE)
        for bit, sign in ((0, 1), (1, -1)):
            side = np.flatnonzero(self._point[items] == bit)
            ranks = np.argsort(np.argsort(sign * costs[items[side]], kind="stable"))
            keys[side] = np.log(ranks + 2) + noise * self._rng.normal(size=len(side))
        return items[np.argsort(keys)]

    def _perturb(self) -> None:
        """Redraw a few items of the best point, and keep them out of the next subproblem."""
        work = self._work
        if self._value <= work.value:  # a tie moves the centre, which crosses plateaus
            self._centre = self._point
        elif work.evaluate(self._centre) > work.value:
            self._centre = work.best
        drawn = work.run.feasible_point(around(work.space, self._centre, self._rng))
        self._point = self._centre if drawn is None else drawn
        self._value, self._stalled = work.offer(self._point), 0
        self._banned = self._point != self._centre
