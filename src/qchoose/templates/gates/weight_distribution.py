"""The tree that prepares a Dicke state in depth O(k log(n/k)).

The tree is that of Bärtschi and Eidenbenz (2022): each node shares a unary weight out between two
halves, hypergeometrically and in depth O(k), and the leaves run the linear circuit. A node here is
a wavefront of controlled Givens rotations, each of which moves a single 1 across.
"""

import math
from collections.abc import Callable, Hashable, Sequence

import pennylane as qp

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
