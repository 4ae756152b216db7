import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import optimum, random_quadratic, reaches, strings, synthetic_market

import qchoose as qc


def allowed(n, k, include=(), exclude=(), groups=()):
    low, high = k if isinstance(k, tuple) else (k, k)
    return np.array(
        [
            x
            for x in strings(n)
            if low <= x.sum() <= high
            and x[list(include)].all()
            and not x[list(exclude)].any()
            and all(x[list(items)].sum() == quota for items, quota in groups)
        ]
    )


@pytest.mark.slow
@settings(max_examples=80)
@given(st.integers(0, 10**6))
def test_random_constraints_are_solved_or_named_as_contradictory(seed):
    rng = np.random.default_rng(seed)
    roles, owners, low = rng.random(9), rng.integers(4, size=9), int(rng.integers(2, 6))
    k = (low, low + 2) if seed % 2 else low
    constraints = {
        "include": np.flatnonzero(roles < 0.1),
        "exclude": np.flatnonzero(roles > 0.9),
        "groups": [(np.flatnonzero(owners == g), int(rng.integers(3))) for g in range(seed % 3)],
    }
    rows = allowed(9, k, **constraints)
    if not len(rows):
        with pytest.raises(ValueError, match=r"quota|include|exclude"):
            random_quadratic(seed, 9, k, **constraints)
        return
    problem = random_quadratic(seed, 9, k, **constraints)
    assert problem.size == len(rows)
    for solver in (qc.GAS(), qc.PenaltyGAS(), qc.Exhaustive()):
        result = qc.solve(problem, solver, device="qchoose.subspace", seed=seed)
        assert reaches(result, optimum(problem, rows))


CONSTRAINTS = {"include": [0], "exclude": [6], "groups": [([1, 3], 1)]}


@pytest.mark.slow
@pytest.mark.parametrize("device", ["lightning.qubit", "qchoose.subspace"])
@pytest.mark.parametrize("model", ["quadratic", "risk parity"])
def test_all_constraints_at_once(model, device):
    if model == "quadratic":
        problem, solver = random_quadratic(0, 7, (3, 4), **CONSTRAINTS), qc.GAS(value_wires=7)
    else:
        problem = qc.RiskParityProblem(*synthetic_market(0, 7), (3, 4), 0.01, "held", **CONSTRAINTS)
        solver = qc.ADMM(starts=1, restarts=1, inner=qc.GAS(value_wires=5, failure_probability=0.3))
    result = qc.solve(problem, solver, device=device, seed=0)
    assert reaches(result, optimum(problem, allowed(7, (3, 4), **CONSTRAINTS)))
    assert all(problem.is_feasible(np.isin(np.arange(7), entry.sample)) for entry in result.trace)


def test_quotas_shrink_the_search_to_the_product_of_binomials():
    groups = {"a": (range(30), 2), "b": (range(30, 60), 3)}
    result = qc.solve(random_quadratic(0, 60, 5, groups=groups), seed=0)
    assert result.problem.size == math.comb(30, 2) * math.comb(30, 3)
    rounds = [entry.rotations for entry in result.trace if entry.phase != "closing"]
    assert max(rounds) <= math.sqrt(result.problem.size)
    assert result.trace[-1].rotations <= 3 * math.sqrt(result.problem.size)
    assert result.selected == qc.solve(result.problem, qc.Exhaustive()).selected


def test_a_budget_over_a_range_of_k_never_loses_the_start():
    problem = qc.QuadraticProblem(np.zeros((20, 20)), np.arange(20), (2, 4))
    result = qc.solve(problem, qc.GAS(max_circuits=3), start=[16, 17, 18, 19], seed=0)
    assert (result.selected, result.status) == ((16, 17, 18, 19), "max_circuits")
