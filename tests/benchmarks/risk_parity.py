"""The solvers of risk parity side by side, on qchoose.subspace."""

import math
from functools import partial

import numpy as np
import peers
from harness import heading, pool, row, shown
from support import optimum, orlib, price_window, reaches, real_risk_parity, real_subset

import qchoose as qc

SOLVERS = {
    "`PaperADMM()`": qc.PaperADMM(),
    "`ADMM(refine=False)`": qc.ADMM(refine=False),
    "`ADMM()`": qc.ADMM(),
    "`GAS()`, quartic": qc.GAS(),
}


def _cnots_per_query(problem, solver):
    resources = qc.estimate_resources(problem, solver)
    return resources.oracle.cnots + resources.diffusion.cnots


def _measure(problem, solver, seed):
    result = qc.solve(problem, solver, device="qchoose.subspace", seed=seed)
    return result, result.oracle_queries * _cnots_per_query(problem, solver)


def _compare(seed):
    problem = real_risk_parity(seed)
    best, rows = optimum(problem), []
    full_search = qc.estimate_resources(problem, qc.GAS()).expected_queries
    for solver in SOLVERS.values():
        result, cnots = _measure(problem, solver, seed)
        spent = (
            result.oracle_queries,
            result.oracle_queries / full_search,
            cnots,
            result.circuits,
            result.classical_evaluations,
        )
        rows.append((reaches(result, best), *spent))
    x, evaluations = peers.swap_descent(problem, seed)
    return [*rows, (math.isclose(problem.objective(x), best), 0, 0, 0, 0, evaluations)]


def admm():
    """60 OR-Library subsets: n = 12–24, k = 3–6, both pairs, weekly and annual units, λ from
    0.001 to 10. Medians. A full search is the expected queries of default GAS. CNOTs are the
    queries times estimate_resources' cost of one, at the default width."""
    heading(
        "solver",
        "optimal",
        "queries",
        "in full searches",
        "CNOTs",
        "circuits",
        "classical evaluations",
    )
    with pool() as workers:
        runs = np.array(list(workers.map(_compare, range(60))))
    for name, figures in zip(
        [*SOLVERS, "classical swap descent"], runs.swapaxes(0, 1), strict=True
    ):
        row(name, f"{figures[:, 0].sum():.0f} of 60", *np.median(figures[:, 1:], axis=0))


def _window(solver, seed):
    problem = price_window(seed)
    result = qc.solve(problem, solver, device="qchoose.subspace", seed=seed)
    spent = result.oracle_queries / math.sqrt(problem.size), result.circuits
    return reaches(result, optimum(problem)), *spent, result.classical_evaluations / problem.size


def admm_windows():
    """ADMM on three-year windows of US stock prices: n = 12–20, k = 3–6, held pairs, λ from
    0.0001 to 0.01. Medians, with N = C(n, k)."""
    heading("solver", "optimal", "queries / √N", "circuits", "classical evaluations / N")
    paper = qc.ADMM(inner=qc.GAS(schedule="paper"))
    for name, solver, count in (("default", None, 120), ("the paper's schedule", paper, 40)):
        with pool() as workers:
            figures = np.array(list(workers.map(partial(_window, solver), range(count))))
        row(name, f"{figures[:, 0].sum():.0f} of {count}", *np.median(figures[:, 1:], axis=0))


def _cost_ratio(n, k, seed):
    problem = qc.RiskParityProblem(*real_subset(np.random.default_rng(seed), n), k, 0.1)
    return [
        _measure(problem, solver, seed)[1]
        for solver in (qc.ADMM(), qc.GAS(), qc.GAS(oracle="squares"))
    ]


def crossover():
    """CNOTs of a whole ADMM solve over those of GAS with the quartic / the squares oracle, summed
    over 3 OR-Library subsets a cell, with λ = 0.1. Below 1, ADMM is cheaper."""
    sizes = (8, 12, 20, 30)
    heading("k", *(f"n = {n}" for n in sizes))
    with pool() as workers:
        for k in (2, 3, 6):
            ratios = []
            for n in sizes:
                if 2 * k > n:
                    ratios.append("")
                    continue
                costs = np.sum(list(workers.map(_cost_ratio, [n] * 3, [k] * 3, range(3))), axis=0)
                ratios.append(" / ".join(shown(costs[0] / cost) for cost in costs[1:]))
            row(k, *ratios)

    print(
        "\nThe same ratio from the paper's bounds, for PaperADMM on port5 in annual units, k = 5:\n"
    )
    heading("n", "against quartic `GAS`", "against quartic `PenaltyGAS`")
    market = orlib(5)
    for n in (20, 50, 100, 150, 225):
        problem = qc.RiskParityProblem(52 * market.sigma[:n, :n], 52 * market.mu[:n], 5, 0.1)
        bound, hard, soft = (
            qc.estimate_resources(problem, solver).query_bound * _cnots_per_query(problem, solver)
            for solver in (qc.PaperADMM(), qc.GAS(), qc.PenaltyGAS())
        )
        row(n, bound / hard, bound / soft)
