"""The parts of a result: its status, its rounds, and ADMM's history and certificate."""

from dataclasses import dataclass, fields
from enum import StrEnum
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

Finder = Literal["start", "device", "classical"]

ALL_CHOICES = "all feasible choices of this many items"
TRIED_CHOICES = "only the choices that the inner solver tried"


class Status(StrEnum):
    """Why a solve stopped. Each member equals its name in lower case.

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(20), np.arange(20), k=5)
        >>> qc.solve(problem, qc.GAS(max_queries=10), seed=0).status is qc.Status.MAX_QUERIES
        True
    """

    EXACT = "exact"
    FAILURE_PROBABILITY = "failure_probability"
    MAX_QUERIES = "max_queries"
    MAX_CIRCUITS = "max_circuits"
    MAX_SECONDS = "max_seconds"
    PENALTY_TOO_SMALL = "penalty_too_small"
    STATIONARY = "stationary"
    NEVER_MOVED = "never_moved"
    MAX_ITERATIONS = "max_iterations"
    LOCAL_OPTIMUM = "local_optimum"
    INTERRUPTED = "interrupted"
    DEVICE_ERROR = "device_error"
    PROVEN = "proven"
    BEST_FOUND = "best_found"


@dataclass(frozen=True)
class Round:
    """One circuit of a search. In a binary step of ADMM, the two values are its subproblem's.

    Attributes:
        search: which search of the solve this belongs to, from 0
        phase: ``"search"`` from the uniform state, ``"tilted"`` from one that favours the best
            items, ``"biased"`` from one around the incumbent, ``"warm"`` from a ramp or a trained
            one, ``"relaxed"`` from one that a relaxation fits, ``"minorant"`` for a search below
            that of risk parity, ``"closing"`` for a fixed-point search, ``"ties"`` for the paper's
            schedule's look among choices that round alike, or ``"sample"`` for a job of
            :class:`QAOA`, whose sample is repaired. Results from before 0.5 may also have
            ``"ranking"``, for ``keep=``.
        threshold: the objective of the incumbent, which the round tries to beat
        rotations: the number of Grover rotations
        sample: the indices of the ones in the best feasible shot, or else in any shot
        objective: that sample's true objective, or ``None`` if it is infeasible
        accepted: whether the sample became the incumbent
        queries: the oracle queries of the whole solve so far
        value_wires: the width of the value register
        left_out: the evaluated choices that each query left out, by one gate each
        size: what the start promised: every better choice had a probability of at least 1/size
            in it. It is ``None`` for a start that promised nothing.
        miss: for a closing search, an upper bound on the probability that none of its shots found
            a better choice, if there was one; otherwise ``None``

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(20), np.arange(20), k=5)
        >>> trace = qc.solve(problem, seed=0).trace
        >>> [entry.sample for entry in trace if entry.accepted][-1]
        (15, 16, 17, 18, 19)
    """

    search: int
    phase: str
    threshold: float
    rotations: int
    sample: tuple[int, ...]
    objective: float | None
    accepted: bool
    queries: int
    value_wires: int
    left_out: int = 0
    size: float | None = None
    miss: float | None = None


@dataclass(frozen=True, eq=False)
class History:
    """ADMM's iterations, as one array a quantity.

    ``objective`` is in the user's units; the other reals are for the objective divided by
    ``Certificate.scale``. The two inequalities hold up to float64 rounding, which grows with β.

    Attributes:
        lagrangian: the augmented Lagrangian after the step, Eq. 24
        objective: the true objective of x₁
        descent: how much the step lowered the Lagrangian, at the step's own ζ and β
        guaranteed_descent: the least descent that Corollary 4 promises
        subgradient_norm: ‖d‖, by automatic differentiation of the Lagrangian
        subgradient_bound: (β + ζ/β)‖Δy‖, Proposition 7
        primal_residual: ‖x₁ − x₂ − y‖
        consistency: ‖x₁ − x₂‖
        queries: the oracle queries of this step
        zeta: ζ
        beta: β
        zeta_changed: whether ζ differs from that of the step before
        start: which run the step belongs to, from 0; the last run gives the certificate

    Example:
        >>> problem = qc.RiskParityProblem(np.diag([0.1, 0.2, 0.3, 0.4]), np.zeros(4), k=2)
        >>> history = qc.solve(problem, qc.PaperADMM(), seed=0).history
        >>> bool((history.subgradient_norm <= history.subgradient_bound).all())
        True
    """

    lagrangian: NDArray[np.float64]
    objective: NDArray[np.float64]
    descent: NDArray[np.float64]
    guaranteed_descent: NDArray[np.float64]
    subgradient_norm: NDArray[np.float64]
    subgradient_bound: NDArray[np.float64]
    primal_residual: NDArray[np.float64]
    consistency: NDArray[np.float64]
    queries: NDArray[np.int64]
    zeta: NDArray[np.float64]
    beta: NDArray[np.float64]
    zeta_changed: NDArray[np.bool_]
    start: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.lagrangian)

    def to_dataframe(self) -> "pd.DataFrame":
        """One row an iteration, as a pandas DataFrame."""
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        import pandas as pd  # only now, since it is slow to import

        return pd.DataFrame(columns).rename_axis("iteration")


@dataclass(frozen=True)
class Certificate:
    """Theorem 12's guarantee at the last iterate. It shows stationarity, and not optimality.

    Attributes:
        subgradient_norm: ‖d‖, which must be below ``epsilon``
        consistency: ‖x₁ − x₂‖, which must be below ``epsilon + delta``
        iterations: the steps taken with these parameters, at most ``iteration_bound``
        scale: the objective was divided by this: 1 for :class:`PaperADMM`, and the objective's
            sampled spread for :class:`ADMM`
        covers: the choices over which the last binary step was minimised. Theorem 12 needs all.

    Example:
        >>> problem = qc.RiskParityProblem(np.diag([0.1, 0.2, 0.3, 0.4]), np.zeros(4), k=2)
        >>> qc.solve(problem, qc.PaperADMM(), seed=0).certificate.holds
        True
    """

    subgradient_norm: float
    consistency: float
    iterations: int
    iteration_bound: float
    epsilon: float
    delta: float
    zeta: float
    beta: float
    scale: float
    covers: str = ALL_CHOICES

    @property
    def holds(self) -> bool:
        """Whether all three conditions are met."""
        return (
            self.subgradient_norm < self.epsilon
            and self.consistency < self.epsilon + self.delta
            and self.iterations <= self.iteration_bound
        )


@dataclass(frozen=True)
class Decomposition:
    """How :class:`Hybrid` shared the work between the device and the classical bound.

    Attributes:
        max_items: the most open items that a subproblem could have
        subproblems: those that ``inner`` solved, on the device if it uses one
        improvements: the subproblems that improved on the best point
        leaves: the subproblems that belong to the proof
        nodes: the relaxations, which were solved classically
        fixed_items: the items that the bound decided before any branching
        classical_improvements: the better points that the tabu search, a relaxation or a random
            perturbation gave
        polish_steps: the steps of the classical tabu search
        polish_improvements: those of ``classical_improvements`` that it gave

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(200), np.arange(200), k=20)
        >>> work = qc.solve(problem, seed=0).decomposition
        >>> work.fixed_items, work.leaves, work.improvements > 0
        (200, 0, True)
    """

    max_items: int
    subproblems: int = 0
    improvements: int = 0
    leaves: int = 0
    nodes: int = 0
    fixed_items: int = 0
    classical_improvements: int = 0
    polish_steps: int = 0
    polish_improvements: int = 0
