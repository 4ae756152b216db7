"""How a search turns the marked share of its start into the chance to measure a marked string."""

import math
from typing import NamedTuple

from qchoose.templates.gates import fixed_point


class Amplifier(NamedTuple):
    """Grover rotations, or with ``miss`` a fixed-point sequence."""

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
