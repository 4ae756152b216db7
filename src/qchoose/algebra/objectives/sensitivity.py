"""What one solve for weights tells of the choices around it, as estimates."""

import numpy as np

from qchoose.algebra.mandates.mandate import Mandate
from qchoose.algebra.spaces.space import Bits, Floats, Indices

LARGEST = 1e100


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
