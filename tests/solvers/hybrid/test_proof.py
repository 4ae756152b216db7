"""The bound against enumeration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from quadratics import generated
from support import optimum, random_quadratic, reaches

import qchoose as qc

FAST = "qchoose.subspace"


def check(seed):
    problem, rows = generated(seed)
    best, sign = optimum(problem, rows), -1 if problem.maximize else 1
    slack = 1e-11 * max(abs(problem.sigma).max(), abs(problem.mu).max())
    inner = [qc.GAS(), qc.GAS(value_wires=4), qc.Exhaustive()][seed % 3]
    solvers = [
        qc.Hybrid(max_items=4, inner=inner, effort=0.3),
        qc.Hybrid(max_items=3, inner=qc.Exhaustive(), effort=1e-4),
        qc.Hybrid(max_items=4, max_circuits=seed % 30),
    ]
    results = [qc.solve(problem, solver, device=FAST, seed=seed) for solver in solvers]
    for result in results:
        assert (rows == result.x).all(axis=1).any()
        assert sign * result.bound <= sign * best + slack
        if result.status == "proven" or result.gap == 0:
            assert abs(result.objective - best) <= slack
            assert result.gap == 0
            assert result.failure_bound <= 1e-3
    return results[0].status == "proven"


@pytest.mark.slow
@given(st.integers(0, 10**6))
def test_the_bound_never_passes_the_optimum(seed):
    check(seed)


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 300])
def test_600_generated_problems(first):
    assert sum(check(seed) for seed in range(first, first + 300)) >= 270


def test_leaves_are_searched_from_the_incumbents_threshold_and_their_failures_add_up():
    problem = random_quadratic(0, 18, 6)
    result = qc.solve(problem, qc.Hybrid(max_items=12), seed=0)
    assert reaches(result, optimum(problem))
    assert (result.status, result.rounding_bound) == ("proven", 0)
    assert result.decomposition.leaves > 0
    assert 0 < result.failure_bound < 1e-3
    assert np.isclose(result.trace[-1].threshold, result.objective)
    assert len({entry.search for entry in result.trace}) == result.decomposition.subproblems


def test_it_says_when_classical_work_settled_it_all():
    problem = qc.QuadraticProblem(np.eye(200), np.arange(200), 20)
    result = qc.solve(problem, start=range(180, 200), seed=0)
    assert (result.status, result.circuits, result.decomposition.fixed_items) == ("proven", 0, 200)
    assert "Classical work settled it all" in result.message
    assert "too large to search whole" in result.message


def test_a_solver_without_a_guarantee_proves_no_leaf():
    problem, sizes = random_quadratic(0, 18, 6), []

    def lazy(subproblem, start):
        sizes.append(subproblem.n)
        return start

    # At a higher effort, the semidefinite bound would need no leaf.
    result = qc.solve(problem, qc.Hybrid(max_items=12, inner=lazy, effort=0.09), seed=0)
    assert result.status == "best_found"
    assert result.bound <= optimum(problem)
    assert max(sizes) == 12
