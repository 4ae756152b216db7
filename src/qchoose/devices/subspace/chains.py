"""Dicke states with any angles, as the start of a search.

Such a state is a chain: each wire's bit depends only on how many ones are left. So a string is
drawn, and its probability found, in one step a wire.
"""

from collections.abc import Iterator

import numpy as np
import pennylane as qp

from qchoose.algebra.spaces.space import Bits, Floats
from qchoose.devices.subspace.registers import Preparation, factor_places

# A state of up to this many strings is simply listed.
FEW = 1000


class Chains:
    """A preparation in which every register that can vary has angles, with its marked strings."""

    def __init__(self, start: Preparation, marked: Bits) -> None:
        self._forced, self._chains = start.space.forced, []
        for wires, k, angles, *_ in start.registers:
            if k is not None and 0 < k < len(wires):
                halves = np.asarray(qp.math.unwrap([angles])[0], dtype=np.float64) / 2
                chances = np.concatenate([np.cos(halves) ** 2, np.sin(halves) ** 2, [1]])
                places = [start.position[wire] for wire in wires]
                self._chains.append((places, k, chances[factor_places(len(wires), k)]))
        self._marked, self._weights = marked, self._probabilities(marked)

    @staticmethod
    def suit(start: Preparation) -> bool:
        return start.space.size > FEW and all(
            own.pool is None and (own.angles is not None or own.k in (0, len(own.wires)))
            for own in start.registers
        )

    def draw(self, count: int, rng: np.random.Generator) -> Bits:
        bits = np.tile(self._forced, (count, 1))
        for places, k, chances in self._chains:
            left = np.full(count, k)
            for step, place in reversed(list(enumerate(places))):
                bits[:, place] = (left > 0) & (rng.random(count) < chances[step, left, 1])
                left -= bits[:, place]
        return bits

    def shares(self) -> Iterator[tuple[float, float]]:
        yield (min(float(self._weights.sum()), 1.0),) * 2

    def draw_marked(self, count: int, rng: np.random.Generator) -> Bits:
        weights = self._weights / self._weights.sum()
        return self._marked[rng.choice(len(weights), count, p=weights)]

    def _probabilities(self, bits: Bits) -> Floats:
        product = np.ones(len(bits))
        for places, _, chances in self._chains:
            ones = np.zeros(len(bits), dtype=np.intp)
            for step, place in enumerate(places):
                ones += bits[:, place]
                product *= chances[step, ones, bits[:, place]]
        return product
