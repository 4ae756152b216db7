"""What a solver is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from qchoose.devices.backend import Backend, Workload
from qchoose.problems.base import Problem
from qchoose.problems.polynomial import Loss
from qchoose.problems.space import Bits, Space
from qchoose.solvers.run import Outcome, Run


class Solver(ABC):
    """A small immutable set of settings, passed to ``solve``."""

    def _spaces(self, problem: Problem) -> list[Space]:
        """The parts of the feasible set to solve in turn. Raises if the problem does not suit."""
        return problem._spaces

    @property
    def _uses_device(self) -> bool:
        return True

    def _workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        """What solving on ``space`` will ask of the device, if the solver uses one."""
        raise NotImplementedError

    @abstractmethod
    def _solve(self, run: Run, space: Space, start: Bits) -> Outcome:
        """Minimise ``run.loss`` on ``space``."""

    def _check(self, check: Callable[..., Any], name: str, *limits: Any) -> None:
        """Check one field, and store its plain form. A field that defaults to None may stay so."""
        value = getattr(self, name)
        if value is not None or getattr(type(self), name) is not None:
            object.__setattr__(self, name, check(value, name, *limits))


class Minimiser(Solver):
    """A solver that takes any loss, and so can serve ADMM's binary steps."""

    @abstractmethod
    def _minimise(self, run: Run, loss: Loss, space: Space, start: Bits) -> Outcome:
        """Return the best member of ``space``, or ``start`` if none is better.

        ``start`` is feasible for the problem, but may lie outside ``space``.
        """

    def _solve(self, run: Run, space: Space, start: Bits) -> Outcome:
        return self._minimise(run, run.loss, space, start)
