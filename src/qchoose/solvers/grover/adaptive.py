"""The default schedule.

Short Grover rounds improve the incumbent until they stall, and a fixed-point search then rules out
a better one. If it finds a choice, the rounds go on. The guarantee does not rely on the rounds, so
they may start from any state: the search can fail only where a fixed-point search misses.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from qchoose.algebra.spaces.space import Bits, Space
from qchoose.circuits.starts import RAMP, OwnStart, Start
from qchoose.solvers.grover.closing import Sequence
from qchoose.solvers.grover.paper import PAPER_GROWTH, warm_up
from qchoose.solvers.grover.schedule import Setting
from qchoose.solvers.grover.search import Search


class Pace(NamedTuple):
    """How the number of rotations changes from round to round.

    It is multiplied by ``growth`` after a miss, and by ``retreat`` after a find. The rounds end
    once ``stall`` of them have missed at the greatest length.
    """

    growth: float
    retreat: float
    stall: int


class Stage(NamedTuple):
    """Rounds from one kind of start, which is built again after each find.

    The longest takes ``reach``·√N queries, where N is the size that a closing search relies on.
    """

    start: Callable[[Search], Start | None]
    pace: Pace
    reach: float


def adaptive(search: Search, opening: list[Stage], usual: Stage, listing: Stage) -> None:
    """Run the opening stages, and then run closing searches until one finds nothing."""
    for stage in opening:
        _improve(search, stage, is_resumed=False)
    best = search.best
    while not search.close():
        # If the find is a tie or a runner-up, more of those may lie far from the incumbent.
        _improve(search, listing if (search.best == best).all() else usual, is_resumed=True)
        best = search.best


def _improve(search: Search, stage: Stage, is_resumed: bool) -> None:
    def longest() -> float:
        return max(stage.reach * math.sqrt(search.size / search.shots), 1)

    start, (growth, retreat, stall) = stage.start(search), stage.pace
    length, stalled = max(longest() / 2, 1) if is_resumed else 1, 0
    while stalled < stall:
        finds = search.tally.finds
        search.round(round(search.rng.uniform(length / 2, length)), start)
        if search.tally.finds > finds:
            start, length, stalled = stage.start(search), max(length * retreat, 1), 0
        else:
            stalled += length >= longest()
            length *= growth
        length = min(length, longest())


class Tuning(NamedTuple):
    """A pace, and the measured cost of a search at that pace.

    Beside its first closing search it takes ``per_root``·√N + ``rotations`` rotations, in
    ``rounds_per_bit``·log₂N circuits.
    """

    pace: Pace
    per_root: float
    rotations: float
    rounds_per_bit: float


# These, and the lengths of the rounds below, were found by trial. Run the `optimality`, `ramp`,
# `subproblem` and `admm` benchmarks.
BIASED, UNIFORM = Tuning(Pace(1.35, 0.7, 2), 1.1, 8, 1.9), Tuning(Pace(1.3, 0.9, 2), 3.6, 0, 2.4)
# After the tilted rounds the incumbent is usually optimal, so the biased rounds end sooner.
TILT, TILT_REACH, AFTER_TILT = Pace(1.35, 0.7, 1), 0.02, Tuning(Pace(2.2, 0.5, 1), 0.7, 4.5, 1.05)
# A ramp gives the optimum a high probability, so its rounds are short, and extra ones are cheap.
RAMPED, RAMP_REACH = Tuning(Pace(1.35, 0.7, 6), 0.45, 12, 1.4), 0.06
# A subproblem with a failure probability of at least HASTY_FAILURE starts from a good incumbent.
# Short rounds seldom beat that, so its rounds lengthen faster.
HASTY, HASTY_FAILURE = Tuning(Pace(2.5, 0.5, 2), 0.5, 0, 0.65), 0.5
# Rounds from a relaxed start multiply the odds of the incumbent's items by up to exp(LEAN).
RELAXED, RELAXED_REACH, LEAN = Tuning(Pace(1.6, 0.6, 1), 0.7, 1, 0.6), 0.25, 3.0
LISTING, UNIFORM_REACH = Pace(1.6, 0.6, 1), 0.6
# Larger problems get no tilted rounds, since a simulator may list every choice to sample them.
MAX_TILTED = 2**21


@dataclass(frozen=True)
class AdaptiveSchedule:
    """The default schedule.

    With ``bias``, its rounds start from states that favour good choices, where the problem allows
    that.
    """

    bias: bool = False
    covers_ranges, is_rounded = True, False

    def run(self, search: Search, setting: Setting) -> None:
        listing = Stage(lambda _: None, LISTING, UNIFORM_REACH)
        usual = listing if setting.goal.models else self._usual_stage(setting)
        if setting.goal.models:
            opening = [listing]
        elif _centre(search, setting) is None:
            opening = []  # the incumbent is a bound from elsewhere, which most likely nothing beats
        elif (warm := setting.warm_state()) and setting.warm_start == RAMP:
            opening = [Stage(lambda _: warm, RAMPED.pace, RAMP_REACH)]
        elif warm:
            warm_up(search, warm, PAPER_GROWTH)
            opening = [usual]
        elif self._is_tilted(setting):
            tilt = setting.starts.tilted(setting.quadratic)
            search.round(0, tilt)  # this state alone beats most starts
            opening = [Stage(lambda _: tilt, TILT, TILT_REACH), usual]
        else:
            opening = [usual]
        if setting.goal.keep > 1 and usual is not listing:
            opening.append(listing)
        adaptive(search, opening, usual, listing)

    def expected_work(self, setting: Setting) -> tuple[float, float]:
        size, shots = setting.size, setting.goal.shots
        is_ramped = setting.warm_start == RAMP and setting.can_lean
        tuning = RAMPED if is_ramped else self._usual_tuning(setting)
        rotations = tuning.per_root * math.sqrt(size / shots) + tuning.rotations / math.sqrt(shots)
        rounds = tuning.rounds_per_bit * math.log2(size) / shots**0.25
        return self.most_rotations(size, setting) + rotations, 1 + rounds

    def most_rotations(self, size: float, setting: Setting) -> int:
        return Sequence.numbered(0, size, setting.goal.failure, setting.goal.shots).iterations

    def _usual_stage(self, setting: Setting) -> Stage:
        space, pace = setting.searched, self._usual_tuning(setting).pace
        if setting.is_relaxed:
            return Stage(lambda search: _relaxed_near_best(search, setting), pace, RELAXED_REACH)
        if not self._is_biased(setting):
            return Stage(lambda _: None, pace, UNIFORM_REACH)
        ratio = _swap_ratio(space.n)

        def around_best(search: Search) -> Start | None:
            centre = _centre(search, setting)
            return None if centre is None else setting.starts.biased(centre, ratio)

        # This is long enough to find one better neighbour, and on a large set a few swaps further.
        reach = 0.8 * math.sqrt(_total_weight(space, ratio) / ratio / space.size)
        return Stage(around_best, pace, min(max(reach, 0.15), 0.8))

    def _usual_tuning(self, setting: Setting) -> Tuning:
        if setting.is_relaxed:
            return RELAXED
        if not self._is_biased(setting):
            return UNIFORM
        if self._is_tilted(setting):
            return AFTER_TILT
        return BIASED if setting.goal.is_answer or setting.goal.failure < HASTY_FAILURE else HASTY

    def _is_biased(self, setting: Setting) -> bool:
        return self.bias and setting.searched.has_fixed_counts and not setting.effective_size

    def _is_tilted(self, setting: Setting) -> bool:
        """Say whether to open with tilted rounds. In a subproblem they seldom help."""
        is_cold = setting.goal.is_answer and setting.warm_start is None
        return is_cold and self.bias and setting.can_lean and setting.searched.size <= MAX_TILTED


@dataclass(frozen=True, kw_only=True)
class UsersSchedule(AdaptiveSchedule):
    """A user's schedule. Its cost is unknown, so we plan as for ours with ``bias=False``."""

    function: Callable[[Search], object]

    def run(self, search: Search, setting: Setting) -> None:
        search.amplify_from(setting.warm_state())
        self.function(search)


def _centre(search: Search, setting: Setting) -> Bits | None:
    """Return the incumbent on the open items, or ``None`` if it lies outside the space."""
    best, space = search.incumbent[0], setting.space
    return best[space.open_items] if space.contains(best[None])[0] else None


def _relaxed_near_best(search: Search, setting: Setting) -> Start | None:
    start, centre = search.start, _centre(search, setting)
    if centre is None or not isinstance(start, OwnStart) or start.odds is None:
        return None
    log_odds = start.odds.log_odds + search.rng.uniform(0, LEAN) * centre
    return setting.starts.leaning(log_odds, "relaxed")


def _swap_ratio(n: int) -> float:
    """Return a neighbour's probability in a biased state, relative to the incumbent's."""
    return 0.5 / (1 + n / 4) ** 2


def _total_weight(space: Space, ratio: float) -> float:
    """Return the total probability of a biased state, relative to that of the incumbent."""
    product = 1.0
    for items, count in space.blocks:
        n, k, total, term = len(items), count or 0, 1.0, 1.0
        for swaps in range(min(k, n - k)):
            total += (term := term * ratio * (k - swaps) * (n - k - swaps) / (swaps + 1) ** 2)
        product *= total
    return product
