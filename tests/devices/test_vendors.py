"""The vendors' own plugins, with local stand-ins behind them that simulate what would be sent."""

import json
import socket
import uuid
from collections import Counter
from itertools import pairwise
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pennylane as qp
import pytest
from pennylane.exceptions import DeviceError
from support import known_optima, known_problem, optimum, reaches, synthetic_market

import qchoose as qc
from qchoose.devices import faults

pytestmark = [pytest.mark.plugins, pytest.mark.filterwarnings("ignore:.* is not known to be")]
SIX, SIXTEEN = (qc.QuadraticProblem(*synthetic_market(0, n), k) for n, k in ((6, 3), (16, 5)))
ARN = "arn:aws:braket:us-east-1::device/qpu/ionq/Forte-1"


@pytest.fixture(autouse=True)
def _offline(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("a connection was opened"))
    monkeypatch.setattr(faults, "BACK_OFF", (0, 0, 0))


def sampled(ops, wires, shots, seed):
    tape = qp.tape.QuantumScript(ops, [qp.sample(wires=wires)], shots=shots)
    return qp.device("lightning.qubit", wires=wires, seed=seed).execute(tape)


class IonQ:
    """IonQ's REST interface. ``refusals`` and ``failed_polls`` are the errors to give first."""

    def __init__(self):
        self.jobs, self.refusals, self.failed_polls = [], [], []

    def post(self, url, data, **_):
        if self.refusals:
            return self._response({"error": "no"}, self.refusals.pop())
        self.jobs.append(json.loads(data))
        return self._response({"id": "job", "status": "submitted"})

    def get(self, url, **_):
        if self.failed_polls:
            return self._response({"error": "no"}, self.failed_polls.pop())
        if not url.endswith("histogram"):
            results = {"probabilities": {"url": "job/histogram"}}
            return self._response({"id": "job", "status": "completed", "results": results})
        job = self.jobs[-1]
        ops, n = map(self._gate, job["input"]["circuit"]), job["input"]["qubits"]
        numbers = sampled(list(ops), range(n), job["shots"], len(self.jobs)) @ 2 ** np.arange(n)
        return self._response({x: c / len(numbers) for x, c in Counter(numbers.tolist()).items()})

    @staticmethod
    def _gate(gate):
        kinds = {"h": qp.H, "x": qp.X, "z": qp.Z, "rx": qp.RX, "ry": qp.RY, "rz": qp.RZ}
        if gate["gate"] == "cnot":
            return qp.CNOT([gate["control"], gate["target"]])
        return kinds[gate["gate"]](
            *[gate["rotation"]] if "rotation" in gate else [], gate["target"]
        )

    @staticmethod
    def _response(content, status=200):
        import requests

        response = requests.Response()
        response.status_code, response._content = status, json.dumps(content).encode()
        return response


@pytest.fixture
def ionq(monkeypatch):
    server = IonQ()
    monkeypatch.setattr("requests.post", server.post)
    monkeypatch.setattr("requests.get", server.get)
    monkeypatch.setenv("IONQ_API_KEY", "none")
    return server


@pytest.mark.parametrize(
    ("name", "options"), [("ionq.qpu", {}), ("ionq.simulator", {"noise_model": "aria-1"})]
)
@pytest.mark.parametrize("problem", [SIX, SIXTEEN])
def test_a_whole_solve_on_ionq(ionq, problem, name, options):
    estimate = qc.estimate_resources(problem, device=name, device_options=options)
    assert not ionq.jobs
    result = qc.solve(problem, device=name, device_options=options, seed=0)
    assert reaches(result, optimum(problem))
    assert (result.control.beats_noise, result.circuits) == (True, len(ionq.jobs))
    sent = [sum("control" in gate for gate in job["input"]["circuit"]) for job in ionq.jobs]
    assert (max(sent), result.shots) == (estimate.two_qubit_gates, 500 * len(sent))


def test_ionqs_ideal_simulator_keeps_the_search(ionq):
    problem = qc.QuadraticProblem(np.zeros((3, 3)), [0, 1, 0], 1)
    options = {"noise_model": "ideal"}
    result = qc.solve(problem, device="ionq.simulator", device_options=options, start=[0], seed=0)
    assert (result.selected, result.status) == ((1,), "failure_probability")


def test_ionq_resends_a_refused_job_and_not_one_that_it_polls(ionq):
    ionq.refusals = [429, 503]
    assert (qc.solve(SIX, device="ionq.qpu", seed=0).retries, len(ionq.jobs)) == (2, 1)
    ionq.failed_polls = [503]
    with pytest.raises(qc.SolveError, match="may be charged"):
        qc.solve(SIX, device="ionq.qpu", device_options={"max_retries": 0}, seed=0)
    assert len(ionq.jobs) == 2


def test_ionqs_dense_histogram_is_refused_before_it_is_paid_for(ionq):
    with pytest.raises(DeviceError, match="holds all its 40 wires"):
        qc.solve(SIX, device=qp.device("ionq.qpu", wires=40))
    assert not ionq.jobs


class IQM:
    """IQM's client, for a ring of ten qubits whose CZ has an error of 0.8%."""

    def __init__(self):
        self.qubits, self.jobs, self.finishes = [f"QB{i}" for i in range(1, 11)], [], True
        self.pairs = tuple(pairwise([*self.qubits, self.qubits[0]]))

    def get_dynamic_quantum_architecture(self):
        from iqm.station_control.interface import models

        def gate(loci):
            return models.GateInfo(
                implementations={"own": models.GateImplementationInfo(loci=loci)},
                default_implementation="own",
                override_default_implementation={},
            )

        singles = tuple((qubit,) for qubit in self.qubits)
        return models.DynamicQuantumArchitecture(
            calibration_set_id=uuid.UUID(int=0),
            qubits=self.qubits,
            computational_resonators=[],
            gates={"prx": gate(singles), "measure": gate(singles), "cz": gate(self.pairs)},
        )

    def get_calibration_quality_metrics(self, _):
        return SimpleNamespace(
            get_coherence_times=lambda _: ({}, {}),
            get_gate_fidelity=lambda name, *_: 0.992 if name == "cz" else 0.999,
            get_gate_duration=lambda *_: 4e-8,
            get_measure_errors=lambda *_: (0.01, 0.01),
        )

    def submit_circuits(self, circuits, shots, **_):
        from iqm.iqm_server_client.models import JobStatus

        steps, ops, keys = circuits[0].instructions, [], {}
        self.jobs.append(steps)
        for step in steps:
            if step.name == "measure":
                keys[step.locus[0]] = step.args["key"]
            elif step.name == "cz":
                assert step.locus in self.pairs or step.locus[::-1] in self.pairs
                ops.append(qp.CZ(step.locus))
            else:  # a rotation about an axis in the plane of X and Y
                turn = step.args["phase"] - np.pi / 2
                ops.append(qp.Rot(-turn, step.args["angle"], turn, step.locus))
        bits = sampled(ops, self.qubits, shots, len(self.jobs))
        result = {key: bits[:, [self.qubits.index(qubit)]].tolist() for qubit, key in keys.items()}
        status = JobStatus.COMPLETED if self.finishes else JobStatus.WAITING
        return SimpleNamespace(job_id="job", update=lambda: status, result=lambda: [result])


@pytest.fixture
def iqm(monkeypatch):
    client = IQM()
    monkeypatch.setattr("pennylane_iqm.device.IQMClient", lambda *_, **__: client)
    return client


@pytest.mark.parametrize("problem", [SIX, SIXTEEN])
def test_a_whole_solve_on_iqm(iqm, problem):
    device = {"device": "iqm.direct", "device_options": {"server_url": "stand-in"}}
    estimate = qc.estimate_resources(problem, **device)
    assert (estimate.gate_error, iqm.jobs) == (0.008, [])
    result = qc.solve(problem, **device, seed=0)
    assert reaches(result, optimum(problem))
    assert (result.control.beats_noise, result.circuits) == (True, len(iqm.jobs))
    assert (
        max(sum(step.name == "cz" for step in job) for job in iqm.jobs) == estimate.two_qubit_gates
    )
    assert qc.estimate_resources(SIXTEEN, **device, gate_error=0.001).qubits == 10


def test_a_job_that_iqm_is_slow_with_is_not_sent_again(iqm):
    iqm.finishes, options = False, {"server_url": "stand-in", "timeout": 0.01, "poll_interval": 0}
    with pytest.raises(qc.SolveError, match="may be charged"):
        qc.solve(SIX, device="iqm.direct", device_options=options)
    assert len(iqm.jobs) == 1


@pytest.fixture
def braket(monkeypatch):
    from braket.aws import AwsDeviceType
    from braket.devices import LocalSimulator

    local = LocalSimulator()
    properties = local.properties.copy(deep=True)
    properties.action.pop("braket.ir.openqasm.program_set", None)
    machine = mock.Mock(type=AwsDeviceType.QPU, properties=properties)
    machine.run.side_effect = lambda circuit, shots, inputs, **_: local.run(circuit, shots, inputs)
    factory = mock.Mock(return_value=machine, DEFAULT_SHOTS_QPU=1000)
    monkeypatch.setattr("braket.pennylane_plugin.braket_device.AwsDevice", factory)
    return machine


def test_brakets_machine_is_known_by_its_name(braket):
    device = {"device": "braket.aws.qubit", "device_options": {"device_arn": ARN}}
    with pytest.raises(DeviceError, match="at most 2,000 gates"):
        qc.solve(SIX, qc.GAS(value_wires=8), **device)
    assert not braket.run.called
    assert qc.solve(SIX, **device, seed=0).control.beats_noise
    # Its poll returns None once it has timed out.
    braket.run.side_effect = lambda *_, **__: SimpleNamespace(result=lambda: None)
    with pytest.raises(qc.SolveError, match="poll_timeout_seconds"):
        qc.solve(SIX, **device)
    assert braket.run.call_count == 2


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


def fake_ibm():
    from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

    options = {"seed_transpiler": 0, "simulator": {"seed_simulator": 0}}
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
