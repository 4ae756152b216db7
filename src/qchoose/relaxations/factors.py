"""The box relaxation of a convex factor model, which needs no n × n matrix.

The specific variances are linear on bits, and what is left is a sum of squares. Once few items are
open, the dense relaxation takes over.
"""

from dataclasses import dataclass

import numpy as np

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.structured import FactorLoss
from qchoose.algebra.spaces.space import Floats, Indices, Space
from qchoose.relaxations.base import Relaxed, Request, Variant, Work
from qchoose.relaxations.box import BoxRelaxation
from qchoose.relaxations.tangent import WORKING_SET, Hessian, tangent_bound

# It makes the solver's matrix definite, and is no part of the bound.
RIDGE = 1e-7


@dataclass(frozen=True, eq=False)
class FactorRelaxation(Variant):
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
