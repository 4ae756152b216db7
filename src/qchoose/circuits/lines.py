"""Lay a quadratic out on lines of qubits, for the swap network.

Each block of items has its own line, so that the network keeps the count of each block.
"""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pennylane as qp
from numpy.typing import NDArray
from pennylane.typing import TensorLike

from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Block, Floats, Space
from qchoose.templates.internals import Gates, unrecorded
from qchoose.templates.swap_network import SwapNetwork, after_layers

# A standard deviation below this share of the coefficients is only rounding error.
FLAT = 1e-13


class Line(NamedTuple):
    """A block's items in their initial order, and its cost, scaled to a standard deviation of 1.

    Each qubit starts as a 1 with the probability ``density``.
    """

    items: NDArray[np.intp]
    fields: Floats
    couplings: Floats
    density: float

    def swap_network(self, angles: TensorLike, wires: Sequence[Hashable], form: str) -> SwapNetwork:
        # A bit is (1 − Z)/2.
        fields, couplings = -self.fields / 2, self.couplings / 4
        return SwapNetwork(angles, fields, couplings, wires, form=form, final_phases=False)


def lines_of(cost: Polynomial, space: Space) -> list[Line]:
    """Return a line for each block of a reduced space. Other blocks enter only by their mean."""
    size = max(abs(cost.linear).max(), abs(cost.pairs).max()) or 1.0
    linear, pairs = cost.linear / size, cost.pairs / size
    means = np.empty(space.n)
    for block in space.blocks:
        means[list(block.items)] = sum(_count_range(space, block)) / 2 / len(block.items)
    lines = []
    for block in space.blocks:
        items, (least, most) = np.array(block.items), _count_range(space, block)
        own = pairs[np.ix_(items, items)]
        felt = linear[items] + pairs[items] @ means - own @ means[items]
        count = _likely_count(felt, own, least, most)
        fields, couplings = _centred(felt, own, count)
        order = _spread_out(fields, count)
        # The repair sees to a fixed count. Fair coins gave the optimum more often than k/n did.
        density = 0.5 if least == most else (count + 0.5) / (len(items) + 1)
        lines.append(Line(items[order], fields[order], couplings[np.ix_(order, order)], density))
    return lines


def final_items(lines: Sequence[Line], layers: int) -> list[int]:
    """Return the item that each wire holds after the last layer."""
    return [item for line in lines for item in after_layers(line.items.tolist(), layers)]


def network(
    lines: Sequence[Line], angles: TensorLike, wires: Sequence[Hashable], form: str
) -> Gates:
    """Return the whole circuit, with the lines one after another on ``wires``."""
    gates: Gates = []
    first = 0
    with unrecorded():
        for line in lines:
            own, first = wires[first : first + len(line.items)], first + len(line.items)
            gates += [qp.RY(2 * math.asin(math.sqrt(line.density)), wire) for wire in own]
            gates.append(line.swap_network(angles, own, form))
    return gates


def _count_range(space: Space, block: Block) -> tuple[int, int]:
    if space.pool and block is space.blocks[-1]:
        return space.pool.low, space.pool.high
    return block.k or 0, space.most(block)


def _likely_count(linear: Floats, pairs: Floats, least: int, most: int) -> int:
    """Return the best count in a mean-field estimate, which evaluates no choice."""
    shares = pairs.sum(axis=1) / 2 / max(len(linear) - 1, 1)

    def estimate(count: int) -> tuple[float, float]:
        total = np.sort(linear + (count - 1) * shares)[:count].sum()
        return total, abs(2 * count - len(linear))

    return min(range(least, most + 1), key=estimate)


def _centred(linear: Floats, pairs: Floats, count: int) -> tuple[Floats, Floats]:
    """Rewrite the cost for strings of ``count`` ones, so that its fields and its rows sum to 0.

    A short network applies only some of the couplings, so as much as possible goes into the fields.
    """
    n, sums = len(linear), pairs.sum(axis=1)
    levels = (sums - sums.sum() / (2 * (n - 1))) / (n - 2) if n > 2 else sums / 2
    couplings = pairs - levels[:, None] - levels
    np.fill_diagonal(couplings, 0)
    fields = linear + (count - 1) * levels
    fields -= fields.mean()
    variance = count / n * (1 - count / n)
    spread = math.sqrt((fields**2).mean() + variance * (couplings**2).sum() / n)
    return (fields / spread, couplings / spread) if spread > FLAT else (0 * fields, 0 * couplings)


def _spread_out(fields: Floats, count: int) -> NDArray[np.intp]:
    """Order the items so that the best ones are evenly spaced, or the worst if those are fewer."""
    n, ranked = len(fields), np.argsort(fields, kind="stable")
    if 2 * count > n:
        count, ranked = n - count, ranked[::-1]
    is_rare = np.isin(np.arange(n), np.arange(count) * n // max(count, 1))
    order = np.empty(n, dtype=np.intp)
    order[is_rare], order[~is_rare] = ranked[:count], ranked[count:]
    return order
