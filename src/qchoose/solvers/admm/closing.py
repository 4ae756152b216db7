"""The closing search of risk parity: for the choices below a quadratic minorant.

A choice can beat the incumbent only where the minorant is below the incumbent's loss. A quadratic
oracle marks those choices. Each that is found is evaluated, and left out from then on. Once a
fixed-point sequence finds none, the incumbent is optimal, unless a sequence missed. The oracle's
threshold is rounded so that it marks more choices, and never fewer.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qchoose.algebra.objectives.loss import Split
from qchoose.algebra.objectives.minorant import Minorants
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.circuits.grover import Circuits
from qchoose.devices.backend import Backend
from qchoose.devices.noise import Noise
from qchoose.solvers.base import Minimiser
from qchoose.solvers.evidence import Basis, LowerBound
from qchoose.solvers.grover.adaptive import miss_of_a_shot
from qchoose.solvers.grover.gas import GAS
from qchoose.solvers.grover.search import Search
from qchoose.solvers.inner import point_within
from qchoose.solvers.ledger.run import Run
from qchoose.templates.gates import fixed_point

# As for a search of the answer by GAS, unless the inner solver asks for less.
FAILURE_PROBABILITY = 1e-3
# The budget of marked choices. To leave out so many takes more gates than the oracle itself.
MAX_FINDS = 1000
# The longest round in √N rotations, the factors on its length after a miss and a find, and the
# misses at its longest before a sequence. Of eleven settings tried, they took the fewest
# queries on average with held pairs.
LONGEST, GROWTH, RETREAT, STALL = 0.6, 1.6, 0.6, 1
# The subproblems of an inner solver that cannot leave choices out; on a noisy device, a few.
MAX_SUBPROBLEMS, NOISY_SUBPROBLEMS = 64, 3


class ClosingCost(NamedTuple):
    """The means to expect, and the rotations of the first fixed-point sequence."""

    rotations: float
    circuits: float
    left_out: float
    longest: int


def closing_cost(inner: GAS, backend: Backend, split: Split, size: int) -> ClosingCost:
    """An empirical fit to the means on real windows and subsets, at n ≤ 24."""
    size, shots = min(size, 10**300), max(inner.shots, backend.min_shots)
    if size < 2:
        return ClosingCost(0, 0, 0, 0)
    left_out = 1 if split.pairs == "all" else min(1 + size / 100, 40)
    longest = fixed_point.iterations_for(size, miss_of_a_shot(_failure(inner) / 2, shots))
    # The M finds take about Σ √(N/m) rotations over m ≤ M.
    rounds = (0.5 + 1.65 * math.sqrt(left_out)) * math.sqrt(size / shots)
    return ClosingCost(longest + rounds, 11 + 2.7 * left_out, left_out, longest)


def _failure(inner: GAS) -> float:
    return min(inner.failure_probability, FAILURE_PROBABILITY)


def exact_searcher(inner: Minimiser, backend: Backend) -> GAS | None:
    """``inner`` if it can rule choices out, which takes exact queries within the feasible set."""
    if isinstance(inner, GAS) and inner.oracle != "signal" and backend.noise is not Noise.PRESENT:
        return inner
    return None


class ClosingSearch:
    """On one space, whose members all hold as many items."""

    def __init__(self, run: Run, space: Space) -> None:
        assert run.loss.split is not None
        self._run, self._space, self._minorants = run, space, Minorants(run.loss.split, space)
        ranked = np.array([run.best.bits, *(bits for _, bits in run.incumbents.ranking.entries)])
        # The choices that were evaluated, under their ones on the key wires.
        self._known = {self._ones(bits): bits for bits in ranked[space.contains(ranked)]}
        self._levels: dict[tuple[int, ...], float] = {}

    def rule_out(self, inner: GAS) -> LowerBound | None:
        """The bound once no choice is marked, or ``None`` if noise shows or the budget is spent."""
        run, size = self._run, self._space.size
        if size == 1:
            return LowerBound(run.best.loss, Basis.MINORANT)
        failure, search, near = _failure(inner), self._search(inner), run.best.bits
        shots, budget = max(inner.shots, run.backend.min_shots), MAX_FINDS + run.incumbents.keep
        longest = max(LONGEST * math.sqrt(size / shots), 1)
        length, stalled, sequences = 1.0, 0, 0
        while len(self._known) <= budget and not run.findings.discredit:
            if run.best.bits is not near and not self._minorants.are_alike:
                search, near = self._search(inner), run.best.bits
            if stalled >= STALL:
                # These shares add up to 1, however many sequences there are.
                stalled, sequences = 0, sequences + 1
                miss = miss_of_a_shot(failure / (sequences * (sequences + 1)), shots)
                if not self._finds(search, fixed_point.iterations_for(size, miss), miss):
                    least = min(self._ceiling, run.best.loss)
                    return LowerBound(least, Basis.MINORANT, failure, without_device=-math.inf)
            elif self._finds(search, round(run.rng.uniform(length / 3, length))):
                length, stalled = max(RETREAT * length, 1), 0
            else:
                length, stalled = min(GROWTH * length, longest), stalled + (length >= longest)
        return None

    def try_lowest(self, inner: Minimiser) -> None:
        """Evaluate choices from the minorant's least upwards, with any solver and no guarantee.

        Each answer splits the rest of its subproblem into parts without it (Lawler, 1972).
        """
        run, order = self._run, itertools.count()
        is_noisy = not inner.traits.takes_leaves or bool(run.findings.discredit)
        is_noisy |= inner.uses_device and run.backend.noise is Noise.PRESENT
        parts, near = [(-math.inf, next(order), self._space)], run.best.bits
        model = self._minorants.near(near)
        for _ in range(NOISY_SUBPROBLEMS if is_noisy else MAX_SUBPROBLEMS):
            if run.best.bits is not near:
                model = self._minorants.near(near := run.best.bits)
            if not parts or parts[0][0] >= self._below:
                return
            part = heapq.heappop(parts)[2]
            if (start := point_within(run, part, near)) is None:
                continue
            bits = start if part.size == 1 else inner.minimise(run, model, part, start).bits
            if (least := float(run.evaluate(model, bits[None])[0])) < self._below:
                run.consider(bits)
                for rest in _without(part, bits):
                    heapq.heappush(parts, (least, next(order), rest))

    @property
    def _ceiling(self) -> float:
        """Only a lower loss is of use: that of the incumbent, or of the last in a ranking."""
        return self._run.incumbents.ranking.cutoff

    @property
    def _below(self) -> float:
        return self._ceiling - self._minorants.tie(self._run.incumbents.ranking.entries[-1][1])

    def _search(self, inner: GAS) -> Search:
        """With an oracle for the minorant near the incumbent. Shots are valued by the true loss."""
        run, space = self._run, self._space
        model = self._minorants.near(run.best.bits)
        plan = inner.plan(run.backend, model, space)
        encoding = plan.design.encode(model, space, plan.width_limit)
        keys = np.array(list(self._known.values()))[:, space.open_items]
        run.spent.add_evaluations(len(keys))
        self._levels = dict(zip(self._known, encoding.integers.evaluate(keys), strict=True))
        circuits = Circuits(plan.design, encoding, run.backend)
        return Search(run, run.loss, space, circuits, run.best.bits, plan.schedule.shots)

    def _finds(self, search: Search, rotations: int, miss: float | None = None) -> bool:
        """One circuit. Says whether it gave a marked choice."""
        encoding, below = search.encoding, self._below
        threshold = encoding.high + 1 if below == math.inf else encoding.threshold_covering(below)
        search.left_out = tuple(ones for ones, level in self._levels.items() if level < threshold)
        phase, before = "minorant" if miss is None else "closing", len(self._known)
        shots = search.sample(search.uniform, threshold, rotations, phase, miss)
        # One that only the rounding of a limit lets through is left out like any other.
        for place in np.flatnonzero(shots.levels < threshold):
            ones = self._ones(shots.points[place])
            self._known[ones], self._levels[ones] = shots.points[place], shots.levels[place]
        return len(self._known) > before

    def _ones(self, bits: Bits) -> tuple[int, ...]:
        return tuple(np.flatnonzero(bits[self._space.open_items]).tolist())


def _without(space: Space, bits: Bits) -> Iterator[Space]:
    """The other members, by the first item of ``bits`` that they lack."""
    fixings = space.fixings.copy()
    for item in space.open_items[bits[space.open_items] == 1]:
        fixings[item] = 0
        if (part := space.fixed(fixings)) is not None:
            yield part
        fixings[item] = 1
