"""Run one whole search on a space, and turn its outcome into evidence."""

import math

from qchoose.algebra.spaces.space import Bits
from qchoose.results.records import Status
from qchoose.solvers.base import single_choice
from qchoose.solvers.evidence import Basis, Evidence, LowerBound
from qchoose.solvers.grover.opening import begin, run_schedule
from qchoose.solvers.grover.planning import Plan
from qchoose.solvers.ledger.run import Run

_SMALL_PENALTY = "The penalised minimum breaks the constraints. Raise penalty, or leave it out."
_MANY_TIES = "Too many choices round like the best to rule them out one by one."
_COARSE_OBJECTIVE = (
    "With {} value wires, rounding blurs choices near the best, and may hide one that is better by "
    "up to {:.2g}. Raise value_wires, use Hybrid(), or state a large penalty as a constraint."
)
_COARSE_LIMITS = (
    "With {} value wires, the oracle cannot tell some choices just beyond a limit from feasible "
    "ones. They were thrown away, but may have hidden a better choice, so no failure bound holds. "
    "Raise value_wires, or give the limit whole numbers as weights."
)
_MARKED_INFEASIBLE = (
    "Strings that break the constraints rank among the best under the penalty, and may have hidden "
    "a better choice, so no failure bound holds. Raise penalty, or use the adaptive schedule."
)
_NOT_CLOSED = "The schedule ended before a closing search had found nothing, so no bound holds."


def search_space(run: Run, plan: Plan, start: Bits) -> Evidence:
    loss, space, findings, is_answer = plan.loss, plan.space, run.findings, plan.goal.is_answer
    assert loss is not None
    if space.size == 1:
        return single_choice(run, loss, space, start)
    search, plan = begin(run, plan, loss, start)
    marks, encoding = search.marks, search.circuits.encoding
    if is_answer:
        findings.note_rounding(encoding.rounding_bound)
    run_schedule(run, search, plan)
    best, value = search.incumbent
    if findings.discredit:
        return Evidence(best)
    failure = search.failure_bound
    if marks.has_infeasible_minimum and (failure is not None or plan.goal.is_rounded):
        return Evidence(best, None, Status.PENALTY_TOO_SMALL, _SMALL_PENALTY)
    if failure is None:
        is_hidden = marks.leaves_out_infeasible and (marks.is_full or plan.goal.is_rounded)
        if is_hidden and is_answer:
            coarse = _COARSE_LIMITS.format(encoding.width)
            findings.warn(coarse if encoding.conditions else _MARKED_INFEASIBLE)
        return Evidence(best, account="" if is_hidden else _NOT_CLOSED)
    if marks.covers_true_loss:
        return Evidence(best, LowerBound(value, Basis.SEARCH, failure, -math.inf))
    if not plan.goal.is_rounded:
        findings.remark(_MANY_TIES)
    if is_answer and encoding.is_coarse and marks.is_blurred:
        findings.warn(_COARSE_OBJECTIVE.format(encoding.width, encoding.rounding_bound))
    return Evidence(best, LowerBound(marks.least_loss, Basis.ROUNDED_SEARCH, failure, -math.inf))
