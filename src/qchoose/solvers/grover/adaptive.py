"""The adaptive schedule: cheap rounds that guess, and one circuit that proves.

Rounds of growing length lower the threshold until they stall. They promise nothing. Then a
fixed-point sequence runs on the uniform state, which misses with at most a set chance whatever the
number of marked strings. If it finds one, the rounds go on. A search fails only if one of these
sequences misses, so their chances add up to a bound that holds for any start and any ties.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pennylane.operation import Operator

from qchoose.algebra.spaces.space import Space
from qchoose.circuits.starts import MAX_TILTED, RAMP, WarmStart, has_fixed_counts, tilt_angles
from qchoose.solvers.grover.paper import PAPER_GROWTH, warm_up
from qchoose.solvers.grover.search import Search, Shots
from qchoose.templates.gates import fixed_point

# The first sequence may fail with this share of the failure probability, and each later one with
# the factor below of the one before. Most searches need only the first.
FIRST_SHARE, DECAY = 0.7, 0.29
TOTAL_SHARE = FIRST_SHARE / (1 - DECAY)
# Each try at the ties may miss this often, which takes a quarter of a closing sequence's length.
TIE_MISS = 0.4


class Tuning(NamedTuple):
    """The factors on the length after a miss and after a find, and the rounds' measured cost.

    ``stall`` rounds at their longest must miss before the sequence runs. A search runs
    ``sequences`` of those on average.
    """

    growth: float
    retreat: float
    rotations_per_root: float
    rounds_per_bit: float
    stall: int = 2
    sequences: float = 1.25


# These, and the lengths of rounds below, were found by trial; the `optimality`, `ramp` and
# `subproblem` benchmarks measure them.
BIASED, UNIFORM = Tuning(1.35, 0.7, 0.9, 1.9), Tuning(1.3, 0.9, 3.3, 2.4)
# From a ramp the optimum is near, so the rounds are short: at most this many √N rotations.
# So more of them are cheap, and each halves the chance that the sequence must run twice.
RAMPED, RAMP_REACH = Tuning(1.35, 0.7, 0.45, 1.4, stall=6), 0.06
# Its costs are those of the whole search, with the biased rounds that follow.
TILTED, TILT_REACH = Tuning(1.35, 0.7, 0.65, 1.7, stall=1, sequences=1.1), 0.02
# For a subproblem that may be missed at least this often. It starts from an incumbent, so short
# rounds seldom find anything, and fewer of them cost no more queries.
HASTY, HASTY_FAILURE = Tuning(2.5, 0.5, 0.45, 0.65, sequences=1.1), 0.5


@dataclass(frozen=True)
class AdaptiveSchedule:
    """With ``bias`` the rounds start from states that favour good choices, where there are any."""

    failure: float
    shots: int
    warm_start: WarmStart = None
    bias: bool = False
    growth, covers_ranges = PAPER_GROWTH, True

    def descend(self, search: Search, is_answer: bool) -> float:
        space = search.searched
        tuning, longest = self._usual_tuning(space, is_answer), self._longest_round(space)

        def usual_start() -> tuple[list[Operator], str]:
            centre = search.centre if self._is_biased(space) else None
            if centre is None:
                return search.uniform, "search"
            return search.circuits.biased(centre, _swap_ratio(space.n)), "biased"

        warm = search.warm_state(self.warm_start)
        if warm and self.warm_start != RAMP:
            warm_up(search, warm, self.growth)
        elif self._is_tilted(space, is_answer) and (cost := search.quadratic) is not None:
            tilt = search.circuits.trained(tilt_angles(cost, space))
            # The tilted state alone beats most starts, so its first round takes no query.
            search.lower_to(search.sample(tilt, search.threshold, 0, "tilted"))
            _guess(search, lambda: (tilt, "tilted"), TILTED, 1.0, self._reach(TILT_REACH, space))
        # A start outside the space is a bound from elsewhere, which most likely nothing beats.
        if search.centre is not None and warm and self.warm_start == RAMP:
            _guess(search, lambda: (warm, "warm"), RAMPED, 1.0, self._reach(RAMP_REACH, space))
        elif search.centre is not None:
            _guess(search, usual_start, tuning, 1.0, longest)

        allowed = FIRST_SHARE * self.failure
        while search.lower_to(self._close(search, allowed)):
            allowed *= DECAY
            if search.centre is not None:
                _guess(search, usual_start, tuning, max(longest / 2, 1), longest)
        return TOTAL_SHARE * self.failure

    def sample_ties(self, search: Search, count: int) -> Iterator[Shots]:
        """The tries do not depend on each other, so they are the shots of one job."""
        threshold = search.covering_threshold
        rotations = fixed_point.iterations_for(search.size, TIE_MISS)
        yield search.sample(search.uniform, threshold, rotations, "ties", TIE_MISS, count)

    def expected_work(self, searched: Space, is_answer: bool) -> tuple[float, float]:
        size, tuning = searched.size, self._usual_tuning(searched, is_answer)
        if self.warm_start == RAMP and has_fixed_counts(searched):
            tuning = RAMPED
        elif self._is_tilted(searched, is_answer):
            tuning = TILTED
        guessing = tuning.rotations_per_root * math.sqrt(size / self.shots)
        rounds = tuning.rounds_per_bit * math.log2(size) / self.shots**0.25
        return tuning.sequences * self._first_sequence(size) + guessing, 1 + rounds

    def most_rotations(self, size: int) -> int:
        return max(self._first_sequence(size), fixed_point.iterations_for(size, TIE_MISS))

    def _close(self, search: Search, allowed: float) -> Shots:
        miss = miss_of_a_shot(allowed, self.shots)
        rotations = fixed_point.iterations_for(search.size, miss)
        return search.sample(search.uniform, search.threshold, rotations, "closing", miss)

    def _first_sequence(self, size: int) -> int:
        miss = miss_of_a_shot(FIRST_SHARE * self.failure, self.shots)
        return fixed_point.iterations_for(size, miss)

    def _is_biased(self, space: Space) -> bool:
        return self.bias and has_fixed_counts(space)

    def _is_tilted(self, space: Space, is_answer: bool) -> bool:
        """An outer solver's subproblem starts from an incumbent, which a tilt seldom beats."""
        is_cold = is_answer and self.warm_start is None
        return is_cold and self._is_biased(space) and space.size <= MAX_TILTED

    def _usual_tuning(self, space: Space, is_answer: bool) -> Tuning:
        if not self._is_biased(space):
            return UNIFORM
        return BIASED if is_answer or self.failure < HASTY_FAILURE else HASTY

    def _longest_round(self, space: Space) -> float:
        root, ratio = math.sqrt(space.size), _swap_ratio(space.n)
        longest = 0.6 * root
        if self._is_biased(space):
            # Long enough to find one better neighbour, and on a large set a few swaps further.
            total = math.prod(_total_weight(len(items), k or 0, ratio) for items, k in space.blocks)
            longest = min(max(0.8 * math.sqrt(total / ratio), 0.15 * root), 0.8 * root)
        return max(longest / math.sqrt(self.shots), 1)

    def _reach(self, share: float, space: Space) -> float:
        return max(share * math.sqrt(space.size / self.shots), 1)


def miss_of_a_shot(allowed: float, shots: int) -> float:
    return min(allowed ** (1 / shots), 0.999)


def _guess(
    search: Search,
    prepare: Callable[[], tuple[list[Operator], str]],
    tuning: Tuning,
    length: float,
    longest: float,
) -> None:
    """Rounds until they stall. ``prepare`` gives the start and its phase, afresh after a find."""
    stalled, (prep, phase) = 0, prepare()
    while stalled < tuning.stall:
        rotations = round(search.rng.uniform(length / 2, length))
        if search.lower_to(search.sample(prep, search.threshold, rotations, phase)):
            stalled, length = 0, max(length * tuning.retreat, 1)
            prep, phase = prepare()
        else:
            stalled, length = stalled + (length >= longest), min(length * tuning.growth, longest)


def _swap_ratio(n: int) -> float:
    """The weight of a choice one swap from the incumbent, against the incumbent's own."""
    return 0.5 / (1 + n / 4) ** 2


def _total_weight(n: int, k: int, ratio: float) -> float:
    total = term = 1.0
    for swaps in range(min(k, n - k)):
        total += (term := term * ratio * (k - swaps) * (n - k - swaps) / (swaps + 1) ** 2)
    return total
