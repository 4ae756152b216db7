"""The quartic loss of risk parity."""

import math
from dataclasses import dataclass

import numpy as np

from qchoose.algebra.objectives.loss import Loss, Split
from qchoose.algebra.objectives.nearby import Nearby, flipped
from qchoose.algebra.objectives.polynomial import Polynomial, check_term_count
from qchoose.algebra.objectives.squares import Square, SumOfSquares
from qchoose.algebra.objectives.terms import Terms
from qchoose.algebra.spaces.space import Bits, Floats, Space, Traced, combinations


@dataclass(frozen=True, eq=False)
class RiskParityLoss(Loss):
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

    @property
    def split(self) -> Split:
        return Split(self.sigma, self.mu, self.tradeoff, self.compared, self.weight)

    def evaluate(self, bits: Bits) -> Floats:
        x = 1.0 * bits
        return self._from_risks(x * (x @ self.sigma), x @ self.mu)

    def traced(self, x: Traced) -> Traced:
        return self.evaluate(x[None])[0]

    def _from_risks(self, risks: Floats, returns: Floats) -> Floats:
        variance = risks.sum(axis=1)
        disparity = 2 * self.compared * (risks**2).sum(axis=1) - 2 * variance**2
        return disparity + self.tradeoff * (variance / 2 - returns)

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

    def nearby(self, bits: Bits) -> Nearby:
        """Exactly, in closed form."""
        values, costs = self._with_flips(bits[None])
        return Nearby(
            float(values[0]),
            costs[0],
            lambda items: (self._with_flips(flipped(bits, items))[1], 0),
            0,
            len(bits) * (400 + 30 * int(bits.sum())),
        )

    def _with_flips(self, bits: Bits) -> tuple[Floats, Floats]:
        """The loss of each row, and the loss with each item less the loss without it."""
        used, own = np.flatnonzero(bits.any(axis=0)), np.diagonal(self.sigma)
        x, rows, signs = bits[:, used].astype(np.float64), self.sigma[used], 1 - 2.0 * bits
        exposures = x @ rows
        risks = x * exposures[:, used]
        variance = risks.sum(axis=1, keepdims=True)
        more_squares = 2 * signs * (risks @ rows) + x @ rows**2
        more_squares += signs * (exposures + signs * own) ** 2
        more_variance = 2 * signs * exposures + own
        changes = 2 * self.compared * more_squares - self.tradeoff * signs * self.mu
        changes += more_variance * (self.tradeoff / 2 - 4 * variance - 2 * more_variance)
        return self._from_risks(risks, x @ self.mu[used]), signs * changes
