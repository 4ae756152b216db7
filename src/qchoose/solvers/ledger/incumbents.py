"""The best points of a solve."""

from collections.abc import Callable
from typing import NamedTuple

from qchoose.algebra.spaces.space import Bits
from qchoose.solvers.ledger.ranking import Ranking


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
        self.ranking = Ranking(keep, identity) if keep > 1 else Ranking(1)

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
