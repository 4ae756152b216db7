"""A proof of the ranking, once the best point is proven."""

import math

import numpy as np

from qchoose.algebra.spaces.space import Bits
from qchoose.relaxations.base import Relaxation
from qchoose.solvers.evidence import LowerBound
from qchoose.solvers.hybrid.sizing import TURNS, Sizing
from qchoose.solvers.hybrid.subproblems import Subproblems
from qchoose.solvers.hybrid.tree import Tree

# The most held items, and the most others, whose swaps are tried for a first ranking.
MAX_SWAPPED = 48


def prove_ranking(
    work: Subproblems, proof: Tree, relaxation: Relaxation, sizing: Sizing, failure: float
) -> LowerBound:
    """The bound of the closed ``proof``, with what a second tree adds to it.

    One tree for both would fix fewer items, and could lose the proof of the best point.
    """
    work.catch_up()
    for bits in _neighbours(work):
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


def _neighbours(work: Subproblems) -> Bits:
    """The likeliest flips and swaps of the best point. They give the tree a tight cutoff."""
    best, items = work.best, work.space.open_items
    by_cost = items[np.argsort(work.run.marginal_costs(work.loss, best)[items])]
    count = min(work.ranking.length + 4, MAX_SWAPPED)
    sides = by_cost[best[by_cost] == 1][-count:], by_cost[best[by_cost] == 0][:count]
    # The position n, which no item has, flips nothing.
    leaving, entering = (
        np.arange(len(best)) == np.append(side, len(best))[:, None] for side in sides
    )
    points = best ^ (leaving[:, None] | entering).reshape(-1, len(best))
    return points[work.space.contains(points)]
