"""Who is credited with the answer."""

import json

import numpy as np
import pytest
from support import ROOT, Coins, idle_device, random_quadratic, synthetic_market

import qchoose as qc
from qchoose.cli import main

PROBLEM = random_quadratic(0, 12, 4)
PARITY = qc.RiskParityProblem(*synthetic_market(0, 12), 4, 0.1)


def by(solver):
    return lambda problem, start: qc.solve(problem, solver, start=start, seed=0)


@pytest.mark.parametrize(
    ("problem", "solver", "finder"),
    [
        (PROBLEM, qc.GAS(), "device"),
        (PROBLEM, qc.PenaltyGAS(), "device"),
        (PROBLEM, qc.GAS(max_circuits=0), "start"),
        (PROBLEM, qc.Exhaustive(), "classical"),
        (PROBLEM, qc.Hybrid(prove=False), "device"),
        (PROBLEM, qc.Hybrid(prove=False, starts=2, effort=0.1), "device"),
        (PROBLEM, qc.Hybrid(inner=idle_device), "classical"),
        (PROBLEM, qc.Hybrid(inner=by(qc.Exhaustive()), prove=False), "classical"),
        (PROBLEM, qc.Hybrid(inner=by(qc.GAS()), prove=False, effort=0.1), "device"),
        (PARITY, qc.PaperADMM(), "start"),
        (PARITY, qc.PaperADMM(zeta=0.01, max_iterations=3), "device"),
        (PARITY, qc.ADMM(inner=qc.Exhaustive()), "classical"),
    ],
)
def test_the_finder(problem, solver, finder):
    assert qc.solve(problem, solver, device="qchoose.subspace", seed=0).found_by == finder


@pytest.mark.parametrize("solver", [qc.GAS(), qc.Exhaustive(), qc.Hybrid(), qc.QAOA()])
def test_an_optimal_start_keeps_its_credit(solver):
    best = qc.solve(PROBLEM, qc.Exhaustive())
    assert qc.solve(PROBLEM, solver, start=best, seed=0).found_by == "start"


@pytest.mark.filterwarnings("ignore:.*may cost money")
def test_the_repair_of_a_shot_is_classical():
    problem = qc.QuadraticProblem(np.eye(8), np.arange(8), 3)
    zeros, real = (
        qc.solve(problem, qc.QAOA(), device=device, start=[0, 1, 2], seed=0)
        for device in (Coins(heads=0), "lightning.qubit")
    )
    assert zeros.selected == real.selected == (5, 6, 7)
    assert (zeros.found_by, real.found_by) == ("classical", "device")


def test_it_is_printed_and_saved_and_an_older_result_does_not_know(tmp_path, capsys):
    result = qc.solve(PARITY, seed=0)
    qc.save_result(result, tmp_path / "run.json")
    again = qc.load_result(tmp_path / "run.json")
    assert (again.found_by, again.trace) == ("device", result.trace)
    assert "found by     device" in repr(again)
    assert main(["show", str(tmp_path / "run.json"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["found_by"] == "device"
    for path in (ROOT / "tests" / "released").glob("*/results/v[1-3]-*-risk-parity.json"):
        older = qc.load_result(path)
        assert (older.found_by, "found by     not recorded" in repr(older)) == (None, True)
