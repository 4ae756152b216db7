"""Proofs for portfolios and tracking under a mandate, against enumeration with Clarabel."""

import math
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mandates import Instance
from support import synthetic_market, weighted_problem, weighted_rows

import qchoose as qc
from qchoose.algebra.mandates import weighing
from qchoose.algebra.qp import NotSolved, Program
from qchoose.algebra.spaces.space import OPEN
from qchoose.relaxations.base import Request
from qchoose.relaxations.perspective import relaxation
from qchoose.relaxations.registry import relaxation_for

# Subproblems this small keep even a few dozen choices from being listed.
TREE = qc.Hybrid(inner=qc.Exhaustive(), max_items=2)
each_seed = given(st.integers(0, 10**6))
pytestmark = pytest.mark.filterwarnings("ignore:A constraint puts")


def check(case, build, value):
    """The answer, its weights, and the bounds of the root and of random nodes."""
    rows, values = case.values(value)
    best = values.min(initial=math.inf)
    if best == math.inf:
        with pytest.raises(qc.InfeasibleError) as error:
            qc.solve(build(), TREE, seed=0)
        assert error.value.is_proven
        return "infeasible"
    problem, room = build(), 1e-7 * abs(best) + 1e-9
    result, sign = qc.solve(problem, TREE, seed=0), -1 if problem.maximize else 1
    assert result.status in ("proven", "exact")
    assert abs(sign * result.objective - best) <= 3 * room
    weights = np.bincount(list(result.weights), list(result.weights.values()), case.n)
    assert case.excess(weights) < 1e-8

    space = problem.formulation.whole_space
    bounds = relaxation_for(problem.largest_loss, space)
    assert bounds.crude_bound(space) <= best + room
    for depth, item in enumerate([None, None, *case.rng.permutation(case.n)]):
        if item is not None and space.fixings[item] == OPEN:
            space = space.fixed(np.where(np.arange(case.n) == item, depth % 2, space.fixings))
        if space is None or space.size == 1:
            break
        guide = np.zeros(1) if depth == 1 else None
        relaxed = bounds.solve(Request(space, lambda: None, depth < 2, best, guide))
        inside, bounds = space.contains(rows), relaxed.successor
        is_other = rows[inside][:, space.open_items] != (relaxed.reduced_costs < 0)
        lifts = np.where(is_other, abs(relaxed.reduced_costs), 0).max(axis=1)
        assert (relaxed.bound + lifts <= values[inside] + room + 1e-7 * abs(values[inside])).all()
    return result.status


def check_portfolio(seed):
    case = Instance(seed)
    return check(case, case.problem, case.value)


def check_tracking(seed):
    case = Instance(seed)
    table = case.rng.multivariate_normal(0 * case.mu, case.sigma, size=[5, 40][seed % 2])
    index = table @ case.rng.dirichlet(np.ones(case.n)) + case.rng.normal(0, 0.01, len(table))
    matrix, vector = 2 * table.T @ table / len(table), 2 * index @ table / len(table)
    return check(
        case,
        lambda: qc.index_tracking(table, index, case.k, **case.options),
        lambda x: case.value(x, matrix, vector) + np.mean(index**2),
    )


def check_sharpe(seed):
    case = Instance(seed)
    case.sigma = case.sigma + 1e-3 * np.diag(case.sigma.diagonal())
    case.options["budget"] = case.options.get("budget") or 1
    if case.values(case.negative_sharpe)[1].min(initial=0) == 0:
        with pytest.raises(ValueError, match=r"above risk_free|cannot|No feasible|adds up"):
            qc.max_sharpe((case.sigma, case.mu), case.k, solver=TREE, **case.options)
        return "none"
    stopped = qc.Hybrid(max_circuits=0)
    with warnings.catch_warnings(action="ignore"):
        problem = qc.max_sharpe(
            (case.sigma, case.mu), case.k, solver=stopped, **case.options
        ).problem
    return check(case, lambda: problem, case.negative_sharpe)


@pytest.mark.slow
@pytest.mark.parametrize("one", [check_portfolio, check_tracking, check_sharpe])
@settings(max_examples=12)
@each_seed
def test_answers_and_bounds_against_enumeration(one, seed):
    one(seed)


@pytest.mark.slow
def test_600_generated_mandates():
    statuses = [check_portfolio(seed) for seed in range(600)]
    assert len(statuses) - statuses.count("infeasible") >= 500
    assert statuses.count("proven") >= 450


@pytest.mark.parametrize("fault", ["noise", "failure"])
def test_a_wrong_or_failed_program_only_weakens_the_bound(fault, monkeypatch):
    exact, rng = relaxation.relaxed_point, np.random.default_rng(0)

    def spoilt(*arguments):
        if fault == "failure" or (found := exact(*arguments)) is None:
            return None
        (point, prices), size = found, 10 ** rng.uniform(-4, -1)
        weights = point.weights + rng.normal(0, size, len(point.weights))
        return point._replace(weights=weights), prices + rng.normal(0, size, len(prices))

    monkeypatch.setattr(relaxation, "relaxed_point", spoilt)
    assert "proven" in [check_portfolio(seed) for seed in range(6)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "seeds",
    [[36, 120], pytest.param(range(0, 80, 2), marks=pytest.mark.slow)],
    ids=["singular", "many"],
)
def test_more_assets_than_one_program_holds(seeds):
    """Against our own enumeration, since the smaller mandates have checked its values."""
    solved = 0
    for seed in seeds:
        case = Instance(seed, 20)
        market, k = (case.sigma, case.mu), min(case.most, 3)
        try:
            if seed % 4:
                result = qc.solve(qc.portfolio(market, k, case.gamma, **case.options), TREE, seed=0)
            else:
                result = qc.max_sharpe(market, k, solver=TREE, seed=0, **case.options)
        except ValueError as error:
            if not re.search("feasible|cannot add up|budget is not|and no risk", str(error)):
                raise
            continue
        best = qc.solve(result.problem, qc.Exhaustive()).objective
        assert result.objective == pytest.approx(best, rel=2e-7)
        solved += 1
    assert solved >= len(seeds) / 2


def test_bisection_finds_the_same_sharpe_ratio(monkeypatch):
    def fails_on_the_cone(program, optimum=Program.optimum):
        if program.high[0] == weighing.MAX_SCALE:
            raise NotSolved
        return optimum(program)

    case = Instance(0, 5)
    case.k, case.most, case.low = 3, 3, np.full(5, 0.05)
    case.options = {
        "weights": (0.05, case.high),
        "previous": np.full(5, 0.2),
        "costs": np.full(5, 0.02),
    }
    monkeypatch.setattr(Program, "optimum", fails_on_the_cone)
    result = qc.max_sharpe((case.sigma, case.mu), 3, solver=qc.Exhaustive(), **case.options)
    assert result.objective == pytest.approx(-case.values(case.negative_sharpe)[1].min(), rel=1e-7)


def test_the_bound_holds_at_every_stop():
    problem = qc.portfolio(synthetic_market(0, 40), 6, 200, (0.02, 0.5))
    best = qc.solve(problem, TREE, seed=0)
    assert best.status == "proven"
    gaps = []
    for effort in (1e-4, 2e-2):
        result = qc.solve(problem, qc.Hybrid(inner=qc.Exhaustive(), effort=effort), seed=0)
        assert result.bound <= best.objective <= result.objective
        gaps.append(result.gap)
    stopped = qc.solve(problem, qc.Hybrid(max_circuits=3), seed=0)
    assert (stopped.status, stopped.bound <= best.objective) == ("max_circuits", True)
    assert stopped.gap > gaps[0] > gaps[1]


@pytest.mark.parametrize("unit", [1e-10, 1e8])
def test_units_change_no_proof(unit):
    sigma, mu = synthetic_market(1, 30)
    plain, scaled = (
        qc.solve(qc.portfolio((own * sigma, own * mu), 5, 50, (0, 1)), TREE, seed=0)
        for own in (1, unit)
    )
    assert (scaled.status, scaled.selected) == ("proven", plain.selected)
    assert scaled.decomposition.nodes < 2 * plain.decomposition.nodes + 10


def test_the_ranking_is_proven_too():
    case = Instance(4)
    case.low[:] = 0.05
    case.options = {"weights": (0.05, case.high), "exposures": case.options.get("exposures", {})}
    result = qc.solve(case.problem(), TREE, keep=4, seed=0)
    assert [value for _, value in result.ranking] == pytest.approx(np.sort(case.values()[1])[:4])
    assert "covers the ranking" in result.message


@pytest.mark.parametrize(
    "number",
    [10, 39, 40, 41, 42, *(pytest.param(own, marks=pytest.mark.slow) for own in (23, 28, 51, 57))],
)
def test_real_portfolios_are_proven_by_default(number):
    row = weighted_rows()[number]
    result = qc.solve(weighted_problem(row), seed=0)
    assert (result.status, result.gap) == ("proven", 0)
    assert result.objective == pytest.approx(row["objective"], rel=1e-8)
    assert result.oracle_queries > 0 < result.decomposition.nodes
