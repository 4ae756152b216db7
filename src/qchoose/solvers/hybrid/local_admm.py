"""ADMM as the solver of subproblems."""

from dataclasses import dataclass, replace

import numpy as np

from qchoose.algebra.objectives.polynomial import Loss
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.devices.backend import Backend, Workload
from qchoose.results.records import Status
from qchoose.solvers.admm.balanced import ADMM
from qchoose.solvers.base import Minimiser
from qchoose.solvers.budget import Budget
from qchoose.solvers.inner import as_minimiser, point_within
from qchoose.solvers.run import Outcome, Run


@dataclass(frozen=True)
class LocalADMM(Minimiser):
    """ADMM on a part of the feasible set."""

    solver: ADMM

    @property
    def uses_device(self) -> bool:
        return self.solver.uses_device

    @property
    def budget(self) -> Budget:
        return self.solver.budget

    @property
    def takes_free_blocks(self) -> bool:
        return False

    def workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        return self.solver.workload(backend, loss, space)

    def minimise(self, run: Run, loss: Loss, space: Space, start: Bits) -> Outcome:
        if loss is not run.loss:
            return as_minimiser(self.solver.inner).minimise(run, loss, space, start)
        first = point_within(run, space, start)
        if first is None:
            return Outcome(start, Status.LOCAL_OPTIMUM, "")
        with run.apart(first):
            outcome = self.solver.solve_space(run, space, run.best.bits)
        before, after = run.evaluate(loss, np.stack([start, outcome.bits]))
        return outcome if after < before else replace(outcome, bits=start)
