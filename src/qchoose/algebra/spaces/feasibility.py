"""Finding a member of a space that meets its limits, or showing that there is none."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, milp

from qchoose.algebra.spaces.limits import Limits
from qchoose.algebra.spaces.pool import Range
from qchoose.algebra.spaces.space import Bits, Space, range_limits

DRAWS = (16, 1024)
MAX_NODES = 20_000
# HiGHS accepts a point that misses a limit by its tolerance. So many of those are ruled out.
MAX_NEAR_MISSES = 20
_INFEASIBLE = 2


class Found(NamedTuple):
    """Without ``bits``, ``is_proven`` says whether none exists. ``checks`` counts the work."""

    bits: Bits | None
    is_proven: bool
    checks: int


def drawn_member(space: Space, rng: np.random.Generator) -> Found:
    """A uniform feasible point, if a few draws give one."""
    if space.limits is None:
        return Found(space.sample(rng, 1)[0], True, 0)
    checks = 0
    for count in DRAWS:
        drawn, checks = space.sample(rng, count), checks + count
        if (holds := space.limits.hold(drawn)).any():
            return Found(drawn[holds.argmax()], True, checks)
    return Found(None, False, checks)


def feasible_member(space: Space, rng: np.random.Generator, seconds: float | None = None) -> Found:
    """A drawn point, or else any that a branch and bound finds. It never sees the objective."""
    if not space.may_be_feasible:
        return Found(None, True, 0)
    drawn = drawn_member(space, rng)
    if drawn.bits is not None:
        return drawn
    blocks = [Range(items, k, k) for items, k in space.blocks if k is not None]
    found = any_point(range_limits(blocks, space.n) + space.rows, seconds)
    return found._replace(checks=found.checks + drawn.checks)


def any_point(limits: Limits, seconds: float | None = None) -> Found:
    n, checks = limits.weights.shape[1], 0
    options = {"node_limit": MAX_NODES} | (
        {} if seconds is None else {"time_limit": max(seconds, 0.01)}
    )
    for _ in range(MAX_NEAR_MISSES):
        sizes = np.maximum(abs(limits.weights).max(axis=1, initial=0), 1e-300)
        with np.errstate(over="ignore"):
            rows = LinearConstraint(
                limits.weights / sizes[:, None], limits.low / sizes, limits.high / sizes
            )
        answer = milp(
            np.zeros(n), constraints=rows, integrality=1, bounds=(0, 1), options=dict(options)
        )
        checks += answer.mip_node_count or 1
        if answer.x is None:
            return Found(None, answer.status == _INFEASIBLE, checks)
        bits = answer.x.round().astype(np.uint8)
        if limits.hold(bits[None])[0]:
            return Found(bits, True, checks)
        others = Limits(2.0 * bits[None] - 1, np.array([-np.inf]), np.array([bits.sum() - 1.0]))
        limits += others
    return Found(None, False, checks)
