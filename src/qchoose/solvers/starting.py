"""Find a feasible point to start from, in each part of the feasible set."""

import contextlib
import warnings
from collections.abc import Iterator

import numpy as np

from qchoose.algebra.spaces.space import Bits, Space
from qchoose.heuristics.feasibility import Found
from qchoose.problems.base import Problem
from qchoose.problems.conflicts import InfeasibleError
from qchoose.problems.formulation import Choice
from qchoose.results.result import Result
from qchoose.solvers.ledger.budget import Stop
from qchoose.solvers.ledger.incumbents import Entry
from qchoose.solvers.ledger.run import Run


def given_start(problem: Problem, start: Choice | Result | None) -> Bits | None:
    if isinstance(start, Result):
        start = _carried_over(problem, start.problem, start.x)
    return None if start is None else problem.formulation.as_start(start)


def check_start(run: Run, bits: Bits | None) -> None:
    """Check that the user's start meets the mandate, which takes a convex solve."""
    if bits is None or not run.problem.largest_loss.can_refuse:
        return
    run.spent.add_evaluations(1, are_weight_solves=True)
    if not run.problem.is_feasible(bits):
        raise ValueError(
            f"start picks {list(run.problem.formulation.selected(bits))}, on which no weights meet "
            "the mandate. Give another start, or none."
        )


def take_over(run: Run, earlier: Result) -> Entry:
    """Rank an earlier result's choices that are feasible here, and return the best of them."""
    problem, points = run.problem, []
    for ones in (np.flatnonzero(earlier.x).tolist(), *earlier.runners_up):
        x = np.isin(np.arange(earlier.problem.n), ones)
        with contextlib.suppress(ValueError):
            bits = problem.formulation.as_start(_carried_over(problem, earlier.problem, x))
            points.append((problem.loss_of(bits), bits))
    run.spent.add_evaluations(len(points), problem.largest_loss.solves_weights)
    run.incumbents.ranking.add(points)
    return min(points, key=lambda point: point[0])


def _carried_over(problem: Problem, earlier: Problem, x: np.ndarray) -> Choice:
    """Translate an earlier problem's choice, by name if both problems have names."""
    old, new = earlier.formulation, problem.formulation
    if old.integers and new.integers and set(old.integers.labels) == set(new.integers.labels):
        return old.integers.values(x)
    if old.labels is None or new.labels is None or old.labels == new.labels:
        return x
    # A file holds labels of rare types as their text.
    known = {str(label): label for label in new.labels} | {label: label for label in new.labels}
    if known.keys().isdisjoint(old.labels):
        warnings.warn(
            "start has other labels than the problem, so it is read by position.", stacklevel=4
        )
        return x
    return {known.get(label, label): 1 for label in old.selected(x)}


def starting_points(
    run: Run, spaces: list[Space], given: Bits | None
) -> Iterator[tuple[Space, Bits]]:
    """Yield each space that has a feasible point, with that point. Raise if no space has one."""
    if given is not None:
        # The start's own space goes first, so that an early stop cannot return anything worse.
        own, *spaces = sorted(spaces, key=lambda space: not space.contains(given[None])[0])
        yield own, given if own.contains(given[None])[0] else _filled_up(run, own, given)
    has_any, unsettled = given is not None, []
    for space in spaces:
        limit = run.allowance.budget.max_seconds
        try:
            seconds = limit and limit - run.allowance.seconds
            found = run.problem.feasible_start(space, run.rng, seconds)
        except Stop:
            if has_any:
                raise
            found = Found(None, False, 0)
        run.spent.add_evaluations(found.checks)
        run.spent.add_evaluations(found.solves, are_weight_solves=True)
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
        raise run.problem.conflict()


def _filled_up(run: Run, space: Space, bits: Bits) -> Bits:
    """Add items to ``bits`` until it lies in ``space``, which has the largest count."""
    fuller = space.fixed(np.where(bits, 1, space.fixings).astype(np.int8))
    assert fuller is not None
    return fuller.sample(run.rng, 1)[0]
