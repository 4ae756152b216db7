"""The compiled depth-first walk over the k-subsets of a space."""

from typing import NamedTuple

import numpy as np

from qchoose.common.compiling import compiled

HISTOGRAM, COLLECT, MINIMUM = range(3)


class Tables(NamedTuple):
    """A polynomial on a fixed-weight space, laid out for :func:`walk`.

    The pick at depth d lies in ``first[d]…stop[d]-1`` and after the pick before it. ``pairs`` has
    an extra row of zeros. Terms above degree 2 form a trie whose node 0 is the root: the children
    of a node are ``child_start[node]…child_start[node + 1]-1``, sorted by ``node_item``.
    """

    constant: float
    linear: np.ndarray
    pairs: np.ndarray
    first: np.ndarray
    stop: np.ndarray
    later_partners: np.ndarray  # [q, i]: the least sum of q pair terms of i with later items
    half_partners: np.ndarray  # [q, i]: half the least sum of q pair terms of i with any items
    child_start: np.ndarray
    node_item: np.ndarray
    node_coeff: np.ndarray
    limit_weights: np.ndarray  # [i, r]
    limit_ends: np.ndarray  # [q, i, r, side]: where a sum up to i must lie, with q picks to come


@compiled
def walk(
    tables: Tables,
    mode: int,
    ceiling: float,
    shard: tuple[int, int, int],
    origin: float,
    bins_per_unit: float,
    histogram: np.ndarray,
    values: np.ndarray,
    picks: np.ndarray,
    cancelled: np.ndarray,
) -> int:
    """Visit the subsets of one shard whose value is below ``ceiling``.

    ``shard`` is (index, count, depth): the prefixes of that depth are dealt out among the shards.
    Subsets are counted in ``histogram``, or stored in ``values`` and ``picks``, where ``MINIMUM``
    keeps only the best that fit. Returns how many were stored, or -1 if they did not fit.
    Another thread can end it early by setting ``cancelled[0]``.

    It is one function because a call for each node would cost more than the node itself.
    """
    linear, pairs, first, stop = tables.linear, tables.pairs, tables.first, tables.stop
    later_partners, half_partners = tables.later_partners, tables.half_partners
    child_start, node_item, node_coeff = tables.child_start, tables.node_item, tables.node_coeff
    n, k = len(linear), len(first)
    has_trie = len(node_item) > 1
    gain = np.zeros((k, n))  # what each item adds to the current prefix
    floor = np.zeros((k, n))  # the least that a subtree under each item can add
    value = np.zeros(k)
    pick = np.zeros(k, np.int64)
    smallest = np.zeros(k)
    active = np.zeros(len(node_item), np.int64)  # trie nodes that are subsets of the prefix
    active_count = np.ones(k, np.int64)
    for i in range(n):
        gain[0, i] = linear[i]
    value[0] = tables.constant
    limit_weights, limit_ends = tables.limit_weights, tables.limit_ends
    limit_count = limit_weights.shape[1]
    sums = np.zeros((k, limit_count))
    stored, worst = 0, 0
    depth, entering = 0, True
    while depth >= 0:
        remaining = k - depth
        if entering:
            if cancelled[0]:
                break
            entering = False
            start = first[depth] if depth == 0 else max(first[depth], pick[depth - 1] + 1)
            pick[depth] = start - 1
            if remaining > 1 and not has_trie:
                # Going backwards, keep the cheapest items that could follow each candidate.
                others, kept, total = remaining - 1, 0, 0.0
                for i in range(n - 1, start - 1, -1):
                    floor[depth, i] = gain[depth, i] + later_partners[others, i] + total
                    worth = gain[depth, i] + half_partners[others - 1, i]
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

        if remaining == 1:  # only for k = 1: deeper walks reach their leaves from the level above
            base, level, row, start = value[0], 0, n, first[0]
            depth = -1
        else:
            item = pick[depth] + 1
            if not has_trie:
                while item < stop[depth] and value[depth] + floor[depth, item] >= ceiling:
                    item += 1
            if item >= stop[depth]:
                depth -= 1
                continue
            pick[depth] = item
            if depth + 1 == shard[2]:
                ticket = 0
                for d in range(depth + 1):
                    ticket = (ticket * 40503 + pick[d]) % 1000003
                if ticket % shard[1] != shard[0]:
                    continue
            within = True
            for r in range(limit_count):
                total = sums[depth + 1, r] = sums[depth, r] + limit_weights[item, r]
                if (
                    not limit_ends[remaining - 1, item, r, 0]
                    <= total
                    <= limit_ends[remaining - 1, item, r, 1]
                ):
                    within = False
                    break
            if not within:
                continue
            base, level, row = value[depth] + gain[depth, item], depth, item
            if remaining > 2 or has_trie:
                for u in range(np.uint64(item + 1), np.uint64(n)):
                    gain[depth + 1, u] = gain[depth, u] + pairs[item, u]
                level, row = depth + 1, n
            if has_trie:
                count = active_count[depth]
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
                    deeper = child_start[child_start[node]] < child_start[child_start[node + 1]]
                    for child in range(child_start[node], child_start[node + 1]):
                        gain[depth + 1, node_item[child]] += node_coeff[child]
                    if deeper:
                        active[count] = node
                        count += 1
                active_count[depth + 1] = count
            if remaining > 2:
                depth, entering = depth + 1, True
                value[depth] = base
                continue
            start = max(first[k - 1], item + 1)

        # Unsigned indices spare Numba its check for negative ones.
        leaves = range(np.uint64(start), np.uint64(stop[k - 1]))
        if mode == HISTOGRAM and limit_count == 0:
            for u in leaves:
                total = base + gain[level, u] + pairs[row, u]
                if total < ceiling:
                    histogram[np.uint32((total - origin) * bins_per_unit)] += 1
            continue
        for u in leaves:
            total = base + gain[level, u] + pairs[row, u]
            if total < ceiling:
                within = True
                for r in range(limit_count):
                    reached = sums[k - 1, r] + limit_weights[u, r]
                    if not limit_ends[0, u, r, 0] <= reached <= limit_ends[0, u, r, 1]:
                        within = False
                        break
                if not within:
                    continue
                if mode == HISTOGRAM:
                    histogram[np.uint32((total - origin) * bins_per_unit)] += 1
                    continue
                slot = stored
                if stored < len(values):
                    stored += 1
                elif mode == MINIMUM:
                    slot = worst
                else:
                    return -1
                values[slot] = total
                for d in range(k - 1):
                    picks[slot, d] = pick[d]
                picks[slot, k - 1] = u
                if mode == MINIMUM and stored == len(values):
                    worst = int(np.argmax(values))
                    ceiling = values[worst]
    return stored
