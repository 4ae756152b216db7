"""How each plugin takes a seed."""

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


def reseed(device: Device, options: Options, rng: np.random.Generator) -> None:
    """Give Qiskit's simulators a new seed for each job: they restart from it every time."""
    run_args = getattr(device, "run_args", None)
    if run_args is not None and "seed_simulator" not in options:
        run_args["seed_simulator"] = int(rng.integers(2**31 - 1))
