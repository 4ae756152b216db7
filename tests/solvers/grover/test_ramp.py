"""The search that starts from a deep swap network."""

import jax
import numpy as np
import pennylane as qp
import pytest
from pennylane.exceptions import DeviceError
from support import gaussian_quadratic, optimum, random_quadratic, reaches, synthetic_market

import qchoose as qc
from qchoose.circuits import starts

RAMP, FAST = qc.GAS(warm_start="ramp"), "qchoose.subspace"


@pytest.mark.slow
def test_few_queries_to_the_optimum_and_to_stop():
    results = [qc.solve(gaussian_quadratic(s, 20), RAMP, device=FAST, seed=s) for s in range(6)]
    root = results[0].problem.size ** 0.5
    assert all(reaches(result, optimum(result.problem)) for result in results)
    assert np.mean([result.queries_to_best for result in results]) <= 0.1 * root
    assert np.mean([result.oracle_queries for result in results]) <= 3 * root
    assert {(r.trace[0].phase, r.trace[-1].phase) for r in results} == {("warm", "closing")}


def test_a_ramp_that_leads_away_from_the_optimum_keeps_the_guarantee(monkeypatch):
    angles = starts.ramp_angles
    monkeypatch.setattr(starts, "ramp_angles", lambda n: angles(n) * [1, -1, -1])
    for seed in range(5):
        result = qc.solve(random_quadratic(seed, 10, 5), RAMP, device=FAST, seed=seed)
        assert reaches(result, optimum(result.problem))
        assert result.failure_bound <= 1e-3


def chances(device, lines, angles, rotations):
    code, rng = qc.encode(random_quadratic(0, 5, 2, groups=lines), 4), np.random.default_rng(0)
    networks = [
        qc.SwapNetwork(angles, rng.normal(size=len(w)), rng.normal(size=(len(w),) * 2), w[::-1])
        for w, _ in lines
    ]
    search = qc.GroverSearch([code.prep(), *networks], code.oracle(0.0), rotations, subspace=True)
    tape = qp.tape.QuantumScript([search], [qp.probs(wires=code.key_wires)])
    return qp.execute([tape], qp.device(device), diff_method="best" if device == FAST else None)[0]


@pytest.mark.parametrize("lines", [[([0, 1, 2, 3, 4], 2)], [([0, 3], 1), ([1, 2, 4], 1)]])
@pytest.mark.parametrize("rotations", [0, 2])
def test_the_subspace_device_agrees_with_the_gates(lines, rotations, x64):
    angles = starts.ramp_angles(1)
    expected = chances("lightning.qubit", lines, angles, rotations)
    assert np.allclose(chances(FAST, lines, angles, rotations), expected)
    assert np.allclose(chances(FAST, lines, jax.numpy.asarray(angles), rotations), expected)


def test_a_network_across_two_registers_is_refused():
    prep = [qc.DickeState(1, [0, 1]), qc.DickeState(1, [2, 3])]
    prep.append(qc.SwapNetwork(np.ones((2, 3)), np.ones(4), np.ones((4, 4)), range(4)))
    search = qc.GroverSearch(prep, qc.DictionaryOracle([1], [(0,)], 1, range(4), [4, 5]), 1)
    with pytest.raises(DeviceError, match="within one Dicke state"):
        qp.device(FAST).execute(qp.tape.QuantumScript([search], [qp.probs(wires=[0])]))


@pytest.mark.parametrize(
    ("problem", "solver", "device"),
    [
        (random_quadratic(0, 4, 2), qc.GAS(warm_start="ramp", value_wires=6), "lightning.qubit"),
        (random_quadratic(0, 8, 3), qc.GAS(warm_start="ramp", schedule="paper"), FAST),
        (random_quadratic(0, 7, (2, 3), maximize=True, include=[1]), RAMP, FAST),
        (random_quadratic(0, 8, 4, limits=[(range(8), (None, 12))]), RAMP, FAST),
        (qc.QuadraticProblem(np.ones((6, 6)), np.ones(6), 3), RAMP, FAST),
        (random_quadratic(0, 12, 4), qc.Hybrid(inner=RAMP, max_items=6), FAST),
        (qc.RiskParityProblem(*synthetic_market(0, 6), 3), qc.ADMM(inner=RAMP), FAST),
    ],
)
def test_other_problems_and_solvers(problem, solver, device, tmp_path):
    result = qc.solve(problem, solver, device=device, seed=0)
    assert reaches(result, qc.solve(problem, qc.Exhaustive()).objective)
    assert "warm" in {entry.phase for entry in result.trace}
    qc.save_result(result, tmp_path / "run.json")
    assert qc.load_result(tmp_path / "run.json").solver == solver


def test_bad_input():
    with pytest.raises(ValueError, match="'ramp'"):
        qc.GAS(warm_start="slope")
    with pytest.raises(ValueError, match="needs a quadratic"):
        qc.solve(qc.RiskParityProblem(*synthetic_market(0, 6), 3), RAMP)
