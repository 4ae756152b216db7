"""The inverse Fourier transform without its swaps."""

import math
from collections.abc import Hashable, Sequence

import pennylane as qp

from qchoose.templates.gates.lists import Gates


def ladder_gates(wires: Sequence[Hashable], order: int | None) -> Gates:
    """Read the bits off from the last wire to the first, each corrected by those after it."""
    gates = []
    for place in reversed(range(len(wires))):
        for distance in reversed(range(1, min(len(wires) - place, order or len(wires)))):
            pair = [wires[place + distance], wires[place]]
            gates.append(qp.ControlledPhaseShift(-math.pi / 2**distance, pair))
        gates.append(qp.Hadamard(wires[place]))
    return gates
