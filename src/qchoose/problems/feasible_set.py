"""From constraints to spaces: as much as can be goes into the state, and the rest into limits."""

import math

import numpy as np

from qchoose.algebra.spaces.narrowing import Limits, Range
from qchoose.algebra.spaces.space import Block, Space, range_limits
from qchoose.problems.constraints import Constraints, Group, Limit


class FeasibleSet:
    """Disjoint groups are prepared. Other groups, and limits of unequal weights, are tested."""

    def __init__(self, constraints: Constraints) -> None:
        self._k_range, n = constraints.k_range, constraints.n
        counts = [_as_group(limit) for limit in constraints.limits]
        groups = [*constraints.groups, *(group for group in counts if group is not None)]
        inside, settled = set(constraints.include), {*constraints.include, *constraints.exclude}
        # A group of all items is a range of k.
        for group in groups:
            if len(group.items) == n and (len(groups) > 1 or group.low < group.high):
                self._k_range = max(self._k_range[0], group.low), min(self._k_range[1], group.high)
        groups = [g for g in groups if len(g.items) < n or (len(groups) == 1 and g.low == g.high)]
        ranges = []
        for _, items, low, high in groups:
            held = len(inside.intersection(items))
            ranges.append(
                Range(tuple(i for i in items if i not in settled), low - held, high - held)
            )
        prepared = _disjoint(ranges, n - len(settled), sum(self._k_range) // 2 - len(inside))
        self._blocks = [Block(constraints.include, len(inside)), Block(constraints.exclude, 0)]
        self._blocks += [
            Block(r.items, r.low) for p, r in enumerate(ranges) if p in prepared and r.low == r.high
        ]
        self._taken = sum(block.k or 0 for block in self._blocks)
        used = settled.union(*(ranges[place].items for place in prepared))
        rest = tuple(item for item in range(n) if item not in used)
        self._ranges = [r for p, r in enumerate(ranges) if p in prepared and r.low < r.high]
        self._ranges.append(Range(rest, 0, len(rest)))
        tested = [Range(*group[1:]) for place, group in enumerate(groups) if place not in prepared]
        uneven = [
            limit for limit, group in zip(constraints.limits, counts, strict=True) if group is None
        ]
        self._limits = range_limits(tested, n) + as_rows(uneven, n)

    def whole(self) -> Space | None:
        """The feasible set as one space, or ``None`` if its ranges contradict each other."""
        return self._space(*self._k_range)

    def by_count(self) -> list[Space]:
        """One space for each count that ``k`` and the ranges allow."""
        spaces = (self._space(k, k) for k in range(self._k_range[0], self._k_range[1] + 1))
        return [space for space in spaces if space is not None]

    def _space(self, low: int, high: int) -> Space | None:
        space = Space.of_ranges(self._blocks, self._ranges, low - self._taken, high - self._taken)
        return space and space.limited(self._limits)


def as_rows(limits: list[Limit], n: int) -> Limits:
    low, high = np.array([limit.ends() for limit in limits]).reshape(-1, 2).T
    return Limits(np.array([limit.weights for limit in limits]).reshape(-1, n), low, high)


def _as_group(limit: Limit) -> Group | None:
    """A limit whose weights are all the same only counts items."""
    weights = np.array(limit.weights)
    items = np.flatnonzero(weights)
    if not len(items) or np.ptp(weights[items]):
        return None
    low, high = np.clip(np.sort(np.array(limit.ends()) / weights[items[0]]), -1, len(items) + 1)
    least, most = max(math.ceil(low), 0), min(math.floor(high), len(items))
    return Group(limit.name, tuple(items.tolist()), least, most) if least <= most else None


def _disjoint(ranges: list[Range], n: int, k: int) -> set[int]:
    """Disjoint ranges, those first that rule out the most choices for each item that they take."""
    if sum(len(r.items) for r in ranges) == len({item for r in ranges for item in r.items}):
        return set(range(len(ranges)))
    from scipy.stats import hypergeom  # only now, since it is slow to import

    sizes, lows, highs = np.array([(len(r.items), r.low, r.high) for r in ranges]).T
    count = hypergeom(n, sizes, min(max(k, 0), n))
    passing = np.maximum(count.cdf(highs) - count.cdf(lows - 1), 1e-300)
    chosen: set[int] = set()
    used: set[int] = set()
    for place in np.argsort(
        np.log(passing) / np.sqrt(np.maximum(sizes, 1)), kind="stable"
    ).tolist():
        if used.isdisjoint(ranges[place].items):
            chosen.add(place)
            used.update(ranges[place].items)
    return chosen
