"""A bound on the Sharpe ratio, from perspective bounds at several risk aversions.

With v for half the variance and e for the net excess return, a bound β at the gain τ says that
v − τ·e ≥ β. Such cuts hold on every node below, and fence a polygon in. The ratio e/√(2v) is
quasiconvex where it is positive, so on the polygon it is highest at a corner.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.weight_rules import SharpeLoss
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.relaxations.base import Relaxation, Relaxed, Request, Work
from qchoose.relaxations.perspective.relaxation import PerspectiveRelaxation

# A node gets the first count of new cuts, and up to the second while they may yet rule it out.
# Found by trial; the `weighted_gaps` benchmark measures them.
LEAST_CUTS, MAX_CUTS, ROOT_CUTS = 2, 60, 12
# The cuts close in on a smooth frontier slowly, so ratios tie within this share.
TIE = 1e-7


@dataclass(frozen=True, eq=False)
class Fence:
    """e ≤ ``most_return``, and a cut for each of the ``gains``."""

    most_return: float
    gains: Floats
    bounds: Floats

    def with_cut(self, gain: float, bound: float) -> "Fence":
        """Without the cuts that no longer touch the polygon."""
        gains, bounds = np.append(self.gains, gain), np.append(self.bounds, bound)
        risks = _corners(self.most_return, gains, bounds)[:, None] * gains + bounds
        most = risks.max(axis=1, keepdims=True)
        touches = (risks >= most - 1e-12 * abs(most)).any(axis=0)
        return replace(self, gains=gains[touches], bounds=bounds[touches])

    def highest(self) -> tuple[float, float]:
        """The highest ratio, or 0 if none is positive, and the volatility at its corner."""
        returns = _corners(self.most_return, self.gains, self.bounds)
        risks = (returns[:, None] * self.gains + self.bounds).max(axis=1, initial=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.where(returns > 0, returns / np.sqrt(2 * risks), 0)
        return float(ratios.max()), math.sqrt(2 * risks[ratios.argmax()])


def _corners(most_return: float, gains: Floats, bounds: Floats) -> Floats:
    """Each e from 0 to the most at which two cuts cross, or one crosses v = 0.

    They are found in e, since a tiny gain would leave nothing of e in a corner's v.
    """
    gains, bounds = np.append(gains, 0), np.append(bounds, 0)
    first, second = np.nonzero(gains[:, None] > gains)
    with np.errstate(over="ignore"):
        crossings = (bounds[second] - bounds[first]) / (gains[first] - gains[second])
    return np.append(crossings[(crossings > 0) & (crossings < most_return)], [0, most_return])


@dataclass(frozen=True, eq=False)
class SharpeRelaxation(Relaxation):
    """``inner`` has the gain of the cut that was made last."""

    inner: PerspectiveRelaxation
    fence: Fence

    @classmethod
    def of(cls, loss: Loss, space: Space) -> "SharpeRelaxation | None":
        if not isinstance(loss, SharpeLoss) or not (inner := PerspectiveRelaxation.of(loss, space)):
            return None
        fence = Fence(-inner.crude_bound(space), np.zeros(0), np.zeros(0))
        gain = loss.matrix.diagonal().mean() / space.weight / (abs(loss.vector).max() or 1)
        return cls(inner.with_gain(gain), fence)

    def crude_bound(self, space: Space) -> float:
        return -self.fence.highest()[0]

    def solve(self, request: Request) -> Relaxed | None:
        inner, fence, target = self.inner, self.fence, -request.cutoff
        if target <= 0 and not fence.highest()[0]:
            return None  # the cuts say nothing of ratios below 0
        found: list[Relaxed] = []
        witness = None  # a solve that shows that the node cannot be ruled out
        while len(found) < (ROOT_CUTS if request.is_root else LEAST_CUTS) or not witness:
            gain, guide = inner.model.gain, None if found else request.guide
            relaxed = inner.solve(request._replace(cutoff=math.inf, guide=guide))
            if relaxed is None:
                return None
            assert isinstance(relaxed.successor, PerspectiveRelaxation)
            found.append(relaxed)
            fence, inner = fence.with_cut(gain, relaxed.bound), relaxed.successor
            # This is the least v − τ·e that a ratio of at most the target allows.
            if relaxed.bound < -((gain * max(target, 0)) ** 2) / 2:
                witness = relaxed
            ratio, volatility = fence.highest()
            if ratio <= max(target, 0) or len(found) == MAX_CUTS:
                break
            inner = inner.with_gain(volatility / ratio or fence.gains.min(initial=gain) / 4)
        last = witness or found[-1]
        assert isinstance(last.successor, PerspectiveRelaxation)
        return last._replace(
            bound=-fence.highest()[0],
            reduced_costs=0 * last.point,
            successor=replace(self, inner=last.successor, fence=fence),
            work=Work(len(found), effort=sum(own.work.effort for own in found)),
        )

    def tie_tolerance(self, incumbent: Bits) -> float:
        return TIE * abs(self.inner.loss.weigh(np.flatnonzero(incumbent)).loss)
