"""Finding a member of a space that meets its limits, or showing that there is none."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from qchoose.algebra.enumeration.passes import Enumeration
from qchoose.algebra.mandates.weighing import WeightRows
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.narrowing import Limits, Range
from qchoose.algebra.spaces.space import Bits, Space, range_limits

DRAWS = (16, 1024)
MAX_NODES = 20_000
# HiGHS accepts a point that misses a limit by its tolerance. So many of those are ruled out.
MAX_NEAR_MISSES = 20
# Ten times HiGHS's tolerance, for rows whose largest weight is 1.
MARGIN = 1e-5
# Where HiGHS settles nothing, up to this many members are walked through.
MAX_ENUMERATED = 10**8
_INFEASIBLE = 2


class Found(NamedTuple):
    """Without ``bits``, ``is_proven`` says whether none exists. ``checks`` counts the work.

    ``solves`` counts the solves for weights apart from those.
    """

    bits: Bits | None
    is_proven: bool
    checks: int
    solves: int = 0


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
    found = any_point(as_limits(space), seconds)
    checks = found.checks + drawn.checks
    if found.bits is not None and space.contains(found.bits[None])[0]:
        return found._replace(checks=checks)
    if found.is_proven and found.bits is None:
        return Found(None, True, checks)
    if space.size > MAX_ENUMERATED:
        return Found(None, False, checks)
    first = Enumeration(Polynomial.zero(space.n), space).minimum()
    return Found(None if first is None else first[1], True, checks + space.size)


def as_limits(space: Space) -> Limits:
    """All that the space asks, as rows that suit HiGHS."""
    blocks = [Range(items, k, k) for items, k in space.blocks if k is not None]
    return range_limits(blocks, space.n) + _centred(space)


def _centred(space: Space) -> Limits | None:
    """The space's rows without the level that their weights share on a block of fixed weight.

    Weights that are large and alike would differ by less than HiGHS's tolerance.
    """
    if space.rows is None:
        return None
    weights, shared = space.rows.weights.copy(), np.zeros(len(space.rows))
    for items, k in space.blocks:
        if k is not None:
            levels = np.quantile(weights[:, items], 0.5, axis=1, method="lower")
            weights[:, items] -= levels[:, None]
            shared += k * levels
    return Limits(weights, space.rows.low - shared, space.rows.high - shared)


def any_point(
    limits: Limits, seconds: float | None = None, weights: WeightRows | None = None
) -> Found:
    """HiGHS can miss a point that lies within its tolerance of an end.

    So none is proven to exist only if there is none with the ends moved well beyond that.
    With ``weights``, the point must also have weights that meet them.
    """
    tight = _by_highs(limits, 0.0, seconds, weights)
    if tight.bits is not None or not tight.is_proven:
        return tight
    wide = _by_highs(limits, MARGIN, seconds, weights)
    return wide._replace(checks=tight.checks + wide.checks, solves=tight.solves + wide.solves)


def _by_highs(
    limits: Limits, margin: float, seconds: float | None, weights: WeightRows | None
) -> Found:
    n, checks, solves = limits.weights.shape[1], 0, 0
    options = {
        "node_limit": MAX_NODES,
        "time_limit": math.inf if seconds is None else max(seconds, 0.01),
    }
    below, above = (np.zeros(0), np.zeros(0)) if weights is None else weights.move_ends
    is_bit = np.arange(n + len(below)) < n
    bounds = Bounds(np.append(np.zeros(n), below), np.append(np.ones(n), above))
    more = [] if weights is None else weights.constraints(margin)
    for _ in range(MAX_NEAR_MISSES):
        scaled = limits.normalised()
        rows, ends = csr_array(scaled.weights), (scaled.low - margin, scaled.high + margin)
        rows.resize(len(limits), len(is_bit))
        answer = milp(
            np.zeros(len(is_bit)),
            constraints=[LinearConstraint(rows, *ends), *more],
            integrality=is_bit,
            bounds=bounds,
            options=dict(options),
        )
        checks += answer.mip_node_count or 1
        if answer.x is None:
            return Found(None, answer.status == _INFEASIBLE, checks, solves)
        bits = answer.x[:n].round().astype(np.uint8)
        solves += weights is not None
        if limits.hold(bits[None])[0] and (weights is None or weights.are_met_by(bits)):
            return Found(bits, True, checks, solves)
        others = Limits(2.0 * bits[None] - 1, np.array([-np.inf]), np.array([bits.sum() - 1.0]))
        limits += others
    return Found(None, False, checks, solves)


def weighable_member(
    space: Space, weights: WeightRows, rng: np.random.Generator, seconds: float | None = None
) -> Found:
    """A feasible member that has weights within a mandate. It never sees the objective."""
    drawn = space.sample(rng, DRAWS[0])
    drawn = drawn[space.contains(drawn)]
    for solves, bits in enumerate(drawn, start=1):
        if weights.are_met_by(bits):
            return Found(bits, True, DRAWS[0], solves)
    found = any_point(as_limits(space), seconds, weights)
    if found.bits is not None and not space.contains(found.bits[None])[0]:
        found = found._replace(bits=None, is_proven=False)
    return found._replace(checks=found.checks + DRAWS[0], solves=found.solves + len(drawn))
