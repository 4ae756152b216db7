"""The solver of ADMM's binary steps: one of ours, or a user's function."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.polynomial import Loss, Polynomial
from qchoose.algebra.space import Bits, Space
from qchoose.devices.backend import Backend, Workload
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.results.records import Status
from qchoose.results.result import Result
from qchoose.solvers.base import Minimiser
from qchoose.solvers.run import Outcome, Run, Stop

Inner = Minimiser | Callable[[QuadraticProblem, np.ndarray], ArrayLike | Result]


@dataclass(frozen=True)
class FunctionMinimiser(Minimiser):
    """Hands each subproblem to ``function(problem, start)``, and checks what comes back."""

    function: Callable[[QuadraticProblem, np.ndarray], ArrayLike | Result]

    @property
    def uses_device(self) -> bool:
        return False

    def minimise(self, run: Run, loss: Loss, space: Space, start: Bits) -> Outcome:
        form = loss.polynomial()
        groups = [(items, k or 0) for items, k in space.blocks] if len(space.blocks) > 1 else None
        problem = QuadraticProblem(form.pairs, -form.linear, space.weight, groups=groups)
        first = start if space.contains(start[None])[0] else space.sample(run.rng, 1)[0]
        try:
            answer = self.function(problem, first.astype(np.int64))
            bits = problem.formulation.as_start(getattr(answer, "x", cast(ArrayLike, answer)))
        except Exception as error:
            raise Stop(Status.DEVICE_ERROR, f"The inner solver failed: {error!r}.") from error
        run.queries += getattr(answer, "oracle_queries", 0)
        run.circuits += getattr(answer, "circuits", 0)
        run.shots += getattr(answer, "shots", 0)
        run.evaluations += getattr(answer, "classical_evaluations", 0)
        before, after = run.evaluate(loss, np.stack([start, bits]))
        run.consider(bits)
        return Outcome(bits if after < before else start, Status.LOCAL_OPTIMUM, "")


def as_minimiser(inner: Inner) -> Minimiser:
    if getattr(inner, "warm_start", None) is not None:
        raise ValueError("A warm start is trained for one objective, so inner cannot have one.")
    if isinstance(inner, Minimiser):
        return inner
    if callable(inner) and not isinstance(inner, type):
        return FunctionMinimiser(inner)
    raise ValueError(
        f"inner must be GAS(), PenaltyGAS(), Exhaustive() or a function (problem, start) → x, "
        f"not {inner!r}."
    )


def repeated_workload(inner: Inner, backend: Backend, space: Space, searches: float) -> Workload:
    """The work of ``searches`` dense quadratic subproblems with real coefficients."""
    spread = np.sin(np.arange(1.0, space.n + 1))
    typical = Polynomial.from_form(np.outer(spread, spread), spread)
    work = as_minimiser(inner).workload(backend, typical, space)
    return replace(work, rotations=work.rotations * searches, is_accurate=False)
