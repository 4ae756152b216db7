"""Classical tabu walks, each from a perturbed good point."""

import math
from collections.abc import Iterator

import numpy as np

from qchoose.algebra.objectives.structured import SparseLoss
from qchoose.algebra.spaces.space import Bits
from qchoose.algebra.tabu.integers import Integer
from qchoose.algebra.tabu.seeds import dense_spots
from qchoose.algebra.tabu.walkers import walker_for
from qchoose.solvers.hybrid.neighbourhoods import around
from qchoose.solvers.hybrid.subproblems import Origin, Subproblems


class Polish:
    """It can be resumed. Its work is counted in operations, of about a nanosecond each."""

    def __init__(self, work: Subproblems) -> None:
        self._work, self._rng = work, work.run.rng
        self._walker = walker_for(work.loss, work.space, _integers(work))
        self._centre, self._centre_value = work.best, work.value
        self._best_value, self._walks = math.inf, 0
        self._spots: Iterator[Bits] = iter(())
        if isinstance(work.loss, SparseLoss):
            self._spots = dense_spots(work.loss, work.space, self._rng)
            work.run.spent.add_evaluations(work.space.n)  # a score for each item
        self._spent = self._idle = 0.0

    def explore(self, patience: float, limit: float) -> None:
        """Walk until ``patience`` is spent without a better point, or ``limit`` in all."""
        work = self._work
        while self._spent < limit and (self._idle < patience or work.value < self._best_value):
            work.run.check()
            trip = self._walker.walk(self._start(), self._rng, work.run.check)
            work.tally.count_polish(trip.steps)
            work.run.spent.add_evaluations(trip.evaluations)
            work.run.spent.add_evaluations(trip.solves, are_weight_solves=True)
            self._best_value = work.value
            if trip.bits is not None and work.space.contains(trip.bits[None])[0]:
                value = work.offer(trip.bits, Origin.POLISH)
                if value <= self._centre_value:  # a tie moves the centre, which crosses plateaus
                    self._centre, self._centre_value = trip.bits, value
            self._spent += trip.operations
            self._idle = 0 if work.value < self._best_value else self._idle + trip.operations
            work.run.show_progress()

    def _start(self) -> Bits:
        """A new best point as it is, and otherwise in turn a dense spot or a perturbed centre."""
        work, self._walks = self._work, self._walks + 1
        if work.value < self._centre_value:
            self._centre, self._centre_value = work.best, work.value
        if work.value < self._best_value:
            return work.best
        if self._walks % 2 and (spot := next(self._spots, None)) is not None:
            return spot
        if work.loss.can_refuse:
            drawn = work.run.feasible_point(around(work.space, self._centre, self._rng))
            return self._centre if drawn is None else drawn
        return around(work.space.limited(None), self._centre, self._rng).sample(self._rng, 1)[0]


def _integers(work: Subproblems) -> list[Integer]:
    coding = work.run.problem.formulation.integers
    if coding is None or not work.is_objective:
        return []
    digits = np.split(np.arange(len(coding.owner)), np.flatnonzero(coding.digit == 0)[1:])
    return list(map(Integer, digits, coding.spans))
