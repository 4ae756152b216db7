"""A solve beside other threads and forks, which share PennyLane's one queue."""

import multiprocessing
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pennylane as qp
import pytest
from support import random_quadratic

import qchoose as qc
from qchoose.devices.subspace.states import AmplifiedState
from qchoose.devices.vendors.base import replaced
from qchoose.templates.internals import unrecorded

PROBLEM = random_quadratic(0, 5, 2)


def solved(device="lightning.qubit"):
    return qc.solve(PROBLEM, qc.GAS(value_wires=5), device=device, seed=0).trace


@qp.qnode(qp.device("lightning.qubit", wires=1))
def flip():
    for _ in range(200):
        qp.RX(np.pi / 200, 0)
    return qp.expval(qp.Z(0))


@contextmanager
def quick_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        yield
    finally:
        sys.setswitchinterval(interval)


@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit", "qchoose.subspace"])
def test_a_users_qnode_is_right_beside_a_solve(device):
    serial, values = solved(device), []
    with quick_switches(), ThreadPoolExecutor(1) as pool:
        solves = [pool.submit(solved, device) for _ in range(1 if device == "default.qubit" else 3)]
        while not values or not solves[-1].done():
            values.append(flip())
    assert values == pytest.approx([-1] * len(values))
    assert all(solve.result() == serial for solve in solves)
    assert not qp.QueuingManager.recording()


def test_our_simulator_samples_without_holding_the_queue(monkeypatch):
    sample, values = AmplifiedState.sample, []

    def watched(*arguments):
        values.append(pool.submit(flip).result(timeout=20))
        return sample(*arguments)

    monkeypatch.setattr(AmplifiedState, "sample", watched)
    with ThreadPoolExecutor(1) as pool:
        circuits = len(solved("qchoose.subspace"))
    assert values == pytest.approx([-1] * circuits)


class Plugin:
    job = "theirs"


def _child(expected):
    with replaced(Plugin, "job", lambda _: "ours"):
        sys.exit(solved() != expected or qp.QueuingManager.recording() or Plugin.job != "ours")


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
def test_a_child_that_is_forked_beside_a_solve_can_solve():
    expected, is_held, may_end = solved(), threading.Event(), threading.Event()

    def wait(_):
        is_held.set()
        may_end.wait(60)

    def hold():
        # It waits with PennyLane's queue, and with the lock on a plugin's attributes.
        with unrecorded(), qp.queuing.AnnotatedQueue(), replaced(Plugin, "job", wait):
            pass

    (thread := threading.Thread(target=hold)).start()
    assert is_held.wait(60)
    child = multiprocessing.get_context("fork").Process(target=_child, args=[expected])
    child.start()
    may_end.set()
    thread.join()
    child.join(60)
    child.kill()
    assert child.exitcode == 0
