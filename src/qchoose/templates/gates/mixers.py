"""QAOA mixers that stay on the strings of a prepared state."""

import pennylane as qp
from pennylane.typing import TensorLike

from qchoose.templates.gates.lists import Gates


def ring_mixer(wires: qp.wires.Wires, beta: TensorLike) -> Gates:
    """Even pairs and then odd ones, so that the depth does not grow with the ring."""
    n = len(wires)
    firsts = [*range(0, n, 2), *range(1, n, 2)] if n > 2 else [0]
    return [qp.IsingXY(2 * beta, [wires[first], wires[(first + 1) % n]]) for first in firsts]
