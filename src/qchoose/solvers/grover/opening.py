"""Begin a planned search. A relaxed start is fitted first, since the fit decides its size."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.circuits.grover import Circuits
from qchoose.circuits.starts import RELAXATION, Start
from qchoose.circuits.users_oracle import OracleFunction, UsersCircuits
from qchoose.common.text import describe_size
from qchoose.devices.workload import TooLarge, Workload
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.relaxations.covering import MAX_ITEMS
from qchoose.results.records import Status
from qchoose.solvers.grover.planning import Plan
from qchoose.solvers.grover.relaxed import RelaxedStarts
from qchoose.solvers.grover.search import Search
from qchoose.solvers.ledger.budget import Stop
from qchoose.solvers.ledger.run import Run

_NO_GAIN = "The relaxation gains nothing here, so the search used the uniform state."
_UNSUITED = (
    f"The relaxed start needs a quadratic objective, a closing search and at most {MAX_ITEMS:,} "
    "open items, so the search used the uniform state."
)
_RESTS_ON_START = "The guarantee rests on the size that your start promises."
_RESTS_ON_ORACLE = "The guarantee rests on your oracle, which must mark exactly the better choices."


def begin(run: Run, plan: Plan, loss: Loss, start: Bits) -> tuple[Search, Plan]:
    """Return a search that minimises ``loss``, and the plan that it follows."""
    plan = plan.with_users_promise()
    if plan.can_relax:
        plan, start = relaxed(run, plan, loss, start)
        try:
            admitted(plan, bool(run.allowance.budget))
        except TooLarge as error:
            if not run.spent.circuits:
                raise
            raise Stop(Status.DEVICE_ERROR, str(error)) from error  # this keeps what they found
    elif plan.warm_start == RELAXATION and plan.goal.is_answer:
        run.findings.remark(_UNSUITED)
    if isinstance(plan.warm_start, Start) and plan.goal.closing_start:
        run.findings.assume(_RESTS_ON_START)
    build: Callable[[Loss], Circuits] = plan.circuits
    if plan.design.oracle.function:
        run.findings.assume(_RESTS_ON_ORACLE)
        build = partial(_users_circuits, run, plan, plan.design.oracle.function)
    return Search(run, loss, plan.space, start, build, plan.goal), plan


def run_schedule(run: Run, search: Search, plan: Plan) -> None:
    """Run the plan's schedule, and say so if a relaxed start has gained nothing by its end."""
    plan.schedule.run(search, plan.setting)
    if plan.can_relax and plan.goal.is_answer and search.size >= plan.searched.size:
        run.findings.remark(_NO_GAIN)


def _users_circuits(run: Run, plan: Plan, function: OracleFunction, loss: Loss) -> Circuits:
    """Build circuits on a user's oracle.

    That function sees a subproblem of ADMM as a quadratic problem with the same constraints.
    """
    problem = run.problem
    if loss is not run.loss:
        form = loss.restricted(Space.of_weight(problem.n, None))
        same = problem.formulation.as_arguments()
        problem = QuadraticProblem(
            form.pairs, -form.linear, problem.k, offset=form.constant, **same
        )
    return UsersCircuits(function, problem, plan.space, plan.design, run.backend)


def relaxed(run: Run, plan: Plan, loss: Loss, start: Bits) -> tuple[Plan, Bits]:
    """Return the plan with its relaxed start, and the first incumbent."""
    loose = plan.loosened()
    starts = RelaxedStarts(run, loss, loose.space, loose.setting.starts, plan.goal)
    best, ceiling = starts.first_incumbent(start)
    size = starts.start(best, ceiling).size
    has_gain = size is not None and size < plan.searched.size
    if not has_gain and not plan.searched.has_fixed_counts:
        return plan, best  # to loosen the range of a group would only enlarge the uniform state
    # A start without gain is planned as a uniform one, but may gain below a later incumbent.
    goal = plan.goal._replace(closing_start=starts.start)
    return replace(loose, goal=goal, effective_size=size if has_gain else None), best


def admitted(plan: Plan, has_budget: bool) -> Workload:
    """Return the work of a plan whose start is fitted, or raise ``TooLarge`` with its N_eff."""
    work = replace(plan.workload(plan.width_limit), has_budget=has_budget)
    try:
        return plan.backend.check(work, is_listed=plan.effective_size is not None)
    except TooLarge as error:
        size, whole = map(describe_size, (work.size, plan.space.size))
        message = f"The relaxed start leaves N_eff = {size} of N = {whole} choices. {error}"
        raise TooLarge(message) from None
