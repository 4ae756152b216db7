"""A circuit as a list of steps, run forwards for its state and backwards for its gradient."""

from dataclasses import dataclass

import numpy as np

from qchoose.algebra.spaces.space import Floats
from qchoose.devices.subspace.evolution import kernels
from qchoose.devices.subspace.evolution.sector import Parities, Sector, diagonal_of
from qchoose.devices.subspace.evolution.steps import Step

# The strings, two kept diagonals, one in use, the state and its adjoint, and one to spare.
BYTES_A_STRING = 72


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
