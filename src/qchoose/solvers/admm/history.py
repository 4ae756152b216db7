"""What both splits share: sending the binary step to the inner solver, and recording iterations."""

from dataclasses import fields
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from qchoose.algebra.objectives.loss import Split
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Floats, Space
from qchoose.common.threads import one_blas_thread
from qchoose.results.records import History
from qchoose.solvers.admm.steps import Array, Iterate, Lagrangian
from qchoose.solvers.base import Minimiser
from qchoose.solvers.ledger.run import Record, Run


class Step(NamedTuple):
    """One iteration, with both sides of Proposition 7 at its end."""

    old: Iterate
    new: Iterate
    subgradient_norm: Array
    subgradient_bound: Array

    @property
    def slack_change(self) -> float:
        """The change of the slack y, which the paper calls Δ."""
        return float(np.linalg.norm(self.new.y - self.old.y))

    @property
    def consistency(self) -> float:
        return float(np.linalg.norm(self.new.x1 - self.new.x2))


class Iterations(Record):
    def __init__(self) -> None:
        self.steps: list[dict[str, float]] = []

    @property
    def starts(self) -> int:
        return int(self.steps[-1]["start"]) + 1 if self.steps else 0

    def add(self, step: dict[str, float]) -> None:
        has_changed = bool(self.steps) and self.steps[-1]["zeta"] != step["zeta"]
        self.steps.append(step | {"zeta_changed": has_changed})

    def absorb(self, other: Self, queries: int) -> None:
        earlier = self.starts
        self.steps += [step | {"start": earlier + step["start"]} for step in other.steps]

    def result_fields(self) -> dict[str, Any]:
        columns = (np.array([step[field.name] for step in self.steps]) for field in fields(History))
        return {"history": History(*columns) if self.steps else None}


class Trajectory:
    """One run of iterations from one starting point."""

    def __init__(
        self, run: Run, inner: Minimiser, space: Space, split: Split, lagrangian: Lagrangian
    ) -> None:
        self._run, self._inner, self._space = run, inner, space
        self._lagrangian = partial(lagrangian, split)
        self._number, self._queries = run.record(Iterations).starts, run.spent.oracle_queries
        self.has_moved = self.has_searched_all = False

    def binary_step(self, form: Array, linear: Array, x1: Floats) -> Floats:
        """Solve the binary subproblem, starting from ``x1``.

        A missed optimum then cannot break the descent.
        """
        self._run.check()
        loss = Polynomial.from_form(np.asarray(form), -np.asarray(linear))
        with one_blas_thread():
            found = self._inner.minimise(self._run, loss, self._space, x1.astype(np.uint8))
        self.has_moved |= bool((found.bits != x1).any())
        self.has_searched_all = found.is_conclusive
        return found.bits.astype(np.float64)

    def record(self, step: Step, zeta: float, beta: float) -> None:
        run, (old, new) = self._run, step[:2]
        before, after = (float(self._lagrangian(point, zeta, beta)) for point in (old, new))
        travel = float(np.linalg.norm(new.x2 - old.x2)) ** 2 + step.slack_change**2
        loss = run.consider(new.x1.astype(np.uint8))
        row = {
            "lagrangian": after,
            "objective": run.problem.formulation.to_objective(loss),
            "descent": before - after,
            "guaranteed_descent": (beta / 2 - zeta**2 / beta) * travel,
            "subgradient_norm": float(step.subgradient_norm),
            "subgradient_bound": float(step.subgradient_bound),
            "primal_residual": float(np.linalg.norm(new.x1 - new.x2 - new.y)),
            "consistency": step.consistency,
            "queries": run.spent.oracle_queries - self._queries,
        }
        run.record(Iterations).add(row | {"zeta": zeta, "beta": beta, "start": self._number})
        self._queries = run.spent.oracle_queries
