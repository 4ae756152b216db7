"""IQM's plugin, with a stand-in for its client."""

import math
import uuid
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pennylane as qp
import pytest
from pennylane.exceptions import DeviceError
from support import optimum, random_quadratic, reaches
from vendor_support import (
    SIX,
    SIXTEEN,
    Handed,
    assert_as_announced,
    assert_queue_is_free_during,
    sampled,
)

import qchoose as qc

pytestmark = [pytest.mark.plugins, pytest.mark.filterwarnings("ignore:.* is not known to be")]


class IQM:
    """IQM's client, for a ring or a star of ten qubits. A CZ errs by 0.8%, but see ``bad``."""

    def __init__(self):
        self.qubits, self.jobs, self.finishes = [f"QB{i}" for i in range(1, 11)], [], True
        self.pairs = tuple(pairwise([*self.qubits, self.qubits[0]]))
        self.resonators, self.bad, self.shots = [], {}, []

    def make_star(self):
        self.resonators, self.pairs = ["COMPR1"], tuple((q, "COMPR1") for q in self.qubits)

    def fidelity(self, name, locus):
        return 1 - max(self.bad.get(qubit, 0.008) for qubit in locus) if name == "cz" else 0.999

    def handed(self):
        jobs = ([step for step in job if len(step.locus) == 2] for job in self.jobs)
        return [
            Handed(shots, len(job), math.prod(self.fidelity(s.name, s.locus) for s in job))
            for shots, job in zip(self.shots, jobs, strict=True)
        ]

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
            computational_resonators=self.resonators,
            gates={"prx": gate(singles), "measure": gate(singles), "cz": gate(self.pairs)}
            | ({"move": gate(self.pairs)} if self.resonators else {}),
        )

    def get_calibration_quality_metrics(self, _):
        return SimpleNamespace(
            get_coherence_times=lambda _: ({}, {}),
            get_gate_fidelity=lambda name, _, locus: self.fidelity(name, locus),
            get_gate_duration=lambda *_: 4e-8,
            get_measure_errors=lambda *_: (0.01, 0.01),
        )

    def submit_circuits(self, circuits, shots, **_):
        from iqm.iqm_server_client.models import JobStatus

        steps, ops, keys = circuits[0].instructions, [], {}
        self.jobs.append(steps)
        self.shots.append(shots)
        for step in steps:
            if step.name == "measure":
                keys[step.locus[0]] = step.args["key"]
            elif step.name == "move":
                ops.append(qp.SWAP(step.locus))
            elif step.name == "cz":
                assert step.locus in self.pairs or step.locus[::-1] in self.pairs
                ops.append(qp.CZ(step.locus))
            else:  # a rotation about an axis in the plane of X and Y
                turn = step.args["phase"] - np.pi / 2
                ops.append(qp.Rot(-turn, step.args["angle"], turn, step.locus))
        bits = sampled(ops, self.qubits + self.resonators, shots, len(self.jobs))
        result = {key: bits[:, [self.qubits.index(qubit)]].tolist() for qubit, key in keys.items()}
        status = JobStatus.COMPLETED if self.finishes else JobStatus.WAITING
        return SimpleNamespace(job_id="job", update=lambda: status, result=lambda: [result])


@pytest.fixture
def iqm(monkeypatch):
    client = IQM()
    monkeypatch.setattr("pennylane_iqm.device.IQMClient", lambda *_, **__: client)
    return client


def on_iqm(**options):
    return {"device": "iqm.direct", "device_options": {"server_url": "stand-in", **options}}


def used(iqm):
    return {qubit for job in iqm.jobs for step in job for qubit in step.locus}


@pytest.mark.parametrize("is_star", [False, True])
@pytest.mark.parametrize("problem", [SIX, SIXTEEN])
def test_a_whole_solve_on_iqm(iqm, problem, is_star):
    iqm.bad = {"QB2": 0.08}
    if is_star:
        iqm.make_star()
    result = assert_as_announced(iqm.handed, problem, **on_iqm())
    assert (reaches(result, optimum(problem)), result.control.beats_noise) == (True, True)
    assert "QB2" not in used(iqm)
    assert min(job.survival for job in iqm.handed()) > 2 / 3
    assert any(step.name == "move" for step in iqm.jobs[0]) == is_star


@pytest.mark.parametrize("is_star", [False, True])
@pytest.mark.parametrize("wires", [10, list("abcdefghij")])
def test_spare_wires_do_not_spoil_the_placement(iqm, is_star, wires):
    iqm.bad = {"QB2": 1}
    if is_star:
        iqm.make_star()
    result = assert_as_announced(iqm.handed, SIX, **on_iqm(wires=wires))
    assert ("QB2" in used(iqm), result.control.beats_noise) == (False, True)


def test_the_calibration_and_the_size_are_the_machines(iqm):
    assert qc.estimate_resources(SIX, **on_iqm()).gate_error == 0.008
    stated = qc.estimate_resources(SIXTEEN, **on_iqm(), gate_error=0.001)
    assert (stated.qubits, stated.survival) == (10, 0.999**stated.two_qubit_gates)


@pytest.mark.parametrize("options", [{"optimize_layout": False}, {"use_metrics": False}])
def test_the_users_layout_is_kept_and_announced(iqm, options):
    iqm.bad = {"QB2": 0.08}
    assert_as_announced(iqm.handed, SIX, **on_iqm(**options))
    assert "QB2" in used(iqm)


def test_subproblems_fit_the_longest_live_line(iqm):
    iqm.bad = {"QB1": 1, "QB8": 1}
    assert_as_announced(iqm.handed, SIXTEEN, **on_iqm())
    assert used(iqm) == {f"QB{i}" for i in range(2, 8)}


def test_a_star_object_that_cannot_be_placed_is_refused_with_the_cure(iqm):
    from pennylane_iqm import IQMDevice

    iqm.make_star()
    with pytest.raises(DeviceError, match=r"Nothing was submitted.* the device's name"):
        qc.solve(SIX, device=IQMDevice("stand-in"))
    assert_as_announced(iqm.handed, SIX, device=IQMDevice("stand-in", optimize_layout=False))


@pytest.mark.filterwarnings("ignore:.* layout search reached", "ignore:With . value")
@pytest.mark.parametrize("is_star", [False, True])
def test_a_search_is_announced_with_its_routing(iqm, is_star):
    if is_star:
        iqm.make_star()
    problem, solver = random_quadratic(0, 3, 1), qc.GAS(max_circuits=12)
    estimate = qc.estimate_resources(problem, solver, **on_iqm())
    qc.solve(problem, solver, **on_iqm(), seed=0)
    ratio = estimate.two_qubit_gates / max(job.two_qubit_gates for job in iqm.handed())
    # On a star it is an upper bound, since gates in a row may share their moves.
    assert 1 <= ratio < 3 if is_star else 0.6 < ratio < 1.6


def test_a_job_that_iqm_is_slow_with_is_not_sent_again(iqm):
    iqm.finishes, options = False, {"server_url": "stand-in", "timeout": 0.01, "poll_interval": 0}
    with pytest.raises(qc.SolveError, match="may be charged"):
        qc.solve(SIX, device="iqm.direct", device_options=options)
    assert len(iqm.jobs) == 1


def test_the_queue_is_free_while_iqm_works(iqm):
    assert_queue_is_free_during(iqm, "submit_circuits", SIX, **on_iqm())


def test_the_calibration_is_read_once(iqm):
    iqm.bad, fetch, fetches = {"QB2": 1.0}, iqm.get_calibration_quality_metrics, []

    def only_once(calibration):
        fetches.append(calibration)
        assert len(fetches) == 1, "the server is away"
        return fetch(calibration)

    iqm.get_calibration_quality_metrics = only_once
    wires = [f"QB{number}" for number in range(1, 7)]
    with pytest.raises(DeviceError, match="dead couplers"):
        qc.solve(SIX, qc.QAOA(), **on_iqm(optimize_layout=False, wires=wires))
    assert (len(fetches), iqm.jobs) == (1, [])


def test_a_calibration_that_cannot_be_read_is_reported(iqm):
    iqm.get_calibration_quality_metrics = lambda _: 1 / 0
    with pytest.warns(UserWarning, match=r"calibration could not be read \(ZeroDivisionError"):
        assert qc.solve(SIX, **on_iqm(), seed=0).gate_error == 0.01
