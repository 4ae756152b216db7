"""The shallow sampler against enumeration, alone and inside the other solvers."""

import json

import jax
import numpy as np
import optax
import pennylane as qp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pennylane.exceptions import DeviceError
from support import (
    Coins,
    Trajectories,
    hardware_subset,
    optimum,
    random_quadratic,
    reaches,
    strings,
    synthetic_market,
    true_values,
)

import qchoose as qc

pytestmark = pytest.mark.filterwarnings("ignore:vendor.qpu is not known")
PRICES = np.array([3, 9, 4, 7, 1, 8, 2, 6, 5, 7])
HALVES = [(range(5), 2), (range(5, 10), 3)]
# Each has its arguments, and its feasible strings worked out apart from qchoose.
SHAPES = {
    "half": (5, {}, lambda x: x.sum(1) == 5),
    "few": (2, {}, lambda x: x.sum(1) == 2),
    "most": (8, {}, lambda x: x.sum(1) == 8),
    "range": ((2, 6), {}, lambda x: abs(x.sum(1) - 4) <= 2),
    "free": (None, {}, lambda x: x.sum(1) >= 0),
    "fixed": (4, {"include": [7], "exclude": [0]}, lambda x: (x.sum(1) == 4) & (x[:, 7] > x[:, 0])),
    "quotas": (5, {"groups": HALVES}, lambda x: (x.sum(1) == 5) & (x[:, :5].sum(1) == 2)),
    "caps": (
        4,
        {"groups": [(range(4), (None, 1)), (range(4, 7), (1, 2))]},
        lambda x: (x.sum(1) == 4) & (x[:, :4].sum(1) <= 1) & (x[:, 4:7].sum(1) % 3 > 0),
    ),
    "budget": (
        4,
        {"limits": [(PRICES, (None, 15))]},
        lambda x: (x.sum(1) == 4) & (x @ PRICES < 16),
    ),
    "equality": (None, {"limits": [(PRICES, (20, 20))]}, lambda x: x @ PRICES == 20),
}


def shaped(shape, seed=0, **options):
    k, constraints, is_feasible = SHAPES[shape]
    problem = random_quadratic(seed, 10, k, **constraints, **options)
    return problem, strings(10)[is_feasible(strings(10))]


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_one_job_finds_the_optimum_and_claims_nothing(shape, maximize):
    problem, feasible = shaped(shape, maximize=maximize, offset=3.0)
    result = qc.solve(problem, qc.QAOA(shots=3000), seed=0)
    assert reaches(result, optimum(problem, feasible))
    assert (result.circuits, result.shots, result.oracle_queries) == (1, 3000, 0)
    assert (result.status, result.bound, result.failure_bound) == ("best_found", None, None)
    assert np.isclose(result.control.device, result.objective).any()
    assert result.control.beats_noise


@given(st.sampled_from(list(SHAPES)), st.integers(0, 10**6), st.sampled_from([0, 0.5, 1]))
def test_every_repaired_shot_is_feasible_whatever_the_device_returns(shape, seed, heads):
    problem, feasible = shaped(shape, seed)
    result = qc.solve(problem, qc.QAOA(shots=40), device=Coins(heads, seed), seed=seed, keep=3)
    assert (feasible == result.x).all(axis=1).any()
    values = np.concatenate([result.control.device, result.control.coin_flips])
    assert "limits" in SHAPES[shape][1] or not np.isnan(values).any()
    seen = np.append(values[~np.isnan(values)], [value for _, value in result.ranking])
    assert np.isclose(seen[:, None], true_values(problem, feasible)).any(axis=1).all()


def test_the_answer_comes_from_the_device_and_never_from_the_control():
    problem = qc.QuadraticProblem(np.zeros((4, 4)), [0, 1, 2, 3], None)
    result = qc.solve(problem, qc.QAOA(), device=Coins(0), start=[0], seed=0)
    assert (result.objective, result.control.coin_flips.min()) == (0, -6)


@pytest.mark.parametrize("shape", ["half", "quotas", "fixed"])
def test_the_public_circuit_is_the_one_that_is_sent(shape):
    problem, feasible = shaped(shape)

    @qp.qnode(qp.device("lightning.qubit", wires=10))
    def chances():
        qc.QAOA().circuit(problem)
        return qp.probs(wires=range(10))

    result = qc.solve(problem, qc.QAOA(shots=20_000, form="cnot"), seed=0)
    inside = chances()[feasible @ 2 ** np.arange(10)[::-1]]
    assert abs(1 - result.infeasible_share - inside.sum()) < 0.015
    values = true_values(problem, feasible)
    assert inside @ values / inside.sum() < values.mean() - 0.4 * values.std()


def test_units_and_order_change_no_circuit():
    sigma, mu = synthetic_market(0, 8)
    order = np.random.default_rng(0).permutation(8)
    problems = [qc.QuadraticProblem(sigma * size, mu * size, 3) for size in (1, 1e-150, 1e150)]
    problems.append(qc.QuadraticProblem(sigma[np.ix_(order, order)], mu[order] + 1000, 3))
    first, *others = (qp.tape.make_qscript(qc.QAOA().circuit)(p)[-1] for p in problems)
    for other in others:
        assert all(map(np.allclose, first.data, other.data))


@pytest.mark.parametrize(("n", "k"), [(1, None), (2, 1), (3, 3), (4, 0), (5, 2)])
def test_tiny_and_flat_problems(n, k):
    result = qc.solve(qc.QuadraticProblem(np.ones((n, n)), np.ones(n) / 2, k), qc.QAOA(), seed=0)
    assert reaches(result, optimum(result.problem))
    assert result.control is None if k in (0, n) else not result.control.beats_noise


@pytest.mark.slow
def test_trained_angles_raise_the_chance_and_reach_the_solve(x64):
    problem = random_quadratic(0, 6, 3)
    is_feasible = strings(6).sum(axis=1) == 3
    values = true_values(problem, strings(6))

    @qp.qnode(qp.device("default.qubit"))
    def chances(angles):
        qc.QAOA().circuit(problem, angles)
        return qp.probs(wires=range(6))

    gradient = jax.jit(jax.grad(lambda angles: chances(angles) @ (values * is_feasible)))
    angles, adam = jax.numpy.asarray(qc.SwapNetwork.initial_angles(3)), optax.adam(0.05)
    state = adam.init(angles)
    for _ in range(60):
        steps, state = adam.update(gradient(angles), state)
        angles = optax.apply_updates(angles, steps)
    fixed, trained = (
        qc.solve(problem, qc.QAOA(shots=5000, angles=a), seed=0) for a in (None, angles)
    )
    assert trained.control.device.mean() < fixed.control.device.mean() - 0.05


def test_the_ranking_lists_the_best_shots():
    problem, feasible = shaped("half")
    ranking = qc.solve(problem, qc.QAOA(shots=3000), seed=0, keep=4).ranking
    assert np.allclose([value for _, value in ranking], np.sort(true_values(problem, feasible))[:4])


OUTER = {
    "large": (random_quadratic(0, 20, 5), qc.Hybrid(inner=qc.QAOA(shots=300), max_items=10)),
    "starts": (
        random_quadratic(0, 12, 5),
        qc.Hybrid(inner=qc.QAOA(shots=300), max_items=8, starts=2, prove=False),
    ),
    "admm": (qc.RiskParityProblem(*synthetic_market(0, 8), 4, 0.1), qc.ADMM(inner=qc.QAOA())),
    "parity": (qc.RiskParityProblem(*synthetic_market(0, 8), 4, 0.1), qc.Hybrid(inner=qc.QAOA())),
    "weights": (
        qc.portfolio(synthetic_market(0, 9), 4, 3, weights=(0.05, 0.5)),
        qc.Hybrid(inner=qc.QAOA(shots=300)),
    ),
    "cubic": (
        qc.PolynomialProblem({(i, i + 1, i + 2): np.sin(i) for i in range(6)} | {(3,): 1}, 8, 4),
        qc.Hybrid(inner=qc.QAOA()),
    ),
}


@pytest.mark.parametrize("case", OUTER)
def test_as_an_inner_solver_and_saved(case, tmp_path):
    problem, solver = OUTER[case]
    result = qc.solve(problem, solver, seed=0)
    assert reaches(result, qc.solve(problem, qc.Exhaustive()).objective)
    assert len(result.control.device) == result.shots
    assert result.control.job.max() + 1 == result.circuits == len(result.trace)
    assert not (result.decomposition and result.decomposition.leaves)
    qc.save_result(result, tmp_path / "run.json")
    loaded = qc.load_result(tmp_path / "run.json")
    assert (repr(loaded), loaded.solver) == (repr(result), solver)
    assert len(qc.plot_control(loaded).lines) == 3
    assert qc.plot_search(loaded).get_xlabel() in ("jobs", "iteration")


def test_failed_repairs_and_angles_are_saved_as_plain_json(tmp_path):
    problem = random_quadratic(0, 6, None, limits=[([32, 48, 20, 11, 29, 37], (60, 60))])
    result = qc.solve(problem, qc.QAOA(angles=np.ones((2, 3))), seed=0)
    assert np.isnan(result.control.device).any()
    qc.save_result(result, tmp_path / "run.json")
    json.loads((tmp_path / "run.json").read_text(), parse_constant=pytest.fail)
    loaded = qc.load_result(tmp_path / "run.json")
    assert np.array_equal(loaded.control.device, result.control.device, equal_nan=True)
    again = qc.solve(loaded.problem, loaded.solver, seed=loaded.seed)
    assert repr(again.control) == repr(result.control)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qc.QAOA(shots=0), "shots must be between"),
        (lambda: qc.QAOA(angles=[1, 2, 3]), "row of three"),
        (lambda: qc.QAOA(angles=[[1, 2, np.nan]]), "nan"),
        (lambda: qc.QAOA(angles=[[1, 2, 3]], layers=2), "Leave layers out"),
        (lambda: qc.solve(OUTER["admm"][0], qc.QAOA()), r"ADMM\(inner=QAOA"),
        (lambda: qc.solve(shaped("few")[0], gate_error=3), "0.003 for 0.3%"),
        (lambda: qc.solve(shaped("few")[0], qc.QAOA(), device="qchoose.subspace"), "lightning"),
        (lambda: qc.solve(random_quadratic(0, 60, 5), qc.QAOA()), "Use Hybrid"),
        (lambda: qc.plot_control(qc.solve(shaped("few")[0], qc.Exhaustive())), "no control"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, DeviceError), match=message):
        call()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "count", "least"), [(12, 6, 0.22), pytest.param(16, 12, 0.09, marks=pytest.mark.slow)]
)
def test_the_chance_of_the_optimum_under_noise(n, count, least):
    chances = []
    for seed in range(count):
        problem, device = hardware_subset(seed, n), Trajectories(seed=seed, group=50)
        control = qc.solve(problem, qc.QAOA(), device=device, seed=seed).control
        hits = np.isclose([control.device, control.coin_flips], optimum(problem), 1e-12, 0)
        chances.append(hits.mean(axis=1))
        assert control.beats_noise
        assert n > 12 or device.sent == [94]
    ours, coins = np.mean(chances, axis=0)
    assert ours >= max(least, 6 * coins)
