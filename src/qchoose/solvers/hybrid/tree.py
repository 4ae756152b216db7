"""Branch and bound, whose leaves are searched by the inner solver."""

import heapq
import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from qchoose.algebra.spaces.space import OPEN, Fixings, Floats, Space
from qchoose.relaxations.base import Relaxation, Relaxed
from qchoose.solvers.evidence import Basis, LowerBound
from qchoose.solvers.hybrid.subproblems import Subproblems


@dataclass(frozen=True, order=True)
class Node:
    bound: float
    number: int
    fixings: Fixings = field(compare=False)
    relaxation: Relaxation = field(compare=False)

    @property
    def is_root(self) -> bool:
        return self.number == 0


class Tree:
    """A best-first search, which can be resumed. ``bound`` is valid at every moment."""

    def __init__(
        self, work: Subproblems, relaxation: Relaxation, failure_probability: float
    ) -> None:
        self._work, self._relaxation, self._allowed_failure = work, relaxation, failure_probability
        self._numbers, self._leaves, self._failure = itertools.count(1), 0, 0.0
        # The least bound of the leaves that a solver without a guarantee has tried.
        self._unsettled = math.inf
        crude = relaxation.rounded_up(relaxation.crude_bound(work.space))
        self._heap = [Node(crude, 0, work.space.fixings, relaxation)]
        self._is_tuned, self._tolerance = False, (math.nan, math.nan)
        self._publish()

    @property
    def is_closed(self) -> bool:
        return self._least_open >= self._cutoff

    @property
    def bound(self) -> LowerBound:
        if self.is_closed:
            return LowerBound(self._work.value, Basis.CLOSED_TREE, self._failure, self._leaves)
        return LowerBound(self._least_open, Basis.OPEN_TREE, self._failure, self._leaves)

    @property
    def _least_open(self) -> float:
        return min(self._unsettled, self._heap[0].bound if self._heap else math.inf)

    @property
    def _cutoff(self) -> float:
        """A node whose bound is at least this holds nothing better than the incumbent."""
        value = self._work.value
        if self._tolerance[0] != value:
            self._tolerance = value, self._relaxation.tie_tolerance(self._work.best)
        return value - self._tolerance[1]

    def bound_root(self) -> None:
        """This may show at once that the start is the best."""
        root, space = self._heap[0], self._work.space
        if root.bound < self._cutoff and space.size > 1 and (solved := self._relax(root, space)):
            self._heap[0] = solved[0]
        self.advance(0, 0)

    def advance(self, nodes: int, max_leaves: float) -> None:
        """Work on until the gap is closed, for at most this many nodes and leaves."""
        last_leaf = self._leaves + max_leaves
        for _ in range(nodes):
            if not self._heap or self._heap[0].bound >= self._cutoff or self._leaves >= last_leaf:
                break
            self._work.run.check()
            # The node stays on the heap until it is replaced, so that a stop leaves a valid bound.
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

    def _publish(self) -> None:
        if self._work.is_objective:
            self._work.run.findings.note_bound(self.bound)
            self._work.run.show_progress()

    def _count_fixed(self, still_open: int) -> None:
        if self._work.is_objective:
            self._work.tally.note_fixed(len(self._work.space.open_items) - still_open)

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
        if (solved := self._relax(node, space)) is None:
            return None
        (node, relaxed), items = solved, space.open_items
        nearest = space.expand(relaxed.point.round().astype(np.uint8)[None])
        if abs(relaxed.point - nearest[0, items]).max() < 1e-6 and space.contains(nearest)[0]:
            work.offer(nearest[0])
        if node.bound >= self._cutoff:
            return [node] if node.is_root else []

        fixings, costs = space.fixings.copy(), relaxed.reduced_costs
        decided = self._relaxation.rounded_up(relaxed.bound + abs(costs)) >= self._cutoff
        fixings[items[decided]] = costs[decided] < 0
        fits_device = (fixings == OPEN).sum() <= work.max_items
        if decided.any() and (node.is_root or fits_device):
            return [replace(node, fixings=fixings)]
        if node.is_root and not self._is_tuned:
            self._is_tuned = True
            return [(self._relax(node, space, relaxed.point) or solved)[0]]
        # A search could not tell the incumbent from a point that rounds to the same value.
        if fits_device and not space.contains(work.best[None])[0]:
            return self._search_leaf(node, space)
        fractionality = relaxed.point * (1 - relaxed.point)
        fractionality -= 1e-9 * abs(costs) / abs(costs).max(initial=1e-300)
        item = items[np.where(decided, -np.inf, fractionality).argmax()]
        return self._branch(replace(node, fixings=fixings), item)

    def _branch(self, node: Node, item: int) -> list[Node]:
        children = []
        for bit in (1, 0):
            fixings = node.fixings.copy()
            fixings[item] = bit
            children.append(Node(node.bound, -next(self._numbers), fixings, node.relaxation))
        return children

    def _search_leaf(self, node: Node, space: Space) -> list[Node]:
        work, bound = self._work, node.bound
        self._leaves += 1
        work.tally.count_leaf()
        # These shares add up to 1, however many leaves there are.
        share = self._allowed_failure / (self._leaves * (self._leaves + 1))
        found = work.solve(space, work.best, share).bound
        if found is not None:
            self._failure += found.failure
            if found.value == math.inf:
                return []
            bound = max(bound, self._relaxation.rounded_up(found.value))
        elif not work.inner.traits.gives_bounds:
            self._unsettled = min(self._unsettled, bound)
            return []
        if bound >= self._cutoff:
            return []
        # Rounding may hide a better point, and smaller leaves are rounded more finely.
        return self._branch(replace(node, bound=bound, fixings=space.fixings), space.open_items[0])

    def _relax(
        self, node: Node, space: Space, guide: Floats | None = None
    ) -> tuple[Node, Relaxed] | None:
        relaxed = node.relaxation.solve(space, self._work.run.check, node.is_root, guide)
        if relaxed is None:
            return None
        self._work.tally.count_node()
        bound = max(node.bound, self._relaxation.rounded_up(relaxed.bound))
        return replace(node, bound=bound, relaxation=relaxed.successor), relaxed
