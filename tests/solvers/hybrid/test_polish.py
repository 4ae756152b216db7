"""The tabu search against enumeration and published values."""

import itertools
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from public_instances import public_problem, public_rows
from quadratics import generated
from scipy.optimize import linear_sum_assignment
from support import optimum, random_quadratic, shortfall, synthetic_market

import qchoose as qc
from qchoose.algebra.mandates.mandate import Mandate
from qchoose.algebra.objectives.nearby import flipped
from qchoose.problems.holdings import Moments
from qchoose.problems.portfolios import SharpePortfolio
from qchoose.solvers.hybrid.improvement import Improvement


@pytest.fixture
def alone(monkeypatch):
    """A solve in which no subproblem helps."""
    monkeypatch.setattr(Improvement, "descend", lambda *_: None)
    monkeypatch.setattr(Improvement, "explore", lambda *_: None)

    def solve(problem, effort=1.0):
        solver = qc.Hybrid(prove=False, polish=True, inner=qc.Exhaustive(), effort=effort)
        return qc.solve(problem, solver, seed=0)

    return solve


@pytest.mark.slow
def test_it_reaches_the_optimum_under_any_constraints_and_scales(alone):
    for seed in range(60):
        problem, rows = generated(seed, has_limits=True)
        result, size = alone(problem, 3), max(abs(problem.sigma).max(), abs(problem.mu).max())
        assert (rows == result.x).all(axis=1).any()
        assert abs(result.objective - optimum(problem, rows)) <= 1e-9 * size


def test_it_crosses_the_equalities_of_an_assignment(alone):
    costs, cells = np.random.default_rng(0).integers(100, size=(12, 12)), np.arange(144)
    lines = [*cells.reshape(12, 12), *cells.reshape(12, 12).T]
    problem = qc.QuadraticProblem(
        np.zeros((144, 144)), -costs.ravel(), 12, groups=[(line, 1) for line in lines]
    )
    assert alone(problem, 0.1).objective == costs[linear_sum_assignment(costs)].sum()


@pytest.mark.parametrize("total", [None, 31, (10, 20)])
def test_it_steps_integers(alone, total):
    sigma, bounds = synthetic_market(0, 4)[0], [(0, 100), (-9, 9), (0, 2), (3, 3)]
    mu = sigma @ [31.6, -0.4, 1.2, 3]
    points = np.array(list(itertools.product(*(range(a, b + 1) for a, b in bounds))))
    if total is not None:
        points = points[np.isin(points.sum(axis=1), range(np.min(total), np.max(total) + 1))]
    best = points[(((points @ sigma) / 2 - mu) * points).sum(axis=1).argmin()]
    result = alone(qc.integer_problem(sigma, mu, bounds, total=total))
    assert list(result.integers.values()) == best.tolist()


def test_binary_slacks_follow_their_equality(alone):
    rng, worth = np.random.default_rng(0), 2 ** np.arange(9)
    plain, sizes = random_quadratic(0, 14, None), rng.integers(20, 200, 14)
    inequality = qc.QuadraticProblem(
        plain.sigma, plain.mu + sizes / 64, None, limits=[(sizes, (0, 511))]
    )
    with_slack = qc.QuadraticProblem(
        np.pad(plain.sigma, (0, 9)),
        np.append(plain.mu, -worth / 64),
        None,
        limits=[(-np.append(sizes, worth), -511)],
        offset=-511 / 64,
    )
    best = qc.solve(inequality, qc.Exhaustive()).objective
    assert alone(with_slack, 0.2).objective == pytest.approx(best)


@cache
def other_problems():
    rng, market = np.random.default_rng(0), synthetic_market(0, 14)
    table, held = rng.normal(size=(30, 14)), dict.fromkeys(range(4), 0.25)
    target = table @ rng.normal(size=14)
    terms = {m: rng.normal() for d in (1, 3, 4) for m in itertools.combinations(range(14), d)}
    rows = {"limits": [(np.arange(14), 22)]}
    return {
        "quartic": qc.PolynomialProblem(terms, 14, 5),
        "free quartic": qc.PolynomialProblem(terms, 14, None),
        "risk parity": qc.RiskParityProblem(*market, 4, 1e-3, "held", **rows),
        "weights": qc.portfolio(market, 4, 9, (0.1, 0.5), **rows),
        "one asset": qc.portfolio(market, 1, 9, (0.1, 1)),
        "turnover": qc.portfolio(market, 4, 9, (0.1, 0.5), previous=held, turnover=0.8, costs=1e-3),
        "equal risk": qc.portfolio(market, 4, 9, "risk-parity"),
        "sharpe": SharpePortfolio(
            Moments(*market[::-1]), 0, 4, mandate=Mandate.of_range(0.1, 0.5, 14)
        ),
        "regression": qc.sparse_regression(table, target, 4),
        "positive": qc.sparse_regression(table, target, 4, positive=True),
        "tracking": qc.index_tracking(table / 50, table.mean(axis=1) / 50, (2, 4), (0.05, 1)),
    }


@pytest.mark.parametrize("name", other_problems())
def test_it_takes_every_loss(alone, name):
    problem = other_problems()[name]
    result = alone(problem, 2)
    assert result.objective == pytest.approx(qc.solve(problem, qc.Exhaustive()).objective)
    assert result.classical_evaluations > result.decomposition.polish_steps > 0
    if problem.largest_loss.solves_weights:
        assert result.weight_solves > result.decomposition.polish_steps


@given(st.integers(0, 10**6), st.sampled_from(["quartic", "risk parity", "regression"]))
def test_the_costs_of_a_swap_add_up_to_its_change(seed, name):
    loss, rng = other_problems()[name].largest_loss, np.random.default_rng(seed)
    bits = rng.permutation(np.arange(14) < 4).astype(np.uint8)
    leaving, others = rng.choice(np.flatnonzero(bits), 1), np.flatnonzero(bits == 0)
    here = loss.nearby(bits)
    estimates = here.value - here.costs[leaving] + here.costs_after(leaving)[0][0, others]
    assert np.allclose(estimates, loss.evaluate(flipped(flipped(bits, leaving)[0], others)))


def test_it_follows_prove_and_is_credited():
    problem = random_quadratic(0, 100, 50)

    def solved(**options):
        return qc.solve(problem, qc.Hybrid(max_items=6, effort=0.01, **options), seed=0)

    polished, unaided = solved(), solved(prove=False)
    assert (
        unaided.decomposition.polish_steps == solved(polish=False).decomposition.polish_steps == 0
    )
    assert polished.objective < unaided.objective
    assert "The classical tabu search found it" in polished.message
    assert polished.decomposition.polish_improvements > 0
    assert polished.trace[:40] == unaided.trace[:40]  # the device has the first descent
    assert (solved().trace, solved().decomposition) == (polished.trace, polished.decomposition)


@pytest.mark.slow
@pytest.mark.parametrize(
    "row", public_rows("C125", "bqp", "2512", "MDG", "indtrack5"), ids=lambda row: row["file"]
)
def test_it_reaches_published_values(alone, row):
    problem = public_problem(row)
    assert shortfall(problem, alone(problem).objective, row) < 1e-8
