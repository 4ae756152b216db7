"""What a closing search rules out: its threshold, the choices left out, and its failure budget.

The oracle is rounded so that it marks every choice below a ceiling, and perhaps a few others. Each
marked choice that is found is evaluated, and left out of later queries. When a fixed-point search
then finds nothing, no choice below the ceiling is left, unless that search missed. The same loop
settles ties, ranks the best few, and discards what only the rounding of a limit lets through.
"""

import math
from typing import NamedTuple

import numpy as np

from qchoose.algebra.encoding import Encoding
from qchoose.algebra.spaces.space import Bits, Floats
from qchoose.templates.gates import fixed_point

# Most searches close once, so the first closing search gets most of the failure probability.
FIRST_SHARE = 0.7


class Sequence(NamedTuple):
    """A fixed-point search. ``miss`` is the probability that one shot misses."""

    iterations: int
    miss: float

    @classmethod
    def numbered(cls, number: int, size: float, failure: float, shots: int) -> "Sequence":
        """Return the closing search that follows ``number`` earlier ones.

        Each gets a smaller share of ``failure``, and all the shares add up to 1.
        """
        share = (1 - FIRST_SHARE) / (number * (number + 1)) if number else FIRST_SHARE
        miss = min((share * failure) ** (1 / shots), 0.999)
        return cls(max(fixed_point.iterations_for(size, miss), 1), miss)

    def chance_to_miss(self, size: float, shots: int) -> float:
        """Bound the probability of a miss, if the marked share is at least 1/``size``."""
        at_least_share = 1 - fixed_point.success_chance(1 / size, self.iterations, self.miss)
        return float(max(self.miss, at_least_share) ** shots)


class Seen(NamedTuple):
    """Evaluated choices. A value is the true loss, or infinite for an infeasible choice."""

    keys: Bits
    values: Floats
    meets_limits: np.ndarray

    def rows(self, chosen: np.ndarray) -> "Seen":
        return Seen(self.keys[chosen], self.values[chosen], self.meets_limits[chosen])

    def followed_by(self, other: "Seen") -> "Seen":
        return Seen(
            np.concatenate([self.keys, other.keys]),
            np.concatenate([self.values, other.values]),
            np.concatenate([self.meets_limits, other.meets_limits]),
        )


class Marks:
    """The threshold of the next query, and the evaluated choices that it leaves out.

    A choice's *level* is its value in the oracle's integers. At most ``budget`` choices are left
    out. Beyond that, the threshold falls to the ``keep``-th lowest known level, and the guarantee
    is for the rounded loss only.
    """

    def __init__(self, seen: Seen, keep: int, budget: int) -> None:
        self._seen, self._keep, self._budget = seen, keep, keep + budget
        self._known = set(map(bytes, seen.keys))
        # Under a penalty, the lowest strings need not be feasible, so more may have to be found.
        self._wanted = keep

    def use(self, encoding: Encoding) -> int:
        """Switch to another encoding, and return how many choices were evaluated in it."""
        self._encoding, self._levels = encoding, encoding.integers.evaluate(self._seen.keys)
        return len(self._levels)

    def aim(self, ceiling: float, margin: float, is_rounded: bool) -> None:
        """Mark all that is below ``ceiling``, or with ``is_rounded`` only the lowest levels.

        A choice whose level is ``margin`` above another's cannot be better than it. If the oracle
        only bounds the loss from below, that margin is infinite.
        """
        self.covering, self._margin = self._encoding.threshold_covering(ceiling), margin
        is_crowded = (self._levels < self._threshold(margin)).sum() > self._budget
        self._used_margin = 0 if (is_rounded or is_crowded) and margin < math.inf else margin
        self.threshold = self._threshold(self._used_margin)
        below = self._seen.keys[self._levels < self.threshold]
        self.left_out, self.is_full = below[: self._budget], len(below) > self._budget

    def add(self, shots: Seen, levels: Floats) -> np.ndarray:
        """Keep the shots that may matter, and say for each whether it is marked and new."""
        is_new = np.zeros(len(levels), dtype=bool)
        for place in np.flatnonzero(levels < self.covering):
            is_new[place] = (key := bytes(shots.keys[place])) not in self._known
            self._known.add(key)
        if is_new.any():
            self._seen = self._seen.followed_by(shots.rows(is_new))
            self._levels = np.append(self._levels, levels[is_new])
        return is_new & (levels < self.threshold)

    def widen(self) -> bool:
        """Ask for more strings if a penalty has let infeasible ones into a ranking, and say so."""
        is_short = self.threshold < self._feasible_threshold(self._used_margin)
        if not is_short or self.has_infeasible_minimum:
            return False
        self._wanted *= 2
        return True

    @property
    def near(self) -> Bits:
        """The known choices that are below the ceiling, or round as though they were."""
        places = np.flatnonzero(self._levels < self.covering)
        lowest = places[np.argsort(self._levels[places], kind="stable")[: self._budget]]
        return self._seen.keys[lowest]

    @property
    def has_infeasible_minimum(self) -> bool:
        """Whether an infeasible string has the lowest level, so the penalty is too small."""
        lowest = self._level(self._seen.meets_limits, 1)
        return lowest < min(self._level(self._is_feasible, 1), self.covering)

    @property
    def leaves_out_infeasible(self) -> bool:
        return bool((self._levels[~self._is_feasible] < self.threshold).any())

    @property
    def covers_true_loss(self) -> bool:
        """Whether every choice that could be better is marked or left out."""
        return self.threshold >= self._feasible_threshold(self._margin)

    @property
    def least_loss(self) -> float:
        """A lower bound on the true loss, once the oracle marks nothing."""
        return self._encoding.least_unmarked(min(self.threshold, self._level(self._is_feasible, 1)))

    @property
    def is_blurred(self) -> bool:
        """Whether a known choice rounds like the best one, but has another loss."""
        near = np.sort(self._seen.values[self._is_feasible & (self._levels < self.covering)])
        return bool((np.diff(near[self._keep - 1 :]) > 1e-13 * abs(near[self._keep :])).any())

    @property
    def _is_feasible(self) -> np.ndarray:
        return np.isfinite(self._seen.values)

    def _threshold(self, margin: float) -> int:
        return int(min(self.covering, self._level(self._seen.meets_limits, self._wanted) + margin))

    def _feasible_threshold(self, margin: float) -> float:
        return min(self.covering, self._level(self._is_feasible, self._keep) + margin)

    def _level(self, among: np.ndarray, rank: int) -> float:
        levels = self._levels[among]
        return float(np.partition(levels, rank - 1)[rank - 1]) if len(levels) >= rank else math.inf
