"""Sharing a unary weight out: down a tree in depth O(k log(n/k)), or among groups with ranges.

The tree is that of Bärtschi and Eidenbenz (2022): each node shares a unary weight out between two
halves, hypergeometrically and in depth O(k), and the leaves run the linear circuit. A node here is
a wavefront of controlled Givens rotations, each of which moves a single 1 across.

Among groups, as in the linear circuit, the ones that are still to place stand at the end of the
wires that are still to settle. A group's wires are settled from its last: each takes a 1 only if
the one after it has, with the chance that gives the group's count its share of the strings.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

import pennylane as qp

from qchoose.algebra.spaces.narrowing import Pool
from qchoose.templates.gates.dicke import givens
from qchoose.templates.internals import Gates

Leaf = Callable[[Sequence[Hashable], int, int, str], Gates]


def distribution_tree(
    wires: Sequence[Hashable], low: int, high: int, form: str, leaf: Leaf
) -> Gates:
    """Turn \\|0…0 1ᵗ⟩ into the Dicke state of weight t, for each t in ``low…high``.

    ``leaf`` does the same on a few wires.
    """
    if is_leaf(len(wires), high):
        return leaf(wires, low, high, form)
    target, source = wires[: len(wires) // 2], wires[len(wires) // 2 :]
    gates = _share_weight(source[::-1], target[::-1], low, high, form)
    return (
        gates
        + distribution_tree(source, 0, high, form, leaf)
        + distribution_tree(target, 0, high, form, leaf)
    )


def split_tree(wires: Sequence[Hashable], k: int, form: str, leaf: Leaf) -> Gates:
    """Turn \\|0…0⟩ into the Dicke state, for 1 ≤ k ≤ n/2.

    The root knows its weight, so one half takes its share by a staircase of single CNOTs, and the
    other copies the rest.
    """
    first, second = wires[: len(wires) // 2], wires[len(wires) // 2 :]
    ways = [math.comb(len(first), own) * math.comb(len(second), k - own) for own in range(k + 1)]
    gates, copies = [], []
    for own in range(k):
        angle, wire = 2 * math.acos(math.sqrt(ways[own] / sum(ways[own:]))), first[-1 - own]
        if own:  # a controlled RY, on a wire that is in |0⟩
            tilt = (math.pi - angle) / 2
            gates += [qp.RY(tilt, wire), qp.CNOT([first[-own], wire]), qp.RY(-tilt, wire)]
        else:
            gates.append(qp.RY(angle, wire))
        copies += [qp.X(second[own - k]), qp.CNOT([wire, second[own - k]])]
    halves = (distribution_tree(half, 0, k, form, leaf) for half in (first, second))
    return [*gates, *copies, *(gate for half in halves for gate in half)]


def is_leaf(size: int, high: int) -> bool:
    return size <= 2 * high + 1 or high == 0


def transfer_steps(low: int, high: int) -> list[tuple[int, int]]:
    """Each (ones moved, ones left) from which a node may move one more, in wavefronts."""
    steps = [
        (moved, left)
        for moved in range(high)
        for left in range(max(low - moved, 1), high - moved + 1)
    ]
    # A step must come before any with more moved and fewer left, or it would move their 1 back.
    return sorted(steps, key=lambda step: (step[0] - step[1], step[0] % 2))


def _share_weight(
    source: Sequence[Hashable], target: Sequence[Hashable], low: int, high: int, form: str
) -> Gates:
    def ways(total: int, least_moved: int) -> int:
        return sum(
            math.comb(len(target), moved) * math.comb(len(source), total - moved)
            for moved in range(least_moved, total + 1)
        )

    gates = []
    for moved, left in transfer_steps(low, high):
        chance = ways(moved + left, moved + 1) / ways(moved + left, moved)
        controls = {source[left]: 0} if moved + left < high else {}
        if moved:
            controls[target[moved - 1]] = 1
        angle = 2 * math.asin(math.sqrt(chance))
        gates += givens(angle, target[moved], source[left - 1], controls, form)
    return gates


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
