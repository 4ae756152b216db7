"""The best points of a solve."""

import bisect
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from qchoose.algebra.spaces.space import Bits
from qchoose.results.records import Finder

Entry = tuple[float, Bits]


class Ranking:
    """The best ``length`` points with their losses, best first.

    Points with the same ``identity`` count as one.
    """

    def __init__(self, length: int, identity: Callable[[Bits], Bits]) -> None:
        # Finding a point's identity may take a convex solve, which a ranking of one does not need.
        self.length, self._identity = length, identity if length > 1 else np.asarray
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


class Point(NamedTuple):
    """A feasible point, its true loss, and the queries spent when it was first seen."""

    loss: float
    queries: int
    bits: Bits


class Incumbents:
    """The best point of each part of the feasible set, and the ``keep`` best of all."""

    def __init__(self, keep: int, identity: Callable[[Bits], Bits]) -> None:
        self.keep = keep
        self.by_part: list[Point] = []
        self.ranking = Ranking(keep, identity)
        self.finders: dict[bytes, Finder] = {}

    def credit(self, bits: Bits, finder: Finder) -> None:
        """Record what found a point, unless something else found it first."""
        self.finders.setdefault(np.packbits(bits).tobytes(), finder)

    def finder_of(self, bits: Bits) -> Finder:
        """Return what found a point.

        Starts and shots are always credited, so any other is classical.
        """
        return self.finders.get(np.packbits(bits).tobytes(), "classical")

    @property
    def overall(self) -> Point:
        return min(self.by_part, key=lambda point: point.loss)

    def enter(self, start: Point) -> None:
        self.by_part.append(start)
        self.offer(start)

    def merge_last_part(self) -> None:
        self.offer(self.by_part.pop())

    def offer(self, point: Point) -> None:
        self.ranking.add([(point.loss, point.bits)])
        if point.loss < self.by_part[-1].loss:
            self.by_part[-1] = point
