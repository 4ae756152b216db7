"""Jobs for Lightning, without a QNode's passes over every gate of every rotation.

A search repeats a few hundred gates, and here each is looked at once.
"""

import functools
from collections.abc import Callable

import numpy as np
from pennylane.devices import Device
from pennylane.measurements import CountsMP
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from qchoose.devices.plugins import open_device
from qchoose.templates.internals import Gates


def counts(
    device: Device, ops: Gates, measured: Wires, shots: int, rng: np.random.Generator
) -> dict[str, int]:
    """What a QNode gives on a device like this one, with the same gates."""
    gates = native_gates(ops, functools.cache(device.capabilities.supports_operation))
    distinct = dict(zip(map(id, gates), gates, strict=True)).values()
    used = set(measured).union(*(gate.wires.labels for gate in distinct))
    if used == set(range(len(used))):
        # Told its wires, Lightning does not collect them from every gate.
        device = open_device(device.name, len(used), {"wires": len(used)}, rng)
    return dict(device.execute(QuantumScript(gates, [CountsMP(wires=measured)], shots)))


def native_gates(ops: Gates, is_native: Callable[[str], bool]) -> Gates:
    """The gates that the device's own preprocessing makes of ``ops``."""
    gates: Gates = []
    known: dict[int, Gates] = {}
    for op in ops:
        if id(op) not in known:
            known[id(op)] = (
                [op] if is_native(op.name) else native_gates(op.decomposition(), is_native)
            )
        gates += known[id(op)]
    return gates
