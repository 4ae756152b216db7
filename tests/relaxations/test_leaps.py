"""Proofs for regression, against enumeration with lstsq and scikit-learn."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import lsq_linear
from support import strings, weighted_problem, weighted_rows

import qchoose as qc
from qchoose.relaxations import leaps

TREE = qc.Hybrid(inner=qc.Exhaustive(), max_items=2)


def residual(columns, target, positive):
    columns, target = columns - columns.mean(axis=0), target - target.mean()
    if positive:
        found = lsq_linear(columns, target, (0, np.inf), "bvls", tol=1e-14).x
    else:
        found = np.linalg.lstsq(columns, target, rcond=1e-13)[0]
    return np.mean((columns @ found - target) ** 2)


def check(seed, n=10):
    rng = np.random.default_rng(seed)
    k, positive, options = int(rng.integers(1, 7)), seed % 3 == 0, {}
    table = rng.normal(size=([8, 40][seed % 4 > 0], n)) @ (np.eye(n) + rng.normal(0, 0.4, (n, n)))
    if seed % 5 == 1:
        table[:, 1], table[:, 2], table[:, 5] = table[:, 0], table[:, 3] - table[:, 4], 1.0
    target = table @ rng.normal(size=n) + rng.normal(size=len(table))
    if seed % 5 == 2 and not positive:  # only a tiny difference of two columns predicts it
        table[:, 1] = table[:, 0] + 1e-7 * (target + 0.1 * rng.normal(size=len(table)))
    if seed % 7 < 2:
        options = {"groups": {"few": (range(5), (None, 2))}, "exclude": [9]}
    if seed % 7 == 2 and k > 2:
        options = {"include": [0, 1]}
    scaled = table * 10.0 ** rng.integers(-5, 6, n)
    problem = qc.sparse_regression(scaled, target, k, positive=positive, **options)
    rows = [x for x in strings(n, k) if problem.is_feasible(x)]
    best = np.sort([residual(table[:, x == 1], target, positive) for x in rows])
    result = qc.solve(problem, TREE, seed=0, keep=1 if positive else 2)
    assert result.status in ("proven", "exact")
    values = [value for _, value in result.ranking]
    assert values == pytest.approx(best[: len(values)], rel=1e-6, abs=1e-9)
    return result


@pytest.mark.filterwarnings("ignore:A constraint puts")
@pytest.mark.parametrize("max_work", [300, leaps.MAX_WORK])
@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_against_enumeration(max_work, seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(leaps, "MAX_WORK", max_work)
        check(seed)


def test_the_default_finds_a_pair_that_no_single_column_hints_at():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(200, 60))
    table[:, 41] = table[:, 7] + 0.05 * rng.normal(size=200)
    target = 20 * (table[:, 41] - table[:, 7]) + 0.4 * table[:, :5].sum(axis=1)
    result = qc.solve(qc.sparse_regression(table, target, 3), seed=0)
    assert (result.status, {7, 41} < set(result.selected)) == ("proven", True)
    assert result.weight_solves < result.classical_evaluations


def test_few_choices_are_listed():
    table = np.random.default_rng(0).normal(size=(30, 10))
    result = qc.solve(qc.sparse_regression(table[:, :9], table[:, 9], 3), seed=0)
    assert (result.status, result.circuits) == ("exact", 0)
    assert 84 <= result.weight_solves < 90


def test_a_wide_table_claims_no_more_than_0():
    table = np.random.default_rng(0).normal(size=(30, 201))
    problem = qc.sparse_regression(table[:, :200], table[:, 200], 8)
    result = qc.solve(problem, qc.Hybrid(inner=qc.Exhaustive(), effort=0.1), seed=0)
    assert (result.status, result.bound) == ("best_found", 0)


@pytest.mark.parametrize("k", [4, 6, pytest.param(8, marks=pytest.mark.slow)])
def test_the_diabetes_data(k):
    row = next(row for row in weighted_rows() if row["file"] is None and row["k"] == k)
    result = qc.solve(weighted_problem(row), seed=0)
    assert (result.status, result.objective) == (
        "proven",
        pytest.approx(row["objective"], rel=1e-10),
    )
    early = qc.solve(result.problem, qc.Hybrid(max_circuits=1), seed=0)
    assert 0 < early.bound <= row["objective"] <= early.objective * (1 + 1e-12)
