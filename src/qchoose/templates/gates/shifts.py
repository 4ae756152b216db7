"""The rotations of the linear Dicke circuit, Eqs. 18–20 of the paper."""

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
from pennylane.typing import TensorLike

from qchoose.algebra.spaces.space import Floats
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


def leaning_angles(log_odds: Floats, k: int) -> Floats:
    """The angles at which a string of k ones has a probability ∝ exp(log_odds·x)."""
    # sums[l, t]: the logarithm of the total weight of t ones on the first l wires
    sums = np.full((len(log_odds) + 1, k + 1), -np.inf)
    sums[:, 0] = 0
    for length, own in enumerate(log_odds, start=1):
        sums[length, 1:] = np.logaddexp(sums[length - 1, 1:], sums[length - 1, :-1] + own)
    places = [(length, t) for length, ones in shift_schedule(len(log_odds), k, k) for t in ones]
    empty = np.array([sums[length - 1, t] - sums[length, t] for length, t in places])
    return 2 * np.arcsin(np.exp(empty / 2))
