"""The search below a quadratic minorant, which gives risk parity its guarantee.

A choice can beat the incumbent only where the minorant is below the incumbent's loss. A quadratic
oracle marks those choices, and the closing search of ``GAS`` rules them out.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from qchoose.algebra.objectives.loss import Split
from qchoose.algebra.objectives.minorant import Minorants
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.circuits.oracles import oracle_named
from qchoose.devices.backend import Backend
from qchoose.devices.noise import Noise
from qchoose.solvers.base import Minimiser
from qchoose.solvers.evidence import Basis, LowerBound
from qchoose.solvers.grover.adaptive import AdaptiveSchedule
from qchoose.solvers.grover.closing import Sequence
from qchoose.solvers.grover.gas import GAS
from qchoose.solvers.grover.opening import begin, run_schedule
from qchoose.solvers.grover.planning import Plan
from qchoose.solvers.grover.search import Goal
from qchoose.solvers.inner import point_within
from qchoose.solvers.ledger.run import Run

# This is the default of GAS. The inner solver may ask for less.
FAILURE_PROBABILITY = 1e-3
# The search gives up after this many marked choices. Leaving them all out would take more gates
# than the oracle itself.
MAX_FINDS = 1000
# An inner solver that cannot leave choices out gets this many subproblems, or few under noise.
MAX_SUBPROBLEMS, NOISY_SUBPROBLEMS = 64, 3


class ClosingCost(NamedTuple):
    """The expected cost of the search, and the iterations of its first fixed-point search."""

    rotations: float
    circuits: float
    left_out: float
    longest: int


def closing_cost(inner: GAS, backend: Backend, split: Split, size: float) -> ClosingCost:
    """Estimate the search's cost, by a fit to measured means on real data at n ≤ 24."""
    size, shots = min(size, 10**300), max(inner.shots, backend.min_shots)
    if size < 2:
        return ClosingCost(0, 0, 0, 0)
    left_out = 1 if split.pairs == "all" else min(1 + size / 100, 40)
    longest = Sequence.numbered(0, size, _failure(inner), shots).iterations
    # Finding M marked choices one by one takes about Σ √(N/m) rotations, summed over m ≤ M.
    rounds = (0.5 + 1.65 * math.sqrt(left_out)) * math.sqrt(size / shots)
    return ClosingCost(longest + rounds, 11 + 2.7 * left_out, left_out, longest)


def _failure(inner: GAS) -> float:
    return min(inner.failure_probability, FAILURE_PROBABILITY)


def exact_searcher(inner: Minimiser, backend: Backend) -> GAS | None:
    """Return ``inner`` if it can rule choices out, as ``GAS`` with an exact oracle can."""
    if isinstance(inner, GAS) and backend.noise is not Noise.PRESENT:
        return inner if oracle_named(inner.oracle).is_exact else None
    return None


def minorant_plan(run: Run, inner: GAS, minorants: Minorants, space: Space) -> Plan:
    """Plan the search with the circuits of ``inner``, but always with the default schedule."""
    plan, keep = inner.plan(run.backend, minorants.near(run.best.bits), space), run.incumbents.keep
    goal = Goal(_failure(inner), plan.goal.shots, True, False, keep, minorants, MAX_FINDS)
    return replace(plan, goal=goal, schedule=AdaptiveSchedule())


def rule_out(run: Run, inner: GAS, minorants: Minorants, space: Space) -> LowerBound | None:
    """Search until no choice is marked, and return the bound.

    Return ``None`` if the device shows noise, or if too many choices are marked.
    """
    if space.size == 1:
        return LowerBound(run.best.loss, Basis.MINORANT)
    if run.findings.discredit:
        return None
    search, plan = begin(run, minorant_plan(run, inner, minorants, space), run.loss, run.best.bits)
    run_schedule(run, search, plan)
    if (failure := search.failure_bound) is None:
        return None
    # Released programs rely on ADMM stating the whole probability, even if part is unspent.
    failure = max(failure, plan.goal.failure)
    least = min(run.incumbents.ranking.cutoff, run.best.loss)
    return LowerBound(least, Basis.MINORANT, failure, without_device=-math.inf)


def try_lowest(run: Run, inner: Minimiser, minorants: Minorants, space: Space) -> None:
    """Evaluate choices in rising order of the minorant.

    This works with any solver, and guarantees nothing.

    Each answer splits the rest of its subproblem into parts that exclude it (Lawler, 1972).
    """
    ranking, order = run.incumbents.ranking, itertools.count()
    is_noisy = not inner.traits.takes_leaves or bool(run.findings.discredit)
    is_noisy |= inner.uses_device and run.backend.noise is Noise.PRESENT
    parts, near = [(-math.inf, next(order), space)], run.best.bits
    model = minorants.near(near)

    def is_of_use(least: float) -> bool:
        return least < ranking.cutoff - minorants.tie(ranking.entries[-1][1])

    for _ in range(NOISY_SUBPROBLEMS if is_noisy else MAX_SUBPROBLEMS):
        if run.best.bits is not near:
            model = minorants.near(near := run.best.bits)
        if not parts or not is_of_use(parts[0][0]):
            return
        part = heapq.heappop(parts)[2]
        if (start := point_within(run, part, near)) is None:
            continue
        bits = start if part.size == 1 else inner.minimise(run, model, part, start).bits
        if is_of_use(least := float(run.evaluate(model, bits[None])[0])):
            run.consider(bits)
            for rest in _without(part, bits):
                heapq.heappush(parts, (least, next(order), rest))


def _without(space: Space, bits: Bits) -> Iterator[Space]:
    """Partition the other choices by the first item of ``bits`` that they lack."""
    fixings = space.fixings.copy()
    for item in space.open_items[bits[space.open_items] == 1]:
        fixings[item] = 0
        if (part := space.fixed(fixings)) is not None:
            yield part
        fixings[item] = 1
