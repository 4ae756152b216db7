"""What a solver must supply."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

from qchoose.algebra.objectives.polynomial import Loss
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.devices.backend import Backend, Workload
from qchoose.problems.base import Problem
from qchoose.solvers.budget import Budget
from qchoose.solvers.run import Outcome, Run


class Solver(ABC):
    """A small immutable set of settings, passed to ``solve``, which calls the methods in order."""

    @property
    def uses_device(self) -> bool:
        """Whether it runs circuits.

        :meta private:
        """
        return True

    @property
    def budget(self) -> Budget:
        """What the whole solve may spend.

        :meta private:
        """
        return Budget()

    def spaces(self, problem: Problem) -> list[Space]:
        """The parts of the feasible set to solve in turn. Raises if the problem does not suit.

        :meta private:
        """
        return problem.formulation.spaces

    def workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        """What solving on ``space`` will ask of the device, if the solver uses one.

        :meta private:
        """
        raise NotImplementedError

    @abstractmethod
    def solve_space(self, run: Run, space: Space, start: Bits) -> Outcome:
        """Minimise ``run.loss`` on ``space``.

        :meta private:
        """

    def _check(self, check: Callable[..., object], name: str, *limits: object) -> None:
        """Check one field, and store its plain form. A field that defaults to None may stay so."""
        value = getattr(self, name)
        if value is not None or getattr(type(self), name) is not None:
            object.__setattr__(self, name, check(value, name, *limits))


class Minimiser(Solver):
    """A solver that takes any loss, and so can serve as another solver's ``inner``."""

    @abstractmethod
    def minimise(self, run: Run, loss: Loss, space: Space, start: Bits) -> Outcome:
        """Return the best member of ``space``, or ``start`` if none is better.

        ``start`` is feasible for the problem, but may lie outside ``space``.

        :meta private:
        """

    @property
    def takes_free_blocks(self) -> bool:
        """Whether ``space`` may have a block without a fixed weight.

        :meta private:
        """
        return True

    def failing_with(self, probability: float) -> Self:
        """The same solver with this failure probability, if it has one.

        :meta private:
        """
        return self

    def solve_space(self, run: Run, space: Space, start: Bits) -> Outcome:
        return self.minimise(run, run.loss, space, start)
