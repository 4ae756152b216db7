"""The rotations of the linear Dicke circuit, Eqs. 18–20 of the paper."""

import math
from collections.abc import Hashable, Iterator, Sequence

from pennylane.typing import TensorLike

from qchoose.templates.gates.givens import givens, unary_givens
from qchoose.templates.gates.lists import Gates


def uniform_angle(length: int, weight: int) -> float:
    """The angle that leaves a 1 on the last wire with probability ``weight / length``."""
    return 2 * math.acos(math.sqrt(weight / length))


def shift_schedule(n: int, low: int, high: int) -> Iterator[tuple[int, range]]:
    """For inputs of weight ``low…high``, each length l with the weights that can reach it."""
    for length in range(n, 1, -1):
        weights = range(max(low - (n - length), 1), min(high, length - 1) + 1)
        if weights:
            yield length, weights


def shift_gates(angles: TensorLike, weights: range, wires: Sequence[Hashable], form: str) -> Gates:
    """One rotation for each weight. The lowest needs no control, as nothing lighter arrives."""
    gates = givens(angles[0], wires[-1 - weights[0]], wires[-1], {}, form) if weights else []
    for place, weight in enumerate(weights[1:], start=1):
        gates += unary_givens(angles[place], wires[-1 - weight], wires[-1], wires[-weight], form)
    return gates
