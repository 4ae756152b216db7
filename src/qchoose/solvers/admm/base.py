"""What both ADMM solvers share."""

from abc import abstractmethod
from dataclasses import dataclass

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Space
from qchoose.devices.backend import Backend
from qchoose.devices.workload import Workload
from qchoose.solvers.base import Minimiser, Searches, Solver
from qchoose.solvers.inner import Inner, as_minimiser, repeated_workload
from qchoose.solvers.ledger.budget import Budget


@dataclass(frozen=True, kw_only=True)
class SplitSolver(Solver):
    """A solver whose binary steps are quadratics, which go to ``inner``."""

    inner: Inner

    @property
    def _inner(self) -> Minimiser:
        return as_minimiser(self.inner)

    @property
    @abstractmethod
    def _usual_searches(self) -> float:
        """The measured cost of a solve, in searches of the whole space."""

    @property
    def uses_device(self) -> bool:
        return self._inner.uses_device

    @property
    def budget(self) -> Budget:
        return self._inner.budget

    def workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        return repeated_workload(self._inner, backend, space, self._usual_searches)

    def searches(
        self,
        backend: Backend,
        loss: Loss | None,
        spaces: list[Space],
        iterations: float | None = None,
    ) -> Searches:
        one = self._inner.searches(backend, None, spaces)
        return one.repeated(iterations or self._usual_searches)
