"""ADMM as the solver of subproblems."""

from dataclasses import dataclass, replace

import numpy as np

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.devices.backend import Backend
from qchoose.devices.workload import Workload
from qchoose.problems.base import Problem
from qchoose.solvers.admm.solvers import ADMM
from qchoose.solvers.base import Minimiser, Traits
from qchoose.solvers.evidence import Evidence
from qchoose.solvers.inner import as_minimiser, point_within
from qchoose.solvers.ledger.budget import Budget
from qchoose.solvers.ledger.run import Run


@dataclass(frozen=True)
class LocalADMM(Minimiser):
    """ADMM on a part of the feasible set."""

    solver: ADMM

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        takes_leaves = as_minimiser(self.solver.inner).traits.takes_leaves
        return Traits(takes_free_blocks=False, gives_bounds=False, takes_leaves=takes_leaves)

    @property
    def uses_device(self) -> bool:
        return self.solver.uses_device

    @property
    def budget(self) -> Budget:
        return self.solver.budget

    def check_problem(self, problem: Problem) -> None:
        self.solver.check_problem(problem)

    def affordable_items(self, backend: Backend) -> int:
        return as_minimiser(self.solver.inner).affordable_items(backend)

    def workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        return self.solver.workload(backend, loss, space)

    def minimise(self, run: Run, loss: Loss, space: Space, start: Bits) -> Evidence:
        if loss is not run.loss:
            return as_minimiser(self.solver.inner).minimise(run, loss, space, start)
        first = point_within(run, space, start)
        if first is None:
            return Evidence(start)
        with run.apart(first):
            found = self.solver.solve_space(run, space, run.best.bits)
        before, after = run.evaluate(loss, np.stack([start, found.bits]))
        return found if after < before else replace(found, bits=start)
