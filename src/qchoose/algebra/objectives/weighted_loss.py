"""A choice that is worth the minimum of a convex quadratic over its weights."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qchoose.algebra.mandates.mandate import Mandate
from qchoose.algebra.mandates.segments import Segments
from qchoose.algebra.mandates.weighing import best_weights
from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.nearby import Nearby
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Bits, Floats, Indices, Space
from qchoose.common.watch import report

LARGEST = 1e100
ROWS_BETWEEN_REPORTS = 256


class Sensitivity:
    """Items come and go while the weights inside their range make way, and the others stay.

    The objective is γ/2·wᵀ·matrix·w − vector·w. Of a mandate, only the ranges, the budget and the
    trading costs are seen.
    """

    def __init__(
        self,
        matrix: Floats,
        vector: Floats,
        gamma: float,
        mandate: Mandate | None,
        least: float,
        bits: Bits,
        weights: Floats,
    ) -> None:
        """``least`` bounds the weights where there is no mandate."""
        self._matrix, self._gamma, self._mandate = matrix, gamma, mandate
        self._bits, self._weights = bits, weights
        self._low = least if mandate is None else mandate.low
        self._high = np.inf if mandate is None else mandate.high
        held = np.flatnonzero(bits)
        free = held[((weights > self._low + 1e-9) & (weights < self._high - 1e-9))[held]]
        self._free = free = free if len(free) > 1 else held
        system, self._sides = gamma * matrix[free[:, None], free], gamma * matrix[free]
        self._slopes = gamma * weights[held] @ matrix[held] - vector
        if mandate is not None and len(free):
            unit = abs(system).max() or 1.0
            self._sides = np.vstack([self._sides, np.full(len(bits), unit)])
            system = np.column_stack([self._sides[:, free], np.append([unit] * len(free), 0)])
            self._slopes -= self._slopes[free].mean()
        inverse, own = np.linalg.pinv(system, hermitian=True), gamma * np.diagonal(matrix)
        # How far each free weight gives way to a unit of each item.
        self._yields = inverse @ self._sides
        explained = (self._sides * self._yields).sum(axis=0)
        self._curvatures = np.maximum(own - explained, 1e-9 * own + 1e-300)
        self._curvatures[free] = 1 / np.maximum(np.diagonal(inverse)[: len(free)], 1 / LARGEST)

    @property
    def costs(self) -> Floats:
        """The loss with each item less the loss without it."""
        return self._costs(self._slopes, self._curvatures)

    def costs_after(self, items: Indices) -> Floats:
        """The same once each of ``items`` has left. One that comes in is taken to change none."""
        couplings = self._gamma * self._matrix[items] - self._sides[:, items].T @ self._yields
        stiffer = np.zeros(couplings.shape)
        rows, places = np.nonzero(items[:, None] == self._free)
        with np.errstate(over="ignore", invalid="ignore"):
            couplings[rows] = self._yields[places] * self._curvatures[items[rows], None]
            stiffer[rows] = self._yields[places] * couplings[rows]
            slopes = self._slopes - self._weights[items, None] * couplings
        return self._costs(slopes, self._curvatures + stiffer)

    def _costs(self, slopes: Floats, curvatures: Floats) -> Floats:
        mandate, bits = self._mandate, self._bits
        with np.errstate(over="ignore", invalid="ignore"):
            entering = np.clip(-slopes / curvatures, self._low, self._high)
            amounts = np.where(bits, -self._weights, entering)
            changes = amounts * (slopes + curvatures * amounts / 2)
            if mandate is not None and mandate.costs is not None and mandate.previous is not None:
                trades = self._weights - mandate.previous
                changes += mandate.costs * (abs(trades + amounts) - abs(trades))
        return np.nan_to_num(np.where(bits, -changes, changes)).clip(-LARGEST, LARGEST)


class Weighing(NamedTuple):
    """The weights of the held items. The loss is infinite if none meet the mandate."""

    weights: Floats
    loss: float


@dataclass(frozen=True, eq=False)
class WeightedLoss(Loss):
    """The least ½ wᵀ·matrix·w − vector·w, with any trading cost, over the weights of the ones.

    Without a mandate the weights are free.
    """

    matrix: Floats
    vector: Floats
    mandate: Mandate | None
    degree, is_polynomial, solves_weights = 2, False, True

    @property
    def can_refuse(self) -> bool:
        return self.mandate is not None and self.mandate.plain_range is None

    @cached_property
    def segments(self) -> Segments:
        assert self.mandate is not None
        return Segments.of(self.mandate)

    def evaluate(self, bits: Bits) -> Floats:
        losses = np.empty(len(bits))
        for number, row in enumerate(bits):
            if number and not number % ROWS_BETWEEN_REPORTS:
                report(number / len(bits))
            losses[number] = self.weigh(np.flatnonzero(row)).loss
        return losses

    def weights(self, bits: Bits) -> Floats:
        """The weight of every item, for one string."""
        held, every = np.flatnonzero(bits), np.zeros(len(bits))
        every[held], loss = self.weigh(held)
        if self.can_refuse and loss == math.inf:
            raise ValueError("No weights of this choice meet the mandate. See is_feasible.")
        return every

    def weigh(self, held: Indices) -> Weighing:
        return self._weigh_by_matrix(held)

    def _weigh_by_matrix(self, held: Indices) -> Weighing:
        matrix, vector = self.matrix[held[:, None], held], self.vector[held]
        weights = self._best_weights(matrix, vector, held)
        if weights is None:
            return Weighing(np.zeros(len(held)), math.inf)
        return Weighing(weights, self._value(matrix, vector, weights, held))

    def restricted(self, space: Space) -> Polynomial:
        raise ValueError(
            "With free weights the objective is no polynomial, so no oracle holds it whole. Use "
            "Hybrid(), which is the default, or Exhaustive()."
        )

    def marginal_costs(self, bits: Bits) -> tuple[Floats, int]:
        return self._sensitivity(bits, self.weights(bits)).costs, 1

    def nearby(self, bits: Bits) -> Nearby:
        held, weights = np.flatnonzero(bits), np.zeros(len(bits))
        weights[held], value = self._weigh_by_matrix(held)
        local = self._sensitivity(bits, weights)
        operations = 4e5 + len(bits) * (300 + 2 * len(held) ** 2) + 10 * len(held) ** 3
        return Nearby(value, local.costs, lambda own: (local.costs_after(own), 0), 1, operations)

    def _sensitivity(self, bits: Bits, weights: Floats) -> Sensitivity:
        gamma, least = self._risk_aversion(weights), self._least_free_weight
        return Sensitivity(self.matrix, self.vector, gamma, self.mandate, least, bits, weights)

    @property
    def _least_free_weight(self) -> float:
        return -math.inf

    def _risk_aversion(self, weights: Floats) -> float:
        """The factor on the matrix at which these weights are the best."""
        return 1.0

    def _best_weights(self, matrix: Floats, vector: Floats, held: Indices) -> Floats | None:
        if self.mandate is None:
            return _free_weights(matrix, vector)
        count, ends = len(held), self.mandate.plain_range
        # A model looks at counts that cannot meet a plain range, and they get the nearest weights.
        if ends is not None and not count * ends[0] < 1 < count * ends[1]:
            return np.ones(count) / max(count, 1)
        return best_weights(matrix, vector, self.segments, held)

    def _value(self, matrix: Floats, vector: Floats, weights: Floats, held: Indices) -> float:
        return float((matrix @ weights / 2 - vector) @ weights) + self._trading_cost(weights, held)

    def _trading_cost(self, weights: Floats, held: Indices) -> float:
        if self.mandate is None or self.mandate.costs is None:
            return 0.0
        return self.segments.trading_cost(held, weights)


def _free_weights(matrix: Floats, vector: Floats) -> Floats:
    """For regressions in files of version 2, which hold a Gram matrix."""
    sizes = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), np.inf))
    scaled = matrix / sizes / sizes[:, None]
    return np.linalg.lstsq(scaled, vector / sizes, rcond=1e-13)[0] / sizes
