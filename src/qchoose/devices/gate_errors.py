"""The error of a two-qubit gate, from wherever a device keeps it.

A calibration gives the vendor's own figure. A noise model gives the chance that the gate errs,
which is one less its process fidelity. Where qubits differ, the median stands for all.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pennylane as qp
from numpy.typing import ArrayLike
from pennylane.devices import Device

from qchoose.templates.internals import unrecorded

# The pairs of qubits that are looked at, where each takes time.
MAX_PAIRS = 9


def of_transforms(device: Device) -> float | None:
    """From the channels that a transformed device puts beside a CNOT."""

    def fidelity(ops: list[qp.CNOT]) -> float:
        tape = qp.tape.QuantumScript(ops, [qp.counts(wires=ops[0].wires)], shots=1)
        (noisy, *_), _ = device.preprocess()[0]([tape])
        channels = (op for op in noisy.operations if isinstance(op, qp.operation.Channel))
        return math.prod(_fidelity(channel.kraus_matrices()) for channel in channels)

    errors = []
    with unrecorded():
        for pair in pairwise(list(device.wires or range(2))[: MAX_PAIRS + 1]):
            # The ratio leaves out what does not grow with the gates, such as a readout error.
            once, twice = (fidelity([qp.CNOT(pair)] * count) for count in (1, 2))
            errors.append(1 - twice / once if once else 1.0)
    return _median(errors)


def of_model(model: Any) -> float | None:
    package = type(model).__module__.partition(".")[0]
    if package == "qiskit_aer":
        return _of_aer_model(model)
    return _of_braket_model(model) if package == "braket" else None


def of_qiskit_target(backend: object) -> float | None:
    return _median(error for qubits, error in qiskit_errors(backend) if qubits == 2)


def qiskit_errors(backend: object) -> Iterator[tuple[int, float]]:
    """The number of qubits and the error of each calibrated instruction."""
    target = getattr(backend, "target", None)
    for by_qubits in target.values() if isinstance(target, Mapping) else ():
        for qubits, properties in by_qubits.items():
            if properties and properties.error is not None:
                yield len(qubits or ()), properties.error


def of_iqm_calibration(device: Device) -> float | None:
    if type(device).__module__.partition(".")[0] != "pennylane_iqm":
        return None
    return _median(device.calibration().cz_error.values())


def _of_aer_model(model: Any) -> float:
    from qiskit.quantum_info import process_fidelity
    from qiskit_aer.noise import QuantumError

    entries = [
        entry
        for entry in model.to_dict()["errors"]
        if any(1 in gate["qubits"] for gates in entry.get("instructions", ()) for gate in gates)
    ]
    spread = entries[:: math.ceil(len(entries) / MAX_PAIRS) or 1]
    channels = (QuantumError.from_dict(entry).to_quantumchannel() for entry in spread)
    return _median(1 - process_fidelity(channel) for channel in channels) or 0.0


def _of_braket_model(model: Any) -> float:
    from braket.circuits import Circuit, Noise

    def fidelity(circuit: Any) -> float:
        steps = (step.operator for step in model.apply(circuit).instructions)
        return math.prod(_fidelity(step.to_matrix()) for step in steps if isinstance(step, Noise))

    once, twice = fidelity(Circuit().cnot(0, 1)), fidelity(Circuit().cnot(0, 1).cnot(0, 1))
    return 1 - twice / once if once else 1.0


def _fidelity(kraus: Sequence[ArrayLike]) -> float:
    matrices = np.asarray(kraus)
    return float((abs(np.trace(matrices, axis1=1, axis2=2) / matrices.shape[1]) ** 2).sum())


def _median(errors: Iterable[float]) -> float | None:
    listed = list(errors)
    return float(np.median(listed).round(12).clip(0, 1)) if listed else None
