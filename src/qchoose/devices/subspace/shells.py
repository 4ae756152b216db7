"""A state that leans towards one string, as the start of a search.

A string d swaps from the centre has the weight ratioᵈ, so the marked share is a sum over these
Hamming shells. They are counted from the inside out, only until those left cannot change the
draw. Near ones are small, so this seldom costs a pass over the whole space.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp

from qchoose.algebra.enumeration.passes import Enumeration
from qchoose.algebra.spaces.narrowing import Limits
from qchoose.algebra.spaces.space import Bits, Floats
from qchoose.devices.subspace.amplified import draw_until
from qchoose.devices.subspace.oracles import Marking
from qchoose.devices.subspace.spectrum import MAX_TAIL

# Above this share of marked strings, drawing until one is marked is quicker than listing them.
COMMON = 2e-3
# On a space of up to so many strings, up to so many marked ones are listed in one pass.
MAX_SMALL, MAX_LISTED = 2**20, 2**12


class Geometry(NamedTuple):
    """The shells of a state, whichever its centre.

    Attributes:
        block_sizes: for each block, the logarithm of its number of strings at each distance
        sizes: the strings of each shell
        weights: the probability of one string of each shell
    """

    block_sizes: list[Floats]
    sizes: Floats
    weights: Floats


@functools.lru_cache(maxsize=16)
def _geometry(sides: tuple[tuple[int, int], ...], ratio: float) -> Geometry:
    """``sides`` counts the ones and the zeros of each block."""
    block_sizes = []
    for counts in sides:
        swaps = np.arange(min(counts) + 1)
        block_sizes.append(
            sum(gammaln(count + 1) - gammaln(count - swaps + 1) for count in counts)
            - 2 * gammaln(swaps + 1)
        )
    sizes = functools.reduce(np.convolve, map(np.exp, block_sizes)).round()
    logs = np.arange(len(sizes)) * math.log(ratio)
    return Geometry(block_sizes, sizes, np.exp(logs - logsumexp(logs, b=sizes)))


class Shells:
    """The start of a search, with the marked strings by their distance from ``centre``."""

    def __init__(self, marking: Marking, centre: Bits, ratio: float) -> None:
        self._marking, self._centre, self._ratio = marking, centre, ratio
        self._spectrum, self._threshold = marking.spectrum, marking.threshold
        blocks = marking.space.positions
        self._sides = [(own[centre[own] == 1], own[centre[own] == 0]) for own in blocks]
        counts = tuple((len(held), len(rest)) for held, rest in self._sides)
        self._block_sizes, self._sizes, self._weights = _geometry(counts, ratio)
        self._spared = self._by_shell(marking.spared)
        key = centre.tobytes(), self._threshold
        if key not in self._spectrum.shells:
            self._spectrum.shells = {key: self._counts_at_once()}
        # The strings below the threshold in each shell that has been counted.
        self._counts = self._spectrum.shells[key]

    def draw(self, count: int, rng: np.random.Generator, ratio: float | None = None) -> Bits:
        bits = self._centre[None].repeat(count, axis=0)
        for (held, rest), sizes in zip(self._sides, self._block_sizes, strict=True):
            logs = sizes + np.arange(len(sizes)) * math.log(ratio or self._ratio)
            swaps = (logs + rng.gumbel(size=(count, len(logs)))).argmax(axis=1)[:, None]
            for side in (held, rest):
                bits[:, side] ^= rng.permuted(np.arange(len(side)) < swaps, axis=1)
        return bits

    def shares(self) -> Iterator[tuple[float, float]]:
        while True:
            known, unknown = self._masses()
            yield min(known.sum(), 1), min(known.sum() + unknown.sum(), 1)
            if not unknown.any():
                return
            self._count(int(unknown.argmax()))

    def draw_marked(self, count: int, rng: np.random.Generator) -> Bits:
        if self._masses()[0].sum() > COMMON:
            return draw_until(self.draw, self._marking.holds, count, rng)
        return np.concatenate([self._rare(rng) for _ in range(count)])

    def _swaps(self, bits: Bits) -> np.ndarray:
        return (bits > self._centre).sum(axis=1)

    def _by_shell(self, bits: Bits) -> np.ndarray:
        return np.bincount(self._swaps(bits), minlength=len(self._sizes))

    def _counts_at_once(self) -> dict[int, int]:
        """Those of all shells, if one short list of the marked strings gives them."""
        spectrum = self._spectrum
        if spectrum.space.size > MAX_SMALL or spectrum.count(self._threshold) > MAX_LISTED:
            return {}
        below = spectrum.marked(self._threshold)
        assert below is not None
        return dict(enumerate(self._by_shell(below).tolist()))

    def _masses(self) -> tuple[Floats, Floats]:
        """The marked probability of each counted shell, and the whole one of the others."""
        known, unknown = np.zeros(len(self._sizes)), self._sizes * self._weights
        for shell, count in self._counts.items():
            known[shell], unknown[shell] = (count - self._spared[shell]) * self._weights[shell], 0
        return known, unknown

    def _shell(self, swaps: int) -> Enumeration:
        overlap = np.array([float(self._centre.sum()) - swaps])
        return self._spectrum.within(
            Limits(self._centre[None].astype(np.float64), overlap, overlap)
        )

    def _count(self, swaps: int) -> int:
        """Count one shell, and return the number of its marked strings."""
        if not swaps:
            self._counts[0] = int(self._spectrum.values(self._centre[None])[0] < self._threshold)
        elif self._threshold <= self._spectrum.low:
            self._counts[swaps] = 0
        else:
            self._counts[swaps] = int(
                self._shell(swaps).histogram(self._spectrum.low, 2.0**60, self._threshold).sum()
            )
        return self._counts[swaps] - int(self._spared[swaps])

    def _rare(self, rng: np.random.Generator) -> Bits:
        """One marked string. A shell that is not counted yet is proposed at its whole weight."""
        while True:
            known, unknown = self._masses()
            shell = int(rng.choice(len(known), p=(known + unknown) / (known + unknown).sum()))
            if shell in self._counts or rng.random() * self._sizes[shell] < self._count(shell):
                break
        below, is_marked = self._counts[shell], self._marking.holds
        if below - self._spared[shell] < COMMON * self._sizes[shell] and below <= MAX_TAIL:
            tail = self._shell(shell).tail(self._threshold, below)
            assert tail is not None
            return draw_until(functools.partial(tail.draw, self._threshold), is_marked, 1, rng)
        # Any ratio is uniform within a shell, and this one makes the shell common.
        ratio = self._sizes[shell - 1] / self._sizes[shell] if shell else 1e-300
        draw = functools.partial(self.draw, ratio=ratio)
        return draw_until(draw, lambda bits: is_marked(bits) & (self._swaps(bits) == shell), 1, rng)
