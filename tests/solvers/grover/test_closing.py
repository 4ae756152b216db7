"""The closing search: its guarantee of the true optimum, and the arithmetic behind it."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from quadratics import generated
from support import Coins, optimum, random_quadratic, strings, synthetic_market, true_values

import qchoose as qc
from qchoose.solvers.grover import adaptive

FAST = "qchoose.subspace"


def chance_to_miss(share, iterations, miss):
    """Yoder, Low and Chuang's Eq. 1, with NumPy's Chebyshev polynomial."""
    length = 2 * iterations + 1
    argument = math.cosh(math.acosh(miss**-0.5) / length) * math.sqrt(1 - share)
    return miss * np.polynomial.Chebyshev.basis(length)(argument) ** 2


def check_arithmetic(result, allowed, search=0, shots=1):
    """What a user can check from the trace. Returns the closing searches."""
    closings = [e for e in result.trace if e.phase == "closing" and e.search == search]
    size = result.problem.size
    for entry in closings:
        assert entry.size == size == result.effective_size
        missed = chance_to_miss(1 / size, entry.rotations, entry.miss ** (1 / shots)) ** shots
        assert missed <= entry.miss * (1 + 1e-9)
    assert sum(entry.miss for entry in closings) <= result.failure_bound <= allowed
    assert closings[-1] is [entry for entry in result.trace if entry.search == search][-1]
    assert not closings[-1].accepted
    return closings


@pytest.mark.parametrize("shots", [1, 3])
def test_the_default_closes_again_after_a_find(shots):
    needle = qc.PolynomialProblem({(0, 1, 2, 3): -1.0}, 14, 4)
    result = qc.solve(needle, qc.GAS(shots=shots), device=FAST, seed=0, start=[10, 11, 12, 13])
    first, second = check_arithmetic(result, 1e-3, shots=shots)
    assert (first.accepted, result.objective, result.bound) == (True, -1, -1)
    assert result.failure_bound == pytest.approx(first.miss + second.miss)
    assert {entry.miss for entry in result.trace if entry.phase != "closing"} == {None}
    assert {entry.size for entry in result.trace if entry.phase == "biased"} == {None}


def only_close(search):
    while not search.close():
        pass


def test_many_closing_searches_stay_within_the_failure_probability():
    problem, solver = random_quadratic(0, 12, 4), qc.GAS(schedule=only_close)
    worst = strings(12, 4)[true_values(problem, strings(12, 4)).argmax()]
    result = qc.solve(problem, solver, device=FAST, seed=0, start=worst)
    closings = check_arithmetic(result, 1e-3)
    assert len(closings) > 4
    assert result.failure_bound == pytest.approx(sum(entry.miss for entry in closings))
    assert [entry.rotations for entry in closings] == [
        qc.optimal_rotations(entry.size, miss=entry.miss) for entry in closings
    ]


def test_admm_splits_its_failure_probability_too(monkeypatch):
    monkeypatch.setattr(adaptive, "LISTING", adaptive.LISTING._replace(stall=0))
    problem = qc.RiskParityProblem(*synthetic_market(0, 10), 4, 0.01, "held")
    result = qc.solve(problem, qc.ADMM(starts=0), device=FAST, seed=0)
    assert len(check_arithmetic(result, 1e-3)) > 4
    assert result.objective == pytest.approx(optimum(problem))


@given(st.integers(0, 10**6), st.sampled_from([1, 1, 4]), st.sampled_from([7, 9, None]))
@pytest.mark.filterwarnings("ignore:With .* value wires")
def test_a_claim_of_the_true_optimum_is_true(seed, keep, width):
    problem, rows = generated(seed, (7, 10), has_limits=True)
    solver = qc.GAS(value_wires=width, failure_probability=1e-6)
    result = qc.solve(problem, solver, device=FAST, seed=seed, keep=keep)
    sign, values = -1 if problem.maximize else 1, true_values(problem, rows)
    best, tie = sign * np.sort(sign * values)[:keep], 1e-12 * abs(values).max()
    if "true optimum" in result.message:
        assert (result.bound, result.rounding_bound) == (result.objective, 0)
        assert np.allclose([value for _, value in result.ranking], best, rtol=0, atol=tie)
    elif result.bound is not None:
        assert sign * result.bound <= sign * best[0] + tie


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("solver", [qc.GAS(value_wires=4), qc.PenaltyGAS(value_wires=11)])
@pytest.mark.parametrize("keep", [1, 5])
def test_a_narrow_register_costs_queries_and_not_the_answer(solver, keep):
    for seed in range(6):
        problem = random_quadratic(seed, 7, 3)
        result = qc.solve(problem, solver, device=FAST, seed=seed, keep=keep)
        best = np.sort(true_values(problem, strings(7, 3)))[:keep]
        assert [value for _, value in result.ranking] == pytest.approx(best)
        assert result.bound == result.objective
        assert "the true optimum is missed" in result.message


def test_the_true_optimum_on_real_gates_and_no_claim_from_coin_flips():
    problem, solver = random_quadratic(3, 5, 2), qc.GAS(value_wires=3)
    worst = strings(5, 2)[true_values(problem, strings(5, 2)).argmax()]
    result = qc.solve(problem, solver, device="lightning.qubit", seed=0, start=worst)
    assert (result.bound, result.found_by) == (pytest.approx(optimum(problem)), "device")
    assert check_arithmetic(result, 1e-3)[-1].left_out > 1
    with pytest.warns(UserWarning, match="may cost money"):
        idle = qc.solve(problem, solver, device=Coins(), seed=0, start=worst)
    assert (idle.bound, idle.failure_bound) == (None, None)


@pytest.mark.filterwarnings("error")
def test_many_exact_ties_end_at_the_budget_with_the_rounded_claim():
    mu = np.append(np.full(12, math.pi), np.sqrt([1, 2, 3, 5]))  # 495 choices tie for the best
    result = qc.solve(qc.QuadraticProblem(np.zeros((16, 16)), mu, 4), device=FAST, seed=0)
    assert result.objective == pytest.approx(-4 * math.pi)
    assert 0 < result.objective - result.bound <= result.rounding_bound < 1e-5
    assert max(entry.left_out for entry in result.trace) <= 65
    assert "rounded optimum" in result.message
    assert "Too many choices round like the best" in result.message


def test_ties_among_whole_numbers_are_not_listed():
    result = qc.solve(qc.QuadraticProblem(np.zeros((16, 16)), np.arange(16) // 8, 4), seed=0)
    assert (result.bound, max(entry.left_out for entry in result.trace)) == (-4, 0)


def test_too_many_choices_beyond_a_rounded_limit_void_the_claim():
    weights = 1 + 1e-4 * np.sqrt(np.arange(14))
    weights[0] = 30
    limits = [(weights, (None, np.sort(weights)[:4].sum() + 1e-4))]
    problem = qc.QuadraticProblem(np.zeros((14, 14)), np.arange(14), 4, limits=limits)
    with pytest.warns(UserWarning, match="just beyond a limit"):
        result = qc.solve(problem, qc.GAS(value_wires=7), device=FAST, seed=0)
    assert (result.status, result.bound, problem.is_feasible(result.x)) == (
        "best_found",
        None,
        True,
    )


@pytest.mark.parametrize("schedule", ["adaptive", "paper"])
def test_a_ranking_under_a_penalty_passes_the_infeasible_strings(schedule, recwarn):
    problem = qc.QuadraticProblem(np.zeros((6, 6)), [9, 7, 4, 2, 1, 0], 2)
    solver = qc.PenaltyGAS(penalty=4.5, schedule=schedule)
    result = qc.solve(problem, solver, device=FAST, seed=0, keep=4)
    assert [value for _, value in result.ranking] == [-16, -13, -11, -11]
    assert result.bound == (-16 if schedule == "adaptive" else None)
    assert any("Raise penalty" in str(w.message) for w in recwarn) == (schedule == "paper")


def test_a_ranking_over_several_counts_shares_the_failure_probability():
    problem = random_quadratic(0, 8, (2, 4))
    result = qc.solve(problem, qc.GAS(schedule="paper"), device=FAST, seed=0, keep=6)
    rows = np.vstack([strings(8, k) for k in (2, 3, 4)])
    best = np.sort(true_values(problem, rows))[:6]
    assert [value for _, value in result.ranking] == pytest.approx(best)
    assert result.failure_bound <= 1e-3


def test_an_inexact_oracle_ranks_too():
    problem = qc.QuadraticProblem(np.zeros((4, 4)), [0, 3, 1, 2], 1)
    solver = qc.GAS(oracle="signal", failure_probability=0.05, value_wires=3)
    result = qc.solve(problem, solver, device="lightning.qubit", seed=0, keep=2, start=[0])
    assert result.ranking == (((1,), -3), ((3,), -2))


def test_sizes_and_misses_are_saved(tmp_path):
    result = qc.solve(random_quadratic(0, 12, 4), device=FAST, seed=0)
    qc.save_result(result, tmp_path / "run.json")
    loaded = qc.load_result(tmp_path / "run.json")
    assert (loaded.trace, loaded.effective_size) == (result.trace, 495)
    assert qc.solve(result.problem, qc.GAS(schedule="paper"), seed=0).effective_size is None


@pytest.mark.parametrize("size", [1.5, 7, 163.8, 5000])
@pytest.mark.parametrize("miss", [0.3, 1e-3])
def test_the_iterations_for_a_size_are_the_fewest_that_suffice(size, miss):
    iterations = qc.optimal_rotations(size, miss=miss)
    assert chance_to_miss(1 / size, iterations, miss) <= miss * (1 + 1e-9)
    assert chance_to_miss(1 / size, iterations - 1, miss) > miss
    assert qc.optimal_rotations(3 * size, 3, miss=miss) == iterations


def test_the_iterations_for_extreme_and_bad_sizes():
    assert qc.optimal_rotations(1, miss=0.1) == 0
    per_root = qc.optimal_rotations(10**400, miss=1e-3) / 10**200
    assert per_root == pytest.approx(math.acosh(1000**0.5) / 2)
    for size, miss in ((0.5, 0.1), (math.nan, 0.1), (5, 1), (5.5, None), (None, 0.1)):
        with pytest.raises(ValueError, match=r"size|miss"):
            qc.optimal_rotations(size, miss=miss)


@pytest.mark.parametrize(("n", "k", "width"), [(6, 3, None), (8, 3, 10), (12, 4, None), (10, 4, 8)])
def test_the_expected_queries_are_within_a_fifth(n, k, width):
    problems = [qc.QuadraticProblem(*synthetic_market(seed, n), k) for seed in range(20)]
    solver = qc.GAS(value_wires=width)
    spent = [qc.solve(problem, solver, device=FAST, seed=0).oracle_queries for problem in problems]
    expected = [qc.estimate_resources(problem, solver).expected_queries for problem in problems]
    assert np.mean(expected) == pytest.approx(np.mean(spent), rel=0.2)
