"""Weights on nearly collinear columns, singular covariances, and a least weight of 0."""

import itertools

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import strings, synthetic_market

import qchoose as qc
from qchoose.cli import main

EXACT = qc.Exhaustive()


def nearly_collinear(seed):
    """Five columns, of which two differ by little, and a target that hangs on that difference."""
    rng = np.random.default_rng(seed)
    table, gap = rng.normal(0, 0.01, (40, 5)), 10 ** rng.uniform(-9, -2)
    table[:, 1] = table[:, 0] + gap * table[:, 1]
    return table, gap, rng


def least_error(columns, target):
    return np.mean((columns @ np.linalg.lstsq(columns, target)[0] - target) ** 2)


@given(st.integers(0, 10**6))
def test_regression_is_as_accurate_as_lstsq(seed):
    table, gap, rng = nearly_collinear(seed)
    target = (table[:, 1] - table[:, 0]) / gap + table[:, 2] + rng.normal(0, 1e-4, 40)
    problem = qc.sparse_regression(table * 10.0 ** rng.integers(-6, 7, 5), target, 3)
    for x in strings(5, 3):
        expected = least_error(np.column_stack([table[:, x == 1], np.full(40, 0.01)]), target)
        assert problem.objective(x) == pytest.approx(expected, rel=1e-4, abs=0)


def least_tracking_error(columns, target, low, high):
    """By lstsq on every face of the box."""
    best, k = np.inf, columns.shape[1]
    for face in itertools.product((low, None, high), repeat=k):
        free = [i for i in range(k) if face[i] is None]
        if free:
            w = np.array([end or 0.0 for end in face])
            w[free[0]] = 1 - w.sum()
            moves = np.eye(k)[:, free[1:]] - np.eye(k)[:, free[:1]]
            w += moves @ np.linalg.lstsq(columns @ moves, target - columns @ w)[0]
            if low - 1e-12 <= w.min() and w.max() <= high + 1e-12:
                best = min(best, np.mean((columns @ w - target) ** 2))
    return best


@given(st.integers(0, 10**6), st.sampled_from([(0.01, 1), (0.1, 0.4), (-0.5, 2), (-1e3, 1e3)]))
def test_tracking_is_as_accurate_as_lstsq(seed, ends):
    table, gap, rng = nearly_collinear(seed)
    target = table[:, :3] @ rng.normal(1 / 3, 0.3, 3).dot(np.eye(3) - 1 / 3) + table[:, :3].mean(1)
    target += rng.normal(0, 1e-3 * gap, 40)
    problem = qc.index_tracking(table, target, 4, ends)
    for x in strings(5, 4):
        expected = least_tracking_error(table[:, x == 1], target, *ends)
        assert problem.objective(x) == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("spoil", [np.float32, lambda sigma: sigma.round(8)])
def test_a_singular_covariance_that_was_rounded(spoil):
    returns = np.random.default_rng(0).normal(0, 0.01, (3, 8))
    sigma, mu = 252 * np.cov(returns.T), 252 * returns.mean(axis=0) / 50
    exact, rounded = (qc.portfolio((s, mu), 5, 40, (0.05, 0.6)) for s in (sigma, spoil(sigma)))
    for x in strings(8, 5)[::4]:
        assert rounded.objective(x) == pytest.approx(exact.objective(x), abs=1e-6)
        w = np.asarray(qc.portfolio_weights(spoil(sigma), mu, x, 40.0, (0.05, 0.6)))
        assert 20 * w @ sigma @ w - mu @ w == pytest.approx(exact.objective(x), abs=1e-6)


def test_a_coarsely_rounded_covariance_is_mended_with_a_warning():
    sigma = np.cov(np.random.default_rng(0).normal(size=(8, 3))).round(4)
    with pytest.warns(UserWarning, match="nearest positive semidefinite"):
        problem = qc.portfolio((sigma, np.zeros(8)), 4, 1, (0.05, 0.6))
    assert np.linalg.eigvalsh(problem.moments.sigma)[0] > -1e-14


@pytest.mark.parametrize("gap", [0, 1e-9, 1e-7, 1e-4])
def test_the_gradient_in_float32_beside_twins(gap):
    sigma = np.array([[0.04 + gap, 0.04, 0], [0.04, 0.04 + gap, 0], [0, 0, 0.09]])
    mu, both = np.array([0.05, 0.05, 0.04]), np.array([1.0, 1.0, 0.0])
    slope = jax.grad(lambda t: qc.portfolio_weights(sigma, mu + t * both, [1, 1, 1])[:2].sum())(0.0)
    assert slope == pytest.approx(1 / (0.13 + gap / 2), rel=1e-4)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
def test_the_second_derivative_of_a_weight():
    def first(variance):  # 0.09 / (variance + 0.09)
        sigma = jax.numpy.diag(jax.numpy.array([variance, 0.09]))
        return qc.portfolio_weights(sigma, np.zeros(2), [1, 1])[0]

    assert jax.grad(jax.grad(first))(0.04) == pytest.approx(2 * 0.09 / 0.13**3)


def test_an_indefinite_sigma_never_gives_a_maximiser():
    arguments = np.array([[0.04, 0.09], [0.09, 0.04]]), np.zeros(2), np.ones(2)
    with pytest.raises(ValueError, match="not positive semidefinite"):
        qc.portfolio_weights(*arguments)
    assert np.isnan(jax.jit(qc.portfolio_weights)(*arguments)).all()


@pytest.mark.parametrize(
    ("k", "weights", "counts"),
    [((None, 5), None, (1, 5)), ((0, 5), (0.05, 0.3), (4, 5)), ((2, 6), (0.2, 0.5), (2, 5))],
)
def test_a_range_of_k_skips_the_counts_that_cannot_be_held(k, weights, counts):
    market = synthetic_market(0, 7)
    alone = [qc.portfolio(market, own, 4, weights) for own in range(counts[0], counts[1] + 1)]
    problem = qc.portfolio(market, k, 4, weights)
    assert (problem.k, problem.size) == (counts, sum(own.size for own in alone))
    best = min(qc.solve(own, EXACT).objective for own in alone)
    assert qc.solve(problem, EXACT).objective == pytest.approx(best)


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from([EXACT, qc.Hybrid(inner=EXACT)]))
def test_with_a_least_weight_of_0_k_means_at_most_k(seed, solver):
    problem = qc.portfolio(synthetic_market(seed, 6), 4, 1, (0, 1))
    result = qc.solve(problem, solver, keep=3, seed=0)
    rows = [x for x in strings(6)[1:] if x.sum() <= 4 and problem.weights(x)[x == 1].min() > 1e-9]
    best = sorted((problem.objective(x), tuple(np.flatnonzero(x))) for x in rows)
    ranked = [(pytest.approx(value), chosen) for chosen, value in result.ranking]
    assert ranked[0] == best[0]
    assert ranked == best[:3] if solver is EXACT else all(entry in best for entry in ranked)
    assert result.selected == tuple(result.weights) == tuple(np.flatnonzero(result.x))
    assert (problem.k, problem.is_feasible(result.x)) == (4, True)


def test_at_most_k_costs_no_more_than_exactly_k_and_starts_from_fewer():
    problem = qc.portfolio(synthetic_market(0, 40), 39, 3, (0, 1))
    result = qc.solve(problem, EXACT)
    assert result.objective == pytest.approx(problem.objective(np.ones(40)))
    assert len(result.selected) < 20 < result.weight_solves < 50
    again = qc.solve(problem, qc.Hybrid(max_circuits=0), start=result, seed=0)
    assert again.selected == result.selected


def test_an_unheld_asset_uses_up_no_limit_and_an_included_one_is_reported():
    market = 0.04 * np.eye(4), np.array([0.20, 0.19, 0.01, 0.0])
    limits = {"fees": ([1, 1, 5, 5], (None, 2))}
    assert qc.solve(qc.portfolio(market, 3, 1, (0, 1), limits=limits), EXACT).selected == (0, 1)
    with pytest.warns(UserWarning, match="puts 3 into x with the weight 0"):
        result = qc.solve(qc.portfolio(market, 4, 1, (0, 1), include=[3]), EXACT, keep=2)
    assert (result.x.tolist(), result.weights) == (
        [1, 1, 0, 1],
        pytest.approx({0: 0.625, 1: 0.375}),
    )
    assert [chosen for chosen, _ in result.ranking] == [(0, 1), (0,)]


def test_a_negative_least_weight_on_the_command_line(capsys):
    flags = ["--example", "-k", "3", "--solver", "exhaustive"]
    assert main(["solve", *flags, "--weights", "-0.3:0.8"]) == 0
    assert "-30.00%" in capsys.readouterr().out
