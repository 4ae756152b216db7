"""Budgets and Ctrl-C reach into long classical passes. Each of these would take minutes or more."""

import contextlib
import signal
import threading

import numpy as np
import pytest
from support import random_quadratic, synthetic_market

import qchoose as qc

HARD = random_quadratic(0, 40, 20)


@pytest.mark.parametrize(
    ("problem", "solver", "options"),
    [
        (HARD, qc.GAS(max_seconds=0.5), None),
        (random_quadratic(0, 60, 30), qc.GAS(max_seconds=0.5), {"share_samples": 2**26}),
        (random_quadratic(0, 70, 35), qc.Exhaustive(max_choices=1e30, max_seconds=0.5), None),
    ],
)
def test_a_time_budget_ends_an_enumeration(problem, solver, options, capsys):
    result = qc.solve(problem, solver, device_options=options, seed=0, progress=True)
    assert result.status == "max_seconds"
    assert problem.is_feasible(result.x)


def test_ctrl_c_ends_an_enumeration(capsys):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(1.5, signal.raise_signal, [signal.SIGINT]).start()
    try:
        with pytest.warns(UserWarning, match="interrupted"):
            result = qc.solve(HARD, qc.GAS(), seed=0, progress=True)
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.status == "interrupted"


def test_one_swallowed_ctrl_c_stops_admm_with_a_classical_inner_solver():
    calls = []

    def swallowing(_, start):
        calls.append(start)
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return start

    problem = qc.RiskParityProblem(*synthetic_market(0, 8), 3)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.warns(UserWarning, match="interrupted"):
            qc.solve(problem, qc.ADMM(inner=swallowing), seed=0)
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(calls) == 1


def test_a_stopped_enumeration_leaves_the_device_usable():
    import pennylane as qp

    problem, device = random_quadratic(0, 29, 10), qp.device("qchoose.subspace", seed=0)
    qc.solve(problem, qc.GAS(max_seconds=0.03), device=device, seed=0)
    result = qc.solve(problem, device=device, seed=0)
    assert np.isclose(result.objective, qc.solve(problem, qc.Exhaustive()).objective)
