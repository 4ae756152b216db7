import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pennylane as qp
import pytest
from pennylane.exceptions import DeviceError
from support import random_quadratic, synthetic_market

import qchoose as qc


def sweep():
    return [*(random_quadratic(k, 18, k) for k in range(2, 6)), random_quadratic(0, 200, 50)]


def assert_like_serial(outcomes, problems):
    with pytest.warns(UserWarning, match="have an exception"):
        serial = qc.solve_many(problems, qc.GAS(), seed=5)
    for ours, expected in zip(outcomes, serial, strict=True):
        assert type(ours) is type(expected)
        assert isinstance(ours, DeviceError) or ours.trace == expected.trace


def test_threads_give_the_serial_results_and_a_failure_keeps_the_others():
    with ThreadPoolExecutor(3) as pool, pytest.warns(UserWarning, match="1 of 5 .* number 4"):
        outcomes = qc.solve_many(sweep(), qc.GAS(), executor=pool, seed=5)
    assert_like_serial(outcomes, sweep())
    assert qc.solve(outcomes[1].problem, seed=outcomes[1].seed).trace == outcomes[1].trace


@pytest.mark.parametrize("solver", [qc.QAOA(), qc.Hybrid(inner=qc.QAOA()), qc.GAS(value_wires=8)])
def test_no_gate_lands_in_a_circuit_that_is_being_recorded(solver):
    """PennyLane has one queue, so that circuit may be the user's, or another thread's job."""
    with qp.queuing.AnnotatedQueue() as queue:
        repr(qc.estimate_resources(random_quadratic(0, 5, 2), solver))
        qc.solve(random_quadratic(0, 5, 2), solver, seed=0)
    assert queue.queue == []


def test_a_sweep_over_seeds():
    results = qc.solve_many([random_quadratic(0, 14, 3)] * 2, seed=[3, 4])
    assert [result.seed for result in results] == [3, 4]
    with pytest.raises(ValueError, match="1 seeds for 2"):
        qc.solve_many([random_quadratic(0, 14, 3)] * 2, seed=[3])


@pytest.fixture
def client():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def kill_a_busy_worker(client):
    """Start a thread that kills a worker once it has tasks. Returns the list of its victims."""
    pids, killed = client.run(os.getpid), []

    def watch():
        deadline = time.monotonic() + 120
        while not killed and time.monotonic() < deadline:
            for address in [a for a, tasks in client.processing().items() if tasks][:1]:
                os.kill(pids[address], signal.SIGKILL)
                killed.append(address)
            time.sleep(0.01)

    threading.Thread(target=watch, daemon=True).start()
    return killed


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_still_gives_the_serial_results(client):
    problems, killed = sweep() * 3, kill_a_busy_worker(client)
    with pytest.warns(UserWarning, match="3 of 15"):
        outcomes = qc.solve_many(problems, qc.GAS(), executor=client.get_executor(), seed=5)
    assert killed
    assert_like_serial(outcomes, problems)


@pytest.mark.slow
def test_a_sharded_enumeration_survives_a_lost_worker(client):
    problem, killed = random_quadratic(0, 31, 10), kill_a_busy_worker(client)
    sharded = qc.solve(
        problem, device="qchoose.subspace", device_options={"executor": client}, seed=0
    )
    assert killed
    assert sharded.trace == qc.solve(problem, seed=0).trace
    assert np.isclose(sharded.objective, qc.solve(problem, qc.Exhaustive()).objective)


@pytest.mark.slow
def test_many_threads_give_the_serial_traces():
    problems, interval = (
        [random_quadratic(seed, 22, 2) for seed in range(30)],
        sys.getswitchinterval(),
    )
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            spread = qc.solve_many(problems, seed=0, executor=pool)
    finally:
        sys.setswitchinterval(interval)
    assert [r.trace for r in spread] == [r.trace for r in qc.solve_many(problems, seed=0)]
    assert not qp.QueuingManager.recording()


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
def test_a_forked_pool_gives_the_serial_result_or_a_refusal():
    problems = [random_quadratic(0, 14, 3), qc.RiskParityProblem(*synthetic_market(0, 6), 2)]
    serial = qc.solve_many(problems, seed=0)
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
    with pool, pytest.warns(UserWarning, match="forked after JAX.*spawn"):
        search, parity = qc.solve_many(problems, executor=pool, seed=0)
    assert (search.trace, type(parity)) == (serial[0].trace, ValueError)


class Cancelling(Executor):
    """It drops all work, as Dask's does once the scheduler is gone."""

    def submit(self, *_):
        future = Future()
        future.cancel()
        return future


def test_work_that_an_executor_cancels_is_not_called_ctrl_c():
    with pytest.warns(UserWarning, match="2 of 2.*executor cancelled the work"):
        outcomes = qc.solve_many(sweep()[:2], executor=Cancelling())
    assert list(map(type, outcomes)) == [RuntimeError] * 2
    with pytest.raises(RuntimeError, match="executor cancelled the work"):
        qc.solve(random_quadratic(0, 31, 10), qc.GAS(), device_options={"executor": Cancelling()})
