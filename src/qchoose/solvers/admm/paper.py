"""Algorithm 2 of the paper, as printed."""

import math
from dataclasses import dataclass

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.common.checks import as_integer, as_positive
from qchoose.devices.backend import Backend
from qchoose.problems.base import Problem
from qchoose.results.records import Status
from qchoose.solvers.admm.base import SplitSolver
from qchoose.solvers.admm.bounds import BETA_RATIO, iteration_bound, sufficient_zeta
from qchoose.solvers.admm.splitting import Splitting
from qchoose.solvers.base import Searches
from qchoose.solvers.evidence import Ending, Evidence
from qchoose.solvers.grover.gas import GAS
from qchoose.solvers.inner import Inner, as_minimiser
from qchoose.solvers.ledger.run import Run

# The measured cost of a solve, in searches of the whole space. Its bound is astronomically larger.
TYPICAL_SEARCHES = 3


@dataclass(frozen=True, kw_only=True)
class PaperADMM(SplitSolver):
    """The paper's hybrid ADMM for risk parity, with nothing added. It returns its last iterate.

    With the paper's ζ every feasible point is stationary, so expect it to return its start; the
    result says when it has. Use :class:`ADMM` to optimise.

    Args:
        epsilon: ε, the tolerance on the subgradient, in the objective's units
        delta: δ, so that ‖x₁ − x₂‖ < ε + δ
        zeta: ζ; by default from Proposition 11
        beta: β, which must exceed √2·ζ; by default 1.5ζ
        max_iterations: the most iterations to run
        inner: the solver of the x₁ step, which starts from the incumbent: :class:`GAS`,
            :class:`PenaltyGAS`, :class:`Exhaustive`, or a function from a
            :class:`QuadraticProblem` and a starting point to a 0/1 vector or a :class:`Result`

    Example:
        >>> problem = qc.RiskParityProblem(np.diag([0.1, 0.2, 0.3, 0.4]), np.zeros(4), k=2)
        >>> result = qc.solve(problem, qc.PaperADMM(), start=[2, 3], seed=0)
        >>> print(result.selected, result.status, result.certificate.holds)
        (2, 3) never_moved True
    """

    epsilon: float = 1e-2
    delta: float = 1e-2
    zeta: float | None = None
    beta: float | None = None
    max_iterations: int = 200
    inner: Inner = GAS()

    def __post_init__(self) -> None:
        self._check(as_positive, "epsilon", 1)
        self._check(as_positive, "delta", 1)
        self._check(as_positive, "zeta")
        self._check(as_positive, "beta")
        self._check(as_integer, "max_iterations", 1)
        as_minimiser(self.inner)
        if self.zeta is not None:
            self._beta_for(self.zeta)

    @property
    def _usual_searches(self) -> float:
        return min(self.max_iterations, TYPICAL_SEARCHES)

    def check_problem(self, problem: Problem) -> None:
        if problem.largest_loss.split is None:
            raise ValueError("PaperADMM solves a RiskParityProblem only. Use GAS or ADMM.")

    def searches(
        self,
        backend: Backend,
        loss: Loss | None,
        spaces: list[Space],
        iterations: float | None = None,
    ) -> Searches:
        plan = super().searches(backend, loss, spaces, iterations)
        has_bound = self._inner.searches(backend, None, spaces).bound_repeats is not None
        if not has_bound or loss is None or loss.split is None:
            return plan
        zeta = self.zeta or sufficient_zeta(loss.split, self.epsilon, self.delta)
        bound = iteration_bound(loss.split, zeta, self._beta_for(zeta), self.epsilon)
        return plan._replace(bound_repeats=bound)

    def _beta_for(self, zeta: float) -> float:
        beta = self.beta or BETA_RATIO * zeta
        if beta <= math.sqrt(2) * zeta:
            raise ValueError(
                f"beta must exceed √2·zeta = {math.sqrt(2) * zeta:.6g} for the Lagrangian to "
                f"descend, but is {beta:g}. Raise beta, or leave it out."
            )
        return beta

    def solve_space(self, run: Run, space: Space, start: Bits) -> Evidence:
        splitting = Splitting(run, self._inner, space, start)
        zeta = self.zeta or sufficient_zeta(splitting.split, self.epsilon, self.delta)
        certificate, converged = splitting.converge(
            zeta, self._beta_for(zeta), self.epsilon, self.delta, self.max_iterations
        )
        ending: Ending = Status.STATIONARY
        notes = []
        if not splitting.has_moved:
            ending = Status.NEVER_MOVED
            notes.append(
                f"The run never left its starting point: at ζ = {zeta:.3g} the penalty outweighs "
                "the objective, unless the start was already best. Use ADMM(), or a smaller zeta."
            )
        if not converged:
            ending = Status.MAX_ITERATIONS
            notes.append(
                f"It hit its limit of {self.max_iterations} iterations. Raise max_iterations."
            )
        account = " ".join(notes) or "It reached a stationary point, which need not be the optimum."
        return Evidence(splitting.bits, None, ending, account, certificate)
