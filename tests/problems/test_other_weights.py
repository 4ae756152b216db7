"""The best Sharpe ratio, weights of equal risk, and the options of a regression."""

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import root
from sklearn.linear_model import LinearRegression
from support import strings, synthetic_market

import qchoose as qc

EXACT = qc.Exhaustive()


def test_the_sharpe_ratio_of_independent_assets():
    variances, mu = np.linspace(0.01, 0.09, 30), np.random.default_rng(0).uniform(0.02, 0.12, 30)
    result = qc.max_sharpe((np.diag(variances), mu), 4, risk_free=0.02, seed=0)
    squares = np.sort((mu - 0.02) ** 2 / variances)
    assert (result.status, result.objective) == ("proven", pytest.approx(squares[-4:].sum() ** 0.5))
    assert (result.expected_return - 0.02) / result.volatility == pytest.approx(result.objective)
    early = qc.solve(result.problem, qc.Hybrid(max_circuits=1), seed=0)
    assert early.objective <= result.objective * (1 + 1e-12) <= early.bound * (1 + 1e-9)


@pytest.mark.parametrize(
    ("sigma", "options", "message"),
    [
        (np.eye(3), {"risk_free": 2}, "above risk_free"),
        (np.eye(3), {"risk_free": 0.25, "weights": (0.3, 0.4)}, "above risk_free"),
        (np.diag([0, 1, 1]), {}, "asset 0 has no risk"),
        (np.outer([1, -1, 2], [1, -1, 2]), {}, "a gain and no risk"),
        (np.eye(3), {"budget": 0, "weights": (-1, 1)}, "budget is not positive"),
    ],
)
def test_a_sharpe_ratio_that_has_no_maximum(sigma, options, message):
    with pytest.raises(ValueError, match=message):
        qc.max_sharpe((sigma, [0.1, 0.2, 0.3]), 3, **options)


def equal_risk(sigma):
    found = root(
        lambda log: np.exp(log) * (sigma @ np.exp(log)) - 1,
        -np.log(sigma.diagonal()) / 2,
        tol=1e-13,
    )
    assert abs(found.fun).max() < 1e-9
    return np.exp(found.x) / np.exp(found.x).sum()


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_risk_parity_picks_the_best_choice_at_equal_risks(seed):
    (sigma, mu), sizes = (
        synthetic_market(seed, 7),
        10 ** np.random.default_rng(seed).uniform(-3, 1, 7),
    )
    sigma, values = sigma * np.outer(sizes, sizes), []
    for held in strings(7, 3) == 1:
        w = equal_risk(own := sigma[np.ix_(held, held)])
        values.append(2.5 * w @ own @ w - mu[held] @ w)
    result = qc.solve(qc.portfolio((sigma, mu), 3, 5, "risk-parity"), seed=0)
    assert result.objective == pytest.approx(min(values))
    assert list(result.risk_shares.values()) == pytest.approx([1 / 3] * 3)


def test_risk_parity_is_a_heuristic_beyond_listing():
    problem = qc.portfolio(synthetic_market(0, 24), 4, 5, "risk-parity")
    result = qc.solve(problem, qc.Hybrid(inner=EXACT), seed=0)
    assert (result.status, result.bound) == ("best_found", None)
    assert result.selected == qc.solve(problem, EXACT).selected


def test_risk_parity_with_a_perfect_hedge_and_with_cash():
    hedged = qc.portfolio(([[1, -2], [-2, 4]], [0, 0]), 2, 1, "risk-parity")
    with pytest.warns(UserWarning, match="No weights give these assets equal risks"):
        assert qc.solve(hedged, EXACT).weights == pytest.approx({0: 2 / 3, 1: 1 / 3})
    market = np.diag([0, 1, 4]), np.zeros(3)
    with pytest.raises(ValueError, match="asset 0 has no risk"):
        qc.portfolio(market, 2, 1, "risk-parity")
    rest = qc.solve(qc.portfolio(market, 2, 1, "risk-parity", exclude=[0]), EXACT)
    assert rest.weights == pytest.approx({1: 2 / 3, 2: 1 / 3})


@pytest.mark.slow
def test_the_derivative_of_risk_parity_weights():
    (sigma, mu), x = synthetic_market(2, 5), np.array([1, 0, 1, 1, 0])
    tilt = np.random.default_rng(0).normal(0, 0.01, (5, 5))
    tilt, held = tilt + tilt.T, np.ix_(x == 1, x == 1)

    def ours(t, x):
        return qc.portfolio_weights(sigma + t * tilt, mu, x, weights="risk-parity")

    slopes = (
        equal_risk((sigma + 1e-4 * tilt)[held]) - equal_risk((sigma - 1e-4 * tilt)[held])
    ) / 2e-4
    assert np.allclose(jax.jit(jax.jacrev(ours))(0.0, x)[x == 1], slopes, rtol=1e-3)
    both = jax.vmap(ours, (None, 0))(0.0, np.array([x, 1 - x]))
    assert np.allclose(both[0][x == 1], equal_risk(sigma[held]), rtol=1e-5)
    with pytest.raises(ValueError, match="semidefinite"):
        qc.portfolio_weights([[1, 2], [2, 1]], [0, 0], [1, 1], weights="risk-parity")


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_regression_options_equal_scikit_learns(positive, fit_intercept):
    rng = np.random.default_rng(0)
    table, shares = pd.DataFrame(rng.normal(1, 1, (30, 6))), pd.Series(rng.integers(0, 4, 30))
    target = 3 + table @ [1, -2, 0, 0.5, 0, -1] + rng.normal(size=30)
    options, fits = {"fit_intercept": fit_intercept, "positive": positive}, []
    for held in strings(6, 3) == 1:
        fit = LinearRegression(**options).fit(table.loc[:, held], target, shares)
        error = np.average((fit.predict(table.loc[:, held]) - target) ** 2, weights=shares)
        fits.append(
            (error, dict(zip(np.flatnonzero(held), fit.coef_, strict=True)), fit.intercept_)
        )
    error, coefficients, intercept = min(fits, key=lambda fit: fit[0])
    result = qc.solve(qc.sparse_regression(table, target, 3, shares[::-1], **options), seed=0)
    assert (result.objective, result.intercept) == pytest.approx((error, intercept))
    assert result.weights == pytest.approx({i: own for i, own in coefficients.items() if own})
    kept = qc.Selector(3, **options).fit(table, target, shares[::-1]).get_support(indices=True)
    assert tuple(kept) == result.selected


def test_sample_weights_follow_the_rows_that_are_kept():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(12, 3)), pd.date_range("2024", periods=12))
    target, shares = table[0][3:] + rng.normal(size=9), rng.random(12)
    with pytest.warns(UserWarning, match="lacks 3"):
        problem = qc.sparse_regression(table, target, 1, shares)
    expected = qc.sparse_regression(table[3:], target, 1, shares[3:])
    assert problem.objective([1, 0, 0]) == pytest.approx(expected.objective([1, 0, 0]))
    for wrong in (shares[:5], -shares, 0 * shares):
        with pytest.raises(ValueError, match="sample_weight"):
            qc.sparse_regression(table, table[0], 1, wrong)


@pytest.mark.parametrize("categorical", [False, True])
def test_a_features_sample_weight_is_a_repeated_row(categorical):
    rng = np.random.default_rng(0)
    table, target, counts = (
        rng.normal(size=(30, 4)),
        rng.integers(3, size=30),
        rng.integers(0, 4, 30),
    )
    weighted = qc.feature_selection(table, target, 2, categorical=categorical, sample_weight=counts)
    repeated = qc.feature_selection(
        table.repeat(counts, 0), target.repeat(counts), 2, categorical=categorical
    )
    assert np.allclose([weighted.mu, *weighted.sigma], [repeated.mu, *repeated.sigma])


def test_an_offset_is_saved_with_risk_parity_weights(tmp_path):
    problem = qc.portfolio(synthetic_market(0, 5), 2, 4, "risk-parity", offset=3.0)
    result = qc.solve(problem, qc.Exhaustive())
    qc.save_result(result, tmp_path / "run.json")
    assert qc.load_result(tmp_path / "run.json").problem.objective(result.x) == result.objective > 2
