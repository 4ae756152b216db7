"""The adaptive schedule, and searches with the structured oracles."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest
from support import integer_quadratic, optimum, random_quadratic, reaches, synthetic_market

import qchoose as qc
from qchoose.templates.gates import fixed_point

FAST = "qchoose.subspace"


@given(st.integers(2, 3000), st.sampled_from([0.9, 0.3, 1e-3, 1e-8]))
def test_the_closing_sequence_against_its_two_by_two_matrices(size, miss):
    iterations, shares = fixed_point.iterations_for(size, miss), np.arange(1, size) / size
    start = np.sqrt([shares, 1 - shares])
    state = start.astype(complex)
    for index in range(iterations):
        alpha, beta = fixed_point.phases(index, iterations, miss)
        state[0] *= np.exp(1j * beta)
        state -= (1 - np.exp(-1j * alpha)) * start * (start * state).sum(axis=0)
    misses = abs(state[1]) ** 2
    assert misses.max() <= miss * (1 + 1e-6)
    assert np.allclose(
        1 - misses, [fixed_point.success_chance(s, iterations, miss) for s in shares]
    )
    if iterations:
        assert fixed_point.success_chance(1 / size, iterations - 1, miss) < 1 - miss


def needle(ties):
    """All choices are level but for a few, so the biased rounds have nothing to follow."""
    return qc.PolynomialProblem({(0, 1, 2, 3 + extra): -1.0 for extra in range(ties)}, 14, 4)


@pytest.mark.parametrize(("ties", "shots"), [(1, 1), (2, 3)])
@pytest.mark.parametrize("runs", [80, pytest.param(1500, marks=pytest.mark.slow)])
def test_the_failure_bound_holds_over_many_runs(ties, shots, runs):
    solver, start = qc.GAS(failure_probability=0.4, shots=shots), [10, 11, 12, 13]
    results = [
        qc.solve(needle(ties), solver, device=FAST, seed=s, start=start) for s in range(runs)
    ]
    failures = sum(result.objective > -1 for result in results)
    assert results[0].failure_bound <= 0.4
    assert binomtest(failures, runs, 0.4, alternative="greater").pvalue > 0.01
    assert failures > 0


def test_a_given_growth_means_the_papers_schedule():
    problem = random_quadratic(0, 14, 4)
    named, implied, default = (
        qc.solve(problem, s, seed=0)
        for s in (qc.GAS(schedule="paper"), qc.GAS(growth=1.34), qc.GAS())
    )
    assert named.trace == implied.trace
    assert [entry.phase for entry in default.trace][-2:] == ["biased", "closing"]
    assert {entry.phase for entry in qc.solve(problem, qc.GAS(bias=False), seed=0).trace} == {
        "search",
        "closing",
    }
    with pytest.raises(ValueError, match="goes with"):
        qc.GAS(schedule="adaptive", growth=1.2)


def factor_problem(n, k, factors=3, **options):
    rng = np.random.default_rng(n)
    parts = (
        rng.normal(0.05, 0.1, (n, factors)),
        rng.uniform(0.01, 0.08, n),
        rng.normal(0.08, 0.06, n),
    )
    return qc.QuadraticProblem.from_factors(*parts, k, **options)


@pytest.mark.parametrize(
    "problem",
    [
        factor_problem(24, 5),
        factor_problem(12, (3, 5), include=[0], limits=[(np.arange(12), (None, 14))]),
        qc.RiskParityProblem(*synthetic_market(0, 16), 4, 0.01, "held"),
        qc.RiskParityProblem(*synthetic_market(1, 12), 5, 0.5, include=[3]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*rounding blurs")
def test_the_squares_oracle_and_its_rounding_bound(problem, tmp_path):
    best = qc.solve(problem, qc.Exhaustive()).objective
    for width in (None, 12):
        result = qc.solve(problem, qc.GAS(oracle="squares", value_wires=width), device=FAST, seed=0)
        assert result.bound <= best + 1e-12
        assert result.objective - best <= (result.rounding_bound if width else 1e-12)
    qc.save_result(result, tmp_path / "run.json")
    run = qc.load_result(tmp_path / "run.json")
    assert qc.solve(run.problem, run.solver, device=FAST, seed=0).trace == result.trace


@pytest.mark.filterwarnings("ignore:.*rounding blurs")
@pytest.mark.parametrize(
    ("problem", "solver"),
    [
        (factor_problem(4, 2, 1), qc.GAS(oracle="squares", value_wires=6)),
        (integer_quadratic(0, 4, 2), qc.GAS(oracle="signal", failure_probability=0.05)),
        (qc.QuadraticProblem(np.zeros((3, 3)), [0, 1, 0], 1), qc.GAS(oracle="lookup")),
    ],
)
def test_each_oracle_with_real_gates(problem, solver):
    result = qc.solve(problem, solver, device="lightning.qubit", seed=0)
    assert reaches(result, optimum(problem))
    assert result.failure_bound < solver.failure_probability


def test_an_inexact_oracles_error_goes_into_the_failure_bound():
    problem = qc.QuadraticProblem(np.zeros((3, 3)), [0, 1, 0], 1)
    signal, exact = (
        qc.solve(problem, qc.GAS(oracle=o, schedule="paper"), seed=0)
        for o in ("signal", "dictionary")
    )
    error = qc.SignalOracle([1], [(0,)], 0, [0], [1], signal.value_wires).error
    assert np.isclose(
        signal.failure_bound - exact.failure_bound, 2 * error * signal.oracle_queries, atol=0
    )


def test_squares_need_a_structure():
    with pytest.raises(ValueError, match="from_factors"):
        qc.solve(random_quadratic(0, 5, 2), qc.GAS(oracle="squares"))


def test_squares_take_far_fewer_cnots():
    def saving(problem):
        dense, squares = (
            qc.estimate_resources(problem, qc.GAS(oracle=o)) for o in ("dictionary", "squares")
        )
        return dense.oracle.cnots / squares.oracle.cnots

    assert saving(factor_problem(500, 20, 10)) >= 8
    assert saving(qc.RiskParityProblem(*synthetic_market(0, 100), 10)) >= 30


def test_algorithm_1_resets_and_grows_its_range_as_printed():
    problem = random_quadratic(0, 12, 4)
    result = qc.solve(problem, qc.GAS(growth=1.5), device="qchoose.subspace", seed=0)
    r_max, shares = 1, []
    for entry in result.trace:
        assert entry.rotations <= math.ceil(r_max - 1)
        shares += [entry.rotations / math.ceil(r_max - 1)] if r_max > 5 else []
        r_max = 1 if entry.accepted else min(1.5 * r_max, math.sqrt(problem.size))
    assert 0.35 < np.mean(shares) < 0.65
