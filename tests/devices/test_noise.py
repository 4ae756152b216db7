"""The error that a plugin's noise model tells."""

import numpy as np
import pytest
from vendor_support import SIX

import qchoose as qc

pytestmark = pytest.mark.plugins


def test_the_error_of_a_noise_model():
    from braket.circuits import Gate, Noise
    from braket.circuits import noise_model as theirs
    from qiskit_aer import noise

    aer = noise.NoiseModel()
    aer.add_all_qubit_quantum_error(noise.depolarizing_error(0.016, 2), ["cx"])
    aer.add_all_qubit_quantum_error(noise.depolarizing_error(0.1, 1), ["sx"])
    aer.add_all_qubit_readout_error(noise.ReadoutError([[0.9, 0.1], [0.1, 0.9]]))
    model = theirs.NoiseModel()
    model.add_noise(Noise.TwoQubitDepolarizing(0.015), theirs.GateCriteria(Gate.CNot))
    for name, options in (
        ("qiskit.aer", {"noise_model": aer}),
        ("braket.local.qubit", {"noise_model": model, "backend": "braket_dm"}),
    ):
        estimate = qc.estimate_resources(SIX, device=name, device_options=options)
        assert np.isclose(estimate.gate_error, 0.015)
        assert isinstance(estimate.solver, qc.QAOA)
    assert isinstance(qc.estimate_resources(SIX, device="qiskit.aer").solver, qc.GAS)
