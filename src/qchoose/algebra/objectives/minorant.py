"""Quadratics that lie below the quartic of risk parity on every member of a space.

With r = Σx, p assets compared and k held, Eq. 2 is

    2(p − k)·Σᵢ xᵢrᵢ²  +  Σᵢⱼ xᵢxⱼ(rᵢ − rⱼ)²  +  λ(½ xᵀΣx − μᵀx).

In the first sum, rᵢ² is at least its tangent 2uᵢrᵢ − uᵢ², for any uᵢ. In the second, (rᵢ − rⱼ)² is
at least its least value over the other items that can be held. Both are then quadratic in x.
"""

from functools import cached_property

import numpy as np

from qchoose.algebra.objectives.loss import Split
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import OPEN, Bits, Floats, Space
from qchoose.common.watch import report

# As shares of the size of the terms: what float64 may lose, and within what two values tie.
ROUNDING, TIE = 1e-14, 1e-12
# Beyond this, the n³ steps for each pair's own range would take over a few seconds.
MAX_PAIRED_ITEMS = 600


class Minorants:
    """``split.weight`` is the most items that a member holds. Memory is of the order of n²."""

    def __init__(self, split: Split, space: Space) -> None:
        self._split, self._space = split, space
        self._weight = 2 * (split.compared - split.weight)

    @property
    def are_alike(self) -> bool:
        """Whether it is one quadratic near every choice, as with held pairs."""
        return not self._weight

    def near(self, point: Bits | Floats) -> Polynomial:
        """The tangent is at the rᵢ that item i has if it is held beside those of ``point``.

        Any point gives a minorant, also a fractional one.
        """
        sigma, mu, tradeoff, *_ = self._split
        is_open, own = self._space.fixings == OPEN, sigma.diagonal()
        chosen, count = point * is_open, self._space.reduced.weight
        # An open item takes the place of an average other one.
        share = (count - is_open) / np.maximum(chosen.sum() - chosen, 1)
        u = sigma @ self._space.forced + is_open * own + share * (sigma @ chosen - own * chosen)
        form = 4 * self._weight * u[:, None] * sigma + 2 * self._least_squared_gaps
        linear = -self._weight * u**2 - tradeoff * mu - ROUNDING * self._sizes(self._reach + abs(u))
        return Polynomial.from_form(form + tradeoff * sigma, linear)

    def tie(self, bits: Bits) -> float:
        """A loss that is below that of ``bits`` by less than this is no improvement."""
        held = np.flatnonzero(bits)
        return TIE * float(self._sizes(abs(self._split.sigma[:, held]).sum(axis=1))[held].sum())

    def _sizes(self, exposures: Floats) -> Floats:
        _, mu, tradeoff, compared, _ = self._split
        return 2 * compared * exposures**2 + tradeoff * (exposures + abs(mu))

    @cached_property
    def _reach(self) -> Floats:
        """The most that each |rᵢ| can be."""
        return self._space.linear_range(abs(self._split.sigma))[1]

    @cached_property
    def _least_squared_gaps(self) -> Floats:
        """For each pair, the least (rᵢ − rⱼ)² of a member that holds both."""
        is_small = len(self._space.open_items) <= MAX_PAIRED_ITEMS
        lows = (_least_gaps if is_small else _least_gaps_roughly)(self._split.sigma, self._space)
        # A pair that no member holds has no range, and needs no term.
        lows = np.maximum(lows, lows.T)
        squares = np.where(np.isfinite(lows), lows, 0).clip(0) ** 2
        np.fill_diagonal(squares, 0)
        return squares


def _least_gaps(sigma: Floats, space: Space) -> Floats:
    """The least rᵢ − rⱼ where both are held. Of the constraints, it uses the fixed items only."""
    items, is_open = space.open_items, (space.fixings == OPEN).astype(np.intp)
    fewest, most = (int(end[0]) for end in space.linear_range(is_open[None].astype(np.float64)))
    alive = np.flatnonzero(space.fixings != 0)
    rows, is_own = sigma[np.ix_(alive, items)], alive[:, None] == items
    alone = sigma @ space.forced + is_open * sigma.diagonal()
    lows = np.zeros_like(sigma)
    for place, i in enumerate(alive.tolist()):
        report()
        # A row for each j: what each further item would add to rᵢ − rⱼ, and the least sums.
        steps = np.sort(np.where(is_own | is_own[place], np.inf, rows[place] - rows), axis=1)
        sums = np.pad(steps[:, :most].cumsum(axis=1), ((0, 0), (1, 0)))
        counts = is_open[i] + is_open[alive, None] + np.arange(sums.shape[1])
        least = sums.min(axis=1, where=(fewest <= counts) & (counts <= most), initial=np.inf)
        mutual = sigma[i, alive] * (is_open[alive] - is_open[i])
        lows[i, alive] = alone[i] - alone[alive] + mutual + least
    return lows


def _least_gaps_roughly(sigma: Floats, space: Space) -> Floats:
    """The same from the range of each rᵢ alone, as though each had other items to choose from."""
    own = sigma.diagonal()
    least, most = space.linear_range(sigma - np.diag(own))
    return np.asarray((own + least)[:, None] - (own + most))
