"""Exact samples of a search from Dicke states with any angles, from the marked strings alone.

Such a state is a chain: each wire's bit depends only on how many ones are left. So a string is
drawn, and its probability found, in one step a wire.
"""

import numpy as np
import pennylane as qp

from qchoose.algebra.spaces.space import Bits, Floats
from qchoose.devices.subspace.oracles import Marking
from qchoose.devices.subspace.registers import Preparation, factor_places
from qchoose.devices.subspace.spectrum import Amplifier

# Below this share of unmarked strings, drawing until one turns up would take too long.
RARE = 1e-3
# A state of up to this many strings is simply listed.
FEW = 1000


class Chains:
    """The distribution of a preparation in which every register that can vary has angles."""

    def __init__(self, start: Preparation) -> None:
        self._forced, self._chains = start.space.forced, []
        for wires, k, angles, *_ in start.registers:
            if k is not None and 0 < k < len(wires):
                halves = np.asarray(qp.math.unwrap([angles])[0], dtype=np.float64) / 2
                chances = np.concatenate([np.cos(halves) ** 2, np.sin(halves) ** 2, [1]])
                places = [start.position[wire] for wire in wires]
                self._chains.append((places, k, chances[factor_places(len(wires), k)]))

    @staticmethod
    def suit(start: Preparation) -> bool:
        return start.space.size > FEW and all(
            own.pool is None and (own.angles is not None or own.k in (0, len(own.wires)))
            for own in start.registers
        )

    def probabilities(self, bits: Bits) -> Floats:
        product = np.ones(len(bits))
        for places, _, chances in self._chains:
            ones = np.zeros(len(bits), dtype=np.intp)
            for step, place in enumerate(places):
                ones += bits[:, place]
                product *= chances[step, ones, bits[:, place]]
        return product

    def draw(self, count: int, rng: np.random.Generator) -> Bits:
        bits = np.tile(self._forced, (count, 1))
        for places, k, chances in self._chains:
            left = np.full(count, k)
            for step, place in reversed(list(enumerate(places))):
                bits[:, place] = (left > 0) & (rng.random(count) < chances[step, left, 1])
                left -= bits[:, place]
        return bits

    def amplified(
        self, marking: Marking, amplifier: Amplifier, shots: int, rng: np.random.Generator
    ) -> Bits | None:
        """Samples, or ``None`` where listing every string is the better way."""
        if not amplifier.iterations:
            return self.draw(shots, rng)
        spectrum, threshold = marking
        if (marked := spectrum.marked(threshold)) is None:
            return None
        weights = self.probabilities(marked)
        share = min(float(weights.sum()), 1.0)
        if share > 1 - RARE:
            return None
        hits = int(rng.binomial(shots, amplifier.chance(share)))
        found = marked[rng.choice(len(marked), hits, p=weights / share) if hits else []]
        while len(found) < shots:
            drawn = self.draw(min(round(2 * (shots - len(found)) / (1 - share)), 2**16), rng)
            found = np.vstack([found, drawn[spectrum.values(drawn) >= threshold]])
        return rng.permutation(found[:shots])
