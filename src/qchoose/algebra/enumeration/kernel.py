"""The compiled depth-first walk over the k-subsets of a space."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from qchoose.common.compiling import compiled, inlined

HISTOGRAM, COLLECT, MINIMUM = range(3)


class Tables(NamedTuple):
    """A polynomial on a fixed-weight space, laid out for :func:`walk`.

    The pick at depth d lies in ``first[d]…stop[d]-1`` and after the pick before it. ``pairs`` has
    an extra row of zeros. Terms above degree 2 form a trie whose node 0 is the root: the children
    of a node are ``child_start[node]…child_start[node + 1]-1``, sorted by ``node_item``.
    """

    constant: float
    linear: ndarray
    pairs: ndarray
    first: ndarray
    stop: ndarray
    later_partners: ndarray  # [q, i]: the least sum of q pair terms of i with later items
    half_partners: ndarray  # [q, i]: half the least sum of q pair terms of i with any items
    child_start: ndarray
    node_item: ndarray
    node_coeff: ndarray
    limit_weights: ndarray  # [i, r]
    limit_ends: ndarray  # [q, i, r, side]: where a sum up to i must lie, with q picks to come


class Prefix(NamedTuple):
    """The picks so far, and what follows from them. Each array but the last two is by depth."""

    pick: ndarray
    value: ndarray
    gain: ndarray  # what each item adds to the prefix
    bound: ndarray  # the least that the subtree under each item can add
    sums: ndarray  # of the limits
    active_count: ndarray
    active: ndarray  # the trie nodes that are subsets of the prefix
    scratch: ndarray

    @classmethod
    def empty(cls, tables: Tables) -> "Prefix":
        n, k = len(tables.linear), len(tables.first)
        gain, value = np.zeros((k, n)), np.zeros(k)
        gain[0], value[0] = tables.linear, tables.constant
        return cls(
            np.zeros(k, np.int64),
            value,
            gain,
            np.full((k, n), -np.inf),
            np.zeros((k, tables.limit_weights.shape[1])),
            np.ones(k, np.int64),
            np.zeros(len(tables.node_item), np.int64),
            np.zeros(k),
        )


@compiled
def walk(
    tables: Tables,
    prefix: Prefix,
    mode: int,
    ceiling: float,
    shard: tuple[int, int, int],
    origin: float,
    bins_per_unit: float,
    histogram: ndarray,
    values: ndarray,
    picks: ndarray,
    cancelled: ndarray,
) -> int:
    """Visit the subsets of one shard whose value is below ``ceiling``.

    ``shard`` is (index, count, depth): the prefixes of that depth are dealt out among the shards.
    Subsets are counted in ``histogram``, or stored in ``values`` and ``picks``, where ``MINIMUM``
    keeps only the best that fit. Returns how many were stored, or -1 if they did not fit.
    Another thread can end it early by setting ``cancelled[0]``.
    """
    pairs, first, stop = tables.pairs, tables.first, tables.stop
    weights, ends = tables.limit_weights, tables.limit_ends
    n, k = len(tables.linear), len(first)
    has_trie, has_limits = len(tables.node_item) > 1, weights.shape[1] > 0
    pick, value, gain, bound, sums, active_count, active, scratch = prefix
    stored, worst, depth, entering = 0, 0, 0, True
    while depth >= 0 and not cancelled[0]:
        remaining = k - depth
        if entering:
            entering = False
            start = first[depth] if depth == 0 else max(first[depth], pick[depth - 1] + 1)
            pick[depth] = start - 1
            if remaining > 1 and not has_trie:
                _bound_subtrees(tables, gain, depth, start, bound, scratch)

        # The leaf u has the value base + gain[level, u] + pairs[row, u].
        if remaining == 1:  # only for k = 1: deeper walks reach their leaves from the level above
            base, level, row, start, depth = value[0], 0, n, first[0], -1
        else:
            item = pick[depth] + 1
            while item < stop[depth] and value[depth] + bound[depth, item] >= ceiling:
                item += 1
            if item >= stop[depth]:
                depth -= 1
                continue
            pick[depth] = item
            if depth + 1 == shard[2] and _ticket(pick, depth) % shard[1] != shard[0]:
                continue
            if has_limits and not _extend_sums(weights, ends, sums, depth, item):
                continue
            base, level, row = value[depth] + gain[depth, item], depth, item
            if remaining > 2 or has_trie:
                for u in range(np.uint64(item + 1), np.uint64(n)):
                    gain[depth + 1, u] = gain[depth, u] + pairs[item, u]
                level, row = depth + 1, n
            if has_trie:
                _add_higher_terms(tables, gain, depth, item, active, active_count)
            if remaining > 2:
                depth, entering = depth + 1, True
                value[depth] = base
                continue
            start = max(first[k - 1], item + 1)

        # Unsigned indices spare Numba its check for negative ones.
        leaves = range(np.uint64(start), np.uint64(stop[k - 1]))
        if mode == HISTOGRAM:
            for u in leaves:
                total = base + gain[level, u] + pairs[row, u]
                if total < ceiling and (not has_limits or _is_within(weights, ends, sums, u)):
                    histogram[np.uint32((total - origin) * bins_per_unit)] += 1
            continue
        for u in leaves:
            total = base + gain[level, u] + pairs[row, u]
            if total < ceiling and _is_within(weights, ends, sums, u):
                if stored == len(values) and mode == COLLECT:
                    return -1
                slot = stored if stored < len(values) else worst
                stored = min(stored + 1, len(values))
                pick[k - 1], values[slot] = u, total
                for d in range(k):
                    picks[slot, d] = pick[d]
                if mode == MINIMUM and stored == len(values):
                    worst = 0
                    for other in range(1, len(values)):
                        if values[other] > values[worst]:
                            worst = other
                    ceiling = values[worst]
    return stored


@inlined
def _bound_subtrees(
    tables: Tables, gain: ndarray, depth: int, start: int, bound: ndarray, smallest: ndarray
) -> None:
    """Fill ``bound[depth]`` backwards, keeping the cheapest items that could follow each one."""
    others, kept, total = len(gain) - depth - 1, 0, 0.0
    for i in range(gain.shape[1] - 1, start - 1, -1):
        bound[depth, i] = gain[depth, i] + tables.later_partners[others, i] + total
        worth = gain[depth, i] + tables.half_partners[others - 1, i]
        if kept < others:
            kept += 1
        elif worth < smallest[kept - 1]:
            total -= smallest[kept - 1]
        else:
            continue
        total += worth
        place = kept - 1
        while place > 0 and smallest[place - 1] > worth:
            smallest[place] = smallest[place - 1]
            place -= 1
        smallest[place] = worth


@inlined
def _ticket(pick: ndarray, depth: int) -> int:
    """A hash of the prefix, which decides its shard."""
    ticket = 0
    for d in range(depth + 1):
        ticket = (ticket * 40503 + pick[d]) % 1000003
    return ticket


@inlined
def _extend_sums(weights: ndarray, ends: ndarray, sums: ndarray, depth: int, item: int) -> bool:
    """Add ``item`` to the limits' sums, and say whether the picks to come can still meet them."""
    to_come = len(sums) - depth - 1
    for r in range(weights.shape[1]):
        total = sums[depth + 1, r] = sums[depth, r] + weights[item, r]
        if not ends[to_come, item, r, 0] <= total <= ends[to_come, item, r, 1]:
            return False
    return True


@inlined
def _is_within(weights: ndarray, ends: ndarray, sums: ndarray, leaf: int) -> bool:
    last = len(sums) - 1
    for r in range(weights.shape[1]):
        if not ends[0, leaf, r, 0] <= sums[last, r] + weights[leaf, r] <= ends[0, leaf, r, 1]:
            return False
    return True


@inlined
def _add_higher_terms(
    tables: Tables, gain: ndarray, depth: int, item: int, active: ndarray, active_count: ndarray
) -> None:
    """Step each active trie node on to ``item``, and add the terms that one more item completes."""
    child_start, node_item, count = tables.child_start, tables.node_item, active_count[depth]
    for slot in range(active_count[depth]):
        node, end = child_start[active[slot]], child_start[active[slot] + 1]
        high = end
        while node < high:
            middle = (node + high) // 2
            if node_item[middle] < item:
                node = middle + 1
            else:
                high = middle
        if node == end or node_item[node] != item:
            continue
        for child in range(child_start[node], child_start[node + 1]):
            gain[depth + 1, node_item[child]] += tables.node_coeff[child]
        if child_start[child_start[node]] < child_start[child_start[node + 1]]:
            active[count] = node
            count += 1
    active_count[depth + 1] = count
