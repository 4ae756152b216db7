"""The adaptive schedule: cheap rounds that guess, and one circuit that proves.

Rounds of growing length lower the threshold until they stall. They promise nothing. Then a
fixed-point sequence runs on the uniform state, which misses with at most a set chance whatever the
number of marked strings. If it finds one, the rounds go on. A search fails only if one of these
sequences misses, so their chances add up to a bound that holds for any start and any ties.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from pennylane.operation import Operator

from qchoose.algebra.spaces.space import Space
from qchoose.solvers.grover.search import Search
from qchoose.templates.gates import fixed_point

# The first sequence may fail with this share of the failure probability, and each later one with
# the factor below of the one before. Most searches need only the first.
FIRST_SHARE, DECAY = 0.7, 0.29
TOTAL_SHARE = FIRST_SHARE / (1 - DECAY)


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


BIASED, UNIFORM = Tuning(1.35, 0.7, 0.9, 1.9), Tuning(1.3, 0.9, 3.3, 2.4)
# From a ramp the optimum is near, so the rounds are short: at most this many √N rotations.
# So more of them are cheap, and each halves the chance that the sequence must run twice.
RAMPED, RAMP_REACH = Tuning(1.35, 0.7, 0.45, 1.4, stall=6), 0.06
# Its costs are those of the whole search, with the biased rounds that follow.
TILTED, TILT_REACH = Tuning(1.35, 0.7, 0.65, 1.7, stall=1, sequences=1.1), 0.02
# For a subproblem that may be missed at least this often. It starts from an incumbent, so short
# rounds seldom find anything, and fewer of them cost no more queries.
HASTY, HASTY_FAILURE = Tuning(2.5, 0.5, 0.45, 0.65, sequences=1.1), 0.5


def can_bias(space: Space) -> bool:
    return space.has_fixed_weight and space.pool is None


def swap_ratio(n: int) -> float:
    return 0.5 / (1 + n / 4) ** 2


def run_adaptively(
    search: Search,
    space: Space,
    uniform: list[Operator],
    failure: float,
    shots: int,
    biased: Tuning | None,
    ramp: list[Operator] | None = None,
) -> None:
    """``biased`` tunes the rounds around the incumbent. Without it they start uniformly."""
    root, ratio = math.sqrt(space.size), swap_ratio(space.n)
    tuning, longest = UNIFORM, 0.6 * root
    if biased:
        # Long enough to find one better neighbour, and on a large set a few swaps further.
        total = math.prod(_total_weight(len(items), k or 0, ratio) for items, k in space.blocks)
        tuning, longest = biased, min(max(0.8 * math.sqrt(total / ratio), 0.15 * root), 0.8 * root)
    longest, length, allowed = max(longest / math.sqrt(shots), 1), 1.0, FIRST_SHARE * failure

    def around_incumbent() -> tuple[list[Operator], str]:
        centre = search.centre if biased else None
        if centre is None:
            return uniform, "search"
        return search.circuits.biased(centre, ratio), "biased"

    # A start outside the space is a bound from elsewhere, which most likely nothing beats.
    if search.centre is not None and ramp is not None:
        reach = max(RAMP_REACH * root / math.sqrt(shots), 1)
        _run_rounds(search, lambda: (ramp, "warm"), RAMPED, length, reach)
    elif search.centre is not None:
        _run_rounds(search, around_incumbent, tuning, length, longest)
    while search.close(uniform, min(allowed ** (1 / shots), 0.999)):
        allowed *= DECAY
        if search.centre is not None:
            _run_rounds(search, around_incumbent, tuning, max(longest / 2, 1), longest)


def run_tilted(search: Search, tilt: list[Operator], shots: int) -> None:
    """The first round takes no query, since the tilted state alone beats most starts."""
    search.round(tilt, 0, "tilted")
    reach = max(TILT_REACH * math.sqrt(search.size / shots), 1)
    _run_rounds(search, lambda: (tilt, "tilted"), TILTED, 1.0, reach)


def _run_rounds(
    search: Search,
    prepare: Callable[[], tuple[list[Operator], str]],
    tuning: Tuning,
    length: float,
    longest: float,
) -> None:
    """Until they stall. ``prepare`` gives the start and its phase, afresh after each find."""
    stalled, (prep, phase) = 0, prepare()
    while stalled < tuning.stall:
        if search.round(prep, round(search.rng.uniform(length / 2, length)), phase):
            stalled, length = 0, max(length * tuning.retreat, 1)
            prep, phase = prepare()
        else:
            stalled, length = stalled + (length >= longest), min(length * tuning.growth, longest)


def closing_rotations(size: int, failure: float, shots: int) -> int:
    """Those of the first fixed-point sequence."""
    return fixed_point.iterations_for(size, min((FIRST_SHARE * failure) ** (1 / shots), 0.999))


def expected_work(size: int, failure: float, shots: int, tuning: Tuning) -> tuple[float, float]:
    """The mean rotations and circuits of a search from a random start."""
    closing = closing_rotations(size, failure, shots)
    rotations = tuning.sequences * closing + tuning.rotations_per_root * math.sqrt(size / shots)
    return rotations, 1 + tuning.rounds_per_bit * math.log2(size) / shots**0.25


def _total_weight(n: int, k: int, ratio: float) -> float:
    total = term = 1.0
    for swaps in range(min(k, n - k)):
        total += (term := term * ratio * (k - swaps) * (n - k - swaps) / (swaps + 1) ** 2)
    return total
