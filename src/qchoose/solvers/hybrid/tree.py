"""Branch and bound, whose leaves are searched by the inner solver."""

import heapq
import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.spaces.space import OPEN, Fixings, Floats, Space
from qchoose.common.threads import one_blas_thread
from qchoose.relaxations.base import Relaxation, Relaxed, Request
from qchoose.solvers.evidence import Basis, LowerBound
from qchoose.solvers.hybrid.subproblems import Subproblems
from qchoose.solvers.ledger.incumbents import Entry

# Where no device can be trusted, a leaf of up to this many choices is enumerated.
MAX_ENUMERATED = 10**6
# A stronger bound takes over if its root leaves at most this share of the tree's gap.
# Found by trial; the `large_graphs` benchmark measures it.
STRONGER_GAP = 0.7


@dataclass(frozen=True, order=True)
class Node:
    bound: float
    number: int
    fixings: Fixings = field(compare=False)
    relaxation: Relaxation = field(compare=False)
    rests_on_device: bool = field(compare=False, default=False)

    @property
    def is_root(self) -> bool:
        return self.number == 0


class Tree:
    """A best-first branch and bound, which can be resumed. ``bound`` is valid at every moment.

    It looks for a point that beats the incumbent, or with ``ranks`` the last one of the ranking.
    """

    def __init__(
        self,
        work: Subproblems,
        relaxation: Relaxation,
        failure_probability: float,
        ranks: bool = False,
    ) -> None:
        self._work, self._relaxation, self._allowed_failure = work, relaxation, failure_probability
        self._ranks, self._reports = ranks, work.is_objective and not ranks
        self._numbers, self._failure = itertools.count(1), 0.0
        self._searched = self._enumerated = self._shares = 0
        # The leaves that a device ruled out, and their least bound. They are reopened if noise
        # shows.
        self._trusted: list[Node] = []
        self._least_trusted = math.inf
        # The least bound of the leaves that a solver without a guarantee has tried.
        self._unsettled = math.inf
        crude = relaxation.rounded_up(relaxation.crude_bound(work.space))
        self._root = Node(crude, 0, work.space.fixings, relaxation)
        self._heap = [self._root]
        self._is_tuned, self._tolerance = False, (math.nan, math.nan)
        self._guessed: set[bytes] = set()
        self._effort = 0.0
        self._first_relaxed: Relaxed | None = None
        self._publish()

    @property
    def is_closed(self) -> bool:
        return self._least_open >= self._cutoff

    @property
    def bound(self) -> LowerBound:
        value = self._work.value if self.is_closed else self._least_open
        return LowerBound(
            value,
            Basis.CLOSED_TREE if self.is_closed else Basis.OPEN_TREE,
            self._failure if self._searched else 0.0,
            min(value, self._least_trusted) if self._trusted else None,
            self._searched,
            self._enumerated,
            covers_ranking=False,
        )

    @property
    def tie(self) -> float:
        """A gap below this counts as closed."""
        return self._to_beat[0] - self._cutoff

    @property
    def _asks_inner(self) -> bool:
        """Whether the leaves go to the inner solver, and are not enumerated."""
        work = self._work
        # A quartic search of a leaf would cost far more than the rest of the proof of risk parity.
        is_searched = work.inner.traits.takes_leaves and work.loss.split is None
        return is_searched and not work.run.findings.discredit

    @property
    def _least_open(self) -> float:
        return min(self._unsettled, self._heap[0].bound if self._heap else math.inf)

    @property
    def _to_beat(self) -> Entry:
        if self._ranks:
            return self._work.ranking.cutoff, self._work.ranking.entries[-1][1]
        return self._work.value, self._work.best

    @property
    def _cutoff(self) -> float:
        """A node whose bound is at least this cannot hold a better point."""
        value, bits = self._to_beat
        if self._tolerance[0] != value:
            self._tolerance = value, self._relaxation.tie_tolerance(bits)
            if self._work.loss.solves_weights:
                self._work.run.spent.add_evaluations(1, are_weight_solves=True)
        return value - self._tolerance[1]

    def bound_root(self) -> None:
        """Bound the root, which may show at once that the start is optimal."""
        root, space = self._heap[0], self._work.space
        if root.bound < self._cutoff and space.size > 1 and (solved := self._relax(root, space)):
            self._heap[0], self._first_relaxed = solved
        self.advance(0, 0)

    @property
    def leaves_one_subproblem(self) -> bool:
        """Whether the root's bound already cuts the problem down to what the device holds."""
        work = self._work
        if self._first_relaxed is None or not work.loss.is_polynomial:
            return False
        decided = self._decided(self._first_relaxed)
        return bool((~decided).sum() <= work.max_items < len(decided))

    def _decided(self, relaxed: Relaxed) -> NDArray[np.bool_]:
        """Say which open items their reduced costs fix, in any point that could be better."""
        bounds = self._relaxation.rounded_up(relaxed.bound + abs(relaxed.reduced_costs))
        return bounds >= self._cutoff

    def strengthen(self) -> bool:
        """Bound the root by a stronger relaxation, and restart with it if the gap falls enough."""
        space, value = self._work.space.fixed(self._root.fixings), self._to_beat[0]
        if space is None or (stronger := self._root.relaxation.stronger(space)) is None:
            return False
        solved = self._relax(replace(self._root, relaxation=stronger), space)
        if solved is None or value - solved[0].bound > STRONGER_GAP * (value - self._least_open):
            return False
        self._heap, self._is_tuned, self._unsettled = [solved[0]], True, math.inf
        self._trusted, self._least_trusted = [], math.inf
        self._searched = self._enumerated = 0
        self._publish()
        return True

    def advance(self, nodes: int, max_leaves: float) -> bool:
        """Visit nodes until the gap is closed, or the budget of nodes or leaves is spent.

        Return whether the nodes ran out.
        """
        last_leaf, last_effort = self._searched + max_leaves, self._effort + nodes
        self._reopen_if_discredited()
        while (effort := self._effort) < last_effort:
            is_spent = self._searched >= last_leaf and self._asks_inner
            if is_spent or not self._heap or self._heap[0].bound >= self._cutoff:
                break
            self._work.run.check()
            # The node stays on the heap until it is replaced, so that a stop leaves a valid bound.
            children = self._visit(self._heap[0])
            if children is None:
                break
            self._effort = max(self._effort, effort + 1)
            heapq.heappop(self._heap)
            for child in children:
                heapq.heappush(self._heap, child)
            self._reopen_if_discredited()
            self._publish()
        if self.is_closed and self._heap and self._heap[0].is_root:
            self._count_fixed(0)
        self._publish()
        return self._effort >= last_effort

    def _reopen_if_discredited(self) -> None:
        """Noise that shows now also voids the earlier searches."""
        if self._work.run.findings.discredit and (self._trusted or self._shares):
            kept = [node for node in self._heap if not node.rests_on_device]
            self._heap, self._trusted = sorted([*kept, *self._trusted]), []
            self._searched = self._shares = 0
            self._failure, self._least_trusted = 0.0, math.inf

    def _publish(self) -> None:
        if self._reports:
            self._work.run.findings.note_bound(self.bound)
            self._work.run.show_progress()

    def _count_fixed(self, still_open: int) -> None:
        if self._reports:
            self._work.tally.note_fixed(len(self._work.space.open_items) - still_open)

    def _visit(self, node: Node) -> list[Node] | None:
        """Return what one step leaves of ``node``, or ``None`` if it is too large to bound."""
        work = self._work
        space = work.space.fixed(node.fixings)
        if node.is_root:
            self._root = node
            self._count_fixed(0 if space is None else len(space.open_items))
        if space is None:
            return []
        if space.size == 1:
            work.offer(space.forced)
            return []
        if (solved := self._relax(node, space)) is None:
            return None
        (node, relaxed), items = solved, space.open_items
        if node.bound < self._cutoff:
            self._try_guess(space, relaxed)
        if node.bound >= self._cutoff:
            return [node] if node.is_root else []

        fixings, costs = space.fixings.copy(), relaxed.reduced_costs
        decided = self._decided(relaxed)
        fixings[items[decided]] = costs[decided] < 0
        fits_device = (fixings == OPEN).sum() <= work.max_items and work.loss.is_polynomial
        if decided.any() and (node.is_root or fits_device):
            return [replace(node, fixings=fixings)]
        if node.is_root and not self._is_tuned:
            self._is_tuned = True
            return [(self._relax(node, space, relaxed.point) or solved)[0]]
        if fits_device and not self._asks_inner and space.size <= MAX_ENUMERATED:
            work.enumerate(space)
            work.catch_up()
            self._enumerated += 1
            return []
        if fits_device and self._asks_inner and self._can_search(space):
            return self._search_leaf(node, space)
        node, priorities = replace(node, fixings=fixings), relaxed.priorities
        if decided.all():
            return [node]
        if priorities is None:
            priorities = relaxed.point * (1 - relaxed.point)
            priorities -= 1e-9 * abs(costs) / abs(costs).max(initial=1e-300)
        return self._branch(node, items[np.where(decided, -np.inf, priorities).argmax()])

    def _try_guess(self, space: Space, relaxed: Relaxed) -> None:
        """Evaluate the relaxation's guess, or else its solution if that is a 0/1 vector."""
        guess = relaxed.guess
        if guess is None:
            if abs(relaxed.point - relaxed.point.round()).max() >= 1e-6:
                return
            guess = space.expand(relaxed.point.round().astype(np.uint8)[None])[0]
        key = np.packbits(guess).tobytes()
        if key not in self._guessed and space.contains(guess[None])[0]:
            self._guessed.add(key)
            self._work.offer(guess)

    def _branch(self, node: Node, item: int) -> list[Node]:
        children = []
        for bit in (1, 0):
            fixings = node.fixings.copy()
            fixings[item] = bit
            children.append(replace(node, number=-next(self._numbers), fixings=fixings))
        return children

    def _can_search(self, space: Space) -> bool:
        """Say whether the device can search this leaf.

        It could not tell a known point from another that rounds to the same value.
        """
        work = self._work
        known = [bits for _, bits in work.ranking.entries] if self._ranks else [work.best]
        return self._cutoff < math.inf and not space.contains(np.array(known)).any()

    def _search_leaf(self, node: Node, space: Space) -> list[Node]:
        work = self._work
        self._searched, self._shares = self._searched + 1, self._shares + 1
        work.tally.count_leaf()
        # These shares add up to 1, however many leaves there are.
        share = self._allowed_failure / (self._shares * (self._shares + 1))
        found = work.solve(space, self._to_beat[1], share).bound
        work.catch_up()
        if found is None and not work.inner.traits.gives_bounds:
            self._unsettled = min(self._unsettled, node.bound)
            return []
        if found is not None:
            self._failure += found.failure
            if found.without_device is not None and not node.rests_on_device:
                self._trusted.append(node)
                self._least_trusted = min(self._least_trusted, node.bound)
                node = replace(node, rests_on_device=True)
            if found.basis is Basis.ENUMERATION:
                return []
            node = replace(node, bound=max(node.bound, self._relaxation.rounded_up(found.value)))
        if node.bound >= self._cutoff:
            return []
        # Rounding may hide a better point, and smaller leaves are rounded more finely.
        return self._branch(replace(node, fixings=space.fixings), space.open_items[0])

    def _relax(
        self, node: Node, space: Space, guide: Floats | None = None
    ) -> tuple[Node, Relaxed] | None:
        run = self._work.run
        request = Request(space, run.check, node.is_root, self._cutoff, guide, self._work.best)
        with one_blas_thread():  # anew, in case a solve in another thread has ended
            relaxed = node.relaxation.solve(request)
        if relaxed is None:
            return None
        self._work.tally.count_nodes(relaxed.work.nodes)
        run.spent.add_evaluations(relaxed.work.evaluations)
        self._effort += relaxed.work.effort
        bound = max(node.bound, self._relaxation.rounded_up(relaxed.bound))
        return replace(node, bound=bound, relaxation=relaxed.successor), relaxed
