"""The rotations that share a unary weight out among groups, each within its range.

As in the linear Dicke circuit, the ones that are still to place stand at the end of the wires that
are still to settle. A group's wires are settled from its last: each takes a 1 only if the one after
it has, with the chance that makes the group's count come out in proportion to its strings.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from qchoose.algebra.spaces.pool import Pool


class Step(NamedTuple):
    """A Givens rotation of the positions ``a`` and ``b``, under up to two controls."""

    angle: float
    a: int
    b: int
    unary: int | None
    previous: int | None


def line_order(pool: Pool) -> list[int]:
    """The items in the order of the steps' positions. The first group is settled first."""
    return [item for group in pool.groups[::-1] for item in group.items]


def total_angles(pool: Pool) -> list[float]:
    """The angle of each further 1 beyond the least total, given the one before it."""
    ways = pool.ways[0]
    return [_angle(ways[total], sum(ways[total:])) for total in range(pool.low, pool.high)]


def sharing_steps(pool: Pool) -> Iterator[Step]:
    length, totals = len(pool.items), set(range(pool.low, pool.high + 1))
    for number, (items, low, high) in enumerate(pool.groups[:-1]):
        later = pool.ways[number + 1]
        strings = {
            total: {
                own: math.comb(len(items), own) * later[total - own]
                for own in range(low, min(high, total) + 1)
                if later[total - own]
            }
            for total in totals
        }
        for placed in range(len(items)):
            # By the ones left: the angle while the group takes ones, and where it may have stopped.
            going: dict[int, float] = {}
            stopped: set[int] = set()
            for total, by_count in strings.items():
                at_least = sum(ways for own, ways in by_count.items() if own >= placed)
                if at_least:
                    going[total - placed] = _angle(at_least - by_count.get(placed, 0), at_least)
                stopped.update(total - own for own in by_count if own < placed)
            lefts = sorted(left for left in {*going, *stopped} if 0 < left < length)
            for left in lefts:
                place = length - 1 - left, length - 1, length - left if left > lefts[0] else None
                base = math.pi if left in stopped else going[left]
                if base:
                    yield Step(base, *place, None)
                if going.get(left, base) != base:
                    yield Step(going[left] - base, *place, length)
            length -= 1
        totals = {total - own for total, by_count in strings.items() for own in by_count}


def _angle(part: int, whole: int) -> float:
    """The angle whose half has the squared cosine ``part / whole``."""
    return 2 * math.acos(math.sqrt(part / whole))
