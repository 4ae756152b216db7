"""A solve's jobs on Lightning, against what a QNode would hand it."""

import numpy as np
import pennylane as qp
import pytest
from support import integer_quadratic

import qchoose as qc
from qchoose.devices import lightning


@pytest.mark.parametrize(
    "solver", [qc.GAS(), qc.GAS(oracle="arithmetic", max_circuits=4), qc.QAOA(shots=50)], ids=repr
)
def test_the_gates_are_those_of_a_qnode(solver, monkeypatch):
    jobs, counts = [], lightning.Simulator.counts

    def recording(simulator, ops, *rest):
        jobs.append(ops)
        return counts(simulator, ops, *rest)

    monkeypatch.setattr(lightning.Simulator, "counts", recording)
    result = qc.solve(integer_quadratic(1, 4, 2), solver, device="lightning.qubit", seed=0)
    assert len(jobs) == result.circuits > 0
    device = qp.device("lightning.qubit")
    for ops in jobs[-3:]:
        (tape,), _ = device.preprocess_transforms()([qp.tape.QuantumScript(ops)])
        assert (
            lightning.native_gates(ops, device.capabilities.supports_operation) == tape.operations
        )


@pytest.mark.parametrize("wires", [[0, 1, 2], [2, 7, 0], ["a", "b", "c"]])
def test_any_wires_are_measured_in_their_order(wires):
    simulator = lightning.Simulator(np.random.default_rng(0))
    assert simulator.counts([qc.DickeState(2, wires[:2])], qp.wires.Wires(wires), 5) == {"110": 5}


def test_the_shots_are_those_of_a_qnode():
    direct, by_qnode = (
        qc.solve(integer_quadratic(1, 5, 2), device="lightning.qubit", device_options=own, seed=3)
        for own in (None, {"mcmc": False})
    )
    assert direct.trace == by_qnode.trace
