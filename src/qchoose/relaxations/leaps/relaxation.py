"""A bound on a regression's node: the least residual of a compiled search, as far as that gets.

The search ignores groups and limits, which can only lower its residual. The tree sees to those.
"""

import math
from dataclasses import dataclass

import numpy as np

from qchoose.algebra.objectives.least_squares import (
    RANK_CUTOFF,
    LeastSquaresLoss,
    fit_positive,
    triangular,
)
from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.relaxations.base import Relaxation, Relaxed, Request, Work
from qchoose.relaxations.leaps.kernel import leap

# The search holds a square of the open columns for each one that it is to pick.
MAX_CELLS, MAX_COLUMNS = 25_000_000, 1500
# Its multiplications in one node, and those that take the time of an ordinary node.
MAX_WORK, ORDINARY_WORK = 5e7, 1.5e6
# With fewer rows than columns, the fit on all is exact and rules no choice out.
MAX_UNPRUNED = 10**9
# As shares of the target's sum of squares: what float64 may lose, and within what residuals tie.
ROUNDING, TIE = 1e-12, 1e-11


@dataclass(frozen=True, eq=False)
class LeapsAndBounds(Relaxation):
    """``columns`` are divided by their sizes."""

    columns: Floats
    target: Floats
    is_positive: bool

    @classmethod
    def of(cls, loss: Loss, space: Space) -> "LeapsAndBounds | None":
        if not isinstance(loss, LeastSquaresLoss) or loss.mandate is not None:
            return None
        return cls(loss.factor[:, :-1] / loss.sizes, loss.factor[:, -1], loss.is_positive)

    def crude_bound(self, space: Space) -> float:
        return 0.0

    def tie_tolerance(self, incumbent: Bits) -> float:
        return TIE * float(self.target @ self.target)

    def solve(self, request: Request) -> Relaxed | None:
        space = request.space
        held, items = np.flatnonzero(space.forced), space.open_items
        count, m = space.reduced.weight, len(items)
        is_hopeless = len(self.target) <= m + len(held) and math.comb(m, count) > MAX_UNPRUNED
        if is_hopeless or m > MAX_COLUMNS or count * m * m > MAX_CELLS:
            return None
        total = float(self.target @ self.target) or 1.0
        target, lift = self._lifted(np.concatenate([held, items]))
        factor = _regressed_out(self.columns[:, held], self.columns[:, items], target / total**0.5)
        ceiling = (request.cutoff - lift) / total + 2 * ROUNDING
        picks, scores = np.full(count, -1), np.zeros(m)
        best, unsearched, nodes, fits, work = leap(factor, count, ceiling, MAX_WORK, picks, scores)

        point, guess = np.zeros(m), None
        if picks[0] >= 0:
            point[picks] = 1
            guess = space.expand(point.astype(np.uint8)[None])[0]
        # If the search ended, its best columns are all that stands in the way.
        priorities = scores + point * (unsearched >= best)
        bound = max(lift + total * (min(best, unsearched) - ROUNDING), 0.0)
        spent = Work(max(nodes, 1), fits, 1 + (work + len(target) * m * m) / ORDINARY_WORK)
        return Relaxed(bound, point, np.zeros(m), self, guess, priorities, spent)

    def _lifted(self, items: np.ndarray) -> tuple[Floats, float]:
        """A target and a constant whose free fits bound the fits that may not be negative.

        If Aᵀu ≥ 0 and w ≥ 0, then ‖Aw − b‖² ≥ ‖Aw − b − u‖² − 2uᵀb − ‖u‖². The best such fit on all
        ``items`` gives u.
        """
        if not self.is_positive:
            return self.target, 0.0
        columns = self.columns[:, items]
        shift = columns @ fit_positive(columns, self.target) - self.target
        if (shift @ columns).min() < -ROUNDING / 100 * np.linalg.norm(self.target):
            return self.target, 0.0
        return self.target + shift, float(-shift @ (2 * self.target + shift))


def _regressed_out(held: Floats, others: Floats, target: Floats) -> Floats:
    """The square triangular factor of what ``held`` leaves of the other columns and the target."""
    rest = np.column_stack([others, target])
    left, singular, _ = np.linalg.svd(held, full_matrices=False)
    basis = left[:, singular > RANK_CUTOFF]
    factor = triangular(rest - basis @ (basis.T @ rest))
    return np.ascontiguousarray(np.pad(factor, ((0, factor.shape[1] - len(factor)), (0, 0))))
