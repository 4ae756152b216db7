"""The best few distinct points."""

import bisect
import math
from collections.abc import Iterable

from qchoose.algebra.spaces.space import Bits

Entry = tuple[float, Bits]


class Ranking:
    """``entries`` has up to ``length`` losses with their points, best first."""

    def __init__(self, length: int) -> None:
        self.length = length
        self.entries: list[Entry] = []
        self._keys: set[bytes] = set()

    @property
    def cutoff(self) -> float:
        """Only a loss below this can enter."""
        return self.entries[-1][0] if len(self.entries) == self.length else math.inf

    def add(self, points: Iterable[Entry]) -> None:
        for loss, bits in points:
            # A point that has dropped out cannot pass the cutoff again.
            if loss < self.cutoff and bits.tobytes() not in self._keys:
                self._keys.add(bits.tobytes())
                bisect.insort(self.entries, (float(loss), bits), key=lambda entry: entry[0])
                del self.entries[self.length :]
