"""The best points of a solve."""

from collections.abc import Iterable
from typing import NamedTuple

from qchoose.algebra.spaces.space import Bits


class Point(NamedTuple):
    """A feasible point, its true loss, and the queries spent when it was first seen."""

    loss: float
    queries: int
    bits: Bits


class Incumbents:
    """The best point of each part of the feasible set, and the ``keep`` best of all."""

    def __init__(self, keep: int) -> None:
        self.keep = keep
        self.by_part: list[Point] = []
        self._ranked: dict[bytes, tuple[float, Bits]] = {}

    @property
    def overall(self) -> Point:
        return min(self.by_part, key=lambda point: point.loss)

    def enter(self, start: Point) -> None:
        self.by_part.append(start)
        self.offer(start)

    def merge_last_part(self) -> None:
        self.offer(self.by_part.pop())

    def offer(self, point: Point) -> None:
        self.rank([(point.loss, point.bits)])
        if point.loss < self.by_part[-1].loss:
            self.by_part[-1] = point

    def rank(self, points: Iterable[tuple[float, Bits]]) -> None:
        """Note true losses and their feasible points, for the ranking alone."""
        if self.keep > 1:
            self._ranked |= {bits.tobytes(): (float(loss), bits) for loss, bits in points}
            if len(self._ranked) > 4 * self.keep:
                self._ranked = {entry[1].tobytes(): entry for entry in self.ranking()}

    def ranking(self) -> list[tuple[float, Bits]]:
        return sorted(self._ranked.values(), key=lambda entry: entry[0])[: self.keep]
