"""From any string to a feasible one, by greedy steps. A feasible string is left as it is."""

import numpy as np

from qchoose.algebra.objectives.nearby import flipped
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.narrowing import Limits, Pool, Range
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.heuristics.neighbourhoods import swaps

# The rows that are mended at once, which bounds the memory.
BATCH = 4096


class Repair:
    """For one quadratic on a reduced space. ``evaluations`` counts the moves that were priced."""

    def __init__(self, cost: Polynomial, space: Space) -> None:
        self._cost, self._space, self.evaluations = cost, space, 0
        self._pool = pool = space.pool or Pool((), 0, 0)
        plain = space.blocks[:-1] if space.pool else space.blocks
        groups = [*(Range(b.items, b.k or 0, space.most(b)) for b in plain), *pool.groups]
        self._group = np.empty(space.n, dtype=np.intp)
        for number, group in enumerate(groups):
            self._group[list(group.items)] = number
        self._members = np.equal.outer(self._group, np.arange(len(groups))).astype(np.float64)
        # The range of each item's group.
        self._low, self._high = np.array([group[1:] for group in groups])[self._group].T
        self._in_pool = np.isin(np.arange(space.n), pool.items)

    def __call__(self, shots: Bits) -> Bits:
        """Every count holds afterwards. A limit may not, if the greedy steps get stuck."""
        rows, repeats = np.unique(shots, axis=0, return_inverse=True)
        for first in range(0, len(rows), BATCH):
            self._mend_counts(rows[first : first + BATCH])
        if limits := self._space.limits:
            for place in np.flatnonzero(~limits.hold(rows)):
                self._mend_limits(rows[place], limits)
        return rows[repeats.ravel()]

    def _counts(self, rows: Bits) -> Floats:
        """The ones in each item's group."""
        return (rows @ self._members)[..., self._group]

    def _flip_costs(self, rows: Bits) -> Floats:
        return (1 - 2.0 * rows) * (self._cost.linear + rows @ self._cost.pairs)

    def _mend_counts(self, rows: Bits) -> None:
        """Take the cheapest flip that helps, first for the groups and then for their total."""
        while True:
            counts, total = self._counts(rows), rows[:, self._in_pool].sum(axis=1, keepdims=True)
            for_group = np.where(rows, counts > self._high, counts < self._low)
            for_total = self._in_pool & np.where(
                rows,
                (total > self._pool.high) & (counts > self._low),
                (total < self._pool.low) & (counts < self._high),
            )
            helps = np.where(for_group.any(axis=1, keepdims=True), for_group, for_total)
            broken = np.flatnonzero(helps.any(axis=1))
            if not len(broken):
                return
            self.evaluations += int(helps.sum())
            costs = np.where(helps[broken], self._flip_costs(rows[broken]), np.inf)
            rows[broken, costs.argmin(axis=1)] ^= 1

    def _mend_limits(self, row: Bits, limits: Limits) -> None:
        """Take the move that leaves the least violation, and of those the cheapest."""
        sizes = np.maximum(abs(limits.weights).max(axis=1), 1e-300)

        def violation(sums: Floats) -> Floats:
            return (np.maximum(limits.low - sums, sums - limits.high).clip(0) / sizes).sum(axis=-1)

        # The position n stands for no item, so that a single flip is a swap too.
        weights = np.vstack([limits.weights.T, np.zeros(len(limits))])
        for _ in row:
            sums, (out, into) = limits.weights @ row, self._moves(row)
            left = violation(sums - weights[out] + weights[into])
            if not len(left) or left.min() >= violation(sums):
                return
            out, into = out[left == left.min()], into[left == left.min()]
            self.evaluations += len(out)
            flips, is_swap = np.append(self._flip_costs(row), 0), np.maximum(out, into) < len(row)
            costs = flips[out] + flips[into]
            costs[is_swap] -= self._cost.pairs[out[is_swap], into[is_swap]]
            best = costs.argmin()
            row[:] = flipped(row, out[[best]], into[[best]])[0]

    def _moves(self, row: Bits) -> tuple[np.ndarray, np.ndarray]:
        """The item dropped and the item taken, for each swap or flip that keeps all counts."""
        counts, total = self._counts(row), int(row[self._in_pool].sum())
        ones, zeros = (np.append(np.flatnonzero(row == bit), len(row)) for bit in (1, 0))
        out, into = (side[:-1] for side in swaps(ones, zeros))
        group, in_pool = np.append(self._group, -1), np.append(self._in_pool, 0)
        can_lose = np.append(counts > self._low, True)
        can_gain = np.append(counts < self._high, True)
        after = total - in_pool[out] + in_pool[into]
        keeps = (group[out] == group[into]) | (can_lose[out] & can_gain[into])
        keeps &= (self._pool.low <= after) & (after <= self._pool.high)
        return out[keeps], into[keeps]
