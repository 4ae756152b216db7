"""Turning a string into a device: which plugin has it, and how that plugin takes a seed."""

import difflib
from collections.abc import Mapping
from functools import cache, partial
from importlib import import_module, metadata, util

import numpy as np
import pennylane as qp
from pennylane.devices import Device

from qchoose.common.checks import install_hint
from qchoose.devices.kinds import SIMULATORS, DeviceKind
from qchoose.devices.seeding import Options
from qchoose.devices.vendors import vendor_of

_PLUGINS = {
    "qiskit.": ("pennylane-qiskit", "qiskit"),
    "braket.": ("amazon-braket-pennylane-plugin", "braket"),
    "cirq.": ("pennylane-cirq", "cirq"),
    "lightning.kokkos": ("pennylane-lightning-kokkos", "kokkos"),
    "lightning.gpu": ("pennylane-lightning-gpu", None),
    "lightning.amdgpu": ("pennylane-lightning-amdgpu", None),
    "lightning.tensor": ("pennylane-lightning-tensor", None),
    "ionq.": ("pennylane-ionq", "ionq"),
    "iqm.": ("pennylane-iqm", "iqm"),
    "qrack.": ("pennylane-qrack", None),
    "qulacs.": ("pennylane-qulacs", None),
}
# Devices whose plugin does not register them with PennyLane, with their module and class.
_UNREGISTERED = {"iqm.direct": ("pennylane_iqm", "IQMDevice")}


class UnknownOptions(ValueError):
    """The plugin does not take these device options."""


@cache
def _installed() -> frozenset[str]:
    registered = (entry.name for entry in metadata.entry_points(group="pennylane.plugins"))
    others = (name for name, (module, _) in _UNREGISTERED.items() if util.find_spec(module))
    return frozenset((*registered, *others))


def check_installed(name: str) -> None:
    """Refuse an unknown device, naming the plugin that has it."""
    if name in _installed():
        return
    _installed.cache_clear()
    if name in _installed():
        return
    for prefix, (package, extra) in _PLUGINS.items():
        if name.startswith(prefix) and not any(known.startswith(prefix) for known in _installed()):
            cure = install_hint(extra) if extra else f"Install it with: pip install {package}"
            raise ValueError(f"The device {name!r} needs the plugin {package}. {cure}")
    close = difflib.get_close_matches(name, _installed(), n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    raise ValueError(
        f"There is no device {name!r}.{guess} Install the PennyLane plugin that provides it, or "
        f"use one of: auto, {', '.join(sorted(_installed()))}."
    )


def kind_of(name: str, options: Mapping[str, object] | None = None) -> DeviceKind:
    return vendor_of(name).kind(name, options or {}) or SIMULATORS.get(name, DeviceKind())


def unwrapped(device: Device) -> Device:
    """The plugin's own object, inside any transforms and the wrapper of a legacy device."""
    while hasattr(device, "original_device"):
        device = device.original_device
    return getattr(device, "target_device", device)


def open_device(name: str, wire_count: int, options: Options, rng: np.random.Generator) -> Device:
    """Create a device. ``options`` go to the plugin unchanged, and win over our defaults."""
    kind = kind_of(name)
    defaults = kind.seed_options(int(rng.integers(2**31 - 1)))
    if not kind.sizes_itself:
        defaults["wires"] = wire_count
    create = partial(qp.device, name)
    if name in _UNREGISTERED:
        module, class_name = _UNREGISTERED[name]
        create = getattr(import_module(module), class_name)
    try:
        return create(**defaults | options)
    except TypeError as error:
        raise UnknownOptions(f"{name} cannot be opened ({error}). Check device_options.") from error
