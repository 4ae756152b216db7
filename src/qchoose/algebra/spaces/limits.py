"""Linear limits on bit strings."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Limits:
    """``low ≤ weights·x ≤ high``, one row a limit. An open end is infinite."""

    weights: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, rows: NDArray[np.bool_]) -> "Limits":
        return Limits(self.weights[rows], self.low[rows], self.high[rows])

    def __add__(self, other: "Limits | None") -> "Limits":
        if other is None:
            return self
        pairs = (self.weights, other.weights), (self.low, other.low), (self.high, other.high)
        return Limits(*map(np.concatenate, pairs))

    def hold(self, bits: NDArray[np.uint8]) -> NDArray[np.bool_]:
        sums = bits @ self.weights.T
        return np.asarray(((self.low <= sums) & (sums <= self.high)).all(axis=1))

    def normalised(self) -> "Limits":
        """The same limits, with 1 as the size of each row's largest weight."""
        sizes = np.maximum(abs(self.weights).max(axis=1, initial=0), 1e-300)
        with np.errstate(over="ignore"):
            return Limits(self.weights / sizes[:, None], self.low / sizes, self.high / sizes)

    def substituted(
        self,
        base: NDArray[np.float64],
        items: NDArray[np.intp],
        signs: NDArray[np.float64] | float = 1.0,
    ) -> "Limits":
        """The limits on y, where x is ``base`` with ``signs * y`` added at ``items``."""
        used = self.weights @ base
        return Limits(self.weights[:, items] * signs, self.low - used, self.high - used)
