"""The order and the tables in which a polynomial is handed to the compiled walk."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.enumeration.kernel import Tables
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.objectives.terms import Terms
from qchoose.algebra.spaces.narrowing import Limits
from qchoose.algebra.spaces.space import Bits, Floats, Space, range_limits


class Guide(NamedTuple):
    """For a space whose limits leave about ``size`` members, and favour items of low ``costs``."""

    costs: Floats
    size: int


@dataclass(frozen=True)
class Layout:
    """Tables for one fixed-weight space. Pick p toggles bit ``order[p]`` of ``base``."""

    tables: Tables
    order: NDArray[np.intp]
    base: Bits
    size: int
    is_guided: bool

    @classmethod
    def build(cls, polynomial: Polynomial, space: Space, guide: Guide | None = None) -> "Layout":
        inner = space.reduced
        restricted = polynomial.restricted(space)
        linear, pairs, constant = restricted.linear, restricted.pairs, restricted.constant
        counts = [k or 0 for _, k in inner.blocks]
        flipped = np.zeros(inner.n)
        if not restricted.higher:
            # Where most items are picked, walking the ones left out is far shorter.
            for number, (items, _) in enumerate(inner.blocks):
                if 2 * counts[number] > len(items):
                    flipped[list(items)], counts[number] = 1, len(items) - counts[number]
            sign = 1 - 2 * flipped
            constant += float(flipped @ (linear + pairs @ flipped / 2))
            linear, pairs = sign * (linear + pairs @ flipped), pairs * np.outer(sign, sign)

        # Promising items first: what is left in a subtree is then poor, and it is cut early.
        promise = linear + pairs.sum(axis=1) * (sum(counts) - 1) / max(inner.n - 1, 1)
        if guide is not None:
            promise = guide.costs[space.open_items] * (1 - 2 * flipped)
        order = np.lexsort((promise, inner.block_of))
        first: list[int] = []
        stop: list[int] = []
        offset = 0
        for (items, _), count in zip(inner.blocks, counts, strict=True):
            first += [offset] * count
            offset += len(items)
            stop += range(offset - count + 1, offset + 1)
        pairs = pairs[np.ix_(order, order)]
        position = np.argsort(order).astype(np.int32)
        higher = [Terms(np.sort(position[rows]), coeffs) for rows, coeffs in restricted.higher]
        base = space.expand(flipped.astype(np.uint8)[None])[0]
        limits = space.limits or range_limits([], space.n)
        limits = limits.substituted(
            base.astype(np.float64), space.open_items[order], 1 - 2 * flipped[order]
        )
        tables = Tables(
            constant if first or space.contains(base[None])[0] else math.inf,
            linear[order],
            np.vstack([pairs, np.zeros(inner.n)]),
            np.array(first, dtype=np.int64),
            np.array(stop, dtype=np.int64),
            _least_sums(np.where(np.tri(inner.n, dtype=bool), np.inf, pairs), len(first)),
            _least_sums(np.where(np.eye(inner.n, dtype=bool), np.inf, pairs), len(first)) / 2,
            *_trie(higher, inner.n),
            np.ascontiguousarray(limits.weights.T),
            _reachable_ends(limits, first, stop),
        )
        size = space.size if guide is None else guide.size
        return cls(tables, space.open_items[order], base, size, guide is not None)

    @property
    def depth(self) -> int:
        return len(self.tables.first)

    def bits(self, picks: NDArray[np.int16]) -> Bits:
        """The string that a row of picks stands for, or those of several rows."""
        flips = np.zeros((*picks.shape[:-1], len(self.base)), dtype=np.uint8)
        np.put_along_axis(flips, self.order[picks], 1, axis=-1)
        return self.base ^ flips

    def shards(self) -> list[tuple[int, int, int]]:
        """Pieces of the walk. They depend on the space alone, so any pool gives one result."""
        per_shard = 500_000 if len(self.tables.node_item) > 1 else 4_000_000
        count = min(self.size // per_shard, 256 + self.size // 2**32, 2**14)
        if count < 2 or self.depth < 2:
            return [(0, 1, 0)]
        if self.is_guided:  # nearly all of the walk shares its first picks, so split it late
            count = min(count, 8)
            return [(index, count, max(self.depth - 4, 1)) for index in range(count)]
        choices = int((self.tables.stop - self.tables.first).max())
        depths = range(1, self.depth)
        depth = next((d for d in depths if math.comb(choices, d) >= 8 * count), self.depth - 1)
        return [(index, count, depth) for index in range(count)]


def _least_sums(matrix: np.ndarray, k: int) -> np.ndarray:
    sums = np.zeros((k, len(matrix)))
    sums[1:] = np.cumsum(np.sort(matrix, axis=1)[:, : max(k - 1, 0)], axis=1).T
    return sums


def _reachable_ends(limits: Limits, first: list[int], stop: list[int]) -> np.ndarray:
    """The limits' ends, less the most and the least that q later items can add."""
    (count, n), k = limits.weights.shape, len(first)
    ends = np.empty((k, n, count, 2))
    if not count:
        return ends
    for side, (sign, end) in enumerate(((-1, limits.low), (1, limits.high))):
        weights, least = sign * limits.weights.T, np.zeros((n, count))
        for q in range(k):
            with np.errstate(invalid="ignore"):
                ends[q, :, :, side] = np.where(np.isinf(end), end, end - sign * least)
            sums, depth = np.full((n, count), np.inf), k - 1 - q
            sums[first[depth] : stop[depth]] = (weights + least)[first[depth] : stop[depth]]
            from_here = np.minimum.accumulate(sums[::-1])[::-1]
            least = np.vstack([from_here[1:], np.full(count, np.inf)])
    return ends


def _trie(groups: list[Terms], n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Number the prefixes of the monomials level by level, so that children are adjacent."""
    parents, items, coeffs = [np.array([-1])], [np.array([0])], [np.zeros(1)]
    nodes = [np.zeros(len(rows), dtype=np.int64) for rows, _ in groups]
    total = 1
    for level in range(max((rows.shape[1] for rows, _ in groups), default=0)):
        going = [g for g, (rows, _) in enumerate(groups) if rows.shape[1] > level]
        keys = {g: nodes[g] * n + groups[g].rows[:, level] for g in going}
        distinct = np.unique(np.concatenate(list(keys.values())))
        ending = np.zeros(len(distinct))
        for g in going:
            place = np.searchsorted(distinct, keys[g])
            nodes[g] = total + place
            if groups[g].rows.shape[1] == level + 1:
                np.add.at(ending, place, groups[g].coeffs)
        parents.append(distinct // n)
        items.append(distinct % n)
        coeffs.append(ending)
        total += len(distinct)
    child_start = np.searchsorted(np.concatenate(parents), np.arange(total + 1))
    return child_start, np.concatenate(items), np.concatenate(coeffs)
