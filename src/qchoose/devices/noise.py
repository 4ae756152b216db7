"""What a device tells of its noise and its size before any job."""

import contextlib
from collections.abc import Callable
from enum import Enum
from functools import partial
from typing import NamedTuple

from pennylane.devices import Device

from qchoose.devices import gate_errors
from qchoose.devices.kinds import DeviceKind
from qchoose.devices.seeding import Options

_NOISE_TRANSFORMS = ("add_noise", "insert")


class Noise(Enum):
    ABSENT = "a simulator without a noise model"
    UNKNOWN = "only its shots can tell"
    PRESENT = "it has a noise model or a calibration, or is hardware"


class Survey(NamedTuple):
    """``gate_error`` is that of a two-qubit gate, and ``qubits`` is the size of the machine."""

    noise: Noise
    gate_error: float | None = None
    qubits: int | None = None


def survey(device: Device | None, kind: DeviceKind, options: Options) -> Survey:
    """Without ``device``, what its kind and its options say."""
    plain, transforms = device, []
    while plain is not None and hasattr(plain, "original_device"):
        transforms.append(getattr(plain.transform, "__name__", None))
        plain = plain.original_device
    backend, model = getattr(plain, "backend", None), _noise_model(plain, options)
    error = _first_known(
        lambda: (gate_errors.of_transforms(device) or None) if transforms else None,
        partial(gate_errors.of_model, model),
        partial(gate_errors.of_qiskit_target, backend),
        partial(gate_errors.of_iqm_calibration, plain),
        lambda: kind.gate_error if model is not None or not kind.tells_its_noise else None,
    )
    has_source = model is not None or any(name in _NOISE_TRANSFORMS for name in transforms)
    is_calibrated = any(own for _, own in gate_errors.qiskit_errors(backend))
    if error or has_source or is_calibrated or getattr(plain, "readout_err", None):
        noise = Noise.PRESENT
    else:
        is_read = not transforms and (device is not None or not options)
        noise = Noise.ABSENT if kind.tells_its_noise and is_read else Noise.UNKNOWN
    qubits = _first_known(
        lambda: len(plain.architecture.qubits) if plain else None,
        lambda: getattr(backend, "num_qubits", None) if kind.may_cost_money else None,
    )
    return Survey(noise, error, None if qubits is None else int(qubits))


def _noise_model(device: Device | None, options: Options) -> object | None:
    """Qiskit keeps it on the backend, and IonQ keeps a machine's name on the device."""
    settings = getattr(getattr(device, "backend", None), "options", None)
    own = getattr(settings, "noise_model", getattr(device, "noise_model", None))
    model = options.get("noise_model") if own is None else own
    is_ideal = model == "ideal" if isinstance(model, str) else getattr(model, "is_ideal", bool)()
    return None if is_ideal else model


def _first_known(*readers: Callable[[], float | None]) -> float | None:
    for read in readers:
        # A plugin that cannot tell, or whose server is away, leaves the figure to the next source.
        with contextlib.suppress(Exception):
            if (figure := read()) is not None:
                return figure
    return None
