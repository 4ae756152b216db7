"""Jobs for Lightning, without a QNode's passes over every gate of every rotation.

A search repeats a few hundred gates, and here each is looked at once.
"""

import functools
from collections.abc import Callable

import numpy as np
import pennylane as qp
from pennylane.measurements import CountsMP
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from qchoose.devices.kinds import LIGHTNING
from qchoose.templates.internals import Gates, unrecorded


class Simulator:
    """It gives the shots that a QNode would give on ``device``, from the same gates."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._draws = np.random.default_rng(int(rng.integers(2**31 - 1)))
        self.device = qp.device(LIGHTNING, seed=self._draws)
        self._is_native = functools.cache(self.device.capabilities.supports_operation)

    @unrecorded()  # Lightning swaps the queue as it measures
    def counts(self, ops: Gates, measured: Wires, shots: int) -> dict[str, int]:
        gates, device = native_gates(ops, self._is_native), self.device
        distinct = dict(zip(map(id, gates), gates, strict=True)).values()
        used = set(measured).union(*(gate.wires.labels for gate in distinct))
        if used == set(range(len(used))):
            # Told its wires, Lightning does not collect them from every gate.
            device = qp.device(LIGHTNING, wires=len(used), seed=self._draws)
        return dict(device.execute(QuantumScript(gates, [CountsMP(wires=measured)], shots)))


def native_gates(ops: Gates, is_native: Callable[[str], bool]) -> Gates:
    """The gates that the device's own preprocessing makes of ``ops``."""
    gates: Gates = []
    known: dict[int, Gates] = {}
    for op in ops:
        if id(op) not in known:
            # A user's operator may have nothing but a matrix, which Lightning then applies.
            is_whole = is_native(op.name) or not op.has_decomposition
            known[id(op)] = [op] if is_whole else native_gates(op.decomposition(), is_native)
        gates += known[id(op)]
    return gates
