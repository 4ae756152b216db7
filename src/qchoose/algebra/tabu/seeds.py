"""Starts inside the dense spots of a sparse graph, which a walk from elsewhere would never meet."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from qchoose.algebra.objectives.structured import SparseLoss
from qchoose.algebra.spaces.space import Bits, Floats, Indices, Space
from qchoose.common.compiling import compiled

# Counting the triangles stops after about this many operations.
MAX_OPERATIONS = 4 * 10**9


def dense_spots(loss: SparseLoss, space: Space, rng: np.random.Generator) -> Iterator[Bits]:
    """An item with its neighbours, by how tightly those are linked. Only the blocks are kept to."""
    links = csr_array((-loss.pairs).maximum(0))
    links.eliminate_zeros()
    degrees = np.diff(links.indptr)
    scores = _triangle_weights(links, degrees) / np.maximum(degrees, space.weight)
    is_used = scores <= 0
    for item in np.argsort(-scores, kind="stable"):
        if is_used[item]:
            continue
        spot = np.append(links.indices[links.indptr[item] : links.indptr[item + 1]], item)
        spot = spot[np.argsort(-scores[spot], kind="stable")][: space.weight]
        is_used[spot], is_used[item] = True, True
        # Random items make up what the spot leaves of each block's count.
        ranks = 1 + rng.random(space.n)
        ranks[spot] = np.arange(len(spot)) / len(spot)
        yield space.lowest(ranks, 1)


def _triangle_weights(links: csr_array, degrees: Indices) -> Floats:
    """For each item, the sum over its triangles of their weakest link."""
    # With each link pointing to its end of higher degree, no hub's neighbours are listed often.
    ranks, entries = np.argsort(np.argsort(degrees, kind="stable")), links.tocoo()
    is_up = ranks[entries.row] < ranks[entries.col]
    up = csr_array((entries.data[is_up], (entries.row[is_up], entries.col[is_up])), links.shape)
    return _sum_triangles(up.indptr.astype(np.intp), up.indices.astype(np.intp), up.data)


@compiled
def _sum_triangles(starts: Indices, ends: Indices, weights: Floats) -> Floats:
    sums, from_first, operations = np.zeros(len(starts) - 1), np.zeros(len(starts) - 1), 0
    for first in range(len(sums)):
        links = range(starts[first], starts[first + 1])
        for link in links:
            from_first[ends[link]] = weights[link]
        for link in links:
            second = ends[link]
            operations += starts[second + 1] - starts[second]
            for onward in range(starts[second], starts[second + 1]):
                third = ends[onward]
                if from_first[third] > 0:
                    weakest = min(weights[link], weights[onward], from_first[third])
                    for corner in (first, second, third):
                        sums[corner] += weakest
        for link in links:
            from_first[ends[link]] = 0
        if operations > MAX_OPERATIONS:
            break
    return sums
