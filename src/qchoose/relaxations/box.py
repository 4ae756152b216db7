"""A lower bound on a quadratic, dense or in factors, from its convex relaxation to the box."""

from dataclasses import dataclass, replace

import numpy as np

from qchoose.algebra.objectives.bounds import common_unit, value_bounds
from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.objectives.structured import (
    FactorLoss,
    Quadratic,
    StructuredLoss,
    as_quadratic,
)
from qchoose.algebra.spaces.space import Bits, Floats, Indices, Space
from qchoose.common.threads import blas_threads_for
from qchoose.relaxations.base import Relaxation, Relaxed, Request, Values, Variant, Work
from qchoose.relaxations.convexity import convexifying_diagonal, projected
from qchoose.relaxations.semidefinite import relaxation as semidefinite
from qchoose.relaxations.tangent import WORKING_SET, Hessian, tangent_bound

# Beyond this, a solve would take minutes and gigabytes.
MAX_ITEMS = 4000
# A sparse or a factor model is made dense on up to this many open items.
MAX_DENSIFIED_ITEMS = 1500
# Two values this close, relative to the terms that they add up, count as a tie.
TIE = 1e-12
# The root gets a new diagonal once it has this share of the items that the last one was made for.
# Found by trial; the `large_portfolios` benchmark measures it.
RENEWAL = 0.7
# It makes the solver's matrix definite, and is no part of the bound.
RIDGE = 1e-7


@dataclass(frozen=True, eq=False)
class BoxRelaxation:
    """The loss takes the values ``origin + grid·integer``, if there is a grid.

    ``diagonal`` makes it convex on a node of ``tuned_items`` items, and on all below that. The
    pairs are divided by ``unit``, so that the solver's tolerances have no units.
    """

    loss: Quadratic
    grid: float | None
    origin: float
    diagonal: Floats | None = None
    unit: float = 1.0
    tuned_items: int = 0

    @classmethod
    def of(cls, loss: Loss, space: Space) -> "BoxRelaxation | None":
        if (quadratic := as_quadratic(loss)) is None:
            return None
        if isinstance(quadratic, StructuredLoss) and _is_too_large(quadratic, space):
            return cls(quadratic, quadratic.unit, 0.0)
        whole = quadratic.restricted(space)
        return cls(quadratic, common_unit(whole), whole.constant)

    def crude_bound(self, space: Space) -> float:
        if isinstance(self.loss, StructuredLoss) and _is_too_large(self.loss, space):
            bound = self.loss.crude_bound(space)
            return bound - 1e-14 * abs(bound)
        whole = self.loss.restricted(space)
        return value_bounds(whole, space.reduced)[0] if whole.n else whole.constant

    def solve(self, request: Request) -> Relaxed | None:
        space, check, is_root, _, guide, _ = request
        items = space.open_items
        if _is_too_large(self.loss, space):
            return None
        # restricted drops pairs that cannot both be held, but the diagonal was made for them.
        pairs = self.loss.pairs_among(items)
        quadratic, tuned = replace(self.loss.restricted(space), pairs=pairs), self
        diagonal, has_shrunk = self.diagonal, is_root and len(items) <= RENEWAL * self.tuned_items
        if diagonal is None or guide is not None or has_shrunk:
            weights = np.ones(len(items)) if guide is None else guide * (1 - guide)
            weights += 0.3 * weights.mean() + 1e-9
            unit = float(max(abs(pairs).max(), 1e-4 * abs(quadratic.linear).max())) or 1.0
            diagonal = np.zeros(space.n)
            with blas_threads_for(len(items)):
                found = convexifying_diagonal(pairs / unit, space.reduced, weights, check)
            diagonal[items] = unit * found
            tuned = replace(self, diagonal=diagonal, unit=unit, tuned_items=len(items))
        inner = space.reduced
        effort = len(items) * (len(items) + 2 * len(inner.rows or ())) / 12_000 + space.n / 10_000
        bounded = _relax(quadratic, inner, diagonal[items], tuned.unit)
        return Relaxed(*bounded, tuned, work=Work(effort=effort))

    def stronger(self, space: Space) -> Relaxation | None:
        if not 1 < len(space.open_items) <= semidefinite.MAX_ITEMS:
            return None
        return semidefinite.SemidefiniteRelaxation(self, self.loss, self.grid)

    def rounded_up(self, bounds: Values) -> Values:
        if self.grid is None:
            return bounds
        steps = (bounds - self.origin) / self.grid
        return self.origin + self.grid * np.ceil(steps - 1e-6 - 1e-10 * abs(steps))

    def tie_tolerance(self, incumbent: Bits) -> float:
        held = np.flatnonzero(incumbent)
        size = abs(self.loss.linear[held]).sum() + self.loss.pair_sizes(held)
        return max(TIE * size, (self.grid or 0) / 2)


def _is_too_large(loss: Quadratic, space: Space) -> bool:
    limit = MAX_DENSIFIED_ITEMS if isinstance(loss, StructuredLoss) else MAX_ITEMS
    return len(space.open_items) > limit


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
    convex = projected(matrix, space)
    hessian = Hessian(convex.dot, lambda items: convex[np.ix_(items, items)])
    parts, point, reduced_costs = tangent_bound(hessian, slope, centre, space)
    sizes = unit * (abs(level) + abs(parts).sum() + abs(matrix).max() * space.weight * space.n)
    rounding = 1e-15 * (sizes + abs(quadratic.constant))
    bound = quadratic.constant + unit * float(level + parts.sum()) - rounding
    return bound, point, unit * reduced_costs


@dataclass(frozen=True, eq=False)
class FactorRelaxation(Variant):
    """For a convex factor model, with no n × n matrix until few items are open.

    The specific variances are linear on bits, and what is left is a sum of squares.
    """

    loss: FactorLoss

    @classmethod
    def of(cls, loss: Loss, space: Space) -> "FactorRelaxation | None":
        if not isinstance(loss, FactorLoss) or loss.sign < 0:
            return None
        dense = BoxRelaxation.of(loss, space)
        return None if dense is None else cls(dense, loss)

    def solve(self, request: Request) -> Relaxed | None:
        space, loss = request.space, self.loss
        items, held = space.open_items, np.flatnonzero(space.forced)
        if len(items) <= WORKING_SET:
            return self.plain.solve(request)
        loadings = loss.loadings[items]
        slope = loss.own[items] + loadings @ loss.loadings[held].sum(axis=0)
        unit = float(max((loadings**2).sum(axis=1).max(), 1e-4 * abs(slope).max())) or 1.0

        def among(chosen: Indices) -> Floats:
            return loadings[chosen] @ loadings[chosen].T / unit + RIDGE * np.eye(len(chosen))

        hessian = Hessian(lambda vector: loadings @ (vector @ loadings) / unit, among)
        parts, point, costs = tangent_bound(hessian, slope / unit, 0 * slope, space.reduced)
        constant = float(loss.evaluate(space.forced[None])[0])
        sizes = abs(constant) + unit * (abs(parts).sum() + space.weight**2)
        bound = constant + unit * float(parts.sum()) - 1e-14 * sizes
        return Relaxed(bound, point, unit * costs, self, work=Work(effort=5 + space.n / 1000))
