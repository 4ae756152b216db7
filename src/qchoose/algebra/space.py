"""Sets of bit strings with a fixed weight on each block of positions."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Floats = NDArray[np.float64]


class Block(NamedTuple):
    """Positions of which exactly ``k`` are 1, or any number if ``k`` is ``None``."""

    items: tuple[int, ...]
    k: int | None

    @property
    def size(self) -> int:
        return 2 ** len(self.items) if self.k is None else math.comb(len(self.items), self.k)


@dataclass(frozen=True)
class Space:
    """The product of blocks that partition the positions ``0…n-1``."""

    blocks: tuple[Block, ...]

    @classmethod
    def of_weight(cls, n: int, k: int | None) -> "Space":
        return cls((Block(tuple(range(n)), k),))

    @cached_property
    def n(self) -> int:
        return sum(len(block.items) for block in self.blocks)

    @cached_property
    def size(self) -> int:
        return math.prod(block.size for block in self.blocks)

    @cached_property
    def weight(self) -> int:
        """The most ones that a member has."""
        return sum(len(items) if k is None else k for items, k in self.blocks)

    @cached_property
    def has_fixed_weight(self) -> bool:
        return all(block.k is not None for block in self.blocks)

    @cached_property
    def block_of(self) -> NDArray[np.intp]:
        """The block number of each position."""
        numbers = np.empty(self.n, dtype=np.intp)
        for number, block in enumerate(self.blocks):
            numbers[list(block.items)] = number
        return numbers

    @cached_property
    def open_items(self) -> NDArray[np.intp]:
        """The positions on which members differ. Only these need a qubit."""
        items = [item for block in self.blocks if block.size > 1 for item in block.items]
        return np.array(sorted(items), dtype=np.intp)

    @cached_property
    def forced(self) -> Bits:
        """1 at the positions that every member holds."""
        return np.array([k == len(items) for items, k in self.blocks], np.uint8)[self.block_of]

    @cached_property
    def reduced(self) -> "Space":
        """The same set on the open positions alone, renumbered from 0."""
        renumber = {int(item): new for new, item in enumerate(self.open_items)}
        open_blocks = (block for block in self.blocks if block.size > 1)
        return Space(tuple(Block(tuple(renumber[i] for i in items), k) for items, k in open_blocks))

    def expand(self, bits: Bits) -> Bits:
        """Turn rows over the open positions into rows over all positions."""
        full = np.tile(self.forced, (len(bits), 1))
        full[:, self.open_items] = bits
        return full

    def contains(self, bits: Bits) -> NDArray[np.bool_]:
        """Say for each row whether it is a member."""
        inside = np.ones(len(bits), dtype=bool)
        for items, k in self.blocks:
            if k is not None:
                inside &= bits[:, items].sum(axis=1) == k
        return inside

    def sample(self, rng: np.random.Generator, count: int) -> Bits:
        """Draw members uniformly and independently."""
        bits = np.zeros((count, self.n), dtype=np.uint8)
        rows = np.arange(count)
        for items, k in self.blocks:
            positions = np.array(items, dtype=np.intp)
            if k is None:
                bits[:, positions] = rng.integers(2, size=(count, len(items)), dtype=np.uint8)
                continue
            # Floyd's algorithm: k draws a row, however long the row is.
            for top in range(len(items) - k, len(items)):
                drawn = positions[rng.integers(top + 1, size=count)]
                bits[rows, np.where(bits[rows, drawn], positions[top], drawn)] = 1
        return bits

    def members(self) -> Bits:
        """List all members, each block in lexicographic order."""
        bits = np.zeros((1, self.n), dtype=np.uint8)
        for block in self.blocks:
            rows = _block_members(len(block.items), block.k)
            bits = np.repeat(bits, len(rows), axis=0)
            bits[:, block.items] = np.tile(rows, (len(bits) // len(rows), 1))
        return bits

    def fixed_weight_parts(self) -> Iterator["Space"]:
        """Split the set into disjoint spaces whose blocks all have a weight."""
        weights = [range(len(items) + 1) if k is None else [k] for items, k in self.blocks]
        for chosen in itertools.product(*weights):
            yield Space(tuple(Block(b.items, k) for b, k in zip(self.blocks, chosen, strict=True)))


def combinations(n: int, k: int) -> NDArray[np.int32]:
    """List the k-subsets of ``0…n-1`` as sorted rows, in lexicographic order."""
    count = math.comb(n, k)
    flat = itertools.chain.from_iterable(itertools.combinations(range(n), k))
    return np.fromiter(flat, dtype=np.int32, count=count * k).reshape(count, k)


def _block_members(n: int, k: int | None) -> Bits:
    if k is None:
        return (np.arange(2**n)[:, None] >> np.arange(n)[::-1] & 1).astype(np.uint8)
    if 2 * k > n:
        return 1 - _block_members(n, n - k)[::-1]
    subsets = combinations(n, k)[::-1]
    bits = np.zeros((len(subsets), n), dtype=np.uint8)
    np.put_along_axis(bits, subsets, 1, axis=1)
    return bits
