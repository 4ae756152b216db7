"""What the tests of the vendors share."""

import re
import threading
import time
import warnings
from typing import NamedTuple
from unittest import mock

import pennylane as qp
import pytest
from support import synthetic_market

import qchoose as qc
from qchoose.templates.internals import unrecorded

SIX, SIXTEEN = (qc.QuadraticProblem(*synthetic_market(0, n), k) for n, k in ((6, 3), (16, 5)))


class Handed(NamedTuple):
    """One job, as a vendor's client got it."""

    shots: int
    two_qubit_gates: int
    survival: float


def sampled(ops, wires, shots, seed):
    tape = qp.tape.QuantumScript(ops, [qp.sample(wires=wires)], shots=shots)
    return qp.device("lightning.qubit", wires=wires, seed=seed).execute(tape)


def notice(problem, solver=None, **device):
    """The warning before the first job, at which the solve is stopped."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".* may cost money")
        with pytest.raises(UserWarning) as told:
            qc.solve(problem, solver, **device)
    return str(told.value)


def assert_as_announced(handed, problem, solver=None, **device):
    """Solve, and compare the estimate and the notice with the jobs that ``handed()`` lists."""
    estimate, text = (
        qc.estimate_resources(problem, solver, **device),
        notice(problem, solver, **device),
    )
    assert not handed()
    result = qc.solve(problem, solver, **device, seed=0)
    jobs = handed()
    longest = max(jobs, key=lambda job: job.two_qubit_gates)
    assert (result.circuits, result.shots) == (len(jobs), sum(job.shots for job in jobs))
    # Only a solver that cuts the problem decides from its shots how many jobs it sends.
    assert (
        1 / 3 < len(jobs) / estimate.jobs < 3
        if result.decomposition
        else len(jobs) == estimate.jobs
    )
    assert {job.shots for job in jobs} == {estimate.shots}
    assert longest.two_qubit_gates == estimate.two_qubit_gates
    assert longest.survival == pytest.approx(estimate.survival)
    figures = re.search(r"about (\d+) jobs? of ([\d,]+) shots.* has (\d+) two.* is ([\d.]+)%", text)
    assert [float(figure.replace(",", "")) for figure in figures.groups()] == [
        estimate.jobs,
        longest.shots,
        longest.two_qubit_gates,
        float(f"{100 * longest.survival:.2g}"),
    ]
    return result


def assert_queue_is_free_during(owner, name, problem, **device):
    """Solve, while another thread records a circuit from within each call of ``owner.name``.

    That thread goes on recording until the solve needs the queue again, and must catch nothing.
    """
    call, threads, caught = getattr(owner, name), [], []

    def record(has_begun):
        with qp.queuing.AnnotatedQueue() as queue:
            has_begun.set()
            time.sleep(0.1)
        caught.extend(queue.queue)

    def watched(*arguments, **settings):
        with unrecorded():  # a stand-in builds gates, where a real client does not
            answer, has_begun = call(*arguments, **settings), threading.Event()
        threads.append(threading.Thread(target=record, args=[has_begun]))
        threads[-1].start()
        assert has_begun.wait(20)
        return answer

    with mock.patch.object(owner, name, watched):
        qc.solve(problem, qc.QAOA(shots=100), **device, seed=0)
    for thread in threads:
        thread.join()
    assert threads
    assert caught == []
