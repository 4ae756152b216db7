"""A bound on a regression's node by leaps and bounds (Furnival and Wilson, 1974).

It is the least residual of a compiled search for the best few columns, as far as that gets. The
search ignores groups and limits, which can only lower its residual. The tree sees to those.

No fit on some columns beats the fit on all that are left. So the search holds the column that this
fit would miss most, and afterwards drops it, until the fit on the rest is too poor. Columns are
held and dropped by plane rotations (as in Gatu and Kontoghiorghes, 2006), and no Gram matrix is
inverted.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from qchoose.algebra.objectives.least_squares import (
    RANK_CUTOFF,
    LeastSquaresLoss,
    fit_positive,
    triangular,
)
from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.common.compiling import compiled, inlined
from qchoose.relaxations.base import Relaxation, Relaxed, Request, Work

# The search holds a square of the open columns for each one that it is to pick.
MAX_CELLS, MAX_COLUMNS = 25_000_000, 1500
# Its multiplications in one node, and those that take the time of an ordinary node.
MAX_WORK, ORDINARY_WORK = 5e7, 1.5e6
# With fewer rows than columns, the fit on all is exact and rules no choice out.
MAX_UNPRUNED = 10**9
# As shares of the target's sum of squares: what float64 may lose, and within what residuals tie.
ROUNDING, TIE = 1e-12, 1e-11
# A pair with less than this squared sine between its columns is worked out from those.
NEARLY_PARALLEL = 1e-3
_NO_LENGTH = RANK_CUTOFF**2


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


@compiled
def leap(
    factor: ndarray, count: int, ceiling: float, max_work: float, picks: ndarray, scores: ndarray
) -> tuple[float, float, int, int, float]:
    """Look for ``count`` columns whose fit leaves less than ``ceiling``.

    ``factor`` is square and upper triangular, with the target last. The best columns go into
    ``picks``, and into ``scores`` what the fit on all would lose without each. Returns the least
    residual met, the least that is possible in the part not searched, the nodes, the fits, and the
    multiplications spent.
    """
    n = len(factor) - 1
    # Level h has the open columns with h held ones regressed out, and a target that goes with them.
    levels, targets = np.zeros((count, n, n)), np.zeros((count, n))
    columns, sizes = np.zeros((count, n), np.int64), np.zeros(count, np.int64)
    floors, held = np.zeros(count), np.zeros(count, np.int64)
    scratch, misses, last = np.zeros((n, n)), np.zeros(n), np.zeros(2, np.int64)
    for i in range(n):
        columns[0, i], targets[0, i] = i, factor[i, n]
        for j in range(i, n):
            levels[0, i, j] = factor[i, j]
    sizes[0], floors[0] = n, factor[n, n] ** 2
    level, best, nodes, fits, work = 0, ceiling, 0, 0, 0.0
    while level >= 0 and work < max_work:
        own, target, m, left = levels[level], targets[level], sizes[level], count - level
        if m < left or floors[level] >= best:
            level -= 1
            continue
        nodes, work = nodes + 1, work + m * m * (m / 6 + 8)
        if left <= 2:
            residual = floors[level] + _best_few(own, target, m, left, scratch, misses, last)
            fits += m if left == 1 else m * (m - 1) // 2
            if residual < best:
                best = residual
                for place in range(count):
                    picks[place] = (
                        held[place] if place < level else columns[level, last[place - level]]
                    )
            level -= 1
            continue
        pivot = _most_missed(own, target, m, scratch, misses)
        if nodes == 1:
            for i in range(n):
                scores[i] = misses[i]
        _move_to_front(own, target, columns[level], m, pivot)
        held[level], is_useful = columns[level, 0], own[0, 0] ** 2 > _NO_LENGTH
        if is_useful:
            _copy(own, target, levels[level + 1], targets[level + 1], m - 1, 1)
            floors[level + 1] = floors[level]
        floors[level] += _drop_first(own, target, m)
        if not is_useful:  # holding such a column is the same as dropping it
            _copy(own, target, levels[level + 1], targets[level + 1], m - 1, 0)
            floors[level + 1] = floors[level]
        for i in range(m - 1):
            columns[level + 1, i] = columns[level, i] = columns[level, i + 1]
        sizes[level + 1] = sizes[level] = m - 1
        level += is_useful or m == left
    unsearched = math.inf
    for h in range(level + 1):
        if sizes[h] >= count - h:
            unsearched = min(unsearched, floors[h])
    return best, unsearched, nodes, fits, work


@inlined
def _copy(
    own: ndarray, target: ndarray, to: ndarray, to_target: ndarray, m: int, skip: int
) -> None:
    for i in range(m):
        to_target[i] = target[i + skip]
        source, row = own[i + skip, skip:], to[i]
        for j in range(np.uint64(m)):
            row[j] = source[j]


@inlined
def _add(row: ndarray, factor: float, other: ndarray, start: int, stop: int) -> None:
    # Unsigned indices spare Numba its check for negative ones.
    for j in range(np.uint64(start), np.uint64(stop)):
        row[j] += factor * other[j]


@inlined
def _rotate(own: ndarray, target: ndarray, row: int, column: int, start: int, stop: int) -> None:
    """Clear the entry of ``column`` below ``row``. Both rows are 0 elsewhere before ``start``."""
    upper, lower = own[row], own[row + 1]
    length = math.sqrt(upper[column] ** 2 + lower[column] ** 2)
    if length > 0:
        cos, sin = upper[column] / length, lower[column] / length
        for j in range(np.uint64(start), np.uint64(stop)):
            upper[j], lower[j] = cos * upper[j] + sin * lower[j], cos * lower[j] - sin * upper[j]
        first, second = target[row], target[row + 1]
        target[row], target[row + 1] = cos * first + sin * second, cos * second - sin * first
    upper[column], lower[column] = length, 0.0


@inlined
def _move_to_front(own: ndarray, target: ndarray, columns: ndarray, m: int, pivot: int) -> None:
    for i in range(pivot + 1):
        moved = own[i, pivot]
        for j in range(pivot, 0, -1):
            own[i, j] = own[i, j - 1]
        own[i, 0] = moved
    for j in range(pivot, 0, -1):
        columns[j], columns[j - 1] = columns[j - 1], columns[j]
    for row in range(pivot - 1, -1, -1):
        _rotate(own, target, row, 0, row + 1, m)


@inlined
def _drop_first(own: ndarray, target: ndarray, m: int) -> float:
    """Returns what the fit on all columns loses by it."""
    for i in range(m):
        for j in range(np.uint64(max(i, 1)), np.uint64(m)):
            own[i, j - np.uint64(1)] = own[i, j]
    for row in range(m - 1):
        _rotate(own, target, row, row, row + 1, m - 1)
    return target[m - 1] ** 2


@inlined
def _most_missed(own: ndarray, target: ndarray, m: int, inverse: ndarray, misses: ndarray) -> int:
    """It only orders the search, so a tiny pivot may simply be raised."""
    top = m - 1
    for i in range(m - 1, -1, -1):
        row, pivot = inverse[i], math.copysign(max(abs(own[i, i]), 1e-7), own[i, i])
        for j in range(i, m):
            row[j] = (j == i) / pivot
        for later in range(i + 1, m):
            _add(row, -own[i, later] / pivot, inverse[later], later, m)
        coefficient = variance = 0.0
        for j in range(i, m):
            coefficient, variance = coefficient + row[j] * target[j], variance + row[j] ** 2
        misses[i] = coefficient**2 / variance if 0 < variance < 1e200 else 0.0
        top = i if misses[i] > misses[top] else top
    return top


@inlined
def _best_few(
    own: ndarray, target: ndarray, m: int, left: int, gram: ndarray, dots: ndarray, last: ndarray
) -> float:
    """What the best one or two columns leave of ``target``. They go into ``last``."""
    total, best = 0.0, -1.0
    for i in range(m):
        total, dots[i] = total + target[i] ** 2, 0.0
        for j in range(i, m):
            gram[i, j] = 0.0
        for row in range(i + 1):
            dots[i] += own[row, i] * target[row]
            _add(gram[i], own[row, i], own[row], i, m if left == 2 else i + 1)
    for i in range(m):
        share = 1 / gram[i, i] if gram[i, i] > _NO_LENGTH else 0.0
        alone = dots[i] ** 2 * share
        if left == 1 and alone > best:
            best, last[0] = alone, i
        for j in range(i + 1, m if left == 2 else 0):
            overlap = gram[i, j] * share
            length, dot = gram[j, j] - overlap * gram[i, j], dots[j] - overlap * dots[i]
            if length < NEARLY_PARALLEL * gram[j, j]:
                length, dot = 0.0, 0.0
                for row in range(j + 1):
                    rest = own[row, j] - overlap * own[row, i]
                    length += rest * rest
                    dot += rest * (target[row] - own[row, i] * dots[i] * share)
            if alone > best or (length > _NO_LENGTH and dot * dot > (best - alone) * length):
                best = alone + (dot * dot / length if length > _NO_LENGTH else 0.0)
                last[0], last[1] = i, j
    return total - best
