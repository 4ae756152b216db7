"""The two solvers: Algorithm 2 as printed, and the default, which optimises."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.common.checks import as_integer, as_positive
from qchoose.devices.backend import Backend
from qchoose.devices.workload import Workload
from qchoose.problems.base import Problem
from qchoose.results.records import Status
from qchoose.solvers.admm.balanced import explore
from qchoose.solvers.admm.paper import (
    BETA_RATIO,
    Parameters,
    certify,
    converge,
    iteration_bound,
    sufficient_zeta,
)
from qchoose.solvers.admm.refinement import refine
from qchoose.solvers.admm.steps import Iterate
from qchoose.solvers.base import Minimiser, Searches, Solver
from qchoose.solvers.evidence import Ending, Evidence
from qchoose.solvers.grover.gas import GAS
from qchoose.solvers.inner import Inner, as_minimiser, repeated_workload
from qchoose.solvers.ledger.budget import Budget
from qchoose.solvers.ledger.run import Run

# The measured cost of a solve, in searches of the whole space. Its bound is astronomically larger.
TYPICAL_SEARCHES = 3
# Enough for the objective's spread to within an eighth.
SCALE_SAMPLES = 32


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
        assert run.loss.split is not None
        zeta = self.zeta or sufficient_zeta(run.loss.split, self.epsilon, self.delta)
        parameters = Parameters(zeta, self._beta_for(zeta), self.epsilon, self.delta)
        end = converge(run, self._inner, space, Iterate.at(start), parameters, self.max_iterations)
        ending: Ending = Status.STATIONARY
        notes = []
        if not end.has_moved:
            ending = Status.NEVER_MOVED
            notes.append(
                f"The run never left its starting point: at ζ = {zeta:.3g} the penalty outweighs "
                "the objective, unless the start was already best. Use ADMM(), or a smaller zeta."
            )
        if not end.has_converged:
            ending = Status.MAX_ITERATIONS
            notes.append(
                f"It hit its limit of {self.max_iterations} iterations. Raise max_iterations."
            )
        account = " ".join(notes) or "It reached a stationary point, which need not be the optimum."
        return Evidence(end.bits, None, ending, account, end.certificate)


@dataclass(frozen=True, kw_only=True)
class ADMM(SplitSolver):
    """ADMM that optimises, with quadratic oracles only. It is a heuristic with a certificate.

    It runs a balanced split with a growing ζ from several starts, refines by second-order models,
    keeps the best point, and ends with the paper's parameters there. It works in units of the
    objective's spread, which it samples. A problem other than risk parity has no split, so there
    the refinement runs alone, on a polynomial of any degree.

    Args:
        refine: whether to refine by second-order models
        starts: the number of ADMM runs; by default 2 with refinement and 16 without
        restarts: the most further descents from random points. They end early once enough of them
            agree on the best point. With held pairs, up to 24 from assets of like risk come first.
        epsilon: ε of the certificate, in units of the objective's spread
        delta: δ of the certificate
        inner: the solver of every binary subproblem, as in :class:`PaperADMM`. The default stops
            early, since a missed optimum of a subproblem costs little.

    Example:
        >>> problem = qc.RiskParityProblem(np.diag([0.1, 0.2, 0.3, 0.4]), np.zeros(4), k=2)
        >>> result = qc.solve(problem, qc.ADMM(), start=[2, 3], seed=0)
        >>> result.selected, result.certificate.holds
        ((0, 1), True)
    """

    refine: bool = True
    starts: int | None = None
    restarts: int = 100
    epsilon: float = 1e-2
    delta: float = 1e-2
    inner: Inner = GAS(failure_probability=0.5)

    def __post_init__(self) -> None:
        object.__setattr__(self, "refine", bool(self.refine))
        self._check(as_integer, "starts", 0 if self.refine else 1)
        self._check(as_integer, "restarts")
        self._check(as_positive, "epsilon", 1)
        self._check(as_positive, "delta", 1)
        as_minimiser(self.inner)

    @property
    def _starts(self) -> int:
        usual = 2 if self.refine else 16
        return usual if self.starts is None else self.starts

    @property
    def _usual_searches(self) -> float:
        # An empirical fit; the `admm` benchmark counts the queries.
        return 0.5 + 1.1 * self._starts + (1.5 if self.refine else 0)

    def check_problem(self, problem: Problem) -> None:
        if not self.refine and problem.largest_loss.split is None:
            raise ValueError("Only risk parity has an ADMM split. Keep refine=True, or use GAS.")

    def solve_space(self, run: Run, space: Space, start: Bits) -> Evidence:
        if run.loss.split is None:
            refine(run, self._inner, space, [start], self.restarts)
            message = "No second-order step improves this point, which need not be the optimum."
            return Evidence(run.best.bits, None, Status.LOCAL_OPTIMUM, message)

        scale = spread(run, space)
        ends = [
            explore(run, self._inner, space, run.random_start(space) if number else start, scale)
            for number in range(self._starts)
        ]
        if self.refine:
            refine(run, self._inner, space, [run.best.bits, *ends], self.restarts)
        best, end = run.best.bits, certify(run, self._inner, space, self.epsilon, self.delta, scale)
        if not end.has_converged:
            message = "The certifying steps hit their iteration limit. Raise epsilon or delta."
            return Evidence(best, None, Status.MAX_ITERATIONS, message, end.certificate)
        message = "The best point found is stationary. It need not be the optimum."
        return Evidence(best, None, Status.STATIONARY, message, end.certificate)


def spread(run: Run, space: Space) -> float:
    """The standard deviation of the loss over a few random feasible points."""
    points = space.sample(run.rng, SCALE_SAMPLES)
    values = run.evaluate(run.loss, points)
    size = float(abs(values).max()) or 1.0
    return max(float(np.std(values / size)), 1e-3) * size
