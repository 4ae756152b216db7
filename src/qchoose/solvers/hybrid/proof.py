"""Branch and bound on a quadratic, whose leaves are searched by the inner solver."""

import heapq
import itertools
import math
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from qchoose.algebra.objectives.bounds import value_bounds
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.objectives.units import common_unit
from qchoose.algebra.spaces.space import OPEN, Fixings, Floats, Space
from qchoose.solvers.grover.settings import SearchSettings
from qchoose.solvers.hybrid.convexity import convexifying_diagonal
from qchoose.solvers.hybrid.relaxation import Relaxed, relax, unit_of
from qchoose.solvers.hybrid.subproblems import Subproblems

# Beyond this, a relaxation would take minutes and gigabytes.
MAX_RELAXED_ITEMS = 4000
# Two values this close, relative to the terms that they add up, count as a tie.
TIE = 1e-12
# A node gets a diagonal of its own once it has this share of the items that the last one had.
RENEWAL = 0.7

Lifted = TypeVar("Lifted", float, Floats)


@dataclass(frozen=True)
class Diagonal:
    """What makes the loss convex on a node and on all below it."""

    values: Floats
    unit: float
    items: int


@dataclass(frozen=True, order=True)
class Node:
    floor: float
    number: int
    fixings: Fixings = field(compare=False)
    diagonal: Diagonal | None = field(compare=False, default=None)
    is_root: bool = field(compare=False, default=False)


class Proof:
    """A best-first search, which can be resumed. ``floor`` is valid at every moment."""

    def __init__(self, work: Subproblems, loss: Polynomial, failure_probability: float) -> None:
        self._work, self._loss, self._allowance = work, loss, failure_probability
        whole = loss.restricted(work.space)
        self._grid, self._origin = common_unit(whole), whole.constant
        self._numbers, self.leaves = itertools.count(1), 0
        self.failure_bound = 0.0
        # The least floor of the leaves that a solver without a guarantee has tried.
        self._unsettled = math.inf
        floor = value_bounds(whole, work.space.reduced)[0] if whole.n else whole.constant
        self._heap = [Node(self._lifted(floor), 0, work.space.fixings, is_root=True)]
        self._is_tuned, self._incumbent = False, (math.nan, math.nan)
        self._publish()

    @property
    def is_closed(self) -> bool:
        return min(self._unsettled, self._heap[0].floor if self._heap else math.inf) >= self._cutoff

    @property
    def floor(self) -> float:
        """No point of the space has a smaller loss."""
        if self.is_closed:
            return self._work.value
        return min(self._unsettled, self._heap[0].floor if self._heap else math.inf)

    @property
    def _cutoff(self) -> float:
        """A node whose floor is at least this holds nothing better than the incumbent."""
        value = self._work.value
        if self._incumbent[0] != value:
            held = np.flatnonzero(self._work.best)
            pairs = self._loss.pairs[np.ix_(held, held)]
            size = abs(self._loss.linear[held]).sum() + abs(pairs).sum() / 2
            self._incumbent = value, value - max(TIE * size, (self._grid or 0) / 2)
        return self._incumbent[1]

    def advance(self, nodes: int, max_leaves: float) -> None:
        """Work on until the gap is closed, for at most this many nodes and leaves."""
        last_leaf = self.leaves + max_leaves
        for _ in range(nodes):
            if not self._heap or self._heap[0].floor >= self._cutoff or self.leaves >= last_leaf:
                break
            self._work.run.check()
            # The node stays on the heap until it is replaced, so that a stop leaves a valid floor.
            children = self._visit(self._heap[0])
            if children is None:
                break
            heapq.heappop(self._heap)
            for child in children:
                heapq.heappush(self._heap, child)
            self._publish()
        if self.is_closed and self._heap and self._heap[0].is_root:
            self._count_fixed(0)
        self._publish()

    def glance(self) -> None:
        """Bound the root, which may show at once that the start is the best."""
        root = self._heap[0]
        if root.floor < self._cutoff and 0 < len(self._work.space.open_items) <= MAX_RELAXED_ITEMS:
            self._heap[0] = self._relaxed(root, self._work.space)[0]
        self.advance(0, 0)

    def _publish(self) -> None:
        run = self._work.run
        if self._loss is run.loss:
            run.floor, run.failure_bound = self.floor, self.failure_bound
            run.show_progress()

    def _count_fixed(self, still_open: int) -> None:
        if self._loss is self._work.run.loss:
            self._work.steps["fixed_items"] = len(self._work.space.open_items) - still_open

    def _visit(self, node: Node) -> list[Node] | None:
        """What is left of ``node`` after one step, or ``None`` if it is too large to bound."""
        work = self._work
        space = work.space.fixed(node.fixings)
        if node.is_root:
            self._count_fixed(0 if space is None else len(space.open_items))
        if space is None:
            return []
        if space.size == 1:
            work.offer(space.forced)
            return []
        items = space.open_items
        if len(items) > MAX_RELAXED_ITEMS:
            return None
        node, relaxed = self._relaxed(node, space)
        nearest = space.expand(relaxed.point.round().astype(np.uint8)[None])
        if abs(relaxed.point - nearest[0, items]).max() < 1e-6 and space.contains(nearest)[0]:
            work.offer(nearest[0])
        if node.floor >= self._cutoff:
            return [node] if node.is_root else []

        fixings = space.fixings.copy()
        decided = self._lifted(relaxed.floor + abs(relaxed.slopes)) >= self._cutoff
        fixings[items[decided]] = relaxed.slopes[decided] < 0
        left = int((fixings == OPEN).sum())
        if decided.any() and (node.is_root or left <= work.max_items):
            return [replace(node, fixings=fixings)]
        if node.is_root and not self._is_tuned:
            self._is_tuned = True
            return [self._relaxed(node, space, relaxed.point)[0]]
        # A search could not tell the incumbent from a point that rounds to the same value.
        if left <= work.max_items and not space.contains(work.best[None])[0]:
            return self._search(node, space)

        doubt = relaxed.point * (1 - relaxed.point) - 1e-9 * abs(relaxed.slopes) / abs(
            relaxed.slopes
        ).max(initial=1e-300)
        item = items[np.where(decided, -np.inf, doubt).argmax()]
        children = []
        for bit in (1, 0):
            fixings = fixings.copy()
            fixings[item] = bit
            children.append(Node(node.floor, -next(self._numbers), fixings, node.diagonal))
        return children

    def _search(self, node: Node, space: Space) -> list[Node]:
        work = self._work
        self.leaves += 1
        work.steps["leaves"] += 1
        # These shares add up to 1, however many leaves there are.
        share = self._allowance / (self.leaves * (self.leaves + 1))
        outcome = work.solve(space, work.best, share)
        floor = node.floor
        if outcome.floor is not None and outcome.failure_bound is not None:
            self.failure_bound += outcome.failure_bound
            floor = (
                max(floor, self._lifted(outcome.floor)) if outcome.floor < math.inf else math.inf
            )
        elif not isinstance(work.inner, SearchSettings):
            self._unsettled = min(self._unsettled, floor)
            return []
        if floor >= self._cutoff:
            return []
        # Rounding left a doubt, which smaller leaves resolve more finely.
        item = space.open_items[0]
        halves = (np.where(np.arange(space.n) == item, bit, space.fixings) for bit in (1, 0))
        return [Node(floor, -next(self._numbers), h.astype(np.int8), node.diagonal) for h in halves]

    def _relaxed(
        self, node: Node, space: Space, guide: Floats | None = None
    ) -> tuple[Node, Relaxed]:
        """Bound ``node``. With ``guide``, its diagonal is tuned to that point first."""
        items, quadratic, diagonal = space.open_items, self._loss.restricted(space), node.diagonal
        # restricted drops pairs that cannot both be held, but the diagonal was made for them.
        pairs = self._loss.pairs[np.ix_(items, items)]
        quadratic = replace(quadratic, pairs=pairs)
        if (
            guide is not None
            or diagonal is None
            or (node.is_root and len(items) <= RENEWAL * diagonal.items)
        ):
            weights = np.ones(len(items)) if guide is None else guide * (1 - guide)
            weights += 0.3 * weights.mean() + 1e-9
            unit, values = unit_of(quadratic), np.zeros(space.n)
            check = self._work.run.check
            values[items] = unit * convexifying_diagonal(
                pairs / unit, space.reduced, weights, check
            )
            diagonal = Diagonal(values, unit, len(items))
        relaxed = relax(quadratic, space.reduced, diagonal.values[items], diagonal.unit)
        self._work.steps["nodes"] += 1
        floor = max(node.floor, self._lifted(relaxed.floor))
        return replace(node, floor=floor, diagonal=diagonal), relaxed

    def _lifted(self, floor: Lifted) -> Lifted:
        """Raised to the next value that a loss of whole multiples can take."""
        if self._grid is None:
            return floor
        steps = (floor - self._origin) / self._grid
        return self._origin + self._grid * np.ceil(steps - 1e-6 - 1e-10 * abs(steps))
