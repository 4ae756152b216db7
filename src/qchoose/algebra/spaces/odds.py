"""Distributions in which a string's probability is a product of odds, one for each of its ones."""

from typing import NamedTuple

import numpy as np

from qchoose.algebra.spaces.space import Bits, Floats, Space


def weight_table(log_odds: Floats, k: int) -> Floats:
    """Return at [l, t] the logarithm of the total weight of t ones on the first l positions."""
    table = np.full((len(log_odds) + 1, k + 1), -np.inf)
    table[:, 0] = 0
    for ones in range(1, k + 1):
        table[1:, ones] = np.logaddexp.accumulate(table[:-1, ones - 1] + log_odds)
    return table


class Odds(NamedTuple):
    """exp(log_odds·x)/Z on the blocks of ``space``, which each have a fixed weight."""

    log_odds: Floats
    space: Space

    def moments(self) -> tuple[float, Floats]:
        """Return log Z, and the probability that each position is 1."""
        log_total, mean = 0.0, np.empty(self.space.n)
        for items, k in self._blocks():
            own = self.log_odds[items]
            before, after = weight_table(own, k), weight_table(own[::-1], k)[::-1]
            others = before[:-1, :k] + after[1:, k - 1 :: -1]
            mean[items] = np.exp(others + own[:, None] - before[-1, k]).sum(axis=1)
            log_total += before[-1, k]
        return log_total, mean

    def draw(self, count: int, rng: np.random.Generator) -> Bits:
        bits = np.zeros((count, self.space.n), dtype=np.uint8)
        for items, k in self._blocks():
            table, left = weight_table(self.log_odds[items], k), np.full(count, k)
            for length in range(len(items), 0, -1):
                is_held = rng.random(count) >= np.exp(table[length - 1, left] - table[length, left])
                bits[:, items[length - 1]] = is_held
                left -= is_held
        return bits

    def _blocks(self) -> list[tuple[np.ndarray, int]]:
        counts = (block.k or 0 for block in self.space.blocks)
        return list(zip(self.space.positions, counts, strict=True))
