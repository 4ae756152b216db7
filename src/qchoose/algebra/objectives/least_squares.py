"""A choice of columns that is worth the residual of its least squares fit.

A Gram matrix would square the condition number, so every fit works on the columns themselves.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from qchoose.algebra.objectives.weighted_loss import Weighing, WeightedLoss
from qchoose.algebra.spaces.space import Bits, Floats, Indices
from qchoose.common.watch import report

# A combination of columns that is this small, in units of their sizes, is rounding error.
RANK_CUTOFF = 64 * np.finfo(np.float64).eps
BATCH_CELLS = 2**21

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False, kw_only=True)
class LeastSquaresLoss(WeightedLoss):
    """The least ‖A·w − b‖², where ``factor`` is [A | b]. The Gram matrix only ranks items.

    ``sizes`` has the norm of each column before centring, which its rounding error scales with.
    Only a mandate beyond a plain range takes its weights from the Gram matrix.
    """

    factor: Floats
    sizes: Floats
    is_positive: bool = False

    @property
    def _is_batched(self) -> bool:
        return not self.is_positive and not self.can_refuse

    @property
    def _least_free_weight(self) -> float:
        return 0.0 if self.is_positive else -np.inf

    def evaluate(self, bits: Bits) -> Floats:
        if not self._is_batched:
            return super().evaluate(bits)
        width, losses = max(int(bits.sum(axis=1).max(initial=0)), 1), np.zeros(len(bits))
        size = max(BATCH_CELLS // (len(self.factor) * (width + 1)), 1)
        for start in range(0, len(bits), size):
            if start:
                report(start / len(bits))
            rows = bits[start : start + size]
            places = np.argsort(1 - rows, axis=1, kind="stable")[:, :width]
            held = np.take_along_axis(rows, places, axis=1) == 1
            losses[start : start + size] = self._fit_batch(places, held)[1]
        return losses

    def weigh(self, held: Indices) -> Weighing:
        if not self._is_batched or not len(held):
            return super().weigh(held)
        weights, losses = self._fit_batch(held[None], np.ones((1, len(held)), dtype=bool))
        return Weighing(weights[0], float(losses[0]))

    def _best_weights(self, matrix: Floats, vector: Floats, held: Indices) -> Floats | None:
        if not self.is_positive:
            return super()._best_weights(matrix, vector, held)
        sizes = self.sizes[held]
        return fit_positive(self.factor[:, held] / sizes, self.factor[:, -1]) / sizes

    def _value(self, matrix: Floats, vector: Floats, weights: Floats, held: Indices) -> float:
        residual = self.factor[:, held] @ weights - self.factor[:, -1]
        return float(residual @ residual) + self._trading_cost(weights, held)

    def _fit_batch(self, places: Indices, held: Mask) -> tuple[Floats, Floats]:
        with_target = np.pad(places, ((0, 0), (0, 1)), constant_values=len(self.sizes))
        small = triangular(self.factor.T[with_target].swapaxes(1, 2))
        columns, target = small[:, :, :-1] * held[:, None], small[:, :, -1]
        ends = self.mandate.plain_range if self.mandate else None
        if ends is None:
            weights = _fit(columns, target, self.sizes[places])[0] * held
        else:
            weights = _fit_shares(columns, target, self.sizes[places], held, *ends)
        return weights, ((_times(columns, weights) - target) ** 2).sum(axis=1)


def fit_positive(columns: Floats, target: Floats) -> Floats:
    """The least squares coefficients that are not negative, for columns of norm up to 1."""
    weights, size = np.zeros(columns.shape[1]), float(np.linalg.norm(target))
    is_signal = np.linalg.norm(columns, axis=0) > RANK_CUTOFF
    if size and is_signal.any():
        found = nnls(columns[:, is_signal], target / size, maxiter=100 * len(weights))[0]
        weights[is_signal] = size * np.where(found > RANK_CUTOFF, found, 0)
    return weights


def triangular(matrices: Floats) -> Floats:
    """R of the QR factorisation: few rows, and the same length for each combination of columns."""
    return np.asarray(np.linalg.qr(matrices, mode="r"))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("bij,bj->bi", matrices, vectors)


def _fit(columns: Floats, target: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """The short least squares solutions, and an orthonormal basis of what each can fit."""
    left, singular, right = np.linalg.svd(columns / sizes[:, None], full_matrices=False)
    is_signal = singular > RANK_CUTOFF
    basis = left * is_signal[:, None]
    amounts = _times(basis.swapaxes(1, 2), target) / np.where(is_signal, singular, 1)
    return _times(right.swapaxes(1, 2), amounts) / sizes, basis


def _fit_shares(
    columns: Floats, target: Floats, sizes: Floats, held: Mask, low: float, high: float
) -> Floats:
    """With weights from ``low`` to ``high`` that add up to 1, by a primal active-set method.

    It is Algorithm 16.3 of Nocedal and Wright (2006), on all rows of the batch at once. DAQP
    would need the Gram matrix, and so lose half the digits on nearly collinear columns.
    """
    even = 1 / np.maximum(held.sum(axis=1, keepdims=True), 1)
    # A count that cannot meet the range gets the nearest range that it can.
    least, most = np.minimum(low, even), np.maximum(high, even)
    weights, side = held * even, np.zeros(held.shape)  # side is ∓1 where a weight is at an end
    rows = np.flatnonzero(held.sum(axis=1) > 1)
    for _ in range(20 * held.shape[1]):
        if not len(rows):
            break
        free = held[rows] & (side[rows] == 0)
        residual = target[rows] - _times(columns[rows], weights[rows])
        move, gains = _step(columns[rows], residual, sizes[rows], free)
        distance = np.where(move < 0, least[rows], most[rows]) - weights[rows]
        room = np.divide(distance, move, out=np.full(move.shape, np.inf), where=move != 0)
        weights[rows] += room.min(axis=1, keepdims=True).clip(0, 1) * move
        is_blocked, blocking = room.min(axis=1) < 1, room.argmin(axis=1)
        side[rows[is_blocked], blocking[is_blocked]] = np.sign(
            move[is_blocked, blocking[is_blocked]]
        )
        regret = -side[rows] * gains
        can_leave = ~is_blocked & (regret.max(axis=1) > 0)
        side[rows[can_leave], regret.argmax(axis=1)[can_leave]] = 0
        rows = rows[is_blocked | can_leave]
    return held * weights.clip(least, most)


def _step(columns: Floats, residual: Floats, sizes: Floats, free: Mask) -> tuple[Floats, Floats]:
    """The best move of the free weights, and after it the gain from raising each other weight.

    The free weight of the smallest column, the pivot, takes up the rest of the sum.
    """
    rows, pivot = np.arange(len(free)), np.where(free, sizes, np.inf).argmin(axis=1)
    differences = columns - columns[rows, :, pivot][:, :, None]
    sizes = np.maximum(sizes, sizes[rows, pivot, None])
    move, basis = _fit(differences * free[:, None], residual, sizes)
    move *= free
    move[rows, pivot] -= move.sum(axis=1)
    # Taking out what the free weights can fit keeps a small gain clear of rounding error.
    both = np.dstack([differences / sizes[:, None], residual])
    both -= basis @ (basis.swapaxes(1, 2) @ both)
    gains = np.einsum("bij,bi->bj", both[:, :, :-1], both[:, :, -1])
    lengths = np.linalg.norm(both, axis=1)
    error = RANK_CUTOFF * (lengths[:, -1:] + lengths[:, :-1] * sizes.max(axis=1, keepdims=True))
    return move, np.where(abs(gains) > error, gains, 0)
