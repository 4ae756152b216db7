"""IonQ's plugin, with a stand-in for its server."""

import json
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pennylane as qp
import pytest
from pennylane.exceptions import DeviceError
from support import optimum, reaches
from vendor_support import (
    SIX,
    SIXTEEN,
    Handed,
    assert_as_announced,
    assert_queue_is_free_during,
    notice,
    sampled,
)

import qchoose as qc
from qchoose.templates.internals import unrecorded

pytestmark = [pytest.mark.plugins, pytest.mark.filterwarnings("ignore:.* is not known to be")]


class IonQ:
    """IonQ's REST interface. ``refusals`` and ``failed_polls`` are the errors to give first."""

    def __init__(self):
        self.jobs, self.refusals, self.failed_polls = [], [], []
        self.loses_answers, self.cancelled_job, self.polls = False, None, 0

    def handed(self):
        counts = (sum("control" in gate for gate in job["input"]["circuit"]) for job in self.jobs)
        return [Handed(job["shots"], c, 0.995**c) for job, c in zip(self.jobs, counts, strict=True)]

    def post(self, url, data, **_):
        if self.refusals:
            return self._response({"error": "no"}, self.refusals.pop())
        self.jobs.append(json.loads(data))
        if self.loses_answers:
            import requests

            raise requests.exceptions.ReadTimeout("Read timed out.")
        return self._response({"id": "job", "status": "submitted"})

    def get(self, url, **_):
        if self.failed_polls:
            return self._response({"error": "no"}, self.failed_polls.pop())
        if len(self.jobs) == self.cancelled_job:
            self.polls += 1
            assert self.polls == 1
            return self._response({"id": "job", "status": "canceled"})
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
    result = assert_as_announced(ionq.handed, problem, device=name, device_options=options)
    assert (reaches(result, optimum(problem)), result.control.beats_noise) == (True, True)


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


def on_ionq(is_object, **options):
    options["retry_delay"] = 0
    if is_object:
        return {"device": qp.device("ionq.qpu", wires=8, **options)}
    return {"device": "ionq.qpu", "device_options": options}


@pytest.mark.parametrize("is_object", [False, True])
@pytest.mark.parametrize(("options", "submissions"), [({}, 1), ({"max_retries": 2}, 3)])
def test_only_the_user_can_ask_for_a_job_to_be_submitted_twice(
    ionq, is_object, options, submissions
):
    ionq.loses_answers, device = True, on_ionq(is_object, **options)
    assert ("may submit a job 3 times" in notice(SIX, **device)) == bool(options)
    with pytest.raises(qc.SolveError, match="may be charged"):
        qc.solve(SIX, qc.QAOA(max_circuits=1), **device)
    assert len(ionq.jobs) == submissions


def test_a_failed_poll_does_not_lose_a_paid_job(ionq):
    ionq.failed_polls = [503, 429]
    assert qc.solve(SIX, **on_ionq(False), seed=0).control.beats_noise
    assert (len(ionq.jobs), ionq.failed_polls) == (1, [])


@pytest.mark.parametrize("is_object", [False, True])
def test_a_cancelled_job_ends_the_solve_and_the_earlier_ones_are_not_paid_again(ionq, is_object):
    ionq.cancelled_job, device = 3, on_ionq(is_object)
    with pytest.raises(qc.SolveError, match="was cancelled") as failure:
        qc.solve(SIXTEEN, **device, seed=0)
    assert len(failure.value.result.journal) == 2
    resumed = qc.solve(SIXTEEN, **device, start=failure.value.result)
    assert "resumed a run of 2 jobs" in resumed.message
    assert len(ionq.jobs) == 3 + resumed.circuits


@pytest.mark.parametrize("is_object", [False, True])
@pytest.mark.parametrize(
    ("options", "debiases"),
    [
        ({}, False),
        ({"error_mitigation": {"debiasing": True}}, True),
        ({"error_mitigation": {"debiasing": False}}, False),
        ({"sharpen": True}, True),
    ],
)
def test_debiasing_is_off_unless_it_is_asked_for(ionq, is_object, options, debiases):
    device = on_ionq(is_object, **options)
    assert f"debiasing is {'on' if debiases else 'off'}" in notice(SIX, **device)
    qc.solve(SIX, **device, seed=0)
    assert ionq.jobs[0]["settings"] == {"error_mitigation": {"debiasing": debiases}}


def test_the_plugin_and_the_users_device_are_left_as_they_were(ionq):
    from pennylane_ionq import api_client, device

    own = qp.device("ionq.qpu", wires=6)
    qc.solve(SIX, device=own, seed=0)
    assert (own.error_mitigation, own.max_retries, device.Job) == (None, None, api_client.Job)


def test_a_missing_key_is_not_called_a_charge(ionq, monkeypatch):
    monkeypatch.delenv("IONQ_API_KEY")
    monkeypatch.delenv("PENNYLANE_IONQ_API_KEY", raising=False)
    with pytest.raises(qc.SolveError, match=r"API key.* before this job was submitted"):
        qc.solve(SIX, device="ionq.qpu")


def test_the_queue_is_free_while_ionq_works(ionq):
    import requests

    assert_queue_is_free_during(requests, "get", SIX, device="ionq.qpu")


def test_solves_do_not_wait_for_each_others_jobs(ionq, monkeypatch):
    from pennylane_ionq import device

    plugins_own, both = device.Job, threading.Barrier(2, timeout=20)

    def post(*arguments, **settings):
        both.wait()
        with unrecorded():
            return ionq.post(*arguments, **settings)

    monkeypatch.setattr("requests.post", post)
    with ThreadPoolExecutor(2) as pool:
        results = qc.solve_many([SIX, SIX], device="ionq.qpu", executor=pool, seed=0)
    assert [result.circuits for result in results] == [1, 1]
    assert device.Job is plugins_own
