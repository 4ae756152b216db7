"""What narrows a product of blocks: ranges on the ones of each group, and linear limits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Limits:
    """``low ≤ weights·x ≤ high``, one row a limit. An open end is infinite."""

    weights: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, rows: NDArray[np.bool_]) -> "Limits":
        return Limits(self.weights[rows], self.low[rows], self.high[rows])

    def __add__(self, other: "Limits | None") -> "Limits":
        if other is None:
            return self
        pairs = (self.weights, other.weights), (self.low, other.low), (self.high, other.high)
        return Limits(*(np.concatenate(pair) for pair in pairs))

    def hold(self, bits: NDArray[np.uint8]) -> NDArray[np.bool_]:
        sums = bits @ self.weights.T
        return cast(NDArray[np.bool_], ((self.low <= sums) & (sums <= self.high)).all(axis=1))

    def normalised(self) -> "Limits":
        """The same limits, with 1 as the size of each row's largest weight."""
        sizes = np.maximum(abs(self.weights).max(axis=1, initial=0), 1e-300)
        with np.errstate(over="ignore"):
            return Limits(self.weights / sizes[:, None], self.low / sizes, self.high / sizes)

    def substituted(
        self,
        base: NDArray[np.float64],
        items: NDArray[np.intp],
        signs: NDArray[np.float64] | float = 1.0,
    ) -> "Limits":
        """The limits on y, where x is ``base`` with ``signs * y`` added at ``items``."""
        used = self.weights @ base
        return Limits(self.weights[:, items] * signs, self.low - used, self.high - used)


class Range(NamedTuple):
    """Positions of which ``low…high`` are 1."""

    items: tuple[int, ...]
    low: int
    high: int


@dataclass(frozen=True)
class Pool:
    """Disjoint groups with ``low…high`` ones among them. Every count in each range can occur."""

    groups: tuple[Range, ...]
    low: int
    high: int

    @cached_property
    def items(self) -> tuple[int, ...]:
        return tuple(sorted(item for group in self.groups for item in group.items))

    @cached_property
    def ways(self) -> list[list[int]]:
        """``ways[g][t]`` counts the strings with t ones on the groups from g on."""
        table = [[1, *[0] * self.high]]
        for items, low, high in reversed(self.groups):
            later, row = table[0], [0] * (self.high + 1)
            reached = [(total, count) for total, count in enumerate(later) if count]
            for own in range(low, high + 1):
                strings = math.comb(len(items), own)
                for total, count in reached:
                    if own + total <= self.high:
                        row[own + total] += strings * count
            table.insert(0, row)
        return table

    @cached_property
    def size(self) -> int:
        return sum(self.ways[0][self.low :])

    def shares(self, number: int, total: int) -> NDArray[np.float64]:
        """The chance of each count in group ``number``, given ``total`` ones from it on."""
        items, low, high = self.groups[number]
        chances = np.zeros(high + 1)
        for own in range(low, min(high, total) + 1):
            strings = math.comb(len(items), own) * self.ways[number + 1][total - own]
            chances[own] = strings / self.ways[number][total]
        return chances

    def contains(self, bits: NDArray[np.uint8]) -> NDArray[np.bool_]:
        inside = np.ones(len(bits), dtype=bool)
        for items, low, high in (*self.groups, Range(self.items, self.low, self.high)):
            count = bits[:, items].sum(axis=1)
            inside = inside & (low <= count) & (count <= high)
        return inside

    def fill(self, bits: NDArray[np.uint8], rng: np.random.Generator) -> None:
        """Write a uniform member into each row."""
        chances = [count / self.size for count in self.ways[0][self.low :]]
        left = self.low + rng.choice(len(chances), size=len(bits), p=chances)
        for number, (items, _, high) in enumerate(self.groups):
            own = np.zeros_like(left)
            for total in np.unique(left).tolist():
                rows = left == total
                own[rows] = rng.choice(high + 1, size=rows.sum(), p=self.shares(number, total))
            bits[:, items] = rng.permuted(np.arange(len(items)) < own[:, None], axis=1)
            left = left - own

    def counts(self) -> Iterator[tuple[int, ...]]:
        """Each way to give every group a count."""

        def share_out(number: int, total: int) -> Iterator[tuple[int, ...]]:
            if number == len(self.groups):
                yield ()
                return
            _, low, high = self.groups[number]
            for own in range(low, min(high, total) + 1):
                if self.ways[number + 1][total - own]:
                    yield from ((own, *rest) for rest in share_out(number + 1, total - own))

        for total in range(self.low, self.high + 1):
            yield from share_out(0, total)

    def renumbered(self, new: dict[int, int]) -> "Pool":
        groups = (g._replace(items=tuple(new[item] for item in g.items)) for g in self.groups)
        return Pool(tuple(groups), self.low, self.high)


def tightened(groups: Sequence[Range], low: int, high: int) -> Pool | None:
    """The same set with every range as narrow as it can be, or ``None`` if it is empty."""
    groups = [Range(items, max(a, 0), min(b, len(items))) for items, a, b in groups]
    if any(group.low > group.high for group in groups):
        return None
    # Groups whose range says nothing are one group.
    loose = [g for g in groups if g.low == 0 and g.high >= min(len(g.items), high)]
    rest = tuple(sorted(item for group in loose for item in group.items))
    groups = [
        g for g in (*(g for g in groups if g not in loose), Range(rest, 0, len(rest))) if g[0]
    ]
    least, most = sum(g.low for g in groups), sum(g.high for g in groups)
    low, high = max(low, least), min(high, most)
    if low > high:
        return None
    narrowed = (
        Range(items, max(a, low - (most - b)), min(b, high - (least - a))) for items, a, b in groups
    )
    return Pool(tuple(narrowed), low, high)
