"""A whole search of one space: the schedule's descent, the ties, the ranking, and the evidence."""

import bisect
import math

import numpy as np

from qchoose.algebra.spaces.space import Bits
from qchoose.circuits.grover import Circuits
from qchoose.results.records import Status
from qchoose.solvers.base import single_choice
from qchoose.solvers.evidence import Basis, Evidence, LowerBound
from qchoose.solvers.grover.planning import Plan
from qchoose.solvers.grover.search import Schedule, Search
from qchoose.solvers.grover.stopping import ranking_choices, ranking_patience
from qchoose.solvers.ledger.run import Run

# If two choices round alike, about five of so many tries find one, and 9 times in 10 both are met.
TIE_SHOTS = 8
_SMALL_PENALTY = "The penalised minimum breaks the constraints. Raise penalty, or leave it out."
_COARSE_OBJECTIVE = (
    "With {} value wires, rounding blurs choices near the best, and may hide one that is better by "
    "up to {:.2g}. Raise value_wires, use Hybrid(), or state a large penalty as a constraint."
)
_COARSE_LIMITS = (
    "With {} value wires, the oracle cannot tell some choices just beyond a limit from feasible "
    "ones. They were thrown away, but may have hidden a better choice, so no failure bound holds. "
    "Raise value_wires, or give the limit whole numbers as weights."
)


def search_space(run: Run, plan: Plan, start: Bits, is_answer: bool) -> Evidence:
    """Only the search for the answer settles ties and ranks. An outer solver does its own."""
    loss, space, schedule, findings = plan.loss, plan.space, plan.schedule, run.findings
    assert loss is not None
    if space.size == 1:
        return single_choice(run, loss, space, start)
    encoding = plan.design.encode(loss, space, plan.width_limit)
    if is_answer:
        findings.note_rounding(encoding.rounding_bound)
    circuits = Circuits(plan.design, encoding, run.backend)
    search = Search(run, loss, space, circuits, start, schedule.shots)
    failure = schedule.descend(search, is_answer)
    if not search.threshold_is_feasible and not findings.discredit:
        return Evidence(search.incumbent, None, Status.PENALTY_TOO_SMALL, _SMALL_PENALTY)
    if is_answer and encoding.is_coarse and _settle_ties(search, schedule):
        findings.warn(_COARSE_OBJECTIVE.format(encoding.width, encoding.rounding_bound))
    highest = search.threshold
    if is_answer and run.incumbents.keep > 1:
        highest, failure = max(_rank(search, schedule), search.threshold), schedule.failure
    # An infeasible point that is marked draws amplitude from any better one.
    marks_infeasible = search.least_infeasible < highest
    if marks_infeasible and is_answer:
        findings.warn(_COARSE_LIMITS.format(encoding.width))
    if marks_infeasible or findings.discredit:
        return Evidence(search.incumbent)
    least, failure = encoding.least_unmarked(search.threshold), failure + 2 * search.oracle_error
    bound = LowerBound(least, Basis.SEARCH, min(failure, 1), without_device=-math.inf)
    return Evidence(search.incumbent, bound)


def _settle_ties(search: Search, schedule: Schedule) -> bool:
    """Says whether so many near the best turned up that a better one may have been missed."""
    threshold, near = search.covering_threshold, []
    for shots in schedule.sample_ties(search, math.ceil(TIE_SHOTS / schedule.shots)):
        near += shots.values[(shots.levels < threshold) & np.isfinite(shots.values)].tolist()
        search.lower_to(shots)
        threshold = search.covering_threshold
    return bool((np.diff(np.sort(near)) > 1e-13 * np.abs(np.sort(near)[1:])).any())


def _rank(search: Search, schedule: Schedule) -> int:
    """Sample below the last of the best points until none is new. Returns that threshold."""
    count, ranked = search.run.incumbents.keep, search.run.incumbents.ranking.entries
    seen = np.array([*(bits for _, bits in ranked), search.incumbent])
    known = {bits.tobytes(): search.level(bits) for bits in seen[search.space.contains(seen)]}
    size, xi, idle = search.size, schedule.growth, 0
    while True:
        levels = sorted(known.values())
        threshold = int(levels[count - 1]) if len(levels) >= count else search.encoding.high + 1
        below = bisect.bisect_left(levels, threshold)
        if idle >= ranking_patience(size, below, xi, schedule.shots, schedule.failure):
            return threshold
        rotations = int(search.rng.integers(ranking_choices(idle, size, below, xi)))
        shots, idle = search.sample(search.uniform, threshold, rotations, "ranking"), idle + 1
        search.lower_to(shots)
        for bits, value, level in zip(shots.points, shots.values, shots.levels, strict=True):
            if level < threshold and math.isfinite(value) and bits.tobytes() not in known:
                known[bits.tobytes()], idle = level, 0
            elif level < threshold and not math.isfinite(value):
                search.least_infeasible = min(search.least_infeasible, level)
