"""Descent on a polynomial of any degree, with quadratic oracles only.

Around a point u, the loss is written in the flips x ⊕ u and cut off at degree 2. That model is
exact for every single swap. The points s swaps from u form a product of two Dicke states, one on
the held items and one on the others, so the model is searched in rings of growing s: the near
ones are both the most accurate and the cheapest in queries.
"""

from collections.abc import Iterator

import numpy as np

from qchoose.algebra.polynomial import Polynomial
from qchoose.algebra.space import Bits, Block, Space
from qchoose.solvers.base import Minimiser
from qchoose.solvers.run import Run


class Refinement:
    """Descents in one space. A descent ends where it meets the path of an earlier one."""

    def __init__(self, run: Run, inner: Minimiser, space: Space) -> None:
        self._run, self._inner, self._space = run, inner, space
        self._ends: dict[tuple[bytes, bool], tuple[Bits, float]] = {}

    def descend(self, bits: Bits, wide: bool = False) -> tuple[Bits, float]:
        """Swap single items while that helps; with ``wide``, try two and then any number too."""
        value, path = self._run.consider(bits), []
        while (key := (bits.tobytes(), wide)) not in self._ends:
            path.append(key)
            model = second_order_model(self._run, self._space, bits)
            for region in self._regions(bits, wide):
                candidate = self._inner.minimise(self._run, model, region, bits).bits
                if (candidate != bits).any() and (better := self._run.consider(candidate)) < value:
                    bits, value = candidate, better
                    break
            else:
                self._ends[key] = bits, value
        self._ends.update(dict.fromkeys(path, self._ends[key]))
        return self._ends[key]

    def _regions(self, bits: Bits, wide: bool) -> Iterator[Space]:
        for swaps in (1, 2) if wide else (1,):
            for items, k in self._space.blocks:
                if k is not None and swaps <= min(k, len(items) - k):
                    yield ring(bits, items, swaps)
        if wide:
            yield self._space


def ring(bits: Bits, items: tuple[int, ...], swaps: int) -> Space:
    """The points that differ from ``bits`` by exactly ``swaps`` swaps among ``items``."""
    inside = np.isin(np.arange(len(bits)), items)

    def where(mask: np.ndarray) -> tuple[int, ...]:
        return tuple(np.flatnonzero(mask).tolist())

    held, frozen = where(inside & (bits == 1)), where(~inside & (bits == 1))
    blocks = (
        Block(held, len(held) - swaps),
        Block(where(inside & (bits == 0)), swaps),
        Block(frozen, len(frozen)),
        Block(where(~inside & (bits == 0)), 0),
    )
    return Space(tuple(block for block in blocks if block.items))


def second_order_model(run: Run, space: Space, bits: Bits) -> Polynomial:
    """The quadratic that equals ``run.loss``, up to a constant, within two flips of ``bits``.

    Its coefficients are finite differences, which count as classical evaluations.
    """
    n, free = len(bits), space.open_items
    first, second = (free[side] for side in np.triu_indices(len(free)))
    values, batch = np.zeros((n, n)), max(1, 2**22 // n)
    for start in range(0, len(first), batch):
        run.check()
        one, other = first[start : start + batch], second[start : start + batch]
        points, rows = np.tile(bits, (len(one), 1)), np.arange(len(one))
        points[rows, one], points[rows, other] = 1 - bits[one], 1 - bits[other]
        values[one, other] = run.evaluate(run.loss, points)
    centre = run.evaluate(run.loss, bits[None])[0]
    single, double = np.zeros(n), np.zeros((n, n))
    single[free] = values[free, free] - centre
    double[first, second] = values[first, second] - centre - single[first] - single[second]
    double = np.triu(double, 1)
    sign = 1.0 - 2.0 * bits
    pairs = (double + double.T) * np.outer(sign, sign)
    return Polynomial(sign * single - pairs @ bits, pairs)
