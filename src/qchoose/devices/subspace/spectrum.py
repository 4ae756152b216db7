"""How many strings lie below a threshold, and which. Memory does not grow with the space.

- If few strings are marked, one pruned pass lists them. That tail serves all lower thresholds.
- If many are, one pass fills a histogram, which brackets their number for every threshold. The
  bracket almost always decides the class of a shot. If not, a further pass counts them.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import cached_property, partial

import numpy as np

from qchoose.algebra.enumeration.layout import Guide
from qchoose.algebra.enumeration.passes import Enumeration, Tail
from qchoose.algebra.objectives.bounds import value_bounds
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.narrowing import Limits
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.common.watch import report
from qchoose.relaxations import covering

BINS = 2**16
MIN_TAIL, MAX_TAIL = 2**15, 2**21
MAX_LISTED_BYTES = 2**27
PROBE_SIZE = 4096
# A pass over so many strings takes less time than a fit that would shorten it.
SHORT_WALK = 2**22
# A sampled share is trusted from this many hits on, where its standard error is 10%.
MIN_HITS = 100


class Spectrum:
    """The values of one integer polynomial on one space. What breaks a limit is never marked."""

    def __init__(
        self,
        polynomial: Polynomial,
        space: Space,
        executor: Executor | None = None,
        share_samples: int | None = None,
        check_size: Callable[[int, int], None] = lambda size, degree: None,
    ) -> None:
        self.polynomial, self.space = polynomial, space
        lowest, highest = value_bounds(polynomial, space)
        self.low, self.high = math.ceil(lowest), math.floor(highest)
        self.share_error, self._check_size = 0.0, check_size
        self._executor, self._share_samples = executor, share_samples
        self._capacity = min(max(space.size // PROBE_SIZE, MIN_TAIL), MAX_TAIL)
        self._tail: Tail | None = None
        self._tail_ceiling = self._histogram_ceiling = self.low
        self._bin_width = 1
        self._cumulative = np.zeros(1, dtype=np.int64)
        self._counts: dict[int, int] = {}
        # The counts by distance from the last centre, under its bytes and the threshold.
        self.shells: dict[tuple[bytes, int], dict[int, int]] = {}

    @cached_property
    def _enumeration(self) -> Enumeration:
        return Enumeration(self.polynomial, self.space, self._executor)

    def within(self, limits: Limits) -> Enumeration:
        """Passes over the strings that also meet ``limits``."""
        return Enumeration(
            self.polynomial, self.space.limited(limits + self.space.limits), self._executor
        )

    @cached_property
    def extremes(self) -> tuple[int, int]:
        """The least and the greatest value, where ``low`` and ``high`` only bound them."""
        signs, space = (self.polynomial, self.polynomial.map(np.negative)), self.space.limited(None)
        least, most = (Enumeration(own, space, self._executor).minimum() for own in signs)
        assert least is not None
        assert most is not None
        return round(least[0]), round(self.polynomial.constant - most[0])

    @cached_property
    def members(self) -> tuple[Bits, Floats]:
        """Every member and its value, for small spaces."""
        bits = self.space.members()
        return bits, self.values(bits)

    def values(self, bits: Bits) -> Floats:
        """The value of each row, which is infinite beyond a limit."""
        values, limits = self.polynomial.evaluate(bits), self.space.limits
        return values if limits is None else np.where(limits.hold(bits), values, np.inf)

    def count(self, threshold: int) -> int:
        """The number of strings below ``threshold``."""
        least, most = self.bracket(threshold)
        if least < most:
            counts = self._enumeration.histogram(self.low, 2.0**60, threshold)
            least = self._counts[threshold] = int(counts.sum())
        return least

    def marked(self, threshold: int) -> Bits | None:
        """The strings below ``threshold``, unless they are too many to list."""
        if threshold <= self.low:
            return np.empty((0, self.space.n), dtype=np.uint8)
        if threshold > self._tail_ceiling:
            capacity = min(self.space.size, MAX_TAIL, MAX_LISTED_BYTES // self.space.n)
            self._collect(threshold, capacity, self._walk_below(threshold))
        if self._tail is None or threshold > self._tail_ceiling:
            return None
        return self._tail.below(threshold)

    def proposal(self, threshold: int) -> Callable[[int, np.random.Generator], Bits]:
        """Return a uniform draw from a set that holds every string below ``threshold``."""
        if self._tail is None or threshold > self._tail_ceiling:
            return lambda count, rng: self.space.sample(rng, count)
        return partial(self._tail.draw, threshold)

    def bracket(self, threshold: int) -> tuple[int, int]:
        """Bounds on the count, which are equal if it is known."""
        if threshold <= self.low or (threshold > self.high and self.space.limits is None):
            return (0, 0) if threshold <= self.low else (self.space.size, self.space.size)
        if threshold in self._counts:
            return self._counts[threshold], self._counts[threshold]
        if threshold > self._tail_ceiling and (estimate := self._estimate(threshold)):
            return estimate, estimate
        if threshold > max(self._tail_ceiling, self._histogram_ceiling):
            self._cover(threshold)
        if threshold > self._tail_ceiling:
            below, inside = divmod(threshold - self.low, self._bin_width)
            least, most = map(int, self._cumulative[[below, below + (inside > 0)]])
            if most > self._capacity:
                return least, most
            self._collect(threshold)
        assert self._tail is not None
        count = int(np.searchsorted(self._tail.values, threshold))
        return count, count

    def _cover(self, threshold: int) -> None:
        """Make the tail or the histogram cover ``threshold``."""
        # A search only lowers its threshold. Whoever raises it may do so again, so cover all.
        raised = max(self._tail_ceiling, self._histogram_ceiling) > self.low
        ceiling = self.high + 1 if raised and not self._share_samples else threshold
        if self.space.size <= self._capacity:
            self._collect(ceiling)
            return
        looks_loose = self.space.size > 2**22 and self._sampled_values(PROBE_SIZE)[0] < threshold
        if (looks_loose or (raised and not self._share_samples)) or not self._collect(threshold):
            self._bin_width = 1 << ((ceiling - self.low - 1) // BINS).bit_length()
            counts = self._enumeration.histogram(self.low, self._bin_width, ceiling)
            self._cumulative = np.concatenate([[0], np.cumsum(counts)])
            self._histogram_ceiling = ceiling

    def _walk_below(self, threshold: int) -> Enumeration:
        """Return passes that reach every string below ``threshold``, and few others if they can.

        A tangent of a quadratic confines those strings to a half-space with at most N_eff members.
        It is fitted here to the oracle's own integers, so it rests on no promise of the start.
        """
        space, degree = self.space, self.polynomial.degree
        is_suited = degree == 2 and space.has_fixed_counts
        if not is_suited or space.size <= SHORT_WALK or space.reduced.n > covering.MAX_ITEMS:
            self._check_size(space.size, degree)
            return self._enumeration
        fits = covering.Covering(self.polynomial.restricted(space), space.reduced)
        (log_odds, _), log_size, least = fits.tuned(threshold - 1, enough=SHORT_WALK)
        size = min(math.ceil(math.exp(min(log_size, 700))), space.size)
        if size > SHORT_WALK:
            self._check_size(size, degree)
        weights = np.zeros(space.n)
        weights[space.open_items] = log_odds
        half_space = Limits(weights[None], np.array([least]), np.array([np.inf]))
        confined = space.limited(half_space + space.limits)
        return Enumeration(self.polynomial, confined, self._executor, Guide(-weights, size))

    def _collect(
        self, ceiling: int, capacity: int | None = None, passes: Enumeration | None = None
    ) -> bool:
        tail = (passes or self._enumeration).tail(ceiling, capacity or self._capacity)
        if tail is not None:
            self._tail, self._tail_ceiling = tail, ceiling
        return tail is not None

    def _estimate(self, threshold: int) -> int:
        """The count as estimated from a sample, or 0 where it has to be exact."""
        if not self._share_samples or self.space.size <= self._share_samples:
            return 0
        hits = int(np.searchsorted(self._share_sample, threshold))
        if hits < MIN_HITS:
            return 0
        share = hits / self._share_samples
        self.share_error = max(self.share_error, math.sqrt((1 - share) / hits))
        return round(share * self.space.size)

    @cached_property
    def _share_sample(self) -> Floats:
        return self._sampled_values(self._share_samples or 0)

    def _sampled_values(self, count: int) -> Floats:
        # A stream of its own, so that the device's samples do not depend on what is cached.
        rng, batch = np.random.default_rng(0), max(1, 2**19 // self.space.n)
        sizes = [min(batch, count - start) for start in range(0, count, batch)]
        values = []
        for number, size in enumerate(sizes):
            report(number / len(sizes))
            values.append(self.values(self.space.sample(rng, size)))
        return np.sort(np.concatenate(values))
