"""How each plugin takes a seed."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from pennylane.devices import Device

Options = dict[str, object]


def no_seed(seed: int) -> Options:
    return {}


def plain_seed(seed: int) -> Options:
    return {"seed": seed}


def cirq_seed(seed: int) -> Options:
    import cirq

    return {"simulator": cirq.Simulator(seed=seed, dtype=np.complex128)}


def braket_seed(seed: int) -> Options:
    """Braket's local simulator takes no seed, and draws a fresh generator for each task."""
    from braket.default_simulator import StateVectorSimulation, StateVectorSimulator

    rng = np.random.default_rng(seed)

    class SeededSimulation(StateVectorSimulation):
        def __init__(self, qubit_count: int, shots: int, batch_size: int) -> None:
            super().__init__(qubit_count, shots, batch_size)
            self._rng_generator = rng

    class SeededSimulator(StateVectorSimulator):
        def initialize_simulation(self, **kwargs: int) -> StateVectorSimulation:
            return SeededSimulation(kwargs["qubit_count"], kwargs["shots"], kwargs["batch_size"])

    return {"backend": SeededSimulator()}


@contextmanager
def fresh_seed(device: Device, rng: np.random.Generator | None) -> Iterator[None]:
    """Give a Qiskit simulator a new seed for one job: it restarts from its seed every time."""
    run_args = getattr(device, "run_args", None)
    if run_args is None or rng is None:
        yield
        return
    before = dict(run_args)
    run_args["seed_simulator"] = int(rng.integers(2**31 - 1))
    try:
        yield
    finally:
        run_args.clear()
        run_args.update(before)


def qiskit_seed(device: Device) -> int | None:
    """The seed that the user gave a Qiskit simulator or its backend."""
    backend_options = getattr(getattr(device, "backend", None), "options", None)
    own = getattr(device, "run_args", {}).get("seed_simulator")
    return getattr(backend_options, "seed_simulator", None) if own is None else own


def repeats_its_draws(device: Device, options: Options) -> bool:
    """Whether every job starts from one random state, which we have no way to change."""
    if hasattr(device, "run_args"):
        return False
    has_key = device.setup_execution_config().device_options.get("prng_key") is not None
    return has_key or "seed_simulator" in options or qiskit_seed(device) is not None
