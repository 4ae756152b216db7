"""No feasible point is lost to rounding, and no infeasible one is let in."""

import itertools
from fractions import Fraction

import dimod
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import strings

import qchoose as qc

EXACT = qc.Exhaustive()


def limited(weights, ends, k=None):
    n = len(weights)
    return qc.QuadraticProblem(np.zeros((n, n)), np.arange(n), k, limits=[(weights, ends)])


@given(st.integers(0, 10**6), st.sampled_from([10, 12, 17]), st.sampled_from([1e-9, 1, 1e4]))
def test_fractions_that_a_file_rounded_keep_their_feasible_set(seed, digits, unit):
    rng, rows = np.random.default_rng(seed), strings(7)
    numerators, denominator = rng.integers(-9, 10, 7), rng.choice([3, 7, 11])
    end = rows[rng.integers(len(rows))] @ numerators
    *weights, rounded = (float(f"{unit * v / denominator:.{digits}g}") for v in (*numerators, end))
    assert limited(weights, rounded).size == (rows @ numerators == end).sum()
    assert limited(weights, (None, rounded)).size == (rows @ numerators <= end).sum()


@pytest.mark.parametrize(
    ("weights", "most"),
    [
        ([10**12, 10**12 + 1], 10**12),
        ([50_000_000.01, 50_000_000.02], 50_000_000.01),
        ([1 / 3, 1 / 3 + 1e-8, 1e5 / 7], 1 / 3),
    ],
)
def test_a_limit_that_is_missed_by_a_little_is_missed(weights, most):
    assert qc.solve(limited(weights, (None, most), 1), EXACT).selected == (0,)


@given(st.integers(0, 10**6), st.sampled_from(["<=", "==", ">="]))
def test_large_bounds_and_constants_lose_no_point(seed, sense):
    rng = np.random.default_rng(seed)
    lows = (rng.integers(-(10**6), 10**6, 2) * rng.integers(2)).tolist()
    weights = [Fraction(int(tenths), 10) for tenths in rng.integers(1, 9, 2)]
    constant = Fraction(int(rng.choice([0, 10**8 + 1])), 10)
    points = list(itertools.product(*(range(low, low + 4) for low in lows)))
    sums = [np.dot(weights, point) + constant for point in points]
    end = sums[rng.integers(len(sums))]
    i, j = (dimod.Integer(v, lower_bound=a, upper_bound=a + 3) for v, a in enumerate(lows))
    model = dimod.CQM()
    model.set_objective(i - j)
    row = float(weights[0]) * i + float(weights[1]) * j + float(constant)
    model.add_constraint_from_model(row, sense, float(end))
    holds = {"<=": end.__ge__, "==": end.__eq__, ">=": end.__le__}[sense]
    assert qc.from_dimod(model).size == sum(map(holds, sums))


@pytest.mark.parametrize(("n", "k", "spread"), [(17, 7, 3000), (60, 20, 3000), (20, 9, 10**7)])
def test_an_equality_of_large_weights_is_met(n, k, spread):
    rng = np.random.default_rng(0)
    for _ in range(20 if n == 17 else 3):
        cost = 10**7 + rng.integers(0, spread, n)
        problem = limited(cost, int(cost[:k].sum()), k)
        result = qc.solve(problem, qc.Hybrid(inner=EXACT, prove=False, effort=1e-3), seed=0)
        assert cost @ result.x == cost[:k].sum()


def test_large_weights_that_cannot_meet_an_equality_are_proven_infeasible():
    cost = 10**7 + 2 * np.random.default_rng(0).integers(0, 10**7, 14)
    with pytest.raises(qc.InfeasibleError) as refusal:
        qc.solve(limited(cost, int(cost[:6].sum()) + 1, 6), EXACT)
    assert refusal.value.is_proven
