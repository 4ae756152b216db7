"""How the device's search, the tabu search and the proof share the effort.

They take turns, so that an easy proof does not wait for a long search. A search runs until it has
stopped improving for its patience, and the tree runs while it may still close its gap.
"""

import math
from collections.abc import Callable

import numpy as np

from qchoose.algebra.objectives.structured import SparseLoss
from qchoose.heuristics.neighbourhoods import likeliest_neighbours
from qchoose.heuristics.tabu.lattice import Integer
from qchoose.heuristics.tabu.search import TabuSearch
from qchoose.relaxations.base import Relaxation
from qchoose.solvers.evidence import LowerBound
from qchoose.solvers.hybrid.improvement import Improvement
from qchoose.solvers.hybrid.sizing import TURNS, Sizing
from qchoose.solvers.hybrid.subproblems import Origin, Subproblems
from qchoose.solvers.hybrid.tree import Tree

# A tree goes on while it would close at this many times its rate of progress so far. This and the
# next were found by trial, and the `large_graphs` and `weighted_gaps` benchmarks measure them.
OPTIMISM = 3.0
# A bound that is rounded to a grid stands still for long, so a gap of this many steps may close.
NEAR_TIES = 6
# The first ranking tries the swaps between at most this many held items and as many others.
MAX_SWAPPED = 48


def take_turns(
    work: Subproblems, tree: Tree | None, sizing: Sizing, spread: Callable[[], None] | None
) -> None:
    """Alternate between improving and proving, until both have finished.

    If given, ``spread`` runs independent starts after the first descent, in place of one
    improvement.
    """
    improvement = Improvement(work)
    if tree:
        tree.bound_root()
    if work.space.size > 1 and not (tree and tree.is_closed):
        improvement.descend()
    is_open = work.space.size > 1 and not (tree and tree.is_closed)
    polish = Polish(work) if sizing.polishes and is_open else None
    proof = None if tree is None else Proof(work, tree, sizing)
    # An easy proof then needs no tabu search, whose first call compiles for seconds.
    proof_goes_first = tree is not None and tree.leaves_one_subproblem and work.ranking.length == 1
    for turn in range(TURNS):
        if polish and (turn or not proof_goes_first):
            polish.explore(sizing.polish_patience, sizing.polish_until(turn if tree else TURNS))
        if proof and proof.take_turn():
            return
        if spread is None:
            improvement.explore(sizing.patience, sizing.steps_in(turn) if tree else math.inf)
        elif turn == 0:
            spread()
            work.catch_up()


class Proof:
    """The branch and bound, run in turns."""

    def __init__(self, work: Subproblems, tree: Tree, sizing: Sizing) -> None:
        self._work, self._tree, self._sizing = work, tree, sizing
        self._turns, self._may_strengthen = 0, sizing.affords_stronger_bound
        # The gap after each turn that used all its nodes.
        self._gaps: list[float] = []

    def take_turn(self) -> bool:
        """Run one turn, and say whether the gap is closed."""
        tree, sizing = self._tree, self._sizing
        self._turns += 1
        if not tree.is_closed and self._is_out_of_reach:
            return False
        # A tree that only waits for the device to search its leaves gets some more turns.
        if self._may_strengthen and not tree.is_closed and (self._gaps or self._turns > TURNS / 2):
            self._may_strengthen = False
            if tree.strengthen():
                self._gaps.clear()
        leaves = self._turns * math.ceil(sizing.leaves / TURNS) - tree.bound.searched_leaves
        if tree.advance(math.ceil(sizing.nodes / TURNS), leaves):
            self._gaps.append(self._work.value - tree.bound.value)
        return tree.is_closed

    @property
    def _is_out_of_reach(self) -> bool:
        """Whether the gap stays open, if each doubling of the nodes lifts the bound equally."""
        gaps = self._gaps
        if len(gaps) < 2:
            return False
        turns, earlier = len(gaps), len(gaps) // 2
        rate = (gaps[earlier - 1] - gaps[-1]) / math.log(turns / earlier)
        gap = self._work.value - self._tree.bound.value - NEAR_TIES * self._tree.tie
        return gap > OPTIMISM * self._sizing.persistence**2 * rate * math.log(TURNS / turns)


class Polish:
    """The tabu search, run in turns. It counts operations, of about a nanosecond each."""

    def __init__(self, work: Subproblems) -> None:
        self._work, run = work, work.run
        self._tabu = TabuSearch(work.loss, work.space, _integers(work), run.rng, run.feasible_point)
        if isinstance(work.loss, SparseLoss):
            run.spent.add_evaluations(work.space.n)  # a score for each item
        self._spent = self._idle = 0.0

    def explore(self, patience: float, limit: float) -> None:
        """Search until ``patience`` operations find nothing better, or ``limit`` are spent."""
        work, tabu = self._work, self._tabu
        while self._spent < limit and (self._idle < patience or not tabu.has_seen(work.value)):
            work.run.check()
            trip = tabu.walk(work.best, work.value, work.run.check)
            work.tally.count_polish(trip.steps)
            work.run.spent.add_evaluations(trip.evaluations)
            work.run.spent.add_evaluations(trip.solves, are_weight_solves=True)
            if trip.bits is not None and work.space.contains(trip.bits[None])[0]:
                tabu.arrive(trip.bits, work.offer(trip.bits, Origin.POLISH))
            self._spent += trip.operations
            self._idle = self._idle + trip.operations if tabu.has_seen(work.value) else 0
            work.run.show_progress()


def _integers(work: Subproblems) -> list[Integer]:
    coding = work.run.problem.formulation.integers
    if coding is None or not work.is_objective:
        return []
    digits = np.split(np.arange(len(coding.owner)), np.flatnonzero(coding.digit == 0)[1:])
    return list(map(Integer, digits, coding.spans))


def prove_ranking(
    work: Subproblems, proof: Tree, relaxation: Relaxation, sizing: Sizing, failure: float
) -> LowerBound:
    """Extend the closed ``proof`` to the ranking by a second tree, and return the bound.

    One tree for both would fix fewer items, and could lose the proof of the best point.
    """
    work.catch_up()
    # The best point's neighbours give the tree a tight cutoff.
    costs, count = work.run.marginal_costs(work.loss, work.best), work.ranking.length + 4
    for bits in likeliest_neighbours(work.space, work.best, costs, min(count, MAX_SWAPPED)):
        work.offer(bits)
    tree = Tree(work, relaxation, failure, ranks=True)
    leaves, first = sizing.leaves * math.ceil(math.sqrt(work.ranking.length)), sizing.nodes // TURNS
    if tree.advance(first, leaves) and sizing.affords_stronger_bound and not tree.is_closed:
        tree.strengthen()
    tree.advance(sizing.nodes - first, leaves - tree.bound.searched_leaves)
    proof.advance(sizing.nodes, 0)  # noise may have shown meanwhile
    best, rest = proof.bound, tree.bound
    return best._replace(
        failure=best.failure + rest.failure,
        without_device=best.without_device if rest.without_device is None else best.classical_value,
        searched_leaves=best.searched_leaves + rest.searched_leaves,
        enumerated_leaves=best.enumerated_leaves + rest.enumerated_leaves,
        covers_ranking=tree.is_closed,
    )
