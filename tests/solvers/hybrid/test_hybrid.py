"""Hybrid as a user meets it."""

import json
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pennylane as qp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from real_data import data_file
from support import (
    failing_device,
    large_problem,
    large_rows,
    optimum,
    orlib,
    random_quadratic,
    reaches,
    risk_parity_values,
    row_name,
    shortfall,
    strings,
    synthetic_market,
)

import qchoose as qc
from qchoose.algebra.spaces.space import OPEN
from qchoose.cli import main

CLASSICAL = qc.Exhaustive()


def quartic(n, k, **options):
    rng = np.random.default_rng(0)
    terms = {tuple(rng.integers(n, size=4)): rng.normal() for _ in range(40 * n)}
    return qc.PolynomialProblem(terms, n, k, **options)


GROUPS = {"include": [0], "exclude": [1], "groups": [(range(2, 6), 1), (range(6, 9), 2)]}
KINDS = {
    "quadratic": lambda **c: random_quadratic(0, 14, **c),
    "maximised": lambda **c: random_quadratic(1, 14, maximize=True, **c),
    "quartic": lambda **c: quartic(14, **c),
    "parity": lambda **c: qc.RiskParityProblem(
        *synthetic_market(0, 14), tradeoff=0.1, pairs="held", **c
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("k", "constraints"), [(5, {}), ((5, 6), GROUPS)])
def test_every_kind_of_problem_and_constraint(kind, k, constraints):
    problem, rows = KINDS[kind](k=k, **constraints), strings(14)
    rows = rows[np.isin(rows.sum(axis=1), k)]
    if constraints:
        quotas = (rows[:, 2:6].sum(axis=1) == 1) & (rows[:, 6:9].sum(axis=1) == 2)
        rows = rows[quotas & (rows[:, 0] > rows[:, 1])]
    result = qc.solve(problem, qc.Hybrid(max_items=8, prove=False, effort=0.6), seed=0)
    assert reaches(result, optimum(problem, rows))
    assert (result.status, result.bound, result.gap) == ("best_found", None, None)
    assert result.decomposition.improvements > 0
    assert result.circuits == len(result.trace)


@given(st.integers(0, 10**6), st.sampled_from(["all", "held"]))
def test_the_polynomial_of_a_risk_parity_subproblem(seed, pairs):
    problem = qc.RiskParityProblem(*synthetic_market(seed, 12), 6, 0.3, pairs)
    space = problem.formulation.whole_space
    rng = np.random.default_rng(seed)
    part = space.fixed(np.where(rng.random(12) < 0.7, OPEN, space.sample(rng, 1)[0].astype(int)))
    rows = part.members()
    values = problem.loss(6).restricted(part).evaluate(rows[:, part.open_items])
    assert np.allclose(values, risk_parity_values(problem, rows.astype(int)), rtol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "solver",
    [
        qc.Hybrid(effort=0.01),
        qc.Hybrid(effort=0.01, max_items=6, inner=qc.ADMM(restarts=0, inner=CLASSICAL)),
        qc.ADMM(restarts=0, starts=1, inner=qc.Hybrid(inner=CLASSICAL, effort=0.01)),
    ],
)
def test_risk_parity_beyond_the_limit_on_terms_keeps_its_certificate(solver):
    problem = qc.RiskParityProblem(*synthetic_market(0, 120), 8, 0.1, "held")
    result = qc.solve(problem, solver, seed=0)
    assert result.certificate.holds
    assert result.certificate.covers.startswith("all feasible")
    assert "it covers all feasible" in " ".join(repr(result).split())
    assert (result.history.subgradient_norm <= result.history.subgradient_bound + 1e-6).all()
    drawn = problem.formulation.whole_space.sample(np.random.default_rng(0), 2000).astype(int)
    assert result.objective < risk_parity_values(problem, drawn).min()


def test_a_certificate_says_when_the_binary_step_was_not_searched_whole():
    problem = qc.RiskParityProblem(*synthetic_market(0, 6), 2)
    result = qc.solve(problem, qc.PaperADMM(inner=lambda _, start: start), seed=0)
    assert result.certificate.covers.startswith("only")


@pytest.mark.slow
def test_hybrid_is_the_default_only_where_the_whole_search_is_refused():
    assert type(qc.solve(random_quadratic(0, 20, 3), seed=0).solver) is qc.GAS
    linear = qc.QuadraticProblem(np.eye(90), np.arange(90), 10)
    for problem in (linear, qc.QuadraticProblem(np.eye(90), np.arange(90) - 79, None)):
        result = qc.solve(problem, seed=0)
        assert (result.solver, result.selected) == (qc.Hybrid(), tuple(range(80, 90)))
        assert qc.solve(problem, result.solver, seed=0).trace == result.trace
    assert [r.status for r in qc.solve_many([linear] * 2, seed=0)] == ["proven"] * 2
    parity = qc.RiskParityProblem(*synthetic_market(0, 90), 10)
    result = qc.solve(parity, qc.PaperADMM(), seed=0)
    assert (type(result.solver.inner), result.certificate.holds) == (qc.Hybrid, True)


def test_a_device_with_few_wires_gets_subproblems_that_fit():
    problem = qc.QuadraticProblem(np.eye(12), np.arange(12), 2)
    result = qc.solve(problem, device=qp.device("lightning.qubit", wires=8, seed=0), seed=0)
    assert (result.selected, result.decomposition.max_items) == ((10, 11), 4)
    assert result.circuits > 0


@pytest.mark.parametrize("inside", [False, True])
@pytest.mark.parametrize(
    ("name", "spent"), [("max_queries", "oracle_queries"), ("max_circuits", "circuits")]
)
@pytest.mark.parametrize("starts", [1, 3])
def test_budgets_are_never_passed(name, spent, inside, starts):
    budget = {name: 400}
    settings = {"inner": qc.GAS(**budget)} if inside else budget
    solver = qc.Hybrid(max_items=6, prove=False, starts=starts, **settings)
    result = qc.solve(random_quadratic(0, 30, 4), solver, seed=0)
    assert result.status == name
    assert 300 < getattr(result, spent) <= 400


def test_a_spent_time_budget_returns_the_start_with_a_bound():
    problem = random_quadratic(0, 14, 3)
    result = qc.solve(problem, qc.Hybrid(inner=CLASSICAL, max_seconds=1e-9), start=[1, 2, 3])
    assert (result.status, result.selected) == ("max_seconds", (1, 2, 3))
    assert result.bound <= optimum(problem)


def test_ctrl_c_returns_the_work_so_far(capsys):
    problem, device = random_quadratic(0, 16, 4), failing_device(KeyboardInterrupt, 30)
    with pytest.warns(UserWarning, match="interrupted"):
        result = qc.solve(problem, qc.Hybrid(max_items=6), device=device, seed=0, progress=True)
    assert (result.status, result.circuits) == ("interrupted", 30)
    assert np.isclose(result.objective, min(entry.objective for entry in result.trace))
    assert result.bound <= optimum(problem)
    assert "queries=" in capsys.readouterr().err


@pytest.mark.parametrize(
    "pool",
    [
        ThreadPoolExecutor,
        pytest.param(
            lambda n: ProcessPoolExecutor(n, multiprocessing.get_context("spawn")),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_an_executor_gives_the_serial_result(pool):
    problem, settings = random_quadratic(0, 40, 8), {"max_items": 6, "effort": 0.03, "starts": 3}
    serial = qc.solve(problem, qc.Hybrid(**settings), seed=0)
    with pool(2) as executor:
        spread = qc.solve(problem, qc.Hybrid(**settings, executor=executor), seed=0)
    assert (spread.trace, spread.decomposition) == (serial.trace, serial.decomposition)
    assert [entry.queries for entry in spread.trace][-1] == spread.oracle_queries
    assert pickle.loads(pickle.dumps(spread)).solver == serial.solver


def test_resources_are_those_of_the_subproblems():
    problem, solver = random_quadratic(0, 60, 10), qc.Hybrid(max_items=8, prove=False, effort=0.1)
    estimate, result = qc.estimate_resources(problem, solver), qc.solve(problem, solver, seed=0)
    assert estimate.search_size == 70
    assert estimate.qubits == 8 + estimate.value_wires
    assert 1 / 3 < result.oracle_queries / estimate.expected_queries < 3
    best = qc.plot_search(result).lines[1]
    assert np.isclose(best.get_ydata()[-1], result.objective)


def test_the_command_line(tmp_path, capsys):
    row = large_rows("quadratic")[0]
    outputs = ["--save", str(tmp_path / "run.json"), "--plot", str(tmp_path / "run.png")]
    assert main(["solve", str(data_file(row["file"])), "-k", "10", "--json", *outputs]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["solver"], answer["selected"], answer["gap"]) == ("Hybrid", row["selected"], 0)
    assert qc.load_result(tmp_path / "run.json").decomposition.nodes > 0
    assert main(["solve", str(data_file(row["file"])), "-k", "10", "--solver", "gas"]) == 2
    assert "Hybrid" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_items": 1}, "at least 2"),
        ({"effort": 0}, "above 0"),
        ({"inner": qc.Hybrid()}, "another Hybrid"),
        ({"inner": "gas"}, "inner must be"),
        ({"executor": ThreadPoolExecutor(1)}, "starts="),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        qc.Hybrid(**settings)


@pytest.mark.parametrize("row", large_rows("quadratic"), ids=row_name)
def test_the_or_library_optima_are_proven(row):
    result = qc.solve(large_problem(row), seed=0)
    assert (list(result.selected), result.status, result.gap) == (row["selected"], "proven", 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "row", large_rows("minimum-variance", "densest-subgraph", "risk-parity"), ids=row_name
)
def test_the_known_values_of_large_problems(row):
    problem = large_problem(row)
    result = qc.solve(problem, qc.Hybrid(inner=CLASSICAL, prove=not problem.maximize), seed=0)
    assert shortfall(problem, result.objective, row) < 1e-9


@pytest.mark.slow
def test_a_real_portfolio_with_real_gates():
    row = next(r for r in large_rows("quadratic") if "port5" in r["file"] and r["k"] == 10)
    solver = qc.Hybrid(max_items=8, prove=False)
    result = qc.solve(large_problem(row), solver, device="lightning.qubit", seed=0)
    assert (list(result.selected), result.device) == (row["selected"], "lightning.qubit")


@pytest.mark.plugins
def test_a_real_portfolio_on_aer():
    problem = qc.QuadraticProblem(orlib(1).sigma, orlib(1).mu, 3)
    solver = qc.Hybrid(max_items=4, prove=False, inner=qc.GAS(value_wires=6))
    assert reaches(qc.solve(problem, solver, device="qiskit.aer", seed=0), optimum(problem))
