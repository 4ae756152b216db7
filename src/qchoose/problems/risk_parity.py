"""The risk parity problem, Eq. 2 of the paper."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.objectives.polynomial import Polynomial, check_term_count
from qchoose.algebra.objectives.squares import Square, SumOfSquares
from qchoose.algebra.objectives.terms import Terms
from qchoose.algebra.spaces.space import Bits, Floats, Space, combinations
from qchoose.common.checks import as_choice, as_real
from qchoose.problems.base import Problem
from qchoose.problems.constraints import Cardinality, Groups, Items, LinearLimits
from qchoose.problems.labels import aligned


@dataclass(frozen=True, eq=False)
class RiskParityLoss:
    """2p·Σaᵢ² − 2(Σaᵢ)² + λ(½ xᵀΣx − μᵀx), with aᵢ = xᵢ(Σx)ᵢ and p assets ``compared``."""

    sigma: Floats
    mu: Floats
    tradeoff: float
    compared: int
    weight: int

    @property
    def degree(self) -> int:
        # A monomial of more than k items is zero on every feasible point.
        return min(4, max(2, self.weight))

    def evaluate(self, bits: Bits) -> Floats:
        x = bits.astype(np.float64)
        risks = x * (x @ self.sigma)
        variance = risks.sum(axis=1)
        disparity = 2 * self.compared * (risks**2).sum(axis=1) - 2 * variance**2
        return disparity + self.tradeoff * (variance / 2 - x @ self.mu)

    def restricted(self, space: Space) -> Polynomial:
        free, held, p = space.open_items, np.flatnonzero(space.forced), self.compared
        n, degree = len(free), min(self.degree, max(space.reduced.weight, 2))
        check_term_count(sum(math.comb(n, d) for d in range(1, degree + 1)))
        s, cross = self.sigma[np.ix_(free, free)], self.sigma[np.ix_(held, free)]
        base = self.sigma[np.ix_(held, held)].sum(axis=1)
        # An open item that is held alone has the risk own, and adds lone to the variance.
        own = np.diagonal(s) + cross.sum(axis=0)
        lone = own + cross.sum(axis=0)
        slope = self.tradeoff / 2 - 4 * base.sum()
        linear = 2 * p * (own**2 + 2 * base @ cross + (cross**2).sum(axis=0)) - 2 * lone**2
        linear += slope * lone - self.tradeoff * self.mu[free]
        pairs = 4 * p * (s * (s + (own[:, None] + own)) + cross.T @ cross) + 2 * slope * s
        pairs -= 8 * s * (s + (lone[:, None] + lone)) + 4 * np.outer(lone, lone)
        np.fill_diagonal(pairs, 0)
        higher = []
        if degree >= 3:
            rows = combinations(n, 3)
            a, b, c = rows.T
            chains = s[a, b] * s[a, c] + s[a, b] * s[b, c] + s[a, c] * s[b, c]
            apart = lone[a] * s[b, c] + lone[b] * s[a, c] + lone[c] * s[a, b]
            higher.append(Terms(rows, (4 * p - 16) * chains - 8 * apart))
        if degree == 4:
            rows = combinations(n, 4)
            a, b, c, d = rows.T
            matchings = s[a, b] * s[c, d] + s[a, c] * s[b, d] + s[a, d] * s[b, c]
            higher.append(Terms(rows, -16 * matchings))
        constant = float(self.evaluate(space.forced[None])[0])
        whole = Polynomial(linear, pairs, tuple(t for t in higher if len(t.rows)), constant)
        # A block of weight below the degree makes further terms vanish.
        return whole.restricted(space.reduced) if n else whole

    def squares(self, space: Space) -> SumOfSquares:
        """Each risk is a linear form under its own bit, and the variance is a quadratic one."""
        free, forced = space.open_items, space.forced.astype(np.float64)
        place, no_pairs = (
            {item: own for own, item in enumerate(free.tolist())},
            np.zeros((len(free),) * 2),
        )
        squares = []
        for item in (*np.flatnonzero(space.forced).tolist(), *place):
            exposure = Polynomial(
                self.sigma[item, free], no_pairs, (), float(self.sigma[item] @ forced)
            )
            squares.append(Square(exposure, 2 * self.compared, place.get(item)))
        variance = Polynomial.from_form(2 * self.sigma, 0 * self.mu).restricted(space)
        plain = Polynomial.from_form(self.tradeoff * self.sigma, -self.tradeoff * self.mu)
        return SumOfSquares(plain.restricted(space), (*squares, Square(variance, -2.0)))

    def marginal_costs(self, bits: Bits) -> tuple[Floats, int]:
        """The loss with each item put in the place of an average held one, or left out."""
        held, sigma = np.flatnonzero(bits), self.sigma
        rows, own = sigma[held], np.diagonal(sigma)
        exposure, count = rows.sum(axis=0), len(held)
        if count < 2:
            return self.tradeoff * (own / 2 - self.mu), len(bits)
        risks, returns = exposure[held], self.mu[held].sum()

        def loss(squares: Floats, variance: Floats, mean: Floats, compared: int) -> Floats:
            return 2 * compared * squares - 2 * variance**2 + self.tradeoff * (variance / 2 - mean)

        # Even risks cost nothing only if the count that is compared moves with the count held.
        step = int(self.compared == self.weight)
        kept = 1 - 1 / count
        grown = kept * risks[:, None] + rows
        joined = kept * exposure + own
        squares, variance = kept * (grown**2).sum(axis=0) + joined**2, kept * grown.sum(0) + joined
        costs = loss(squares, variance, kept * returns + self.mu, self.compared)
        shrunk = (risks[:, None] - rows[:, held]) * (1 - np.eye(count))
        left = returns - self.mu[held]
        costs[held] = -loss((shrunk**2).sum(axis=0), shrunk.sum(axis=0), left, self.compared - step)
        return costs, len(bits)

    def divided_by(self, scale: float) -> "RiskParityLoss":
        """The same loss in units of ``scale``."""
        root = math.sqrt(scale)
        return RiskParityLoss(
            self.sigma / root, self.mu / root, self.tradeoff / root, self.compared, self.weight
        )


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

    @property
    def has_one_loss(self) -> bool:
        return self.pairs == "all"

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
    eigenvalues = np.linalg.eigvalsh(matrix)
    least, largest = float(eigenvalues[0]), float(abs(eigenvalues).max())
    if least <= 1e-14 * largest:
        ridge = 2 * abs(least) + 1e-8 * (largest or 1)
        raise ValueError(
            f"sigma is not positive definite: its smallest eigenvalue is {least:.3g}. Estimate it "
            "with Ledoit–Wolf shrinkage, as read_prices and read_returns do by default, or add "
            f"{ridge:.2g} * np.eye({len(matrix)})."
        )
    return least
