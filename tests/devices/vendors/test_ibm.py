"""IBM's plugin, on Qiskit's fake machines."""

import math
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pennylane as qp
import pytest
from pennylane.exceptions import DeviceError
from support import known_optima, known_problem, random_quadratic, reaches
from vendor_support import (
    SIX,
    SIXTEEN,
    Handed,
    assert_as_announced,
    assert_queue_is_free_during,
    notice,
)

import qchoose as qc

pytestmark = [pytest.mark.plugins, pytest.mark.filterwarnings("ignore:.* is not known to be")]


def fake_ibm():
    from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

    # Qiskit ignores a seed_simulator of 0.
    options = {"seed_transpiler": 0, "simulator": {"seed_simulator": 1}}
    return {"device": "qiskit.remote", "device_options": {"backend": FakeGuadalupeV2(), **options}}


def test_ten_of_port1_on_a_fake_ibm_backend():
    (row,) = (
        r for r in known_optima("quadratic") if (r["file"], r["k"]) == ("orlib/port1.txt", 10)
    )
    device = fake_ibm()
    result = qc.solve(known_problem(row), **device, seed=0)
    errors = [own.error for own in device["device_options"]["backend"].target["cx"].values()]
    assert np.isclose(result.gate_error, np.median(errors))
    assert reaches(result, row["objective"])
    assert (result.circuits <= 30, result.control.beats_noise) == (True, True)
    assert "A subproblem found it" in result.message


@pytest.mark.parametrize(
    ("is_accepted", "text", "submissions"),
    [
        (True, "Read timed out.", 1),
        (True, "Failed to establish a new connection: Connection refused", 1),
        (True, "Max retries exceeded: too many 500 error responses", 1),
        (False, "Read timed out.", 1),
        (False, "Max retries exceeded: too many 504 error responses", 1),
        (False, "Failed to establish a new connection: Connection refused", 4),
        (False, "Max retries exceeded: too many 521 error responses", 4),
    ],
)
def test_ibm_gets_again_only_what_it_turned_away(is_accepted, text, submissions):
    from qiskit_ibm_runtime.api.exceptions import RequestsApiError
    from qiskit_ibm_runtime.exceptions import IBMRuntimeError

    with mock.patch("pennylane_qiskit.qiskit_device.Sampler") as sampler:
        if is_accepted:
            sampler().run.return_value.result.side_effect = RequestsApiError(text)
        else:
            sampler().run.side_effect = IBMRuntimeError(f"Failed to run program: {text}")
        with pytest.raises(qc.SolveError):
            qc.solve(SIX, **fake_ibm(), seed=0)
    assert sampler().run.call_count == submissions


@pytest.fixture
def ibm(monkeypatch):
    """The jobs that IBM's sampler gets. It answers with coin flips, so any width is quick."""
    from qiskit.primitives import BitArray
    from qiskit_ibm_runtime import SamplerV2

    jobs, rng = [], np.random.default_rng(0)

    def run(sampler, circuits, shots):
        (circuit,), target = circuits, sampler.backend().target
        errors = [
            target[gate.name][tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)].error
            for gate in circuit.data
            if len(gate.qubits) == 2 and gate.name != "barrier"
        ]
        jobs.append(Handed(shots, len(errors), math.prod(1 - error for error in errors)))
        bits = BitArray.from_bool_array(rng.random((shots, circuit.num_clbits)) < 0.5)
        data = SimpleNamespace(**{circuit.cregs[0].name: bits})
        return SimpleNamespace(result=lambda: [SimpleNamespace(data=data)])

    monkeypatch.setattr(SamplerV2, "run", run)
    return jobs


def on(machine, **options):
    from qiskit_ibm_runtime import fake_provider

    backend = getattr(fake_provider, f"Fake{machine}")()
    return {"device": "qiskit.remote", "device_options": {"backend": backend, **options}}


WIDE, THREE_LAYERS = random_quadratic(0, 56, 8), qc.QAOA(layers=3)
QUOTAS = random_quadratic(0, 9, 3, groups=[(range(4), (1, 1))], exclude=[8])


@pytest.mark.parametrize(
    ("machine", "problem", "solver", "options"),
    [
        ("GuadalupeV2", SIXTEEN, None, {}),
        ("Sherbrooke", SIX, None, {"wires": 9}),
        ("Torino", QUOTAS, None, {"options": {"seed_transpiler": 3}}),
        ("Torino", WIDE, THREE_LAYERS, {}),
        ("Torino", WIDE, THREE_LAYERS, {"wires": 133}),
    ],
)
def test_ibm_is_handed_what_was_announced(ibm, machine, problem, solver, options):
    assert_as_announced(lambda: ibm, problem, solver, **on(machine, **options))
    assert ibm[0].survival > 0.35


def test_the_users_layout_is_kept_and_announced(ibm):
    assert_as_announced(lambda: ibm, SIX, **on("GuadalupeV2", initial_layout=[0, 2, 4, 6, 8, 10]))
    assert ibm[0].two_qubit_gates > 3 * (3 + 2) + 2 * 3  # those on a line


def test_a_device_object_keeps_its_own_placement_unless_that_is_dead(ibm):
    options = on("Torino", seed_transpiler=0)["device_options"]
    with pytest.raises(DeviceError, match=r"dead couplers.* the device's name"):
        qc.solve(WIDE, THREE_LAYERS, device=qp.device("qiskit.remote", wires=56, **options))
    assert_as_announced(lambda: ibm, SIX, device=qp.device("qiskit.remote", wires=6, **options))


def test_without_a_long_enough_line_the_routing_is_told_and_counted(ibm):
    with pytest.warns(UserWarning, match="No line of 16 live qubits .* only one of 13"):
        assert_as_announced(lambda: ibm, SIXTEEN, THREE_LAYERS, **on("GuadalupeV2"))
    assert ibm[0].two_qubit_gates > 3 * (8 + 7) + 2 * 8


def test_a_circuit_that_cannot_avoid_dead_couplers_is_refused(ibm):
    with pytest.raises(DeviceError, match=r"No line of 130 live qubits.* Hybrid"):
        qc.solve(random_quadratic(0, 130, 8), THREE_LAYERS, **on("Torino"))
    assert not ibm


@pytest.mark.filterwarnings("ignore:With . value")
def test_a_search_is_announced_and_limited_with_its_routing(ibm):
    problem, solver, device = random_quadratic(0, 6, 2), qc.GAS(value_wires=6), on("Marrakesh")
    estimate = qc.estimate_resources(problem, solver, **device)
    qc.solve(problem, solver, **device, seed=0)
    assert 0.75 < estimate.two_qubit_gates / max(job.two_qubit_gates for job in ibm) < 1.33
    assert f"{estimate.two_qubit_gates:,.0f} two-qubit gates" in notice(problem, solver, **device)

    large, solver = random_quadratic(0, 22, 6), qc.GAS(value_wires=8)
    unrouted = qc.estimate_resources(large, solver, device="qchoose.subspace").two_qubit_gates
    assert unrouted < 5e6
    with pytest.raises(DeviceError, match=r"at most 5,000,000 .* after routing"):
        qc.solve(large, solver, **device)


@pytest.mark.parametrize("option", [{"resilience_level": 1}, {"optimization_level": 9}])
def test_an_error_before_the_submission_is_not_called_a_charge(ibm, option):
    with pytest.raises(qc.SolveError, match="before this job was submitted") as failure:
        qc.solve(SIX, qc.GAS(value_wires=12), **on("Marrakesh", **option), seed=0)
    assert ("charged" in str(failure.value), ibm) == (False, [])


def test_an_error_in_reading_a_result_is_one():
    with mock.patch("pennylane_qiskit.qiskit_device.Sampler") as sampler:
        sampler().run.return_value.result.return_value = []
        with pytest.raises(qc.SolveError, match="may be charged"):
            qc.solve(SIX, **fake_ibm(), seed=0)


def test_the_queue_is_free_while_ibm_works(ibm):
    from qiskit_ibm_runtime import SamplerV2

    assert_queue_is_free_during(SamplerV2, "run", SIX, **fake_ibm())


def test_a_closed_session_is_no_possible_charge():
    from qiskit_ibm_runtime import Session

    device = fake_ibm()
    with Session(device["device_options"]["backend"]) as session:
        device["device_options"]["session"] = session
    with pytest.raises(qc.SolveError, match=r"session is closed.*not submitted") as raised:
        qc.solve(SIX, **device, seed=0)
    assert "charged" not in str(raised.value)
