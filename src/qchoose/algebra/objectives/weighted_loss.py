"""A choice that is worth the minimum of a convex quadratic over its weights."""

from dataclasses import dataclass

import daqp
import numpy as np

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.common.watch import report

# Each size of a batch is compiled anew, so there are only this and 1.
BATCH_SIZE = 64


@dataclass(frozen=True, eq=False)
class WeightedLoss(Loss):
    """The least ½ wᵀ·matrix·w − vector·w over the weights of the ones.

    With ``ends``, each weight lies between them and all add up to 1. Otherwise they are free.
    """

    matrix: Floats
    vector: Floats
    ends: tuple[float, float] | None
    most: int
    # Inside a JAX callback, a compiled call would wait for the thread that it runs on.
    avoids_jax: bool = False
    degree, is_polynomial, solves_weights = 2, False, True

    def evaluate(self, bits: Bits) -> Floats:
        return self._solve(bits)[2]

    def weights(self, bits: Bits) -> Floats:
        """The weight of every item, for one string."""
        places, weights, _ = self._solve(bits[None])
        every = np.zeros(len(bits))
        every[places[0]] = weights[0]
        return every

    def restricted(self, space: Space) -> Polynomial:
        raise ValueError(
            "With free weights the objective is no polynomial, so no oracle holds it whole. Use "
            "Hybrid(), which is the default, or Exhaustive()."
        )

    def marginal_costs(self, bits: Bits) -> tuple[Floats, int]:
        """From one solve: what each item adds if the weights inside their range make way."""
        weights, (low, high) = self.weights(bits), self.ends or (-np.inf, np.inf)
        held = np.flatnonzero(bits)
        free = held[(weights[held] > low + 1e-9) & (weights[held] < high - 1e-9)]
        free = free if len(free) else held
        system, sides = self.matrix[np.ix_(free, free)], self.matrix[free]
        slopes = weights[held] @ self.matrix[held] - self.vector
        if self.ends is not None and len(free):
            unit = abs(system).max() or 1.0
            system = np.pad(system, (0, 1), constant_values=unit)
            system[-1, -1], sides = 0, np.vstack([sides, np.full(len(bits), unit)])
            slopes -= slopes[free].mean()
        inverse, own = np.linalg.pinv(system, hermitian=True), np.diagonal(self.matrix)
        curvature = np.maximum(own - (sides * (inverse @ sides)).sum(axis=0), 1e-9 * own + 1e-300)
        curvature[free] = 1 / np.maximum(np.diagonal(inverse)[: len(free)], 1e-100)
        with np.errstate(over="ignore"):
            amounts = np.where(bits, -weights, np.clip(-slopes / curvature, low, high))
        changes = amounts * (slopes + curvature * amounts / 2)
        return np.nan_to_num(np.where(bits, -changes, changes)).clip(-1e100, 1e100), 1

    def _solve(self, bits: Bits) -> tuple[np.ndarray, Floats, Floats]:
        """Each row's items, padded to one length, with their weights and the row's loss."""
        # A model looks two flips beyond a feasible choice.
        width = min(max(self.most + 2, int(bits.sum(axis=1).max(initial=0))), bits.shape[1])
        places = np.argsort(1 - bits, axis=1, kind="stable")[:, :width]
        weights, losses = np.zeros(places.shape), np.zeros(len(bits))
        size = self._batch_size(len(bits))
        for start in range(0, len(bits), size):
            if start:
                report(start / len(bits))
            rows = np.minimum(np.arange(start, start + size), len(bits) - 1)
            held = bits[rows[:, None], places[rows]] == 1
            weights[rows], losses[rows] = self._solve_batch(places[rows], held)
        return places, weights, losses

    def _batch_size(self, count: int) -> int:
        return BATCH_SIZE if count > 4 and not self.avoids_jax else 1

    def _solve_batch(self, places: np.ndarray, held: np.ndarray) -> tuple[Floats, Floats]:
        matrices, vectors = self.matrix[places[:, :, None], places[:, None]], self.vector[places]
        weights = self._weights(matrices, vectors, held)
        slopes = np.einsum("bij,bj->bi", matrices, weights) / 2 - vectors
        return weights, (slopes * weights).sum(axis=1)

    def _weights(self, matrices: Floats, vectors: Floats, held: np.ndarray) -> Floats:
        if self.avoids_jax and self.ends is not None:
            return _by_daqp(matrices[0], vectors[0], held[0], *self.ends)[None]
        # Only now, since JAX is slow to import and most problems have no weights.
        from qchoose.algebra.objectives.weights import solve_batch
        from qchoose.common.precision import float64

        with float64():
            ends = self.ends or (0.0, 0.0)
            return np.asarray(solve_batch(matrices, vectors, held, *ends, self.ends is not None))


def _by_daqp(matrix: Floats, vector: Floats, held: np.ndarray, low: float, high: float) -> Floats:
    weights, count = np.zeros(len(vector)), int(held.sum())
    if count:
        matrix, vector = matrix[np.ix_(held, held)], vector[held]
        unit = max(abs(matrix).max(), abs(vector).max()) or 1.0
        ends = max(high, 1 / count) + 1e-10, min(low, 1 / count) - 1e-10
        upper, lower = (np.append(np.full(count, end), 1.0) for end in ends)
        senses = np.array([0] * count + [5], dtype=np.intc)
        hessian = matrix / unit + 1e-9 * np.eye(count)
        found, _, flag, _ = daqp.solve(
            hessian, -vector / unit, np.ones((1, count)), upper, lower, senses
        )
        weights[held] = found if flag > 0 else 1 / count
    return weights
