"""A proof of the ranking, once the best point is proven."""

import math

from qchoose.heuristics.neighbourhoods import likeliest_neighbours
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
