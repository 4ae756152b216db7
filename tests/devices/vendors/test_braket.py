"""Braket's plugin, with a stand-in for its machine."""

from types import SimpleNamespace
from unittest import mock

import pytest
from pennylane.exceptions import DeviceError
from vendor_support import SIX, SIXTEEN, Handed, assert_as_announced, notice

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
