"""Sets of bit strings with a fixed weight on each block of positions."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.spaces.narrowing import Limits, Pool, Range, tightened

Bits = NDArray[np.uint8]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
# An array that JAX may be tracing, so that no branch and no shape may depend on its entries.
Traced: TypeAlias = Any
# For each position 0, 1 or OPEN.
Fixings = NDArray[np.int8]
OPEN = -1


class Block(NamedTuple):
    """Positions of which exactly ``k`` are 1, or any number if ``k`` is ``None``."""

    items: tuple[int, ...]
    k: int | None

    @property
    def size(self) -> int:
        return 2 ** len(self.items) if self.k is None else math.comb(len(self.items), self.k)

    @property
    def is_open(self) -> bool:
        """Whether it has more than one member."""
        return bool(self.items) if self.k is None else 0 < self.k < len(self.items)


@dataclass(frozen=True)
class Space:
    """The product of blocks that partition the positions ``0…n-1``.

    A ``pool`` narrows the last block by ranges. What holds on the blocks alone holds here too.
    ``limits`` narrow it further, but no state can be spread over what they leave: ``size``,
    ``sample`` and ``members`` ignore them, and ``contains`` does not.
    """

    blocks: tuple[Block, ...]
    pool: Pool | None = None
    limits: Limits | None = None

    @classmethod
    def of_ranges(
        cls, blocks: Sequence[Block], groups: Sequence[Range], low: int, high: int
    ) -> "Space | None":
        """``blocks``, and ``groups`` with ``low…high`` ones among them; ``None`` if it is empty."""
        pool = tightened(groups, low, high)
        if pool is None or any(k is not None and not 0 <= k <= len(items) for items, k in blocks):
            return None
        settled = [Block(g.items, g.low) for g in pool.groups if g.low == g.high]
        taken = sum(block.k or 0 for block in settled)
        pool = Pool(
            tuple(g for g in pool.groups if g.low < g.high), pool.low - taken, pool.high - taken
        )
        last = Block(pool.items, pool.low if pool.low == pool.high else None)
        is_plain = len(pool.groups) < 2 and pool.size == last.size
        kept = tuple(block for block in (*blocks, *settled, last) if block.items)
        return cls(kept, None if is_plain else pool)

    @classmethod
    def of_weight(cls, n: int, k: int | None) -> "Space":
        return cls((Block(tuple(range(n)), k),))

    @cached_property
    def n(self) -> int:
        return sum(len(block.items) for block in self.blocks)

    @cached_property
    def size(self) -> int:
        return math.prod(b.size for b in self._plain_blocks) * (self.pool.size if self.pool else 1)

    @cached_property
    def weight(self) -> int:
        """The most ones that a member has."""
        return sum(map(self.most, self.blocks))

    def most(self, block: Block) -> int:
        """The most ones that a member has on one of the blocks."""
        if self.pool and block is self.blocks[-1]:
            return self.pool.high
        return len(block.items) if block.k is None else block.k

    @property
    def _plain_blocks(self) -> tuple[Block, ...]:
        return self.blocks[:-1] if self.pool else self.blocks

    @cached_property
    def has_fixed_weight(self) -> bool:
        return all(block.k is not None for block in self.blocks)

    @property
    def has_fixed_counts(self) -> bool:
        """Whether the uniform state is a product of Dicke states."""
        return self.has_fixed_weight and self.pool is None

    @cached_property
    def positions(self) -> list[NDArray[np.intp]]:
        """The items of each block, as arrays."""
        return [np.fromiter(items, np.intp, len(items)) for items, _ in self.blocks]

    @cached_property
    def block_of(self) -> NDArray[np.intp]:
        """The block number of each position."""
        numbers = np.empty(self.n, dtype=np.intp)
        for number, items in enumerate(self.positions):
            numbers[items] = number
        return numbers

    @cached_property
    def open_items(self) -> NDArray[np.intp]:
        """The positions on which members differ. Only these need a qubit."""
        return np.flatnonzero(np.array([b.is_open for b in self.blocks], bool)[self.block_of])

    @cached_property
    def forced(self) -> Bits:
        """1 at the positions that every member holds."""
        return np.array([k == len(items) for items, k in self.blocks], np.uint8)[self.block_of]

    @cached_property
    def reduced(self) -> "Space":
        """The same set on the open positions alone, renumbered from 0."""
        renumber = {int(item): new for new, item in enumerate(self.open_items)}
        open_blocks = (block for block in self.blocks if block.is_open)
        blocks = tuple(Block(tuple(renumber[i] for i in items), k) for items, k in open_blocks)
        inner = Space(blocks, self.pool and self.pool.renumbered(renumber))
        if self.limits is None:
            return inner
        limits = self.limits.substituted(self.forced.astype(np.float64), self.open_items)
        least, most = inner.linear_range(limits.weights)
        # An end that every member meets needs no test.
        low = np.where(least < limits.low, limits.low, -np.inf)
        high = np.where(most > limits.high, limits.high, np.inf)
        return inner.limited(
            Limits(limits.weights, low, high)[np.isfinite(low) | np.isfinite(high)]
        )

    def limited(self, limits: Limits | None) -> "Space":
        """The same blocks and pool under ``limits``."""
        return replace(self, limits=limits or None)

    @cached_property
    def rows(self) -> Limits | None:
        """The pool's ranges and the limits together: all that the blocks do not say."""
        if self.pool is None:
            return self.limits
        pool = self.pool
        ranges = [Range(pool.items, pool.low, pool.high)] if pool.low < pool.high else []
        ranges += pool.groups if len(pool.groups) > 1 else ()
        return range_limits(ranges, self.n) + self.limits

    def linear_range(self, weights: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest ``weights·x`` of each row, the limits aside."""
        return self._least_sums(weights), -self._least_sums(-weights)

    def _least_sums(self, weights: Floats) -> Floats:
        total = np.zeros(len(weights))
        for items, k in self._plain_blocks:
            own = np.sort(weights[:, items], axis=1)
            total += (np.minimum(own, 0) if k is None else own[:, :k]).sum(axis=1)
        if self.pool:
            spare, needed = [], sum(group.low for group in self.pool.groups)
            for items, low, high in self.pool.groups:
                own = np.sort(weights[:, items], axis=1)
                total += own[:, :low].sum(axis=1)
                spare.append(own[:, low:high])
            own, must = np.sort(np.hstack(spare), axis=1), self.pool.low - needed
            total += own[:, :must].sum(axis=1)
            total += np.minimum(own[:, must : self.pool.high - needed], 0).sum(axis=1)
        return total

    @property
    def may_be_feasible(self) -> bool:
        """Whether each limit, taken alone, is within reach."""
        if self.limits is None:
            return True
        least, most = self.linear_range(self.limits.weights)
        return bool((least <= self.limits.high).all() and (most >= self.limits.low).all())

    @cached_property
    def fixings(self) -> Fixings:
        fixings = self.forced.astype(np.int8)
        fixings[self.open_items] = OPEN
        return fixings

    def fixed(self, fixings: Fixings) -> "Space | None":
        """The members that agree with ``fixings``, or ``None`` if there are none."""

        def split(items: tuple[int, ...]) -> tuple[tuple[int, ...], int]:
            positions = np.array(items, dtype=np.intp)
            own = fixings[positions]
            return tuple(positions[own == OPEN].tolist()), int((own == 1).sum())

        ones, zeros = (tuple(np.flatnonzero(fixings == bit).tolist()) for bit in (1, 0))
        blocks = [Block(ones, len(ones)), Block(zeros, 0)]
        for items, k in self._plain_blocks:
            free, held = split(items)
            blocks.append(Block(free, None if k is None else k - held))
        pool, groups, taken = self.pool or Pool((), 0, 0), [], 0
        for items, low, high in pool.groups:
            free, held = split(items)
            groups.append(Range(free, low - held, high - held))
            taken += held
        part = Space.of_ranges(blocks, groups, pool.low - taken, pool.high - taken)
        part = part and part.limited(self.limits)
        return part if part and part.may_be_feasible else None

    def expand(self, bits: Bits) -> Bits:
        """Turn rows over the open positions into rows over all positions."""
        full = np.tile(self.forced, (len(bits), 1))
        full[:, self.open_items] = bits
        return full

    def contains(self, bits: Bits) -> NDArray[np.bool_]:
        """Say for each row whether it is a member. The rows may be traced."""
        inside = self.pool.contains(bits) if self.pool else np.ones(len(bits), dtype=bool)
        for (_, k), items in zip(self._plain_blocks, self.positions, strict=False):
            if k is not None:
                inside = inside & (bits[:, items].sum(axis=1) == k)
        return inside if self.limits is None else inside & self.limits.hold(bits)

    def sample(self, rng: np.random.Generator, count: int) -> Bits:
        """Draw members uniformly and independently."""
        bits = np.zeros((count, self.n), dtype=np.uint8)
        rows = np.arange(count)
        if self.pool:
            self.pool.fill(bits, rng)
        for items, k in self._plain_blocks:
            positions = np.array(items, dtype=np.intp)
            if k is None:
                bits[:, positions] = rng.integers(2, size=(count, len(items)), dtype=np.uint8)
                continue
            # Floyd's algorithm: k draws a row, however long the row is.
            for top in range(len(items) - k, len(items)):
                drawn = positions[rng.integers(top + 1, size=count)]
                bits[rows, np.where(bits[rows, drawn], positions[top], drawn)] = 1
        return bits

    def lowest(self, ranks: Floats, below: float) -> Bits:
        """Each block's k items of lowest rank, or if it has no k, those ``below`` a rank.

        The pool's ranges and the limits may be broken.
        """
        bits = (ranks < below).astype(np.uint8)
        for (_, k), items in zip(self.blocks, self.positions, strict=True):
            if k is not None:
                bits[items[np.argsort(ranks[items], kind="stable")]] = np.arange(len(items)) < k
        return bits

    def members(self) -> Bits:
        """List all members; without a pool, each block in lexicographic order."""
        if self.pool:
            return np.concatenate([part.members() for part in self.fixed_weight_parts()])
        bits = np.zeros((1, self.n), dtype=np.uint8)
        for block in self.blocks:
            rows = _block_members(len(block.items), block.k)
            bits = np.repeat(bits, len(rows), axis=0)
            bits[:, block.items] = np.tile(rows, (len(bits) // len(rows), 1))
        return bits

    def fixed_weight_parts(self) -> Iterator["Space"]:
        """Split the set into disjoint spaces whose blocks all have a weight."""
        plain, groups = self._plain_blocks, self.pool.groups if self.pool else ()
        weights = [range(len(items) + 1) if k is None else [k] for items, k in plain]
        members = [block.items for block in plain] + [group.items for group in groups]
        for chosen in itertools.product(*weights):
            for counts in self.pool.counts() if self.pool else [()]:
                yield Space(tuple(map(Block, members, (*chosen, *counts))), None, self.limits)

    def weighed_parts(self) -> Iterator["Space"]:
        """The same with far fewer parts, in which the pool's groups have become limits."""
        if self.pool is None:
            yield from self.fixed_weight_parts()
            return
        *plain, last = self.blocks
        for total in range(self.pool.low, self.pool.high + 1):
            yield from Space(
                (*plain, Block(last.items, total)), None, self.rows
            ).fixed_weight_parts()


def range_limits(ranges: Sequence[Range], n: int) -> Limits:
    weights = np.zeros((len(ranges), n))
    for row, (items, _, _) in zip(weights, ranges, strict=True):
        row[list(items)] = 1
    low, high = np.array([ends[1:] for ends in ranges], dtype=np.float64).reshape(-1, 2).T
    return Limits(weights, low, high)


def combinations(n: int, k: int) -> NDArray[np.int32]:
    """List the k-subsets of ``0…n-1`` as sorted rows, in lexicographic order."""
    count = math.comb(n, k)
    flat = itertools.chain.from_iterable(itertools.combinations(range(n), k))
    return np.fromiter(flat, dtype=np.int32, count=count * k).reshape(count, k)


def binary_digits(numbers: NDArray[np.integer], width: int) -> Bits:
    """Return a row of bits for each number, with the most significant first."""
    return (numbers[:, None] >> np.arange(width)[::-1] & 1).astype(np.uint8)


def _block_members(n: int, k: int | None) -> Bits:
    if k is None:
        return binary_digits(np.arange(2**n), n)
    if 2 * k > n:
        return 1 - _block_members(n, n - k)[::-1]
    subsets = combinations(n, k)[::-1]
    bits = np.zeros((len(subsets), n), dtype=np.uint8)
    np.put_along_axis(bits, subsets, 1, axis=1)
    return bits
