"""The two solvers: Algorithm 2 as printed, and the default, which optimises."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.minorant import Minorants
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.common.checks import as_integer, as_positive
from qchoose.devices.backend import Backend
from qchoose.devices.workload import CircuitSize, Workload
from qchoose.problems.base import Problem
from qchoose.results.records import Status
from qchoose.solvers.admm.balanced import explore
from qchoose.solvers.admm.minorant import (
    MAX_FINDS,
    NOISY_SUBPROBLEMS,
    closing_cost,
    exact_searcher,
    rule_out,
    try_lowest,
)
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
from qchoose.solvers.evidence import Ending, Evidence, LowerBound
from qchoose.solvers.grover.gas import GAS
from qchoose.solvers.inner import Inner, as_minimiser, repeated_workload
from qchoose.solvers.ledger.budget import Budget
from qchoose.solvers.ledger.run import Run
from qchoose.templates import costs

# A solve costs about this many searches of the whole space, as measured. The paper's bound is
# larger by many orders of magnitude.
TYPICAL_SEARCHES = 3
# These samples estimate the objective's standard deviation to about an eighth and a quarter. The
# rougher estimate is enough where a closing search does the work.
SCALE_SAMPLES, FEW_SAMPLES = 32, 8
# The largest number of descents on a polynomial without a split. They usually agree far sooner.
RESTARTS = 100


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
        """The measured cost of a solve, as a number of searches of the whole space."""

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
    """Solve risk parity to its optimum, with quadratic oracles only.

    It first runs ADMM with a growing ζ, on a split in which the binary step can move. It then
    searches below :meth:`RiskParityProblem.minorant`, where every better choice lies, and leaves
    out each choice that it has evaluated. If none is left on a noiseless device, the result has a
    ``bound`` and a ``failure_bound`` of 0.001. After 1,000 such choices it gives up, and claims
    nothing. It ends with the paper's parameters, which give the certificate.

    Any other polynomial has no split. There it descends by classical swaps, and by quadratic models
    on the device, which is a heuristic.

    Args:
        refine: whether anything follows the ADMM steps but the certificate
        starts: the number of ADMM runs; by default 1, or 2 with ``restarts``, or 16 without
            ``refine``
        restarts: the most classical descents from random points, which end early once enough agree.
            Risk parity has no descent unless this is given; other polynomials have 100.
        epsilon: ε of the certificate, in units of the objective's spread
        delta: δ of the certificate
        inner: the solver of every quadratic, as in :class:`PaperADMM`. Only :class:`GAS` with an
            exact oracle gives the guarantee, for which a ``failure_probability`` below 0.001
            counts. The default's is high, since a missed optimum of a binary step costs little.

    Example:
        >>> problem = qc.RiskParityProblem(np.diag([0.1, 0.2, 0.3, 0.4]), np.zeros(4), k=2)
        >>> result = qc.solve(problem, qc.ADMM(), start=[2, 3], seed=0)
        >>> result.selected, result.found_by, result.failure_bound, result.certificate.holds
        ((0, 1), 'device', 0.001, True)
    """

    refine: bool = True
    starts: int | None = None
    restarts: int | None = None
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
    def _only_closes(self) -> bool:
        return self.refine and self.restarts is None

    @property
    def _starts(self) -> int:
        usual = 1 if self._only_closes else 2 if self.refine else 16
        return usual if self.starts is None else self.starts

    @property
    def _usual_searches(self) -> float:
        # An empirical fit; the `admm` benchmark counts the queries.
        if self._only_closes:
            return 1 + 2.5 * self._starts
        return 0.5 + 1.1 * self._starts + (1.5 if self.refine else 0)

    def workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        if loss.split is None or not self.refine:
            return super().workload(backend, loss, space)
        if (searcher := exact_searcher(self._inner, backend)) is None:
            searches = self._usual_searches + NOISY_SUBPROBLEMS
            return repeated_workload(self._inner, backend, space, searches)
        work = super().workload(backend, loss, space)
        closing = closing_cost(searcher, backend, loss.split, space.size)
        flips = costs.sign_flip(costs.telling_wires(space.reduced)) * closing.left_out

        def circuit_size(rotations: float) -> CircuitSize:
            pairs, gates = work.circuit_size(rotations)
            more = flips * rotations
            return CircuitSize(pairs + more.cnots, gates + more.cnots + more.rotations)

        return replace(
            work,
            rotations=work.rotations + closing.rotations,
            circuits=work.circuits + closing.circuits,
            longest_circuit=max(work.longest_circuit, closing.longest),
            circuit_size=circuit_size,
        )

    def searches(
        self,
        backend: Backend,
        loss: Loss | None,
        spaces: list[Space],
        iterations: float | None = None,
    ) -> Searches:
        plan = super().searches(backend, loss, spaces, iterations)
        if loss is None or loss.split is None or not self.refine or iterations:
            return plan
        if (searcher := exact_searcher(self._inner, backend)) is None:
            return plan.repeated(1 + NOISY_SUBPROBLEMS / self._usual_searches)
        parts = [closing_cost(searcher, backend, loss.split, space.size) for space in spaces]
        return plan._replace(
            closing_rotations=sum(part.rotations for part in parts),
            left_out=max(part.left_out for part in parts),
        )

    def check_problem(self, problem: Problem) -> None:
        if not self.refine and problem.largest_loss.split is None:
            raise ValueError("Only risk parity has an ADMM split. Keep refine=True, or use GAS.")

    def solve_space(self, run: Run, space: Space, start: Bits) -> Evidence:
        if run.loss.split is None:
            restarts = RESTARTS if self.restarts is None else self.restarts
            refine(run, self._inner, space, [start], restarts)
            message = "No second-order step improves this point, which need not be the optimum."
            return Evidence(run.best.bits, None, Status.LOCAL_OPTIMUM, message)

        scale = spread(run, space, FEW_SAMPLES if self._only_closes else SCALE_SAMPLES)
        ends = [
            explore(run, self._inner, space, run.random_start(space) if number else start, scale)
            for number in range(self._starts)
        ]
        if self.refine and self.restarts is not None:
            refine(run, self._inner, space, [run.best.bits, *ends], self.restarts)
        bound = self._close(run, space) if self.refine else None
        best, end = run.best.bits, certify(run, self._inner, space, self.epsilon, self.delta, scale)
        if not end.has_converged:
            message = "The certifying steps hit their iteration limit. Raise epsilon or delta."
            return Evidence(best, bound, Status.MAX_ITERATIONS, message, end.certificate)
        message = "The best point found is stationary."
        message += "" if bound else " It need not be the optimum."
        return Evidence(best, bound, Status.STATIONARY, message, end.certificate)

    def _close(self, run: Run, space: Space) -> LowerBound | None:
        assert run.loss.split is not None
        minorants = Minorants(run.loss.split, space)
        if searcher := exact_searcher(self._inner, run.backend):
            if bound := rule_out(run, searcher, minorants, space):
                return bound
            if not run.findings.discredit:
                run.findings.remark(
                    f"Over {MAX_FINDS:,} choices lie below the minorant, too many to rule out. "
                    "Hybrid() gives a classical proof or a gap."
                )
        try_lowest(run, self._inner, minorants, space)
        return None


def spread(run: Run, space: Space, samples: int = SCALE_SAMPLES) -> float:
    """Estimate the standard deviation of the loss from a few random feasible points."""
    points = space.sample(run.rng, samples)
    values = run.evaluate(run.loss, points)
    size = float(abs(values).max()) or 1.0
    return max(float(np.std(values / size)), 1e-3) * size
