"""The quadratic below risk parity, against enumeration."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from parities import awkward_parity, slack
from support import quadratic_values, risk_parity_values, strings, synthetic_market

import qchoose as qc
from qchoose.algebra.objectives import minorant


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.booleans())
def test_the_minorant_lies_below_every_feasible_choice(seed, is_large):
    problem, rows = awkward_parity(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(minorant, "MAX_PAIRED_ITEMS", 0 if is_large else 600)
        below = problem.minorant(rows[seed % len(rows)])
    assert (
        quadratic_values(below.sigma, below.mu, rows) <= risk_parity_values(problem, rows)
    ).all()
    assert np.array_equal([x for x in strings(problem.n) if below.is_feasible(x)], rows)


@given(st.integers(0, 999), st.integers(2, 6))
def test_each_pair_gets_its_true_least_gap(seed, k):
    sigma, mu = synthetic_market(seed, 8)
    problem = qc.RiskParityProblem(sigma, mu, k, 0, "held", include=[0], exclude=[7])
    rows = np.array([x for x in strings(8, k) if problem.is_feasible(x)])
    pairs, risks = problem.minorant(rows[0]).sigma, rows @ sigma
    for i, j in zip(*np.triu_indices(7, 1), strict=True):
        if len(gaps := (risks[:, i] - risks[:, j])[rows[:, i] * rows[:, j] == 1]):
            assert np.isclose(pairs[i, j], 2 * np.clip(0, gaps.min(), gaps.max()) ** 2, atol=1e-15)


@given(st.integers(0, 999))
def test_over_all_pairs_it_misses_its_own_choice_by_the_held_pairs_at_most(seed):
    (sigma, mu), rows = synthetic_market(seed, 12), strings(12, 4)
    problem, x = qc.RiskParityProblem(sigma, mu, 4, 0.1), rows[seed % len(rows)]
    among_held = qc.RiskParityProblem(sigma, mu, 4, 0, "held").objective(x)
    at_x = [problem.minorant(near).objective(x) for near in (x, *rows[::50])]
    assert problem.objective(x) - among_held - slack(problem, x) <= at_x[0] == max(at_x)


def test_it_keeps_the_labels_and_takes_a_choice_by_them():
    (sigma, mu), names = synthetic_market(0, 5), [4, 3, 2, 1, 0]
    table, series = pd.DataFrame(sigma, names, names), pd.Series(mu, names)
    problem = qc.RiskParityProblem(table, series, 2, exclude=[0])
    below = problem.minorant([4, 3])
    assert (below.labels, below.is_feasible([0, 0, 0, 1, 1])) == (tuple(names), False)
    assert np.array_equal(below.sigma, problem.minorant(np.array([1, 1, 0, 0, 0])).sigma)
    assert len(qc.encode(below).key_wires) == 4
    with pytest.raises(ValueError, match=r"near picks \[4, 0\], which breaks"):
        problem.minorant([4, 0])


def test_its_memory_is_of_order_n_squared():
    problem = qc.RiskParityProblem(*synthetic_market(0, 200), 10)
    tracemalloc.start()
    problem.minorant(range(10))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20 * problem.sigma.nbytes
