"""What a loss tells a local search about the strings around one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qchoose.algebra.spaces.space import Bits, Floats, Indices


class Nearby(NamedTuple):
    """The loss of a string. The costs may be estimates, which only steer a search.

    Attributes:
        costs: the loss with each item less the loss without it
        costs_after: a row of those once each given item is flipped, and the solves that this took
        solves: the solves for weights so far
        operations: about the work of all this, at a billion a second
    """

    value: float
    costs: Floats
    costs_after: Callable[[Indices], tuple[Floats, int]]
    solves: int
    operations: float


def flipped(bits: Bits, *items: Indices) -> Bits:
    """A row for each entry of the arrays, with those items flipped. The position n is no item."""
    flips = np.zeros((len(items[0]), len(bits) + 1), dtype=np.uint8)
    for own in items:
        flips[np.arange(len(own)), own] = 1
    return bits ^ flips[:, :-1]


def from_marginal_costs(
    value: float,
    bits: Bits,
    marginal_costs: Callable[[Bits], tuple[Floats, int]],
    solves_weights: bool,
    operations: float,
) -> Nearby:
    def costs_after(items: Indices) -> tuple[Floats, int]:
        rows = [marginal_costs(row if row.any() else bits)[0] for row in flipped(bits, items)]
        return np.array(rows).reshape(-1, len(bits)), len(rows) * solves_weights

    return Nearby(value, marginal_costs(bits)[0], costs_after, 2 * solves_weights, operations)
