"""The best few distinct points."""

import bisect
import math
from collections.abc import Callable, Iterable

import numpy as np

from qchoose.algebra.spaces.space import Bits

Entry = tuple[float, Bits]


class Ranking:
    """``entries`` has up to ``length`` losses with their points, best first.

    Points with the same ``identity`` count as one.
    """

    def __init__(self, length: int, identity: Callable[[Bits], Bits] = np.asarray) -> None:
        self.length, self._identity = length, identity
        self.entries: list[Entry] = []
        self._keys: set[bytes] = set()

    @property
    def cutoff(self) -> float:
        """Only a loss below this can enter."""
        return self.entries[-1][0] if len(self.entries) == self.length else math.inf

    def add(self, points: Iterable[Entry]) -> None:
        for loss, bits in points:
            # A point that has dropped out cannot pass the cutoff again.
            if loss >= self.cutoff or bits.tobytes() in self._keys:
                continue
            key = self._identity(bits).tobytes()
            if key not in self._keys:
                bisect.insort(self.entries, (float(loss), bits), key=lambda entry: entry[0])
                del self.entries[self.length :]
            self._keys |= {key, bits.tobytes()}
