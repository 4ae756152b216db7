"""Which solver runs when none is given, and which takes over if it does not suit the device."""

from dataclasses import dataclass, replace

from qchoose.problems.base import Problem
from qchoose.results.result import SolverSettings
from qchoose.solvers.admm.solvers import ADMM, SplitSolver
from qchoose.solvers.base import Solver
from qchoose.solvers.grover.gas import GAS, PenaltyGAS
from qchoose.solvers.hybrid.solver import Hybrid
from qchoose.solvers.qaoa.solver import QAOA

# ADMM has many binary steps, and none needs to be exact. This effort gives each of them one descent
# and 20 nodes.
BINARY_STEP_EFFORT = 0.002
# This is enough to sample a subproblem's optimum, and for the control to detect a signal.
SHALLOW_SHOTS = 500


@dataclass(frozen=True)
class Preference:
    """The solver of the whole problem, and the one to use if the device cannot hold the whole.

    If the user named no solver, ``shallow`` has the solvers for a device that is too noisy for
    both.
    """

    whole: Solver
    cut: Solver | None = None
    shallow: tuple[Solver, ...] = ()

    @property
    def searches(self) -> tuple[Solver, ...]:
        return (self.whole,) if self.cut is None else (self.whole, self.cut)

    @property
    def uses_device(self) -> bool:
        return self.whole.uses_device


def preference(problem: Problem, solver: SolverSettings | None) -> Preference:
    if not isinstance(problem, Problem):
        raise ValueError(
            f"problem must be a QuadraticProblem or the like, not {type(problem).__name__}."
        )
    if solver is None:
        shallow = shallow_solvers(problem, Hybrid(inner=QAOA(shots=SHALLOW_SHOTS)))
        if problem.largest_loss.split is not None:
            return Preference(ADMM(), Hybrid(), shallow)
        if not problem.largest_loss.is_polynomial:
            return Preference(Hybrid(), None, shallow)
        is_free = problem.k is None and not problem.formulation.whole_space.rows
        return Preference(PenaltyGAS() if is_free else GAS(), Hybrid(), shallow)
    if isinstance(solver, Preference):
        return solver
    if not isinstance(solver, Solver):
        raise ValueError(
            f"solver must be such as qc.GAS(), not {solver!r}. A device goes in device=."
        )
    if solver.has_users_circuits:
        return Preference(solver)
    if isinstance(solver, SplitSolver) and not isinstance(solver.inner, Hybrid):
        cut = Hybrid(polish=False, inner=solver.inner, effort=BINARY_STEP_EFFORT)
        return Preference(solver, replace(solver, inner=cut))
    return Preference(solver)


def shallow_solvers(problem: Problem, cut: Hybrid) -> tuple[Solver, ...]:
    """Return the sampler for the whole problem, if it applies, and then ``cut``."""
    assert isinstance(cut.inner, QAOA)
    if problem.largest_loss.split is not None:
        return ADMM(inner=cut.inner), cut
    return (cut.inner, cut) if QAOA.traits.takes(problem.largest_loss) else (cut,)
