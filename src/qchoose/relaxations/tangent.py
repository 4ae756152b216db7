"""The least value of a convex quadratic in the box, under a space's constraints.

The bound is the least value of the tangent plane at the solver's point, with the solver's
multipliers on the constraints. That holds for any point and any multipliers, so an inexact or a
failed solve only weakens it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qchoose.algebra.qp import EQUALITY, HARD, SOFT, Program
from qchoose.algebra.spaces.narrowing import Range
from qchoose.algebra.spaces.space import Floats, Indices, Space, range_limits

# A larger relaxation is solved on a growing set of the items that are likeliest to move.
WORKING_SET = 160
MAX_PASSES = 12


class Hessian(NamedTuple):
    """Its product with a vector, and a positive definite matrix near its block on some items."""

    times: Callable[[Floats], Floats]
    among: Callable[[Indices], Floats]


class Tangent(NamedTuple):
    """The bound is the sum of ``parts``, whose sizes tell its rounding error."""

    parts: Floats
    point: Floats
    reduced_costs: Floats


def tangent_bound(hessian: Hessian, slope: Floats, centre: Floats, space: Space) -> Tangent:
    """A bound on slope·d + ½dᵀ·hessian·d, where centre + d is a member of a reduced space."""
    rows, low, high = _rows(space)
    point, multipliers = _solve(hessian, slope - hessian.times(centre), rows, low, high, space)
    gradient = slope + hessian.times(point - centre)
    reduced_costs = gradient + multipliers @ rows
    parts = [
        (slope + gradient) @ (point - centre) / 2,
        -gradient @ point,
        -multipliers @ np.where(multipliers > 0, high, low),
        np.minimum(reduced_costs, 0).sum(),
    ]
    return Tangent(np.array(parts), point, reduced_costs)


def _rows(space: Space) -> tuple[Floats, Floats, Floats]:
    """The space's constraints as low ≤ rows·x ≤ high, each row with entries up to 1."""
    blocks = [Range(items, k, k) for items, k in space.blocks if k is not None]
    limits = range_limits(blocks, space.n) + space.rows
    limits = limits[np.count_nonzero(limits.weights, axis=1) > 0].normalised()
    rows = limits.weights
    # An open end becomes one that the box meets anyway.
    low = np.maximum(limits.low, np.minimum(rows, 0).sum(axis=1) - 1)
    return rows, low, np.minimum(limits.high, np.maximum(rows, 0).sum(axis=1) + 1)


def _solve(
    hessian: Hessian, linear: Floats, rows: Floats, low: Floats, high: Floats, space: Space
) -> tuple[Floats, Floats]:
    """Minimise ½xᵀ·hessian·x + linear·x in the box. Also returns the rows' multipliers."""
    n = len(linear)
    point, multipliers, free = np.zeros(n), np.zeros(len(rows)), np.ones(n, dtype=bool)
    is_block = np.arange(len(rows)) < sum(k is not None for _, k in space.blocks)
    if n > WORKING_SET:
        point = space.sample(np.random.default_rng(0), 1)[0].astype(np.float64)
        gradient = linear + hessian.times(point)
        free[:] = False
        for bit, sign in ((0, 1), (1, -1)):
            side = np.flatnonzero(point == bit)
            free[side[np.argsort(sign * gradient[side])[: WORKING_SET // 2]]] = True
    for _ in range(MAX_PASSES):
        rest = np.where(free, 0, point)
        used, count, live = rows @ rest, int(free.sum()), rows[:, free].any(axis=1)
        program = Program(
            hessian.among(np.flatnonzero(free)),
            (linear + hessian.times(rest))[free],
            rows[np.ix_(live, free)],
            np.concatenate([np.zeros(count), (low - used)[live]]),
            np.concatenate([np.ones(count), (high - used)[live]]),
        )
        # Limits that cannot be met are made soft, and their multipliers then lift the bound.
        attempts = (
            program.by_daqp(np.where(is_block, EQUALITY, sense)[live], primal_tol=1e-9)
            for sense in ((HARD, SOFT) if space.limits else (HARD,))
        )
        if (found := next(filter(None, attempts), None)) is None:
            break
        point[free], multipliers[live] = np.clip(found.point, 0, 1), found.multipliers
        if free.all():
            break
        violation = np.where(
            free, 0, (linear + hessian.times(point) + multipliers @ rows) * (2 * point - 1)
        )
        if violation.max() <= 1e-9:
            break
        free &= (point > 1e-9) & (point < 1 - 1e-9) | (count < 3 * WORKING_SET)
        point[~free] = point[~free].round()
        worst = np.argsort(-violation)[:WORKING_SET]
        free[worst[violation[worst] > 1e-9]] = True
    return point, multipliers
