"""The risk parity problem, Eq. 2 of the paper."""

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.objectives.minorant import Minorants
from qchoose.algebra.objectives.risk_parity import RiskParityLoss
from qchoose.algebra.spaces.space import Floats, Traced
from qchoose.common.checks import as_choice, as_real
from qchoose.common.threads import blas_threads_for
from qchoose.problems.alignment import aligned
from qchoose.problems.base import Problem
from qchoose.problems.constraints import Cardinality, Groups, Items, LinearLimits
from qchoose.problems.formulation import Choice
from qchoose.problems.quadratic import QuadraticProblem


class RiskParityProblem(Problem):
    """Pick k assets whose risk contributions aᵢ = xᵢ(Σx)ᵢ are even.

    The objective is Σᵢⱼ (aᵢ − aⱼ)² + λ(½ xᵀΣx − μᵀx), which is quartic in x.

    Args:
        sigma: the covariance Σ, symmetric and positive definite
        mu: the expected returns μ
        k: see :class:`Problem`, also for ``labels`` and the constraints
        tradeoff: λ, the weight of the mean-variance term
        pairs: ``"all"`` sums over all pairs of assets, as the paper does, so for k ≪ n it mostly
            shrinks risk. ``"held"`` compares the held assets only.

    Attributes:
        assumptions: the paper's constants (c₁, c₂, c₃): the largest size of a mean, the largest
            variance, and the smallest eigenvalue of Σ

    Example:
        >>> sigma = np.diag([0.04, 0.09, 0.04, 0.01])
        >>> problem = qc.RiskParityProblem(sigma, np.zeros(4), k=2, tradeoff=1e-3, pairs="held")
        >>> qc.solve(problem, qc.Exhaustive()).risk_shares
        {0: 0.5, 2: 0.5}
    """

    def __init__(
        self,
        sigma: ArrayLike,
        mu: ArrayLike,
        k: Cardinality,
        tradeoff: float = 1.0,
        pairs: str = "all",
        *,
        labels: Items | None = None,
        include: Items = (),
        exclude: Items = (),
        groups: Groups = None,
        limits: LinearLimits = None,
    ) -> None:
        matrix, self.mu, names = aligned(sigma, mu, labels)
        super().__init__(len(self.mu), k, names, include, exclude, groups, limits=limits)
        self.tradeoff = as_real(tradeoff, "tradeoff")
        if self.tradeoff < 0:
            raise ValueError(f"tradeoff must not be negative, but is {self.tradeoff:g}.")
        self.pairs = as_choice(pairs, "pairs", ("all", "held"))
        self.sigma = _symmetric(matrix)
        largest_variance = float(np.diagonal(self.sigma).max())
        self.assumptions = (float(abs(self.mu).max()), largest_variance, _least_eigenvalue(matrix))

    def risk_shares(self, x: ArrayLike) -> Floats:
        """Each asset's share of the variance of the 0/1 portfolio ``x``."""
        bits = self.formulation.as_bits(x)
        risks = bits * (self.sigma @ bits)
        return risks / risks.sum() if bits.any() else risks

    def minorant(self, near: Choice) -> QuadraticProblem:
        """A quadratic that is at most the objective on every feasible choice.

        So only a choice on which it is below the incumbent's objective can be better, and a
        quadratic oracle marks those. With ``pairs="all"`` and a single k it is tight near ``near``.
        With held pairs it is looser, and the same near every choice. It takes memory of order n².

        Args:
            near: a feasible choice, as a 0/1 vector or a list of items

        Returns:
            a problem with the same labels and constraints, which :func:`encode` and every solver
            take

        Raises:
            ValueError: if ``near`` is not a feasible choice

        Example:
            >>> problem = qc.RiskParityProblem(np.eye(4) + 0.5, [0.1, 0.4, 0.2, 0.3], k=2)
            >>> below, x = problem.minorant(near=[1, 3]), [0, 1, 0, 1]
            >>> round(below.objective(x), 9), round(problem.objective(x), 9)
            (33.3, 33.3)
        """
        bits, space = self.formulation.as_start(near, "near"), self.formulation.whole_space
        below = Minorants(self.loss(space.weight).split, space).near(bits)
        return QuadraticProblem(
            below.pairs, -below.linear, self.k, **self.formulation.as_arguments()
        )

    def held_risk_shares(self, x: ArrayLike) -> Floats:
        return self.risk_shares(x)[np.flatnonzero(x)]

    @property
    def has_one_loss(self) -> bool:
        return self.pairs == "all"

    def traced_loss(self, x: Traced) -> Traced:
        return self.loss(x.sum()).traced(x)

    def loss(self, weight: int) -> RiskParityLoss:
        compared = self.n if self.pairs == "all" else weight
        return RiskParityLoss(self.sigma, self.mu, self.tradeoff, compared, weight)


def _symmetric(matrix: Floats) -> Floats:
    if abs(matrix - matrix.T).max() > 1e-8 * abs(matrix).max():
        raise ValueError("sigma is not symmetric, so it is no covariance. Use (sigma + sigma.T)/2.")
    symmetric = (matrix + matrix.T) / 2
    symmetric.flags.writeable = False
    return symmetric


def _least_eigenvalue(matrix: Floats) -> float:
    with blas_threads_for(len(matrix)):
        eigenvalues = np.linalg.eigvalsh(matrix)
    least, largest = float(eigenvalues[0]), float(abs(eigenvalues).max())
    if least <= 1e-14 * largest:
        ridge = 2 * abs(least) + 1e-8 * (largest or 1)
        raise ValueError(
            "sigma is not positive definite, as far as float64 can tell: its eigenvalues run from "
            f"{least:.3g} to {largest:.3g}. Estimate it with Ledoit–Wolf shrinkage, as read_prices "
            "and read_returns do by default, or add "
            f"{ridge:.2g} * np.eye({len(matrix)})."
        )
    return least
