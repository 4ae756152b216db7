"""A bound on risk parity: the box relaxation of a quadratic that lies below it."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from qchoose.algebra.objectives.loss import Loss, Split
from qchoose.algebra.objectives.minorant import Minorants
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.relaxations.base import Relaxation, Relaxed, Request, Variant
from qchoose.relaxations.box import MAX_ITEMS, RENEWAL, BoxRelaxation
from qchoose.relaxations.semidefinite.relaxation import SemidefiniteRelaxation


@dataclass(frozen=True, eq=False)
class MinorantRelaxation(Relaxation):
    """``box`` bounds the minorant near ``near``, which holds on a space of so many open ``items``.

    A new minorant needs a new convex diagonal. So only the root takes one: for a new incumbent,
    and once it has shrunk.
    """

    split: Split
    minorants: Minorants
    items: int
    near: Bits | None = None
    box: Relaxation | None = None

    @classmethod
    def of(cls, loss: Loss, space: Space) -> "MinorantRelaxation | None":
        if loss.split is None or space.n > MAX_ITEMS:
            return None
        return cls(loss.split, Minorants(loss.split, space), len(space.open_items))

    def crude_bound(self, space: Space) -> float:
        return _box(self.minorants.near(np.ones(space.n))).crude_bound(space)

    def solve(self, request: Request) -> Relaxed | None:
        tuned, near, items = self, request.incumbent, len(request.space.open_items)
        assert near is not None
        if request.is_root and items <= RENEWAL * self.items:
            tuned = MinorantRelaxation(self.split, Minorants(self.split, request.space), items)
        has_moved = request.is_root and near is not self.near and not self.minorants.are_alike
        box = tuned.box
        if box is None or has_moved:
            box, tuned = _box(tuned.minorants.near(near)), replace(tuned, near=near)
        relaxed = box.solve(request)
        return relaxed and relaxed._replace(successor=replace(tuned, box=relaxed.successor))

    def tie_tolerance(self, incumbent: Bits) -> float:
        return self.minorants.tie(incumbent)

    def stronger(self, space: Space) -> Relaxation | None:
        semidefinite = self.box and self.box.stronger(space)
        if not isinstance(semidefinite, SemidefiniteRelaxation) or self.near is None:
            return None
        return NodeMinorants(self, self.split, semidefinite, self.near.astype(np.float64))


@dataclass(frozen=True, eq=False)
class NodeMinorants(Variant):
    """The semidefinite bound needs no diagonal, so each node has its own, at its parent's point."""

    split: Split
    semidefinite: SemidefiniteRelaxation
    point: Floats

    def solve(self, request: Request) -> Relaxed:
        space, point = request.space, self.point.copy()
        minorant = Minorants(self.split, space).near(point)
        relaxed = replace(self.semidefinite, loss=minorant).solve(request)
        point[space.open_items] = relaxed.point
        semidefinite = cast(SemidefiniteRelaxation, relaxed.successor)
        return relaxed._replace(successor=replace(self, semidefinite=semidefinite, point=point))


def _box(minorant: Polynomial) -> BoxRelaxation:
    return BoxRelaxation(minorant, grid=None, origin=0.0)
