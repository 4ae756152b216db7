"""Choices whose weights follow another rule: the highest Sharpe ratio, or equal risk."""

import math
from dataclasses import dataclass

import numpy as np

from qchoose.algebra.mandates.weighing import best_risk_aversion
from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.nearby import Nearby
from qchoose.algebra.objectives.weighted_loss import WeightedLoss
from qchoose.algebra.spaces.space import Bits, Floats, Indices

# A variance below this share of the assets' own is rounding error.
LEAST_VARIANCE = 1e-16
# On the correlations. Where a long mix has no risk at all, the weights then tend to that mix.
RIDGE = 1e-14
MAX_STEPS = 500
# The most by which a risk may differ from the mean one, as a share of that.
UNEVEN = 1e-6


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


def equal_risk_amounts(sigma: Floats) -> Floats:
    """The y > 0 with yᵢ·(Σy)ᵢ = 1 for every i. The weights are y over its sum.

    It minimises ½yᵀΣy − Σ log yᵢ, which is self-concordant, by damped Newton steps (Spinu, 2013).
    """
    sizes, n = np.sqrt(sigma.diagonal()), len(sigma)
    correlations = sigma / sizes / sizes[:, None] + RIDGE * np.eye(n)
    amounts = np.full(n, math.sqrt(n / max(correlations.sum(), 1)))
    for _ in range(MAX_STEPS if n else 0):
        slope = correlations @ amounts - 1 / amounts
        step = np.linalg.solve(correlations + np.diag(amounts**-2), slope)
        reach = float(abs(step / amounts).max())
        amounts -= step / (1 + reach) if reach > 0.2 else step
        if reach < 1e-8:
            break
    return amounts / sizes


def are_equal_risks(risks: Floats) -> bool:
    """No weights make them so where a long mix has no risk."""
    return bool(abs(risks - risks.mean()).max() < UNEVEN * risks.mean())


@dataclass(frozen=True, eq=False)
class EqualRiskLoss(WeightedLoss):
    """½ wᵀ·matrix·w − vector·w at the weights that equalise the risks under ``sigma``."""

    sigma: Floats

    def _best_weights(self, matrix: Floats, vector: Floats, held: Indices) -> Floats:
        amounts = equal_risk_amounts(self.sigma[held[:, None], held])
        return amounts / amounts.sum()

    def nearby(self, bits: Bits) -> Nearby:
        """These weights minimise nothing that a sensitivity could follow."""
        return Loss.nearby(self, bits)

    def marginal_costs(self, bits: Bits) -> tuple[Floats, int]:
        """As though an item came in at the weight of its volatility, and the others shrank."""
        weights, held = self.weights(bits), np.flatnonzero(bits)
        slopes = weights[held] @ self.matrix[held] - self.vector
        sizes = np.sqrt(np.maximum(self.sigma.diagonal(), 1e-300))
        amounts = np.where(bits, weights, np.minimum((weights * sizes)[held].mean() / sizes, 1))
        own = np.where(bits, -1, 1) * self.matrix.diagonal() * amounts / 2
        return amounts * (slopes - weights @ slopes + own), 1
