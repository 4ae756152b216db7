"""What a device tells of its noise before any job."""

from collections.abc import Mapping
from enum import Enum

from pennylane.devices import Device

from qchoose.devices.kinds import DeviceKind
from qchoose.devices.seeding import Options

_NOISE_TRANSFORMS = ("add_noise", "insert")


class Noise(Enum):
    ABSENT = "a simulator without a noise model"
    UNKNOWN = "only its shots can tell"
    PRESENT = "it has a noise model or a calibration"


def noise_of(device: Device, kind: DeviceKind, options: Options) -> Noise:
    is_transformed = hasattr(device, "original_device")
    while hasattr(device, "original_device"):
        if getattr(device.transform, "__name__", None) in _NOISE_TRANSFORMS:
            return Noise.PRESENT
        device = device.original_device
    backend = getattr(device, "backend", None)
    model = getattr(getattr(backend, "options", None), "noise_model", options.get("noise_model"))
    has_model = model is not None and not (hasattr(model, "is_ideal") and model.is_ideal())
    if has_model or getattr(device, "readout_err", None) or _has_calibrated_errors(backend):
        return Noise.PRESENT
    return Noise.ABSENT if kind.tells_its_noise and not is_transformed else Noise.UNKNOWN


def _has_calibrated_errors(qiskit_backend: object) -> bool:
    """A Qiskit target maps each gate to its properties on each tuple of qubits."""
    target = getattr(qiskit_backend, "target", None)
    gates = target.values() if isinstance(target, Mapping) else ()
    return any(own and own.error for by_qubits in gates for own in by_qubits.values())
