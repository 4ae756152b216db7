"""Descent on a polynomial of any degree, with quadratic oracles only.

Around a point u, the loss is written in the flips x ⊕ u and cut off at degree 2. That model is
exact for every single swap. The points s swaps from u form a product of two Dicke states, one on
the held items and one on the others, so the model is searched in shells of growing s: the near
ones are both the most accurate and the cheapest in queries.

The model's coefficients are the values of all single swaps, so the device is asked for two swaps or
more only. A single swap is found classically, the most promising first.
"""

from collections.abc import Iterator

import numpy as np

from qchoose.algebra.objectives.loss import Split
from qchoose.algebra.spaces.space import Bits, Block, Space
from qchoose.solvers.base import Minimiser
from qchoose.solvers.ledger.run import Run
from qchoose.solvers.local_model import second_order_model


class Refinement:
    """Descents in one space. A descent ends where it meets the path of an earlier one."""

    def __init__(self, run: Run, inner: Minimiser, space: Space) -> None:
        self._run, self._inner, self._space = run, inner, space
        self._ends: dict[tuple[bytes, bool], tuple[Bits, float]] = {}
        self._values: dict[bytes, float] = {}
        # With the paper's schedule single swaps go to the device too, so that saved runs repeat.
        self.knows_swaps = not getattr(inner, "follows_paper", False)

    def descend(self, bits: Bits, wide: bool = False) -> tuple[Bits, float]:
        """Swap single items while that helps; with ``wide``, try two and then any number too."""
        value, path = self._value(bits), []
        while (key := (bits.tobytes(), wide)) not in self._ends:
            path.append(key)
            if self.knows_swaps:
                if swap := self._better_swap(bits, value):
                    bits, value = swap
                    continue
                if not wide:
                    self._ends[key] = bits, value
                    break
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

    def _value(self, bits: Bits) -> float:
        if not self.knows_swaps or bits.tobytes() not in self._values:
            self._values[bits.tobytes()] = self._run.consider(bits)
        return self._values[bits.tobytes()]

    def _better_swap(self, bits: Bits, value: float) -> tuple[Bits, float] | None:
        run, space, items = self._run, self._space, self._space.open_items
        costs = run.marginal_costs(run.loss, bits)
        out, into = (
            side.ravel() for side in np.meshgrid(items[bits[items] == 1], items[bits[items] == 0])
        )
        order = np.argsort(costs[into] - costs[out], kind="stable")
        order = order[(space.block_of[out] == space.block_of[into])[order]]
        start, batch = 0, 2
        while start < len(order):
            run.check()
            chosen, start, batch = order[start : start + batch], start + batch, min(2 * batch, 512)
            points, rows = np.tile(bits, (len(chosen), 1)), np.arange(len(chosen))
            points[rows, out[chosen]], points[rows, into[chosen]] = 0, 1
            points = points[space.contains(points)]
            new = (
                points[[point.tobytes() not in self._values for point in points]]
                if len(points)
                else points
            )
            if len(new):
                for point, loss in zip(new, run.evaluate(run.loss, new).tolist(), strict=True):
                    self._values[point.tobytes()] = run.consider(point, loss)
            losses = [self._values[point.tobytes()] for point in points]
            if losses and min(losses) < value:
                return points[int(np.argmin(losses))], min(losses)
        return None

    def _regions(self, bits: Bits, wide: bool) -> Iterator[Space]:
        for swaps in range(2 if self.knows_swaps else 1, 3 if wide else 2):
            for items, k in self._space.blocks:
                if k is not None and swaps <= min(k, len(items) - k):
                    yield shell(bits, items, swaps).limited(self._space.rows)
        if wide:
            yield self._space


def shell(bits: Bits, items: tuple[int, ...], swaps: int) -> Space:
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


def even_risk_starts(split: Split | None, space: Space, count: int) -> Bits:
    """Up to ``count`` members whose assets are next to each other in their order of risk.

    Among held pairs, the optimum is often such a set, with a basin that random starts miss.
    """
    if split is None or split.compared != split.weight or space.size == 1:
        return np.zeros((0, space.n), np.uint8)
    own, share = np.diagonal(split.sigma), (split.weight - 1) / (space.n - 1)
    risks = own + share * (split.sigma.sum(axis=1) - own)  # beside k − 1 average assets
    places = np.linspace(0, 1, count)
    points = np.zeros((count, space.n), np.uint8)
    for items, k in space.blocks:
        ordered = np.array(items)[np.argsort(risks[list(items)], kind="stable")]
        firsts = np.round(places * (len(items) - (k or 0))).astype(int)
        np.put_along_axis(points, ordered[firsts[:, None] + np.arange(k or 0)], 1, axis=1)
    return np.unique(points[space.contains(points)], axis=0)
