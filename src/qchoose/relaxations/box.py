"""A lower bound on a quadratic over a space, from its convex relaxation to the box.

The bound is the least value of the tangent plane at the solver's point, with the solver's
multipliers on the constraints. That holds for any point and any multipliers, so an inexact or a
failed solve only weakens it.
"""

from dataclasses import dataclass, replace

import daqp
import numpy as np

from qchoose.algebra.objectives.bounds import value_bounds
from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.objectives.units import common_unit
from qchoose.algebra.spaces.pool import Range
from qchoose.algebra.spaces.space import Bits, Floats, Space, range_limits
from qchoose.relaxations.base import Relaxed, Request, Values
from qchoose.relaxations.convexity import convexifying_diagonal, projected

# Beyond this, a solve would take minutes and gigabytes.
MAX_ITEMS = 4000
# Two values this close, relative to the terms that they add up, count as a tie.
TIE = 1e-12
# The root gets a new diagonal once it has this share of the items that the last one was made for.
RENEWAL = 0.7
# A larger relaxation is solved on a growing set of the items that are likeliest to move.
WORKING_SET = 160
MAX_PASSES = 12
_EQUALITY, _SOFT = 5, 8


@dataclass(frozen=True, eq=False)
class BoxRelaxation:
    """The loss takes the values ``origin + grid·integer``, if there is a grid.

    ``diagonal`` makes it convex on a node of ``tuned_items`` items, and on all below that. The
    pairs are divided by ``unit``, so that the solver's tolerances have no units.
    """

    loss: Polynomial
    grid: float | None
    origin: float
    diagonal: Floats | None = None
    unit: float = 1.0
    tuned_items: int = 0

    @classmethod
    def of(cls, loss: Loss, space: Space) -> "BoxRelaxation | None":
        if not isinstance(loss, Polynomial) or loss.degree > 2:
            return None
        whole = loss.restricted(space)
        return cls(loss, common_unit(whole), whole.constant)

    def crude_bound(self, space: Space) -> float:
        whole = self.loss.restricted(space)
        return value_bounds(whole, space.reduced)[0] if whole.n else whole.constant

    def solve(self, request: Request) -> Relaxed | None:
        space, check, is_root, _, guide = request
        items = space.open_items
        if len(items) > MAX_ITEMS:
            return None
        # restricted drops pairs that cannot both be held, but the diagonal was made for them.
        pairs = self.loss.pairs[np.ix_(items, items)]
        quadratic, tuned = replace(self.loss.restricted(space), pairs=pairs), self
        diagonal, has_shrunk = self.diagonal, is_root and len(items) <= RENEWAL * self.tuned_items
        if diagonal is None or guide is not None or has_shrunk:
            weights = np.ones(len(items)) if guide is None else guide * (1 - guide)
            weights += 0.3 * weights.mean() + 1e-9
            unit = float(max(abs(pairs).max(), 1e-4 * abs(quadratic.linear).max())) or 1.0
            diagonal = np.zeros(space.n)
            diagonal[items] = unit * convexifying_diagonal(
                pairs / unit, space.reduced, weights, check
            )
            tuned = replace(self, diagonal=diagonal, unit=unit, tuned_items=len(items))
        return Relaxed(*_relax(quadratic, space.reduced, diagonal[items], tuned.unit), tuned)

    def rounded_up(self, bounds: Values) -> Values:
        if self.grid is None:
            return bounds
        steps = (bounds - self.origin) / self.grid
        return self.origin + self.grid * np.ceil(steps - 1e-6 - 1e-10 * abs(steps))

    def tie_tolerance(self, incumbent: Bits) -> float:
        held = np.flatnonzero(incumbent)
        size = (
            abs(self.loss.linear[held]).sum() + abs(self.loss.pairs[np.ix_(held, held)]).sum() / 2
        )
        return max(TIE * size, (self.grid or 0) / 2)


def _relax(
    quadratic: Polynomial, space: Space, diagonal: Floats, unit: float
) -> tuple[float, Floats, Floats]:
    """The bound, the point and the reduced costs, on a reduced space."""
    centre = np.array([0.5 if k is None else k / len(items) for items, k in space.blocks])
    centre = centre[space.block_of]
    matrix = (quadratic.pairs + np.diag(diagonal)) / unit
    linear = (quadratic.linear - diagonal / 2) / unit
    # With each block's weight kept, the loss is level + slope·d + ½dᵀ·hessian·d at centre + d.
    slope = linear + matrix @ centre
    level = (linear + slope) @ centre / 2
    hessian = projected(matrix, space)
    rows, low, high = _rows(space)
    point, multipliers = _solve(hessian, slope - hessian @ centre, rows, low, high, space)

    gradient = slope + hessian @ (point - centre)
    reduced_costs = gradient + multipliers @ rows
    parts = [
        level,
        (slope + gradient) @ (point - centre) / 2,
        -gradient @ point,
        -multipliers @ np.where(multipliers > 0, high, low),
        np.minimum(reduced_costs, 0).sum(),
    ]
    sizes = unit * (abs(np.array(parts)).sum() + abs(matrix).max() * space.weight * space.n)
    rounding = 1e-15 * (sizes + abs(quadratic.constant))
    return quadratic.constant + unit * float(sum(parts)) - rounding, point, unit * reduced_costs


def _rows(space: Space) -> tuple[Floats, Floats, Floats]:
    """The space's constraints as low ≤ rows·x ≤ high, each row with entries up to 1."""
    blocks = [Range(items, k, k) for items, k in space.blocks if k is not None]
    limits = range_limits(blocks, space.n) + space.rows
    sizes = abs(limits.weights).max(axis=1, initial=0)
    limits, sizes = limits[sizes > 0], sizes[sizes > 0]
    rows = limits.weights / sizes[:, None]
    # An open end becomes one that the box meets anyway.
    low = np.maximum(limits.low / sizes, np.minimum(rows, 0).sum(axis=1) - 1)
    return rows, low, np.minimum(limits.high / sizes, np.maximum(rows, 0).sum(axis=1) + 1)


def _solve(
    hessian: Floats, linear: Floats, rows: Floats, low: Floats, high: Floats, space: Space
) -> tuple[Floats, Floats]:
    """Minimise ½xᵀ·hessian·x + linear·x in the box. Also returns the rows' multipliers."""
    n = len(linear)
    point, multipliers, free = np.zeros(n), np.zeros(len(rows)), np.ones(n, dtype=bool)
    # A soft limit that cannot be met gets a large multiplier, which lifts the bound out of reach.
    senses = np.full(len(rows), _SOFT if space.limits else 0)
    senses[: sum(k is not None for _, k in space.blocks)] = _EQUALITY
    if n > WORKING_SET:
        point = space.sample(np.random.default_rng(0), 1)[0].astype(np.float64)
        gradient = linear + hessian @ point
        free[:] = False
        for bit, sign in ((0, 1), (1, -1)):
            side = np.flatnonzero(point == bit)
            free[side[np.argsort(sign * gradient[side])[: WORKING_SET // 2]]] = True
    for _ in range(MAX_PASSES):
        rest = np.where(free, 0, point)
        used, count, live = rows @ rest, int(free.sum()), rows[:, free].any(axis=1)
        found, _, flag, details = daqp.solve(
            hessian[np.ix_(free, free)],
            (linear + hessian @ rest)[free],
            np.ascontiguousarray(rows[np.ix_(live, free)]),
            np.concatenate([np.ones(count), (high - used)[live]]),
            np.concatenate([np.zeros(count), (low - used)[live]]),
            np.concatenate([np.zeros(count), senses[live]]).astype(np.intc),
            primal_tol=1e-9,
        )
        if flag < 0 or not np.isfinite(found).all() or not np.isfinite(details["lam"]).all():
            break
        point[free], multipliers[live] = np.clip(found, 0, 1), details["lam"][count:]
        if free.all():
            break
        violation = np.where(
            free, 0, (linear + hessian @ point + multipliers @ rows) * (2 * point - 1)
        )
        if violation.max() <= 1e-9:
            break
        free &= (point > 1e-9) & (point < 1 - 1e-9) | (count < 3 * WORKING_SET)
        point[~free] = point[~free].round()
        worst = np.argsort(-violation)[:WORKING_SET]
        free[worst[violation[worst] > 1e-9]] = True
    return point, multipliers
