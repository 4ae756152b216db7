"""Descents by single swaps, the most promising first, and where to start them for risk parity."""

from collections.abc import Callable

import numpy as np

from qchoose.algebra.objectives.loss import Split
from qchoose.algebra.objectives.nearby import flipped
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.heuristics.neighbourhoods import swaps

# Swaps are valued in batches that double up to this size, so an early find costs few evaluations.
MAX_BATCH = 512


class SwapDescent:
    """No point is evaluated twice, and a descent ends where it meets the path of an earlier one."""

    def __init__(
        self,
        space: Space,
        evaluate: Callable[[Bits], Floats],
        marginal_costs: Callable[[Bits], Floats],
    ) -> None:
        self._space, self._evaluate, self._marginal_costs = space, evaluate, marginal_costs
        self._ends: dict[bytes, tuple[Bits, float]] = {}
        self._values: dict[bytes, float] = {}

    def descend(self, bits: Bits) -> tuple[Bits, float]:
        """A point that no swap improves, and its loss."""
        (value,), path = self._values_of(bits[None]), []
        while (key := bits.tobytes()) not in self._ends:
            path.append(key)
            if swap := self._better_swap(bits, value):
                bits, value = swap
            else:
                self._ends[key] = bits, value
        self._ends.update(dict.fromkeys(path, self._ends[key]))
        return self._ends[key]

    def _better_swap(self, bits: Bits, value: float) -> tuple[Bits, float] | None:
        space, items, costs = self._space, self._space.open_items, self._marginal_costs(bits)
        out, into = swaps(items[bits[items] == 1], items[bits[items] == 0])
        order = np.argsort(costs[into] - costs[out], kind="stable")
        order, batch = order[(space.block_of[out] == space.block_of[into])[order]], 2
        while len(order):
            chosen, order, batch = order[:batch], order[batch:], min(2 * batch, MAX_BATCH)
            points = flipped(bits, out[chosen], into[chosen])
            points = points[space.contains(points)]
            losses = self._values_of(points)
            if losses and min(losses) < value:
                return points[int(np.argmin(losses))], min(losses)
        return None

    def _values_of(self, points: Bits) -> list[float]:
        keys = [point.tobytes() for point in points]
        if new := [place for place, key in enumerate(keys) if key not in self._values]:
            losses = self._evaluate(points[new]).tolist()
            self._values.update(zip((keys[place] for place in new), losses, strict=True))
        return [self._values[key] for key in keys]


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
