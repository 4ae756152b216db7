"""A feasible point to start from, in each part of the feasible set."""

from collections.abc import Iterator

from qchoose.algebra.feasibility import Found, feasible_member
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.problems.base import Problem
from qchoose.problems.conflicts import InfeasibleError, conflict_of
from qchoose.problems.formulation import Choice
from qchoose.results.result import Result
from qchoose.solvers.ledger.budget import Stop
from qchoose.solvers.ledger.run import Run


def given_start(problem: Problem, start: Choice | Result | None) -> Bits | None:
    choice = start.x if isinstance(start, Result) else start
    return None if choice is None else problem.formulation.as_start(choice)


def starting_points(
    run: Run, spaces: list[Space], given: Bits | None
) -> Iterator[tuple[Space, Bits]]:
    """Each space that has a feasible point, with one. Raises if there is none at all."""
    if given is not None:
        # Its space goes first, so that no early stop can return anything worse than the start.
        own, *spaces = sorted(spaces, key=lambda space: not space.contains(given[None])[0])
        yield own, given
    has_any, unsettled = given is not None, []
    for space in spaces:
        limit = run.allowance.budget.max_seconds
        try:
            found = feasible_member(space, run.rng, limit and limit - run.allowance.seconds)
        except Stop:
            if has_any:
                raise
            found = Found(None, False, 0)
        run.spent.add_evaluations(found.checks)
        if found.bits is not None:
            has_any = True
            yield space, found.bits
        elif not found.is_proven:
            unsettled.append(space.weight)
    if has_any and unsettled:
        run.findings.skip_parts(
            f"No feasible choice of {unsettled} items was found, though one may exist."
        )
    elif unsettled:
        raise InfeasibleError(
            "No feasible choice was found within the budget of the search for one, but one may "
            "exist. Give one as start=, or loosen a limit.",
            is_proven=False,
        )
    elif not has_any:
        raise conflict_of(run.problem.formulation.constraints)
