import math

import numpy as np
import pennylane as qp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    dense_monomials,
    idle_device,
    known_optima,
    known_problem,
    optimum,
    price_window,
    quadratic_values,
    reaches,
    real_risk_parity,
    strings,
    synthetic_market,
)

import qchoose as qc

EXACT = qc.Exhaustive()
KNOWN = known_optima("risk-parity")


def parity(seed, n=8, k=3, tradeoff=0.5, pairs="all"):
    return qc.RiskParityProblem(*synthetic_market(seed, n), k, tradeoff, pairs)


def assert_bounds_hold(history):
    noise = 1e-13 * (history.beta + abs(history.lagrangian) + 1)
    assert (history.guaranteed_descent >= 0).all()
    assert (history.descent >= history.guaranteed_descent - noise).all()
    assert (history.subgradient_norm <= history.subgradient_bound + noise).all()
    # Eqs. 45–47 are equalities, so ‖d‖ is also known exactly.
    zeta, beta = history.zeta, history.beta
    slack_change = history.subgradient_bound / (beta + zeta / beta)
    exact = np.sqrt((beta - zeta) ** 2 + zeta**2 + (zeta / beta) ** 2) * slack_change
    assert (abs(history.subgradient_norm - exact) <= noise + 1e-8 * exact).all()
    assert np.allclose(history.primal_residual, zeta / beta * slack_change, atol=1e-13)


@given(
    st.integers(0, 999),
    st.sampled_from(["all", "held"]),
    st.none() | st.floats(0.003, 3),
    st.floats(1.42, 4),
)
def test_the_papers_inequalities(seed, pairs, zeta, ratio):
    # A hasty search on a narrow register misses optima, which must not break descent.
    inner = qc.GAS(failure_probability=0.99, value_wires=4) if seed % 2 else EXACT
    solver = qc.PaperADMM(zeta=zeta, beta=zeta and ratio * zeta, inner=inner, max_iterations=30)
    result = qc.solve(parity(seed, pairs=pairs), solver, device="qchoose.subspace", seed=seed)
    assert_bounds_hold(result.history)
    assert np.allclose(result.history.descent[1:], -np.diff(result.history.lagrangian))
    assert result.history.queries.sum() == result.oracle_queries
    assert np.isclose(result.history.objective[-1], result.objective)
    assert result.certificate.holds or zeta is not None


def test_paper_admm_equals_a_direct_transcription_of_algorithm_2():
    problem, zeta, beta, rows = parity(3), 0.05, 0.08, strings(8, 3)
    sigma, mu, tradeoff = problem.sigma, problem.mu, problem.tradeoff
    x1 = x2 = rows[7] * 1.0
    y = w = np.zeros(8)
    iterates, change = [], math.inf
    while change >= 1e-3 / (beta + 1):
        risks = rows * (sigma @ x2)
        disparity = ((risks[:, :, None] - risks[:, None]) ** 2).sum(axis=(1, 2))
        x1 = rows[np.argmin(disparity + rows @ w + beta / 2 * ((rows - x2 - y) ** 2).sum(axis=1))]
        q = sigma @ (16 * np.diag(x1) - 2 * np.outer(x1, x1)) @ sigma
        x2 = np.linalg.solve(
            2 * q + tradeoff * sigma + beta * np.eye(8), tradeoff * mu + w + beta * (x1 - y)
        )
        new_y = (w + beta * (x1 - x2)) / (zeta + beta)
        w, change, y = w + beta * (x1 - x2 - new_y), np.linalg.norm(new_y - y), new_y
        iterates.append((problem.objective(x1), np.linalg.norm(x1 - x2)))

    solver = qc.PaperADMM(epsilon=1e-3, zeta=zeta, beta=beta, inner=EXACT)
    result = qc.solve(problem, solver, start=rows[7])
    assert np.allclose(
        np.column_stack([result.history.objective, result.history.consistency]), iterates
    )
    assert (result.x == x1).all()
    assert result.status == "stationary"


def test_the_printed_parameters_never_move_and_the_result_says_so():
    problem = parity(0)
    result = qc.solve(problem, qc.PaperADMM(), start=[0, 1, 2], seed=0)
    assert (result.selected, result.status) == ((0, 1, 2), "never_moved")
    assert not reaches(result, optimum(problem))
    assert "never left its starting point" in result.message
    c1, c2, _ = problem.assumptions
    least = ((4 * c2**2 * 8**3 + c2 * 0.5 * 8) * (3**0.5 + 0.02) + c1 * 0.5 * 8**0.5 + 0.01) / 0.01
    assert least < result.certificate.zeta < 1.02 * least


def test_the_iteration_limit_is_reported():
    result = qc.solve(parity(0), qc.PaperADMM(max_iterations=2, inner=EXACT), seed=0)
    assert (result.status, len(result.history), result.certificate.holds) == (
        "max_iterations",
        2,
        False,
    )
    assert "never left" in result.message
    assert "limit of 2" in result.message


def test_too_small_a_beta_is_refused():
    with pytest.raises(ValueError, match="must exceed √2·zeta"):
        qc.PaperADMM(zeta=1.0, beta=math.sqrt(2))
    with pytest.raises(ValueError, match="must exceed √2·zeta"):
        qc.solve(parity(0), qc.PaperADMM(beta=1.0))


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from(["all", "held"]), st.booleans())
def test_the_default_records_its_bounds_and_certifies_its_best_point(seed, pairs, refine):
    problem = parity(seed, pairs=pairs)
    result = qc.solve(problem, qc.ADMM(refine=refine), seed=seed)
    history = result.history
    assert_bounds_hold(history)
    assert (history.zeta_changed == np.append(False, np.diff(history.zeta) != 0)).all()
    assert result.certificate.holds
    assert history.subgradient_norm[-1] <= history.subgradient_bound[-1]  # well above rounding
    assert np.isclose(history.objective[-1], result.objective)
    assert result.objective <= history.objective.min() + 1e-12
    assert np.isclose(sum(result.risk_shares.values()), 1)
    assert reaches(result, optimum(problem)) or not refine


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_default_has_no_constant_in_the_datas_units(factor):
    sigma, mu = synthetic_market(1, 8)
    plain, scaled = (
        qc.solve(qc.RiskParityProblem(sigma * f, mu * f, 3, 0.5 * f), seed=0) for f in (1, factor)
    )
    assert (scaled.selected, scaled.oracle_queries) == (plain.selected, plain.oracle_queries)
    assert np.allclose(scaled.history.zeta, plain.history.zeta)
    assert scaled.certificate.holds


@pytest.mark.parametrize("k", [0, 1, 7, 8])
def test_extreme_k(k):
    problem = parity(0, k=k, pairs="held")
    result = qc.solve(problem, seed=0)
    assert reaches(result, optimum(problem))
    assert result.certificate.holds


@pytest.mark.slow
@pytest.mark.parametrize(
    "row",
    [
        pytest.param(row, marks=[pytest.mark.slow] * (place % 4 != 2))
        for place, row in enumerate(KNOWN)
    ],
)
@pytest.mark.parametrize("solver", [None, qc.GAS()], ids=["admm", "quartic"])
def test_known_optima(row, solver):
    result = qc.solve(known_problem(row), solver, seed=0)
    assert list(result.selected) == row["selected"]
    assert reaches(result, row["objective"])


@pytest.mark.slow
@pytest.mark.parametrize(("refine", "count", "share"), [(True, 200, 0.98), (False, 30, 0.75)])
def test_real_instances(refine, count, share):
    problems, solver = map(real_risk_parity, range(count)), qc.ADMM(refine=refine)
    hits = sum(
        reaches(qc.solve(problem, solver, device="qchoose.subspace", seed=seed), optimum(problem))
        for seed, problem in enumerate(problems)
    )
    assert hits >= share * count


@pytest.mark.slow
def test_held_pairs_on_120_price_windows():
    figures = []
    for seed in range(120):
        problem = price_window(seed)
        result, idle = (
            qc.solve(problem, solver, device="qchoose.subspace", seed=seed)
            for solver in (None, qc.ADMM(inner=idle_device))
        )
        best, share = optimum(problem), result.classical_evaluations / problem.size
        is_claimed = result.failure_bound is not None
        figures.append(
            (reaches(result, best), is_claimed, reaches(idle, best), result.circuits, share)
        )
    hits, claims, idle_hits, circuits, evaluations = np.transpose(figures)
    assert np.mean(hits) >= 0.99
    assert np.mean(claims) >= 0.9
    assert np.mean(idle_hits) <= 0.25
    assert np.median(circuits) <= 200
    assert np.median(evaluations) <= 0.1


@pytest.mark.parametrize(
    "solver",
    [
        qc.ADMM(starts=1, restarts=2, inner=qc.GAS(value_wires=6, failure_probability=0.3)),
        qc.GAS(value_wires=8),
    ],
    ids=["admm", "quartic"],
)
def test_a_whole_run_on_lightning(solver):
    problem = parity(0, 5, 4 if isinstance(solver, qc.GAS) else 2)
    result = qc.solve(problem, solver, device="lightning.qubit", seed=0)
    assert (result.device, result.infeasible_shots) == ("lightning.qubit", 0)
    assert result.oracle_queries > 0
    assert reaches(result, optimum(problem))


@pytest.mark.parametrize("degree", [3, 5])
def test_any_polynomial_with_quadratic_oracles_only(degree):
    rng = np.random.default_rng(degree)
    problem = qc.PolynomialProblem({m: rng.normal() for m in dense_monomials(11, degree)}, 11, 5)
    device, degrees = qp.device("qchoose.subspace", seed=0), set()
    execute = device.execute

    def watched(tapes, *args, **kwargs):
        (oracle,) = tapes[0].operations[0].hyperparameters["oracle"]
        degrees.update(map(len, oracle.hyperparameters["monomials"]))
        return execute(tapes, *args, **kwargs)

    device.execute = watched
    result = qc.solve(problem, qc.ADMM(), device=device, seed=0)
    assert reaches(result, optimum(problem))
    assert degrees == {1, 2}


def test_any_function_can_stand_in_for_the_binary_step():
    def by_listing(subproblem, start):
        rows = np.array([x for x in strings(8, 3) if subproblem.is_feasible(x)])
        assert subproblem.is_feasible(start)
        return rows[quadratic_values(subproblem.sigma, subproblem.mu, rows).argmin()]

    problem = parity(2)
    result = qc.solve(problem, qc.ADMM(inner=by_listing), seed=0)
    assert (result.device, result.oracle_queries) == ("classical", 0)
    assert reaches(result, optimum(problem))


def test_a_budget_covers_the_whole_solve():
    result = qc.solve(parity(0), qc.ADMM(inner=qc.GAS(max_circuits=30)), seed=0)
    assert (result.status, result.circuits, result.certificate) == ("max_circuits", 30, None)
    assert result.objective <= result.history.objective.min() + 1e-12
