"""How the device's search, the polish and the proof share the effort.

They take turns, so an easy proof waits for no long search. Each goes on while it pays: a search
until it has been idle for its patience, and the tree while it may still close.
"""

import math
from collections.abc import Callable

from qchoose.solvers.hybrid.neighbourhoods import Improvement
from qchoose.solvers.hybrid.polish import Polish
from qchoose.solvers.hybrid.sizing import TURNS, Sizing
from qchoose.solvers.hybrid.subproblems import Subproblems
from qchoose.solvers.hybrid.tree import Tree

# A tree goes on while it would close at this many times its pace so far.
OPTIMISM = 3.0
# A bound that is rounded to a grid stands still for long, so a gap of so many ties leaves hope.
NEAR_TIES = 6


def take_turns(
    work: Subproblems, tree: Tree | None, sizing: Sizing, spread: Callable[[], None] | None
) -> None:
    """``spread`` runs independent starts, in place of one improvement after its first descent."""
    improvement = Improvement(work)
    if tree:
        tree.bound_root()
    if work.space.size > 1 and not (tree and tree.is_closed):
        improvement.descend()
    is_open = work.space.size > 1 and not (tree and tree.is_closed)
    polish = Polish(work) if sizing.polishes and is_open else None
    proof = None if tree is None else Proof(work, tree, sizing)
    # An easy proof then needs no polish, whose first call compiles for seconds.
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
    """The turns of a tree."""

    def __init__(self, work: Subproblems, tree: Tree, sizing: Sizing) -> None:
        self._work, self._tree, self._sizing = work, tree, sizing
        self._turns, self._may_strengthen = 0, sizing.affords_stronger_bound
        # After each turn that had all its nodes.
        self._gaps: list[float] = []

    def take_turn(self) -> bool:
        """Says whether the tree is closed."""
        tree, sizing = self._tree, self._sizing
        self._turns += 1
        if not tree.is_closed and self._is_out_of_reach:
            return False
        # A tree that only waits for its leaves gets some turns more, since those are the device's.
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
        """Each doubling of the nodes lifts a bound by about as much as the last one did."""
        gaps = self._gaps
        if len(gaps) < 2:
            return False
        turns, earlier = len(gaps), len(gaps) // 2
        rate = (gaps[earlier - 1] - gaps[-1]) / math.log(turns / earlier)
        gap = self._work.value - self._tree.bound.value - NEAR_TIES * self._tree.tie
        return gap > OPTIMISM * rate * math.log(TURNS / turns)
