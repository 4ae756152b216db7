"""A lower bound on a quadratic over a space, from its convex relaxation to the box.

The bound is the least value of the tangent plane at the solver's point, with the solver's
multipliers on the constraints. That holds for any point and any multipliers, so an inexact or a
failed solve only weakens it.
"""

from typing import NamedTuple

import daqp
import numpy as np

from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.pool import Range
from qchoose.algebra.spaces.space import Floats, Space, range_limits
from qchoose.solvers.hybrid.convexity import projected

# A larger relaxation is solved on a growing set of its most doubtful items.
WORKING_SET = 160
MAX_PASSES = 12
_EQUALITY, _SOFT = 5, 8


class Relaxed(NamedTuple):
    """No member is below ``floor``, nor below ``floor + |slopes[i]|`` if it defies slope i."""

    floor: float
    point: Floats
    slopes: Floats


def unit_of(quadratic: Polynomial) -> float:
    """The size by which the pairs are divided, so that the solver's tolerances have no units."""
    return float(max(abs(quadratic.pairs).max(), 1e-4 * abs(quadratic.linear).max())) or 1.0


def relax(quadratic: Polynomial, space: Space, diagonal: Floats, unit: float) -> Relaxed:
    """Bound ``quadratic`` on a reduced space, along which ``diagonal`` makes it convex."""
    centre = np.array([0.5 if k is None else k / len(items) for items, k in space.blocks])
    centre = centre[space.block_of]
    matrix = (quadratic.pairs + np.diag(diagonal)) / unit
    linear = (quadratic.linear - diagonal / 2) / unit
    # Where the blocks have their weights, the loss is level + tilt·d + ½dᵀ·hessian·d at centre + d.
    tilt = linear + matrix @ centre
    level = (linear + tilt) @ centre / 2
    hessian = projected(matrix, space)
    rows, low, high = _rows(space)
    point, prices = _solve(hessian, tilt - hessian @ centre, rows, low, high, space)

    gradient = tilt + hessian @ (point - centre)
    slopes = gradient + prices @ rows
    parts = [
        level,
        (tilt + gradient) @ (point - centre) / 2,
        -gradient @ point,
        -prices @ np.where(prices > 0, high, low),
        np.minimum(slopes, 0).sum(),
    ]
    sizes = unit * (abs(np.array(parts)).sum() + abs(matrix).max() * space.weight * space.n)
    rounding = 1e-15 * (sizes + abs(quadratic.constant))
    return Relaxed(quadratic.constant + unit * float(sum(parts)) - rounding, point, unit * slopes)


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
    point, prices, free = np.zeros(n), np.zeros(len(rows)), np.ones(n, dtype=bool)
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
        point[free], prices[live] = np.clip(found, 0, 1), details["lam"][count:]
        if free.all():
            break
        regret = np.where(free, 0, (linear + hessian @ point + prices @ rows) * (2 * point - 1))
        if regret.max() <= 1e-9:
            break
        free &= (point > 1e-9) & (point < 1 - 1e-9) | (count < 3 * WORKING_SET)
        point[~free] = point[~free].round()
        worst = np.argsort(-regret)[:WORKING_SET]
        free[worst[regret[worst] > 1e-9]] = True
    return point, prices
