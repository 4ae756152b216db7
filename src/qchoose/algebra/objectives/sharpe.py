"""A choice that is worth its highest Sharpe ratio."""

import math
from dataclasses import dataclass

from qchoose.algebra.mandates.weighing import best_risk_aversion
from qchoose.algebra.objectives.weighted_loss import WeightedLoss
from qchoose.algebra.spaces.space import Floats, Indices

# A variance below this share of the assets' own is rounding error.
LEAST_VARIANCE = 1e-16


@dataclass(frozen=True, eq=False)
class SharpeLoss(WeightedLoss):
    """−(vector·w − trading cost) / √(wᵀ·matrix·w).

    A choice on which that cannot be negative gets the weights of its highest return.
    """

    def _best_weights(self, matrix: Floats, vector: Floats, held: Indices) -> Floats | None:
        gamma = best_risk_aversion(matrix, vector, self.segments, held)
        return super()._best_weights(gamma * matrix, vector, held)

    def _value(self, matrix: Floats, vector: Floats, weights: Floats, held: Indices) -> float:
        variance = max(weights @ matrix @ weights, LEAST_VARIANCE * self.matrix.diagonal().max())
        return float(self._trading_cost(weights, held) - vector @ weights) / math.sqrt(variance)

    def _risk_aversion(self, weights: Floats) -> float:
        held = weights.nonzero()[0]
        variance = weights[held] @ self.matrix[held] @ weights
        return max(float(self.vector @ weights / variance), 0.0) if variance > 0 else 0.0
