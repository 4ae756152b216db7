"""The solver that a device gets, what is said of it beforehand, and the vendors' limits."""

import warnings
from types import SimpleNamespace

import numpy as np
import pennylane as qp
import pytest
from pennylane.exceptions import DeviceError
from support import (
    Coins,
    Trajectories,
    cnot_cost,
    optimum,
    random_quadratic,
    reaches,
    synthetic_market,
)

import qchoose as qc

pytestmark = pytest.mark.filterwarnings("ignore:vendor.qpu is not known", "ignore:With . value")
SMALL, LARGE = random_quadratic(0, 4, 2), qc.QuadraticProblem(*synthetic_market(0, 24), 8)
PARITY = qc.RiskParityProblem(*synthetic_market(0, 8), 4)
WEIGHTS = qc.portfolio(synthetic_market(0, 8), 3, weights=(0.1, 0.6))


def notice(*arguments, **options):
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning) as told:
        qc.solve(*arguments, **options)
    return str(told.value)


def names(solver):
    return [type(solver).__name__, *(names(solver.inner) if hasattr(solver, "inner") else ())]


@pytest.mark.parametrize(
    ("problem", "error", "expected"),
    [
        (SMALL, None, ["GAS"]),
        (SMALL, 0, ["GAS"]),
        (SMALL, 1e-6, ["GAS"]),
        (LARGE, 1e-3, ["Hybrid", "QAOA"]),
        (SMALL, 1e-3, ["QAOA"]),
        (SMALL, 0.3, ["QAOA"]),
        (LARGE, None, ["Hybrid", "GAS"]),  # whole, it would pass every vendor's limit
        (LARGE, 1e-6, ["Hybrid", "GAS"]),
        (LARGE, 0.003, ["Hybrid", "QAOA"]),
        (PARITY, 0.003, ["ADMM", "QAOA"]),
        (PARITY, 0.03, ["Hybrid", "QAOA"]),
        (WEIGHTS, 0.003, ["Hybrid", "QAOA"]),
    ],
)
def test_the_default_follows_the_error(problem, error, expected):
    assert (
        names(qc.estimate_resources(problem, device=Coins(), gate_error=error).solver) == expected
    )


def test_subproblems_shrink_with_the_error_and_the_wires():
    def items(error, wires=None):
        return qc.estimate_resources(
            LARGE, device=Trajectories(wires=wires), gate_error=error
        ).qubits

    assert [items(error) for error in (0.001, 0.003, 0.01, 0.2)] == [16, 14, 8, 4]
    assert items(0.001, wires=5) == 5


def test_the_estimate_and_the_notice_are_what_is_sent():
    device = Trajectories(0.01, group=100)
    estimate = qc.estimate_resources(LARGE, device=device, gate_error=0.01)
    text = notice(LARGE, device=device, gate_error=0.01)
    assert not device.sent
    result = qc.solve(LARGE, device=device, gate_error=0.01, seed=0)
    assert (result.solver, result.gate_error) == (estimate.solver, 0.01)
    assert (max(device.sent), result.shots) == (estimate.two_qubit_gates, 500 * result.circuits)
    assert np.isclose(estimate.survival, 0.99 ** max(device.sent))
    assert 1 / 3 < result.circuits / estimate.jobs < 3
    assert all(part in text for part in ("39 two-qubit gates", "68%", "500 shots"))
    assert "68%" in repr(estimate)
    assert "would not survive a two-qubit error of 1%" in result.message
    assert result.control.beats_noise


@pytest.mark.parametrize("solver", [qc.GAS(), qc.GAS(shots=50), qc.GAS(schedule="paper")])
def test_the_longest_circuit_of_a_search(solver):
    class Recording(Coins):
        def execute(self, circuits, execution_config=None):
            sent.append(circuits[0].operations[0])
            return exact.execute(circuits)

    sent, exact, problem = [], qp.device("qchoose.subspace", seed=0), random_quadratic(0, 5, 2)
    estimate = qc.estimate_resources(problem, solver, device=Recording())
    qc.solve(problem, solver, device=Recording(), seed=0)
    longest = max(sent, key=lambda op: op.hyperparameters["iterations"])
    assert 0.8 < estimate.two_qubit_gates / cnot_cost([longest])[0] < 1.2
    assert (estimate.survival, estimate.qubits) == (None, len(longest.wires))


def test_the_leaves_of_a_proof_count_as_the_longest_circuit():
    proving, improving, whole = (
        qc.estimate_resources(problem, solver, device=Coins()).two_qubit_gates
        for problem, solver in (
            (LARGE, qc.Hybrid()),
            (LARGE, qc.Hybrid(prove=False)),
            (random_quadratic(0, 6, 3), qc.GAS()),
        )
    )
    assert proving >= whole > 3 * improving


def test_an_explicit_search_gets_a_narrow_register_under_noise():
    def width(solver, error):
        return qc.solve(SMALL, solver, device=Coins(), gate_error=error, seed=0).value_wires

    assert [width(qc.GAS(), error) for error in (None, 1e-7, 0.003)] == [12, 12, 4]
    assert width(qc.GAS(value_wires=7), 0.003) == 7


def test_a_circuit_beyond_a_vendors_limit_is_told_before_the_first_job():
    assert "IBM takes 5,000,000" in notice(LARGE, qc.GAS(), device=Coins())
    ibm = Trajectories()
    ibm.name, ibm.backend = "qiskit.remote", SimpleNamespace(num_qubits=1000)
    with pytest.raises(DeviceError, match="at most 5,000,000 two-qubit gates"):
        qc.solve(LARGE, qc.GAS(), device=ibm)
    assert "at most 5,000,000" in notice(LARGE, qc.GAS(max_circuits=3), device=ibm)
    assert not ibm.sent


def test_the_error_of_a_pennylane_noise_model():
    def after_cnot(op, **_):
        for wire in op.wires:
            qp.DepolarizingChannel(0.01, wire)

    clean = qp.device("default.mixed", wires=4, seed=0)
    device = qp.add_noise(clean, qp.NoiseModel({qp.noise.op_eq(qp.CNOT): after_cnot}))
    device = qp.noise.insert(device, qp.BitFlip, 0.05, position="end")
    result = qc.solve(SMALL, device=device, seed=0)
    assert np.isclose(result.gate_error, 1 - 0.99**2)
    assert names(result.solver) == ["QAOA"]
    assert reaches(result, optimum(SMALL))


def test_a_resumed_run_keeps_its_plan_and_pays_for_no_job_twice(tmp_path):
    class Failing(Coins):
        jobs = 0

        def execute(self, circuits, execution_config=None):
            self.jobs += 1
            if self.jobs == 4:
                raise TimeoutError
            return super().execute(circuits)

    whole, device = qc.solve(LARGE, device=Coins(), gate_error=0.01, seed=0), Failing()
    with pytest.raises(qc.SolveError) as failure:
        qc.solve(LARGE, device=device, gate_error=0.01, seed=0)
    qc.save_result(failure.value.result, tmp_path / "run.json")
    rest = qc.solve(LARGE, device=device, start=qc.load_result(tmp_path / "run.json"))
    assert (rest.circuits, rest.selected) == (whole.circuits - 3, whole.selected)
    assert np.array_equal(rest.control.device, whole.control.device)


@pytest.mark.parametrize(
    ("n", "k", "device", "whole"),
    [
        (32, None, "auto", "PenaltyGAS"),
        (38, 19, "auto", "GAS"),
        pytest.param(14, 7, "lightning.qubit", "GAS", marks=pytest.mark.slow),
    ],
)
def test_a_quadratic_that_fits_is_cut_if_its_whole_search_would_be_slow(n, k, device, whole):
    problem = qc.QuadraticProblem(np.ones((n, n)) + np.eye(n), np.arange(n) * np.pi, k)
    result = qc.solve(problem, device=device, seed=0)
    assert (type(result.solver), result.status) == (qc.Hybrid, "proven")
    assert f"{whole}() searches it whole" in result.message
    stopped = qc.solve(problem, getattr(qc, whole)(max_circuits=0), device=device, seed=0)
    assert stopped.status == "max_circuits"


def test_a_device_that_is_set_up_for_long_searches_gets_them():
    problem = qc.QuadraticProblem(np.eye(38), np.arange(38), 19)
    plain, sampled = (
        qc.estimate_resources(problem, device="qchoose.subspace", device_options=options)
        for options in (None, {"share_samples": 2**20})
    )
    assert (type(plain.solver), type(sampled.solver)) == (qc.Hybrid, qc.GAS)
