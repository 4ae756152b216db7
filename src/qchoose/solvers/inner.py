"""The solver of ADMM's binary steps: one of ours, or a user's function."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.polynomial import typical_loss
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.common.threads import users_blas_threads
from qchoose.devices.backend import Backend
from qchoose.devices.workload import Workload
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.results.records import Status
from qchoose.results.result import Result
from qchoose.solvers.base import Minimiser, Traits
from qchoose.solvers.evidence import Evidence
from qchoose.solvers.jobs.rounds import Rounds
from qchoose.solvers.jobs.sending import SentGates
from qchoose.solvers.ledger.budget import Spending, Stop
from qchoose.solvers.ledger.run import Record, Run

Inner = Minimiser | Callable[[QuadraticProblem, np.ndarray], ArrayLike | Result]


@dataclass(frozen=True)
class FunctionMinimiser(Minimiser):
    """An inner solver that calls ``function(problem, start)``, and checks the answer."""

    function: Callable[[QuadraticProblem, np.ndarray], ArrayLike | Result]
    open_items_only: bool = False
    uses_device, traits = False, Traits(takes_free_blocks=False, gives_bounds=False, max_degree=2)

    def minimise(self, run: Run, loss: Loss, space: Space, start: Bits) -> Evidence:
        run.check()
        first = point_within(run, space, start)
        if first is None:
            return Evidence(start)
        if not self.open_items_only:
            form, shown = loss.restricted(Space.of_weight(space.n, None)), space
        else:
            form, shown, first = loss.restricted(space), space.reduced, first[space.open_items]
        groups = [(items, k or 0) for items, k in shown.blocks] if len(shown.blocks) > 1 else None
        rows = shown.rows
        limits = rows and list(
            zip(rows.weights, zip(rows.low, rows.high, strict=True), strict=True)
        )
        problem = QuadraticProblem(
            form.pairs, -form.linear, shown.weight, groups=groups, limits=limits or None
        )
        try:
            with users_blas_threads():
                answer = self.function(problem, first.astype(np.int64))
            bits = problem.formulation.as_start(getattr(answer, "x", cast(ArrayLike, answer)))
        except Exception as error:
            raise Stop(Status.DEVICE_ERROR, f"The inner solver failed: {error!r}.") from error
        bits = space.expand(bits[None])[0] if self.open_items_only else bits
        if isinstance(answer, Result):
            self._take_record(run, answer, space, form.constant, is_objective=loss is run.loss)
        run.spent.add(Spending(**{name: getattr(answer, name, 0) for name in vars(Spending())}))
        before, after = run.evaluate(loss, np.stack([start, bits]))
        if getattr(answer, "found_by", None) == "device":
            run.incumbents.credit(bits, "device")
        run.consider(bits)
        return Evidence(bits if after < before else start)

    def _take_record(
        self, run: Run, answer: Result, space: Space, constant: float, is_objective: bool
    ) -> None:
        """Add the rounds of a solve to the trace, in the items and the units of this one."""
        shown = run.problem.formulation.to_objective if is_objective else float
        items = space.open_items if self.open_items_only else np.arange(space.n)
        held = np.flatnonzero(space.forced).tolist() if self.open_items_only else []
        rounds = Rounds()
        for entry in answer.trace:
            objective = None if entry.objective is None else shown(entry.objective + constant)
            sample = tuple(sorted([*held, *items[list(entry.sample)].tolist()]))
            threshold = shown(entry.threshold + constant)
            rounds.add(replace(entry, sample=sample, objective=objective, threshold=threshold))
            rounds.searches = max(rounds.searches, entry.search + 1)
        rounds.note_register(answer.value_wires or 0)
        run.record(Rounds).absorb(rounds, run.spent.oracle_queries)
        run.record(SentGates).add(answer.gates)
        if answer.circuits:
            run.record(InnerDevice).name = answer.device


class InnerDevice(Record):
    """The device on which a user's function last ran circuits."""

    def __init__(self) -> None:
        self.name = ""

    def absorb(self, other: Self, queries: int) -> None:
        self.name = other.name or self.name

    def result_fields(self) -> dict[str, Any]:
        return {"device": self.name} if self.name else {}


def point_within(run: Run, space: Space, start: Bits) -> Bits | None:
    """Return ``start`` if it is in ``space``, or else a random choice, if one is found."""
    return start if space.contains(start[None])[0] else run.feasible_point(space)


def as_minimiser(inner: Inner, open_items_only: bool = False) -> Minimiser:
    if isinstance(getattr(inner, "warm_start", None), tuple):
        raise ValueError(
            "A warm start is trained for one objective, so inner cannot have one. Use a ramp."
        )
    if isinstance(inner, Minimiser):
        return inner
    if callable(inner) and not isinstance(inner, type):
        return FunctionMinimiser(inner, open_items_only)
    raise ValueError(
        f"inner must be GAS(), PenaltyGAS(), QAOA(), Exhaustive(), Hybrid() or a function "
        f"(problem, start) → x, not {inner!r}."
    )


def repeated_workload(
    inner: Minimiser, backend: Backend, space: Space, searches: float, degree: int = 2
) -> Workload:
    """Return the work of ``searches`` dense subproblems with real coefficients."""
    work = inner.workload(backend, typical_loss(space.n, degree), space)
    return replace(work * searches, is_accurate=False)
