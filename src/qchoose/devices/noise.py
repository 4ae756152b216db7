"""What a device tells of its noise and its size before any job.

A calibration gives the vendor's own error of a two-qubit gate. A noise model gives the chance that
the gate errs, which is one less its process fidelity. Where qubits differ, the median counts.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pennylane as qp
from numpy.typing import ArrayLike
from pennylane.devices import Device

from qchoose.devices.chip import Chip
from qchoose.devices.kinds import DeviceKind
from qchoose.devices.seeding import Options
from qchoose.devices.vendors.base import Limits, Vendor, reading
from qchoose.devices.vendors.ibm import instructions
from qchoose.templates.internals import unrecorded

Figure = TypeVar("Figure")

_NOISE_TRANSFORMS = ("add_noise", "insert")
# The pairs of qubits that are looked at, where each takes time.
MAX_PAIRS = 9


class Noise(Enum):
    ABSENT = "a simulator without a noise model"
    UNKNOWN = "only its shots can tell"
    PRESENT = "it has a noise model or a calibration, or is hardware"


class Survey(NamedTuple):
    """``gate_error`` is that of a two-qubit gate. A vendor may tell ``limits`` and ``chip``."""

    noise: Noise
    gate_error: float | None = None
    limits: Limits = Limits()
    chip: Chip | None = None


def survey(device: Device | None, vendor: Vendor, kind: DeviceKind, options: Options) -> Survey:
    """Without ``device``, what its kind and its options say."""
    plain, transforms = device, []
    while plain is not None and hasattr(plain, "original_device"):
        transforms.append(getattr(plain.transform, "__name__", None))
        plain = plain.original_device
    backend, model = getattr(plain, "backend", None), _noise_model(plain, options)
    chip, limits = None, None
    if plain is not None:
        chip = _first_known("calibration", partial(vendor.chip, plain))
        limits = _first_known("limits on qubits and shots", partial(vendor.limits, plain, options))
    error = _first_known(
        "noise model",
        lambda: (_error_of_transforms(device) or None) if transforms else None,
        partial(_error_of_model, model),
        lambda: chip.gate_error if chip else _error_of_qiskit_target(backend),
        lambda: kind.gate_error if model is not None or not kind.tells_its_noise else None,
    )
    has_source = model is not None or any(name in _NOISE_TRANSFORMS for name in transforms)
    is_calibrated = any(own for _, _, own in instructions(backend))
    if error or has_source or is_calibrated or getattr(plain, "readout_err", None):
        noise = Noise.PRESENT
    else:
        is_read = not transforms and (device is not None or not options)
        noise = Noise.ABSENT if kind.tells_its_noise and is_read else Noise.UNKNOWN
    return Survey(noise, error, limits or Limits(), chip)


def _noise_model(device: Device | None, options: Options) -> object | None:
    """Qiskit keeps it on the backend, and IonQ keeps a machine's name on the device."""
    settings = getattr(getattr(device, "backend", None), "options", None)
    own = getattr(settings, "noise_model", getattr(device, "noise_model", None))
    model = options.get("noise_model") if own is None else own
    is_ideal = model == "ideal" if isinstance(model, str) else getattr(model, "is_ideal", bool)()
    return None if is_ideal else model


def _first_known(subject: str, *readers: Callable[[], Figure | None]) -> Figure | None:
    for read in readers:
        # A plugin that cannot tell, or whose server is away, leaves the figure to the next source.
        with reading(subject):
            if (figure := read()) is not None:
                return figure
    return None


def _error_of_transforms(device: Device) -> float | None:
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


def _error_of_model(model: Any) -> float | None:
    package = type(model).__module__.partition(".")[0]
    if package == "qiskit_aer":
        return _of_aer_model(model)
    return _of_braket_model(model) if package == "braket" else None


def _error_of_qiskit_target(backend: object) -> float | None:
    pairs = (error for _, qubits, error in instructions(backend) if len(qubits) == 2)
    return _median(error for error in pairs if error is not None)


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
