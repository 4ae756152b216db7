"""How a planned search begins. A relaxed start is fitted first, since that decides its size."""

from dataclasses import replace

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits
from qchoose.circuits.starts import RELAXATION
from qchoose.common.text import describe_size
from qchoose.devices.workload import TooLarge, Workload
from qchoose.results.records import Status
from qchoose.solvers.grover.planning import Plan
from qchoose.solvers.grover.relaxed import RelaxedStarts
from qchoose.solvers.grover.search import Search
from qchoose.solvers.ledger.budget import Stop
from qchoose.solvers.ledger.run import Run

_NO_GAIN = "The relaxation gains nothing here, so the search used the uniform state."
_UNSUITED = (
    "The relaxed start needs a quadratic objective, a closing search and at most 3,000 open items, "
    "so the search used the uniform state."
)


def begin(run: Run, plan: Plan, loss: Loss, start: Bits) -> tuple[Search, Plan]:
    """Return the search for the least ``loss``, and the plan that it follows."""
    if plan.can_relax:
        plan, start = relaxed(run, plan, loss, start)
        try:
            admitted(plan, bool(run.allowance.budget))
        except TooLarge as error:
            if not run.spent.circuits:
                raise
            raise Stop(Status.DEVICE_ERROR, str(error)) from error  # this keeps what they found
    if plan.warm_start == RELAXATION and plan.goal.is_answer and plan.effective_size is None:
        run.findings.remark(_NO_GAIN if plan.can_relax else _UNSUITED)
    return Search(run, loss, plan.space, start, plan.circuits, plan.goal), plan


def relaxed(run: Run, plan: Plan, loss: Loss, start: Bits) -> tuple[Plan, Bits]:
    """Return the plan with its relaxed start, if that gains anything, and the first incumbent."""
    loose = plan.loosened()
    starts = RelaxedStarts(run, loss, loose.space, loose.setting.starts, plan.goal)
    best, ceiling = starts.first_incumbent(start)
    size = starts.start(best, ceiling).size
    if size is None or size >= plan.searched.size:
        return plan, best
    goal = plan.goal._replace(closing_start=starts.start)
    return replace(loose, goal=goal, effective_size=size), best


def admitted(plan: Plan, has_budget: bool) -> Workload:
    """Return the work of a plan whose start is fitted, or raise ``TooLarge`` with its N_eff."""
    work = replace(plan.workload(plan.width_limit), has_budget=has_budget)
    try:
        return plan.backend.check(work, is_listed=plan.effective_size is not None)
    except TooLarge as error:
        size, whole = map(describe_size, (work.size, plan.space.size))
        message = f"The relaxed start leaves N_eff = {size} of N = {whole} choices. {error}"
        raise TooLarge(message) from None
