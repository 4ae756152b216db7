"""Exact samples of a search from a state that leans towards one string.

A string d swaps from the centre has the weight ratioᵈ, so the marked share is a sum over these
Hamming shells. They are counted from the inside out, only until those left cannot change the
draw. Near ones are small, so this seldom costs a pass over the whole space.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp

from qchoose.algebra.enumeration.passes import Enumeration
from qchoose.algebra.spaces.narrowing import Limits
from qchoose.algebra.spaces.space import Bits, Floats
from qchoose.common.watch import report
from qchoose.devices.subspace.spectrum import MAX_TAIL, Amplifier, Spectrum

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
    """The strings of a spectrum around ``centre``, at one threshold."""

    def __init__(self, spectrum: Spectrum, threshold: int, centre: Bits, ratio: float) -> None:
        self._spectrum, self._centre, self._ratio = spectrum, centre, ratio
        self._threshold = min(threshold, spectrum.high + 1)
        blocks = spectrum.space.positions
        self._sides = [(own[centre[own] == 1], own[centre[own] == 0]) for own in blocks]
        counts = tuple((len(held), len(rest)) for held, rest in self._sides)
        self._block_sizes, self._sizes, self._weights = _geometry(counts, ratio)
        key = centre.tobytes(), self._threshold
        if key not in spectrum.shells:
            spectrum.shells = {key: self._counts_at_once()}
        self._counts = spectrum.shells[key]

    def _counts_at_once(self) -> dict[int, int]:
        """Those of all shells, if one short list of the marked strings gives them."""
        spectrum = self._spectrum
        if spectrum.space.size > MAX_SMALL or spectrum.count(self._threshold) > MAX_LISTED:
            return {}
        marked = spectrum.marked(self._threshold)
        assert marked is not None
        swaps = (marked > self._centre).sum(axis=1)
        return dict(enumerate(np.bincount(swaps, minlength=len(self._sizes)).tolist()))

    def sample(self, amplifier: Amplifier, shots: int, rng: np.random.Generator) -> Bits:
        draws = rng.random(shots)
        while True:
            known, unknown = self._masses()
            least = min(known.sum(), 1)
            surely, possibly = amplifier.chances(least, min(least + unknown.sum(), 1))
            if not ((surely <= draws) & (draws < possibly)).any() or not unknown.any():
                break
            self._count(int(unknown.argmax()))
        bits = np.empty((shots, len(self._centre)), dtype=np.uint8)
        marked = draws < surely
        bits[~marked] = self._until(int((~marked).sum()), False, self._ratio, None, rng)
        if least > COMMON:
            bits[marked] = self._until(int(marked.sum()), True, self._ratio, None, rng)
        else:
            for shot in np.flatnonzero(marked):
                bits[shot] = self._rare(rng)
        return bits

    def _masses(self) -> tuple[Floats, Floats]:
        """The marked probability of each counted shell, and the whole one of the others."""
        known, unknown = np.zeros(len(self._sizes)), self._sizes * self._weights
        for shell, count in self._counts.items():
            known[shell], unknown[shell] = count * self._weights[shell], 0
        return known, unknown

    def _shell(self, swaps: int) -> Enumeration:
        overlap = np.array([float(self._centre.sum()) - swaps])
        return self._spectrum.within(
            Limits(self._centre[None].astype(np.float64), overlap, overlap)
        )

    def _count(self, swaps: int) -> int:
        if not swaps:
            self._counts[0] = int(self._spectrum.values(self._centre[None])[0] < self._threshold)
        elif self._threshold <= self._spectrum.low:
            self._counts[swaps] = 0
        else:
            self._counts[swaps] = int(
                self._shell(swaps).histogram(self._spectrum.low, 2.0**60, self._threshold).sum()
            )
        return self._counts[swaps]

    def _rare(self, rng: np.random.Generator) -> Bits:
        """One marked string. A shell that is not counted yet is proposed at its whole weight."""
        while True:
            known, unknown = self._masses()
            shell = int(rng.choice(len(known), p=(known + unknown) / (known + unknown).sum()))
            if shell in self._counts or rng.random() * self._sizes[shell] < self._count(shell):
                break
        if self._counts[shell] < COMMON * self._sizes[shell] and self._counts[shell] <= MAX_TAIL:
            listed = self._shell(shell).tail(self._threshold, self._counts[shell])
            assert listed is not None
            return listed.bits(int(rng.integers(self._counts[shell])))
        # Any ratio is uniform within a shell, and this one makes the shell common.
        ratio = self._sizes[shell - 1] / self._sizes[shell] if shell else 1e-300
        return self._until(1, True, ratio, shell, rng)[0]

    def _until(
        self, count: int, marked: bool, ratio: float, shell: int | None, rng: np.random.Generator
    ) -> Bits:
        """Draw from the biased state until ``count`` strings are of the wanted class and shell."""
        found, batch = np.empty((0, len(self._centre)), dtype=np.uint8), 4 * count
        while len(found) < count:
            bits = self._centre[None].repeat(batch, axis=0)
            for (held, rest), sizes in zip(self._sides, self._block_sizes, strict=True):
                logs = sizes + np.arange(len(sizes)) * math.log(ratio)
                swaps = (logs + rng.gumbel(size=(batch, len(logs)))).argmax(axis=1)[:, None]
                for side in (held, rest):
                    bits[:, side] ^= rng.permuted(np.arange(len(side)) < swaps, axis=1)
            wanted = (self._spectrum.values(bits) < self._threshold) == marked
            if shell is not None:
                wanted &= (bits != self._centre).sum(axis=1) == 2 * shell
            found, batch = (
                np.concatenate([found, bits[wanted]]),
                min(8 * batch, max(4096, 4 * count)),
            )
            if batch >= 4096:
                report()
        return found[:count]
