"""The interface that every solver implements."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Self

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.devices.backend import Backend
from qchoose.devices.workload import Workload
from qchoose.problems.base import Problem
from qchoose.solvers.evidence import Basis, Evidence, LowerBound
from qchoose.solvers.ledger.budget import Budget
from qchoose.solvers.ledger.run import Run


class Searches(NamedTuple):
    """What ``estimate_resources`` prices: ``repeats`` runs of ``solver`` on each space.

    Without ``loss`` they are dense quadratics. Where the paper bounds the queries, that bound is
    for ``bound_repeats`` runs. A closing search adds its own rotations, each of which has a gate
    for every choice that is ``left_out``.
    """

    solver: "Solver"
    loss: Loss | None
    spaces: list[Space]
    repeats: float = 1
    bound_repeats: float | None = 1
    closing_rotations: float = 0
    left_out: float = 0

    def repeated(self, times: float) -> "Searches":
        return self._replace(repeats=self.repeats * times, bound_repeats=None)


class Solver(ABC):
    """A small immutable set of settings, passed to ``solve``, which calls the methods in order."""

    @property
    def uses_device(self) -> bool:
        """Whether it runs circuits.

        :meta private:
        """
        return True

    @property
    def has_users_circuits(self) -> bool:
        """Whether it has a start or an oracle that the user wrote.

        :meta private:
        """
        return getattr(getattr(self, "inner", None), "has_users_circuits", False)

    @property
    def budget(self) -> Budget:
        """What the whole solve may spend.

        :meta private:
        """
        return Budget()

    def check_problem(self, problem: Problem) -> None:  # noqa: B027
        """Raise ``ValueError`` if the problem does not suit.

        :meta private:
        """

    def spaces(self, problem: Problem) -> list[Space]:
        """Return the parts of the feasible set, which are solved in turn.

        :meta private:
        """
        return problem.formulation.spaces

    def workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        """Return what solving on ``space`` will ask of the device, if the solver uses one.

        :meta private:
        """
        raise NotImplementedError

    def answer_workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        """Return the workload for when this solver is no other solver's ``inner``.

        :meta private:
        """
        return self.workload(backend, loss, space)

    def searches(
        self,
        backend: Backend,
        loss: Loss | None,
        spaces: list[Space],
        iterations: float | None = None,
    ) -> Searches:
        """Return the searches of a whole solve. ``iterations`` overrides their usual number.

        :meta private:
        """
        if iterations is not None and self.uses_device:
            raise ValueError("iterations goes with ADMM, PaperADMM and Hybrid only.")
        return Searches(self, loss, spaces)

    @abstractmethod
    def solve_space(self, run: Run, space: Space, start: Bits) -> Evidence:
        """Minimise ``run.loss`` on ``space``.

        :meta private:
        """

    def _check(self, check: Callable[..., object], name: str, *limits: object) -> None:
        """Check one field, and store the checked value.

        A field whose default is None may stay None.
        """
        value = getattr(self, name)
        if value is not None or getattr(type(self), name) is not None:
            object.__setattr__(self, name, check(value, name, *limits))


class Traits(NamedTuple):
    """What an outer solver needs to know of its inner one.

    :meta private:
    """

    takes_free_blocks: bool = True  # blocks without a fixed weight
    gives_bounds: bool = True  # at least on a small enough space
    takes_leaves: bool = True  # of a proof, which are otherwise enumerated classically
    max_degree: float = math.inf

    def takes(self, loss: Loss) -> bool:
        """Say whether it can solve ``loss`` itself. Otherwise it is given a quadratic model."""
        return loss.is_polynomial and loss.degree <= self.max_degree


class Minimiser(Solver):
    """A solver that takes any loss, and so can serve as another solver's ``inner``."""

    traits: ClassVar[Traits] = Traits()

    @abstractmethod
    def minimise(self, run: Run, loss: Loss, space: Space, start: Bits) -> Evidence:
        """Return the best member of ``space``, or ``start`` if none is better.

        ``start`` is feasible for the problem, but may lie outside ``space``.

        :meta private:
        """

    def affordable_items(self, backend: Backend) -> int:
        """Return the largest number of open items in a subproblem that suits the device.

        :meta private:
        """
        return backend.affordable_items()

    def failing_with(self, probability: float) -> Self:
        """Return the same solver with this failure probability, if it has such a setting.

        :meta private:
        """
        return self

    def solve_space(self, run: Run, space: Space, start: Bits) -> Evidence:
        return self.minimise(run, run.loss, space, start)


def single_choice(run: Run, loss: Loss, space: Space, start: Bits) -> Evidence:
    """Return the evidence for a space of one choice, which needs no circuit."""
    is_feasible = space.contains(space.forced[None])[0]
    least = float(run.evaluate(loss, space.forced[None])[0]) if is_feasible else math.inf
    return Evidence(start, LowerBound(least, Basis.ENUMERATION))


def spaces_to_solve(solver: Solver, problem: Problem, keep: int = 1) -> list[Space]:
    """Return the solver's spaces, or only the fullest if that must hold the answer."""
    solver.check_problem(problem)
    if keep == 1 and problem.most_items_suffice:
        return problem.formulation.spaces[-1:]
    return solver.spaces(problem)
