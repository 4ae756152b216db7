"""Descent on a polynomial of any degree, with quadratic oracles only.

Around a point u, the loss is written in the flips x ⊕ u and cut off at degree 2. That model is
exact for every single swap. The points s swaps from u form a product of two Dicke states, one on
the held items and one on the others, so the model is searched in rings of growing s: the near
ones are both the most accurate and the cheapest in queries.
"""

from collections.abc import Iterator

import numpy as np

from qchoose.algebra.space import Bits, Block, Space
from qchoose.solvers.base import Minimiser
from qchoose.solvers.local_model import second_order_model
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
                    yield ring(bits, items, swaps).limited(self._space.rows)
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
