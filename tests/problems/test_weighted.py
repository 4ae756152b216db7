"""Portfolios with weights, index tracking and sparse regression, against independent solvers."""

import itertools
import json
import math
import re

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import strings, synthetic_market

import qchoose as qc
from qchoose.cli import main

EXACT = qc.Exhaustive()


def reference_qp(matrix, vector, low, high):
    """The best of the stationary points on every face of the box."""
    k, best = len(vector), (None, np.inf)
    for face in itertools.product((low, None, high), repeat=k):
        free = np.array([end is None for end in face])
        w = np.array([end or 0.0 for end in face])
        system = np.pad(matrix[np.ix_(free, free)], (0, 1), constant_values=1)
        system[-1, -1] = 0
        w[free] = np.linalg.lstsq(system, np.append((vector - matrix @ w)[free], 1 - w.sum()))[0][
            :-1
        ]
        if max(low - w.min(), w.max() - high, abs(w.sum() - 1)) < 1e-11:
            best = min(best, (w, w @ matrix @ w / 2 - vector @ w), key=lambda own: own[1])
    return best


def instance(model, seed, n=14, k=4):
    """A problem, and a function that values a set of items independently."""
    rng = np.random.default_rng(seed)
    sigma, mu = synthetic_market(seed, n)
    low, high = [(0.01, 1), (0.1, 0.4), (-0.2, 0.7)][seed % 3]
    if model == "portfolio":
        gamma = 10 ** rng.uniform(-0.5, 2)
        problem = qc.portfolio((sigma, mu), k, gamma, (low, high))
        return problem, lambda s: reference_qp(gamma * sigma[np.ix_(s, s)], mu[s], low, high)[1]
    table = rng.multivariate_normal(0 * mu, sigma, size=[10, 40][seed % 2])
    target = table @ rng.dirichlet(np.ones(n) / 2) + 0.02 * rng.normal(size=len(table))
    table[:, 1], table[:, 2] = table[:, 0], table[:, 3] / 2 + table[:, 4] / 2
    if model == "tracking":

        def error(s):
            w, _ = reference_qp(table[:, s].T @ table[:, s], target @ table[:, s], low, high)
            return np.mean((table[:, s] @ w - target) ** 2)

        return qc.index_tracking(table, target, k, (low, high)), error

    def residual(s):
        design = np.column_stack([table[:, s], np.ones(len(table))])
        return np.mean((design @ np.linalg.lstsq(design, target)[0] - target) ** 2)

    return qc.sparse_regression(table * 10 ** rng.uniform(-3, 3, n) + 5, target, k), residual


each_model = pytest.mark.parametrize("model", ["portfolio", "tracking", "regression"])


@pytest.mark.slow
@each_model
@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_every_choice_is_worth_what_another_solver_says(model, seed):
    problem, value = instance(model, seed, n=7)
    rows = strings(7, 4)
    expected = [value(np.flatnonzero(x)) for x in rows]
    assert np.allclose([problem.objective(x) for x in rows], expected, rtol=1e-7, atol=1e-12)
    result = qc.solve(problem, EXACT, keep=3)
    assert np.allclose([own for _, own in result.ranking], np.sort(expected)[:3], rtol=1e-7)
    assert result.weight_solves >= len(rows)


def equals_enumeration(model, seed, n=14):
    problem, _ = instance(model, seed, n)
    result = qc.solve(problem, seed=seed)
    assert (result.status, result.bound) == ("proven", result.objective)
    assert 0 < result.weight_solves <= result.classical_evaluations
    assert result.oracle_queries > 0
    return math.isclose(result.objective, qc.solve(problem, EXACT).objective, rel_tol=1e-8)


@each_model
def test_the_default_finds_the_enumerated_optimum(model):
    assert equals_enumeration(model, 0)


@pytest.mark.slow
@each_model
def test_subproblems_alone_on_100_small_instances(model):
    # The same steps as without a proof, and without the time of the circuits.
    solver, hits = qc.Hybrid(inner=EXACT, prove=False), 0
    for seed in range(100):
        problem, _ = instance(model, seed, 12 + seed % 5)
        found, best = (qc.solve(problem, own, seed=seed).objective for own in (solver, EXACT))
        hits += math.isclose(found, best, rel_tol=1e-8)
    assert hits >= 98


@pytest.mark.parametrize("ends", [(0.25, 0.25), (0.25, 1), (0, 0.25), (0.0, 1.0)])
@pytest.mark.parametrize("gamma", [0, 3])
def test_weights_meet_their_range_at_its_corners(ends, gamma):
    weights = qc.solve(qc.portfolio(synthetic_market(0, 7), 4, gamma, ends), EXACT).weights
    assert np.isclose(sum(weights.values()), 1, rtol=0, atol=1e-12)
    assert all(ends[0] - 1e-12 <= weight <= ends[1] + 1e-12 for weight in weights.values())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(8))
def test_without_risk_aversion_the_best_asset_gets_exactly_everything(seed):
    sigma, mu = synthetic_market(seed, 7)
    result = qc.solve(qc.portfolio((sigma, mu), 4, 0, (0, 1)), EXACT)
    assert (result.weights, result.x.sum()) == ({mu.argmax(): 1}, 1)


@pytest.mark.parametrize("weights", [None, (0.1, 0.6)])
@pytest.mark.parametrize("k", [3, (2, 4)])
def test_constraints_figures_and_files(weights, k, tmp_path):
    (sigma, mu), names = synthetic_market(1, 8), list("abcdefgh")
    market = pd.DataFrame(sigma, names, names), pd.Series(mu, names)[::-1]
    options = {
        "groups": {"few": (list("abc"), (None, 1))},
        "limits": {"cost": (range(8), (None, 11))},
    }
    result = qc.solve(qc.portfolio(market, k, 4.0, weights, **options), seed=0)
    values = []
    for count in range(np.min(k), np.max(k) + 1):
        for s in map(list, itertools.combinations(range(8), count)):
            if s[1] > 2 and sum(s) <= 11:
                block = 4 * sigma[np.ix_(s, s)]
                even = block.mean() / 2 - mu[s].mean()
                values.append(reference_qp(block, mu[s], *weights)[1] if weights else even)
    assert np.isclose(result.objective, min(values))
    w = pd.Series(result.weights).reindex(names, fill_value=0).to_numpy()
    assert np.allclose([result.expected_return, result.volatility**2], [mu @ w, w @ sigma @ w])
    assert np.allclose(result.holdings()["risk share"], (w * (sigma @ w) / (w @ sigma @ w))[w > 0])
    assert f"volatility {result.volatility:.2%}" in repr(result)
    assert np.isclose(sum(bar.get_width() for bar in qc.plot_weights(result).patches), 2)
    qc.save_result(result, tmp_path / "run.json")
    assert repr(qc.load_result(tmp_path / "run.json")) == repr(result)


def test_a_regressions_coefficients_and_intercept():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(6, 9)), columns=list("abcdefghi"))
    result = qc.solve(
        qc.sparse_regression(table.assign(a=1.0), 3 + 2 * table.c - table.g, 2), EXACT
    )
    assert result.weights == pytest.approx({"c": 2, "g": -1})
    assert result.intercept == pytest.approx(3)


@pytest.mark.slow
def test_a_weighted_solve_with_real_gates():
    problem = qc.portfolio(synthetic_market(0, 9), 3, 4.0, (0.05, 0.6))
    result = qc.solve(problem, qc.Hybrid(max_items=4), device="lightning.qubit", seed=0)
    assert (result.device, result.selected) == (
        "lightning.qubit",
        qc.solve(problem, EXACT).selected,
    )
    assert result.decomposition.improvements > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: qc.portfolio(m, 3, weights=(0.01, 0.3)), "3 weights .* keep k from 4"),
        (lambda m: qc.portfolio(m, (6, 7), weights=(0.2, 0.5)), "6 weights .* to 5"),
        (lambda m: qc.portfolio(m, 3, weights=(1, 30)), "3 weights"),
        (lambda m: qc.portfolio(m, 3, weights=(0.5, 0.1)), "cannot add up"),
        (lambda m: qc.portfolio(m, 3, weights=0.1), "a pair"),
        (lambda m: qc.portfolio(m, 3, -1), "negative"),
        (lambda m: qc.portfolio(m, 0), "at least one"),
        (lambda m: qc.portfolio((-m[0], m[1]), 3, weights=(0, 1)), "semidefinite"),
        (lambda m: qc.portfolio("prices.csv", 3), "read_prices"),
        (lambda m: qc.solve(qc.portfolio(m, 3, weights=(0, 1)), qc.GAS()), "Hybrid"),
        (lambda m: qc.index_tracking(50 + m[0], 50 + m[1], 3), "looks like prices"),
        (lambda m: qc.sparse_regression(m[0], m[1][:5], 3), "must be"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(synthetic_market(0, 8))


def test_the_frontier_trades_return_for_risk():
    frontier = qc.efficient_frontier(synthetic_market(0, 8), 4, weights=(0.05, 0.6), solver=EXACT)
    for name in ("expected_return", "volatility"):
        figures = [getattr(result, name) for result in frontier]
        assert (np.diff(figures) <= 1e-12).all()
        assert figures[0] > 1.1 * figures[-1]
    assert np.allclose(qc.plot_frontier(frontier).lines[1].get_xdata(), figures[::-1])


def test_the_command_line(tmp_path, capsys):
    walk = np.random.default_rng(0).normal(0.0004, 0.01, (300, 8)).cumsum(axis=0)
    prices = pd.DataFrame(100 * np.exp(walk), pd.bdate_range("2024", periods=300), list("ABCDEFGH"))
    prices.to_csv(tmp_path / "prices.csv")
    line = ["solve", str(tmp_path / "prices.csv"), "-k", "4", "--risk-aversion", "4", "--seed", "0"]
    expected = qc.solve(qc.portfolio(prices, 4, 4, (0.01, 0.3)), EXACT)
    assert main([*line, "--weights", "0.01:0.3", "--json", "--plot", str(tmp_path / "a.png")]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert dict(zip(answer["selected"], answer["weights"], strict=True)) == pytest.approx(
        expected.weights
    )
    assert main([*line, "--solver", "exhaustive"]) == 0
    assert len(re.findall(r"\n +[A-H] +25.00%", capsys.readouterr().out)) == 4


@pytest.mark.usefixtures("x64")
def test_the_weights_derivatives_against_finite_differences():
    (sigma, mu), x, rng = (
        synthetic_market(2, 6),
        np.array([1, 1, 0, 1, 1, 0]),
        np.random.default_rng(0),
    )
    held, tilt, shift = np.flatnonzero(x), rng.normal(size=(6, 6)), rng.normal(size=6)
    tilt += tilt.T

    def ours(t):
        return qc.portfolio_weights(sigma + t * tilt, mu + t * shift, x, 40.0, (0.13, 0.6))[held]

    def theirs(t):
        return reference_qp(
            40 * (sigma + t * tilt)[np.ix_(held, held)], (mu + t * shift)[held], 0.13, 0.6
        )[0]

    slopes = (theirs(1e-5) - theirs(-1e-5)) / 2e-5
    assert abs(slopes).min() < 1e-6 < 1 < abs(slopes).max()
    assert np.allclose(jax.jit(jax.jacrev(ours))(0.0), slopes, rtol=1e-3, atol=1e-5)


@pytest.mark.slow
def test_the_layer_trains_through_a_weighted_portfolio():
    select = qc.selection_layer(
        2, EXACT, weights=(0.1, 0.9), risk_aversion=4.0, noise=0.03, samples=8
    )
    sigma, truth = 0.04 * jnp.eye(4), jnp.array([0.0, 0.02, 0.10, 0.14])

    def loss(mu, key):
        w = select(sigma, mu, key)
        return 2 * w @ sigma @ w - truth @ w

    mu, slope = jnp.array([0.05, 0.04, 0.03, 0.02]), jax.jit(jax.grad(loss))
    for step in range(40):
        mu -= 0.03 * slope(mu, jax.random.key(step))
    assert np.allclose(select(sigma, mu, jax.random.key(0)), [0, 0, 0.375, 0.625], atol=0.04)
