"""Which solver runs when none is given, and which takes over if the problem is too large."""

from dataclasses import dataclass, replace

from qchoose.problems.base import Problem
from qchoose.results.result import SolverSettings
from qchoose.solvers.admm.balanced import ADMM
from qchoose.solvers.admm.base import SplitSolver
from qchoose.solvers.base import Solver
from qchoose.solvers.grover.gas import GAS, PenaltyGAS
from qchoose.solvers.hybrid.solver import Hybrid

# ADMM has many binary steps, and needs none of them to be exact.
BINARY_STEP_EFFORT = 0.002


@dataclass(frozen=True)
class Preference:
    """The solver of the whole problem, and the one for when the device cannot hold that."""

    whole: Solver
    cut: Solver | None = None

    @property
    def uses_device(self) -> bool:
        return self.whole.uses_device


def preference(problem: Problem, solver: SolverSettings | None) -> Preference:
    if not isinstance(problem, Problem):
        raise ValueError(
            f"problem must be a QuadraticProblem or the like, not {type(problem).__name__}."
        )
    if solver is None:
        if problem.largest_loss.split is not None:
            return Preference(ADMM(), Hybrid())
        if not problem.largest_loss.is_polynomial:
            return Preference(Hybrid())
        is_free = problem.k is None and not problem.formulation.whole_space.rows
        return Preference(PenaltyGAS() if is_free else GAS(), Hybrid())
    if isinstance(solver, Preference):
        return solver
    if not isinstance(solver, Solver):
        raise ValueError(
            f"solver must be such as qc.GAS(), not {solver!r}. A device goes in device=."
        )
    if isinstance(solver, SplitSolver) and not isinstance(solver.inner, Hybrid):
        cut = Hybrid(inner=solver.inner, effort=BINARY_STEP_EFFORT)
        return Preference(solver, replace(solver, inner=cut))
    return Preference(solver)
