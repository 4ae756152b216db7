"""The default solver for risk parity, and quadratic-oracle descent for any polynomial."""

from dataclasses import dataclass, replace

import numpy as np

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.common.checks import as_integer, as_positive
from qchoose.devices.backend import Backend
from qchoose.devices.workload import Workload
from qchoose.problems.base import Problem
from qchoose.results.records import Status
from qchoose.solvers.admm.base import SplitSolver
from qchoose.solvers.admm.bounds import BETA_RATIO
from qchoose.solvers.admm.certifying import certify, spread
from qchoose.solvers.admm.refinement import Refinement, even_risk_starts
from qchoose.solvers.admm.splitting import Splitting
from qchoose.solvers.evidence import Evidence
from qchoose.solvers.grover.gas import GAS
from qchoose.solvers.inner import Inner, as_minimiser
from qchoose.solvers.ledger.run import Run

# ζ is in units of the objective's spread. It starts log-uniformly in this range.
FIRST_ZETA = (0.002, 0.1)
ZETA_GROWTH = 1.5
MAX_STEPS = 15
# Restarts end once this many have arrived at the best point.
AGREEMENT, PAPER_AGREEMENT = 8, 5
MAX_EVEN_STARTS = 24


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
        return 0.5 + 1.1 * self._starts + (1.5 if self.refine else 0)

    def check_problem(self, problem: Problem) -> None:
        if not self.refine and problem.largest_loss.split is None:
            raise ValueError("Only risk parity has an ADMM split. Keep refine=True, or use GAS.")

    def workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        work = super().workload(backend, loss, space)
        if not getattr(self.inner, "follows_paper", False):
            return work
        # Searches of single swaps are many and short: few queries, but their share of jobs.
        descents = self._starts + min(self.restarts, 2 * PAPER_AGREEMENT) if self.refine else 0
        swaps = descents * min(space.reduced.weight, space.reduced.n - space.reduced.weight)
        more = (swaps / 2 + self._starts) / self._usual_searches
        return replace(work, circuits=work.circuits * (1 + more))

    def solve_space(self, run: Run, space: Space, start: Bits) -> Evidence:
        if run.loss.split is None:
            self._refine(run, space, [start])
            message = "No second-order step improves this point, which need not be the optimum."
            return Evidence(run.best.bits, None, Status.LOCAL_OPTIMUM, message)

        scale = spread(run, space)
        ends = [
            self._explore(run, space, run.random_start(space) if number else start, scale)
            for number in range(self._starts)
        ]
        if self.refine:
            self._refine(run, space, [run.best.bits, *ends])

        return certify(run, self._inner, space, self.epsilon, self.delta, scale)

    def _explore(self, run: Run, space: Space, start: Bits, scale: float) -> Bits:
        """One run of the balanced split, until the growing penalty holds x₁ still."""
        splitting = Splitting(run, self._inner, space, start, scale, balanced=True)
        zeta = float(np.exp(run.rng.uniform(*np.log(FIRST_ZETA))))
        for _ in range(MAX_STEPS):
            before = splitting.bits
            splitting.step(zeta, BETA_RATIO * zeta)
            if (splitting.bits == before).all():
                break
            zeta *= ZETA_GROWTH
        return splitting.bits

    def _refine(self, run: Run, space: Space, points: list[Bits]) -> None:
        refinement = Refinement(run, self._inner, space)
        agreement = PAPER_AGREEMENT
        if refinement.knows_swaps:  # so a descent costs no circuit
            agreement, count = AGREEMENT, min(self.restarts, MAX_EVEN_STARTS)
            points = [*points, *even_risk_starts(run.loss.split, space, count)]
        for point in points:
            refinement.descend(point)
        values = []
        for _ in range(self.restarts):
            values.append(refinement.descend(run.random_start(space))[1])
            if sum(value <= run.best.loss for value in values) >= agreement:
                break
        refinement.descend(run.best.bits, wide=True)
