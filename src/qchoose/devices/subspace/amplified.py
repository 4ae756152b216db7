"""Exact samples of a search, from any start, with Grover rotations or a fixed-point search.

Amplification multiplies all marked strings by one factor, and all the others by another. So a
sample needs the marked share of the start, and then a draw from one of the two classes.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
import pennylane as qp
from pennylane.typing import TensorLike

from qchoose.algebra.spaces.space import Bits
from qchoose.common.watch import report
from qchoose.devices.subspace.oracles import Marking
from qchoose.templates.arguments import alike, is_constant
from qchoose.templates.gates import fixed_point

Draw = Callable[[int, np.random.Generator], Bits]


class Amplifier(NamedTuple):
    """Grover rotations, or with ``miss`` a fixed-point search."""

    iterations: int
    miss: float | None = None

    def chance(self, share: float) -> float:
        if self.miss is not None:
            return fixed_point.success_chance(share, self.iterations, self.miss)
        if share in (0, 1):
            return share
        return math.sin((2 * self.iterations + 1) * math.asin(math.sqrt(share))) ** 2

    def chances(self, least: float, most: float) -> tuple[float, float]:
        """Bounds on the chance, for a share that is only known to lie in a range."""
        ends = self.chance(least), self.chance(most)
        if least == most:
            return ends
        if self.miss is not None:  # it rises to 1 − miss, and then stays above that
            return min(ends[0], 1 - self.miss), ends[1] if ends[1] < 1 - self.miss else 1.0
        first, last = (
            (2 * self.iterations + 1) * math.asin(math.sqrt(s)) // (math.pi / 2)
            for s in (least, most)
        )
        # Between two quarter turns the chance is monotone; across one it is not.
        return (min(ends), max(ends)) if first == last else (0.0, 1.0)

    def apply(self, probabilities: TensorLike, is_marked: np.ndarray) -> TensorLike:
        """Return the probabilities after the search. Those of the start may be traced."""
        if is_constant(probabilities):
            inside, outside = probabilities[is_marked].sum(), probabilities[~is_marked].sum()
            chance = self.chance(inside / (inside + outside))
            gains = chance / (inside or 1), (1 - chance) / (outside or 1)
            return probabilities * np.where(is_marked, *gains)
        probabilities, marks = alike(probabilities, 1.0 * is_marked)
        marked, other = self._factors(qp.math.sum(probabilities * marks))
        factors = marks * marked + (1 - marks) * other
        return probabilities * (qp.math.real(factors) ** 2 + qp.math.imag(factors) ** 2)

    def _factors(self, share: TensorLike) -> tuple[TensorLike, TensorLike]:
        """The factors on the two classes. Unlike the closed form, they have no 0/0."""
        marked = other = 0 * share + (1 + 0j)
        if self.miss is not None:
            for index in range(self.iterations):
                alpha, beta = fixed_point.phases(index, self.iterations, self.miss)
                marked = marked * complex(np.exp(1j * beta))
                step = complex(np.exp(-1j * alpha) - 1) * (share * marked + (1 - share) * other)
                marked, other = marked + step, other + step
            return marked, other
        # A rotation is the matrix [[a, b], [c, a]], and so is each of its powers.
        a, b, c = 1 - 2 * share, 2 - 2 * share, -2 * share
        for digit in reversed(f"{self.iterations:b}"):
            if digit == "1":
                marked, other = a * marked + b * other, c * marked + a * other
            a, b, c = a * a + b * c, 2 * a * b, 2 * a * c
        return marked, other


class Source(Protocol):
    """A start under one marking, which need not be listed."""

    def draw(self, count: int, rng: np.random.Generator) -> Bits:
        """Draw from the start itself."""

    def shares(self) -> Iterator[tuple[float, float]]:
        """Yield ever tighter bounds on the marked share. The last two are equal."""

    def draw_marked(self, count: int, rng: np.random.Generator) -> Bits:
        """Draw from the marked part of the start."""


def amplified_samples(
    source: Source, marking: Marking, amplifier: Amplifier, shots: int, rng: np.random.Generator
) -> Bits:
    """Measure the state. The share is worked out only until it decides the class of each shot."""
    draws = rng.random(shots)
    for bounds in source.shares():
        surely, possibly = amplifier.chances(*bounds)
        if not ((surely <= draws) & (draws < possibly)).any():
            break
    is_marked = draws < surely
    hits, bits = int(is_marked.sum()), np.empty((shots, marking.space.n), dtype=np.uint8)
    if hits:
        bits[is_marked] = source.draw_marked(hits, rng)
    if hits < shots:
        bits[~is_marked] = draw_until(source.draw, lambda x: ~marking.holds(x), shots - hits, rng)
    return bits


def draw_until(
    draw: Draw, is_wanted: Callable[[Bits], np.ndarray], count: int, rng: np.random.Generator
) -> Bits:
    """Draw in growing batches until ``count`` strings are wanted."""
    found, missing, batch = [], count, min(count, 2**14)
    while missing:
        bits = draw(batch, rng)
        found.append(bits[is_wanted(bits)][:missing])
        missing, most = missing - len(found[-1]), max(2**19 // bits.shape[1], 1)
        batch = min(missing if len(found[-1]) == batch else 4 * batch, most)
        if missing and batch == most:
            report()
    return np.concatenate(found)


class Uniform:
    """The uniform state, whose marked share is a count."""

    def __init__(self, marking: Marking) -> None:
        self._marking = marking

    def draw(self, count: int, rng: np.random.Generator) -> Bits:
        return self._marking.space.sample(rng, count)

    def shares(self) -> Iterator[tuple[float, float]]:
        marking, size = self._marking, self._marking.space.size
        least, most = marking.bracket()
        yield least / size, most / size
        yield (marking.count() / size,) * 2

    def draw_marked(self, count: int, rng: np.random.Generator) -> Bits:
        marking = self._marking
        # Where most strings below the threshold are left out, rejection would be slow.
        if marking.bracket()[1] <= len(marking.spared) and (rows := marking.listed()) is not None:
            return rows[rng.integers(len(rows), size=count)]
        return draw_until(marking.spectrum.proposal(marking.threshold), marking.holds, count, rng)
