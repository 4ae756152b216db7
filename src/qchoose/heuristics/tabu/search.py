"""Walk after walk, each from a perturbed good point or from a dense spot of a sparse graph."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.structured import SparseLoss
from qchoose.algebra.spaces.space import Bits, Floats, Indices, Space
from qchoose.common.compiling import compiled
from qchoose.heuristics.neighbourhoods import around
from qchoose.heuristics.tabu.lattice import Integer
from qchoose.heuristics.tabu.walkers import Trip, walker_for

# Counting the triangles stops after about this many operations.
MAX_OPERATIONS = 4 * 10**9


class TabuSearch:
    """``draw`` gives a member of a space that the loss does not refuse, if it finds one."""

    def __init__(
        self,
        loss: Loss,
        space: Space,
        integers: Sequence[Integer],
        rng: np.random.Generator,
        draw: Callable[[Space], Bits | None],
    ) -> None:
        self._loss, self._space, self._rng, self._draw = loss, space, rng, draw
        self._walker, self._walks = walker_for(loss, space, integers), 0
        self._centre, self._centre_value, self._known_value = space.forced, math.inf, math.inf
        self._spots = _dense_spots(loss, space, rng) if isinstance(loss, SparseLoss) else iter(())

    def has_seen(self, value: float) -> bool:
        """Whether a walk has started from a best point that is as good."""
        return value >= self._known_value

    def walk(self, best: Bits, value: float, check: Callable[[], None]) -> Trip:
        """From a new best point as it is, and otherwise from a new start."""
        self._walks += 1
        if value < self._centre_value:
            self._centre, self._centre_value = best, value
        start = self._new_start() if self.has_seen(value) else best
        self._known_value = value
        return self._walker.walk(start, self._rng, check)

    def arrive(self, bits: Bits, value: float) -> None:
        """Note where a walk ended. A tie moves the centre, which crosses plateaus."""
        if value <= self._centre_value:
            self._centre, self._centre_value = bits, value

    def _new_start(self) -> Bits:
        if self._walks % 2 and (spot := next(self._spots, None)) is not None:
            return spot
        if not self._loss.can_refuse:
            part = around(self._space.limited(None), self._centre, self._rng)
            return part.sample(self._rng, 1)[0]
        drawn = self._draw(around(self._space, self._centre, self._rng))
        return self._centre if drawn is None else drawn


def _dense_spots(loss: SparseLoss, space: Space, rng: np.random.Generator) -> Iterator[Bits]:
    """An item with its neighbours, by how tightly those are linked. Only the blocks are kept to.

    A walk from elsewhere would never meet such a spot.
    """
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
