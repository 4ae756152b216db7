"""A circuit as a list of steps, applied in place for its state and undone for its gradient.

``states`` has the state in its first row. On the way back a second row holds the observable
applied to the final state, and ``undo`` returns the derivatives of the mean by the step's angles.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qchoose.algebra.spaces.space import Floats
from qchoose.devices.subspace.evolution import kernels
from qchoose.devices.subspace.evolution.kernels import Amplitudes
from qchoose.devices.subspace.evolution.sector import Parities, Sector, diagonal_of
from qchoose.devices.subspace.registers import factor_places

# The strings, two kept diagonals, one in use, the state and its adjoint, and one to spare.
BYTES_A_STRING = 72


class UniformStart(NamedTuple):
    """Equal amplitudes on the strings that have the given weight under each mask."""

    weights: tuple[tuple[int, int], ...]
    size: int = 0

    def apply(self, sector: Sector, states: Amplitudes, angles: Floats) -> None:
        states[0] = math.prod(math.comb(m.bit_count(), k) for m, k in self.weights) ** -0.5
        for mask, k in self.weights[1:]:
            states[0] *= np.bitwise_count(sector.strings & mask) == k

    def undo(self, sector: Sector, states: Amplitudes, angles: Floats) -> Floats:
        return np.zeros(0)


class TrainedStart(NamedTuple):
    """The Dicke circuit at any angles."""

    size: int

    def apply(self, sector: Sector, states: Amplitudes, angles: Floats) -> None:
        self._multiply(sector, states, angles)

    def undo(self, sector: Sector, states: Amplitudes, angles: Floats) -> Floats:
        places = factor_places(sector.n, sector.k).ravel()
        slopes = np.bincount(places, self._multiply(sector, states, angles).ravel()).astype(
            np.float64
        )
        by_cosine, by_sine = slopes[:-1].reshape(2, -1)
        return by_sine * np.cos(angles / 2) - by_cosine * np.sin(angles / 2)

    def _multiply(self, sector: Sector, states: Amplitudes, angles: Floats) -> Floats:
        factors = np.concatenate([np.cos(angles / 2), np.sin(angles / 2), [1.0]])
        table = factors[factor_places(sector.n, sector.k)]
        return sector.run(kernels.chain_products, states, sector.strings, table)


class CostPhases(NamedTuple):
    """exp(−i·angle·H) for a constant H, whose diagonal is computed once."""

    cost: Parities
    size: int = 1

    def apply(self, sector: Sector, states: Amplitudes, angles: Floats) -> float:
        diagonal = diagonal_of(sector.n, sector.k, self.cost)
        return sector.run(kernels.turn_phases, states, diagonal, angles[0])

    def undo(self, sector: Sector, states: Amplitudes, angles: Floats) -> float:
        return 2 * self.apply(sector, states, -angles)


class ZRotations(NamedTuple):
    """A run of exp(−i·sign·angle/2·Z⊗…⊗Z), each with an angle of its own."""

    masks: tuple[int, ...]
    signs: tuple[int, ...]
    size: int

    def apply(self, sector: Sector, states: Amplitudes, angles: Floats) -> None:
        diagonal = sector.parity_sums(self.masks, angles * self.signs)
        sector.run(kernels.turn_phases, states, diagonal, 0.5)

    def undo(self, sector: Sector, states: Amplitudes, angles: Floats) -> Floats:
        self.apply(sector, states, -angles)
        weights = states[1].real * states[0].imag
        weights -= states[1].imag * states[0].real
        masks = np.array(self.masks, dtype=np.int64)
        return sector.run(kernels.parity_means, sector.strings, masks, weights) * self.signs


class PairRotation(NamedTuple):
    """A rotation by half the angle between 01 and 10 on two bits."""

    low: int
    high: int
    turn: complex
    size: int = 1

    def apply(self, sector: Sector, states: Amplitudes, angles: Floats) -> float:
        gate = self.low, self.high, self.turn, angles[0] / 2
        return sector.run(kernels.rotate_pairs, states, sector.strings, kernels.BINOMIALS, *gate)

    def undo(self, sector: Sector, states: Amplitudes, angles: Floats) -> float:
        return self.apply(sector, states, -angles)


class GroverMixer(NamedTuple):
    """The phase exp(i·angle) on the uniform state."""

    size: int = 1

    def apply(self, sector: Sector, states: Amplitudes, angles: Floats) -> Amplitudes:
        means = states.mean(axis=1, keepdims=True)
        states += (np.exp(1j * angles[0]) - 1) * means
        return means[:, 0]

    def undo(self, sector: Sector, states: Amplitudes, angles: Floats) -> float:
        state, adjoint = self.apply(sector, states, -angles)
        return -2 * states.shape[1] * (adjoint.conjugate() * state).imag


Step = UniformStart | TrainedStart | CostPhases | ZRotations | PairRotation | GroverMixer


@dataclass(frozen=True)
class Program:
    """Steps on the strings of ``n`` bits with ``k`` ones. Their angles come as one vector."""

    n: int
    k: int
    steps: tuple[Step, ...]

    def probabilities(self, angles: Floats) -> Floats:
        with Sector(self.n, self.k) as sector:
            return abs(self._forwards(sector, angles, 1)[0]) ** 2

    def mean(self, observable: Parities, angles: Floats, with_slopes: bool) -> Floats:
        """The mean, followed if asked by its derivative by each angle."""
        with Sector(self.n, self.k) as sector:
            states = self._forwards(sector, angles, 1 + with_slopes)
            mean = sector.run(kernels.weigh, states, diagonal_of(self.n, self.k, observable))
            backwards = self._with_angles(angles)[::-1] if with_slopes else []
            slopes = [step.undo(sector, states, own) for step, own in backwards]
        return np.hstack([mean, *slopes[::-1]])

    def _forwards(self, sector: Sector, angles: Floats, rows: int) -> kernels.Amplitudes:
        states = np.empty((rows, len(sector.strings)), dtype=np.complex128)
        for step, own in self._with_angles(angles):
            step.apply(sector, states[:1], own)
        return states

    def _with_angles(self, angles: Floats) -> list[tuple[Step, Floats]]:
        ends = np.cumsum([step.size for step in self.steps]).tolist()
        return [(s, angles[end - s.size : end]) for s, end in zip(self.steps, ends, strict=True)]
