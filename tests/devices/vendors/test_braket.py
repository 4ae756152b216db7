"""Braket's plugin, with a stand-in for its machine."""

import json
import re
from types import SimpleNamespace
from unittest import mock

import pennylane as qp
import pytest
from pennylane.exceptions import DeviceError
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
ARN = "arn:aws:braket:us-east-1::device/qpu/ionq/Forte-1"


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
        qc.solve(SIX, qc.GAS(value_wires=14), **device)
    assert not braket.run.called
    assert qc.solve(SIX, **device, seed=0).control.beats_noise
    # Its poll returns None once it has timed out.
    braket.run.side_effect = lambda *_, **__: SimpleNamespace(result=lambda: None)
    with pytest.raises(qc.SolveError, match="poll_timeout_seconds"):
        qc.solve(SIX, **device)
    assert braket.run.call_count == 2


@pytest.mark.parametrize("problem", [SIX, SIXTEEN])
def test_braket_is_handed_what_was_announced(braket, problem):
    def handed():
        calls = braket.run.call_args_list
        counts = (sum(len(step.target) == 2 for step in c.args[0].instructions) for c in calls)
        return [Handed(c.kwargs["shots"], n, 0.995**n) for c, n in zip(calls, counts, strict=True)]

    device = {"device": "braket.aws.qubit", "device_options": {"device_arn": ARN}}
    assert_as_announced(handed, problem, **device)
    assert "before routing" in notice(problem, **device)


def aws_session(status="FAILED", qubits=12, shots=(1, 2000), has_program_sets=False):
    """A stand-in for AWS, behind the real SDK. Every task stays in ``status``."""
    from braket.default_simulator import StateVectorSimulator

    stated = json.loads(StateVectorSimulator().properties.json())
    if not has_program_sets:
        del stated["action"]["braket.ir.openqasm.program_set"]
    stated["paradigm"]["qubitCount"], stated["service"]["shotsRange"] = qubits, shots
    session = mock.Mock(region="us-east-1", **{"default_bucket.return_value": "bucket"})
    session.get_device.return_value = {
        "deviceName": "Forte 1",
        "deviceStatus": "ONLINE",
        "deviceType": "QPU",
        "deviceCapabilities": json.dumps(stated),
    }
    created = session.create_quantum_task
    created.side_effect = lambda **_: f"arn:aws:braket:us-east-1:1:task/T{created.call_count}"
    session.get_quantum_task.side_effect = lambda arn: {
        "quantumTaskArn": arn,
        "status": status,
        "failureReason": "the ions are out",
        "actionMetadata": {"actionType": "braket.ir.openqasm.program"},
        "queueInfo": {"queuePriority": "Normal", "position": "9"},
    }
    return session


def failure(session, solver=None, problem=SIX, as_object=False, kind=qc.SolveError, **options):
    from braket.aws import AwsSession

    options |= {"device_arn": ARN, "aws_session": session}
    options |= {"poll_timeout_seconds": 0.05, "poll_interval_seconds": 0.01}
    with mock.patch.object(AwsSession, "copy_session", return_value=session):
        device = {"device": "braket.aws.qubit", "device_options": options}
        if as_object:
            device = {"device": qp.device("braket.aws.qubit", wires=problem.n, **options)}
        with pytest.raises(kind) as raised:
            qc.solve(problem, solver or qc.QAOA(), **device, seed=0)
    return str(raised.value)


@pytest.mark.parametrize("as_object", [False, True])
@pytest.mark.parametrize("route", ["single", "parallel", "program set"])
@pytest.mark.parametrize("status", ["QUEUED", "CANCELLED", "FAILED"])
def test_a_task_is_created_once_and_its_error_names_it(status, route, as_object):
    from braket.aws import AwsDevice

    run, session = AwsDevice.run, aws_session(status, has_program_sets=route == "program set")
    text = failure(session, as_object=as_object, parallel=route == "parallel")
    assert session.create_quantum_task.call_count == 1
    assert f"task/T1 was last {status}" in text
    assert ("the ions are out" in text) == (status == "FAILED")
    assert AwsDevice.run is run


@pytest.mark.parametrize(("retries", "as_object"), [(3, False), (1, False), (2, True)])
def test_the_users_own_retries_are_kept(retries, as_object):
    session = aws_session()
    failure(session, as_object=as_object, parallel=True, max_retries=retries)
    assert session.create_quantum_task.call_count == retries + 1
    options = {"device_arn": ARN, "aws_session": session, "parallel": True, "max_retries": retries}
    told = notice(SIX, device="braket.aws.qubit", device_options=options)
    assert f"submit a job {retries + 1} times" in told


@pytest.mark.parametrize("as_object", [False, True])
def test_a_machines_qubits_and_shots_are_checked_before_any_task(as_object):
    session, settings = (
        aws_session(),
        {"as_object": as_object, "kind": (DeviceError, qc.SolveError)},
    )
    assert re.search("12 (wires|qubits)", failure(session, problem=SIXTEEN, **settings))
    assert re.search("2,?000 shots", failure(session, qc.QAOA(shots=5000), **settings))
    assert not session.create_quantum_task.called


@pytest.mark.parametrize(("least", "sent"), [(1, 10), (250, 250)])
def test_the_least_shots_are_the_machines_own(least, sent):
    failure(session := aws_session(shots=(least, 2000)), qc.QAOA(shots=10))
    assert session.create_quantum_task.call_args.kwargs["shots"] == sent


@pytest.mark.parametrize("parallel", [False, True])
@pytest.mark.parametrize(
    ("code", "status", "tries", "words"),
    [
        ("InternalServiceException", 500, 4, ""),
        ("ThrottlingException", 429, 4, ""),
        ("GatewayTimeout", 504, 1, "may be charged"),
        ("DeviceOfflineException", 424, 1, "not submitted"),
    ],
)
def test_braket_gets_again_only_what_it_turned_away(code, status, tries, words, parallel):
    from botocore.exceptions import ClientError

    def create_quantum_task(**_):
        answer = {"Error": {"Code": code}, "ResponseMetadata": {"HTTPStatusCode": status}}
        raise ClientError(answer, "CreateQuantumTask")

    session = aws_session()
    session.create_quantum_task.side_effect = create_quantum_task
    assert words in failure(session, parallel=parallel)
    assert session.create_quantum_task.call_count == tries


def test_the_queue_is_free_while_braket_works(braket):
    device = {"device": "braket.aws.qubit", "device_options": {"device_arn": ARN}}
    assert_queue_is_free_during(braket, "run", SIX, **device)
