"""Turning a string into a device: which plugin has it, and how that plugin takes a seed."""

import difflib
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
import pennylane as qp
from pennylane.devices import Device

from qchoose._extras import install_hint

SUBSPACE = "qchoose.subspace"
LIGHTNING = "lightning.qubit"

_PLUGINS = {
    "qiskit.": ("pennylane-qiskit", "qiskit"),
    "braket.": ("amazon-braket-pennylane-plugin", "braket"),
    "cirq.": ("pennylane-cirq", "cirq"),
    "lightning.kokkos": ("pennylane-lightning-kokkos", "kokkos"),
    "lightning.gpu": ("pennylane-lightning-gpu", None),
    "lightning.tensor": ("pennylane-lightning-tensor", None),
    "ionq.": ("pennylane-ionq", None),
    "qulacs.": ("pennylane-qulacs", None),
}
_TAKE_A_SEED = (
    SUBSPACE,
    LIGHTNING,
    "lightning.kokkos",
    "lightning.gpu",
    "default.qubit",
    "default.mixed",
)
# These size their state by the circuit, so a wire that no gate touches costs nothing.
_SIZE_THEMSELVES = (SUBSPACE, LIGHTNING, "lightning.kokkos", "lightning.gpu", "default.qubit")


@cache
def _installed() -> frozenset[str]:
    return frozenset(entry.name for entry in metadata.entry_points(group="pennylane.plugins"))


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


def open_device(
    name: str, wire_count: int, options: dict[str, Any], rng: np.random.Generator
) -> Device:
    """Create a device. ``options`` go to the plugin unchanged, and win over our defaults."""
    seed = int(rng.integers(2**31 - 1))
    defaults: dict[str, Any] = {} if name in _SIZE_THEMSELVES else {"wires": wire_count}
    if name in _TAKE_A_SEED:
        defaults["seed"] = seed
    elif name == "cirq.simulator":
        import cirq

        defaults["simulator"] = cirq.Simulator(seed=seed, dtype=np.complex128)
    elif name == "braket.local.qubit":
        defaults["backend"] = _seeded_braket_simulator(seed)
    try:
        return qp.device(name, **defaults | options)
    except TypeError as error:
        raise ValueError(f"{name} cannot be opened ({error}). Check device_options.") from error


def reseed(device: Device, options: dict[str, Any], rng: np.random.Generator) -> None:
    """Give Qiskit's simulators a new seed for each job: they restart from it every time."""
    run_args = getattr(device, "run_args", None)
    if run_args is not None and "seed_simulator" not in options:
        run_args["seed_simulator"] = int(rng.integers(2**31 - 1))


def _seeded_braket_simulator(seed: int) -> Any:
    """Braket's local simulator takes no seed, and draws a fresh generator for each task."""
    from braket.default_simulator import StateVectorSimulator

    rng = np.random.default_rng(seed)

    class SeededSimulator(StateVectorSimulator):
        def initialize_simulation(self, **kwargs: Any) -> Any:
            simulation = super().initialize_simulation(**kwargs)
            simulation._rng_generator = rng
            return simulation

    return SeededSimulator()
