"""Problems that are too large to search whole."""

import peers
from harness import heading, isolated, row, timed
from support import large_problem, large_rows, row_name, shortfall, synthetic_market

import qchoose as qc

SCIP_SECONDS = 8


def _cell(problem, known, seconds, x):
    missed = shortfall(problem, problem.objective(x), known)
    return f"{seconds:.2g} s" + (f", {100 * missed:.2g}% short" if missed > 1e-9 else "")


def _table(*models):
    for degree in (qc.QuadraticProblem, qc.RiskParityProblem):  # compile before timing
        qc.solve(degree(*synthetic_market(0, 30), 10), qc.Hybrid(effort=0.01), seed=0)
    names = ("default", "gap", "fixed", "subproblems, improving", "queries", "`inner=Exhaustive()`")
    heading("problem", *names, "SCIP", "tabu", "swap descents")
    for known in large_rows(*models):
        problem = large_problem(known)
        ours = qc.solve(problem, seed=0)
        cells = [_cell(problem, known, ours.seconds, ours.x)]
        cells.append("" if ours.gap is None else f"{100 * ours.gap:.2g}%")
        if work := ours.decomposition:
            cells += [
                f"{work.fixed_items} of {problem.n}",
                f"{work.subproblems}, {work.improvements}",
            ]
        else:
            cells += ["", "searched whole"]
        plain = qc.solve(problem, qc.Hybrid(inner=qc.Exhaustive()), seed=0)
        cells += [ours.oracle_queries, _cell(problem, known, plain.seconds, plain.x)]
        if isinstance(problem, qc.QuadraticProblem):
            seconds, x = timed(peers.scip, problem, SCIP_SECONDS)
            cells.append(_cell(problem, known, seconds, x) + ", stopped" * (seconds > SCIP_SECONDS))
            cells.append(_cell(problem, known, *timed(peers.tabu, problem, 0)))
        else:
            cells += ["", ""]
        starts = 400 if isinstance(problem, qc.QuadraticProblem) else 100
        cells.append(_cell(problem, known, *timed(peers.repeated_descent, problem, 0, starts)))
        row(row_name(known), *cells)


def large_portfolios():
    """The OR-Library rows of large.json, at seed 0. A time alone means the value was reached."""
    _table("quadratic", "minimum-variance", "risk-parity")


def large_graphs():
    """The graph rows of large.json, at seed 0. A time alone means the value was reached."""
    _table("densest-subgraph")


def _many_assets():
    sigma, mu = synthetic_market(0, 2000)
    result = qc.solve(qc.QuadraticProblem(4 * sigma / 50**2, mu / 50, 50), seed=0)
    return result.seconds, result.status, result.gap, result.decomposition.subproblems


def many_assets():
    """50 of 2,000 synthetic assets, equally weighted at risk aversion 4, in a fresh process."""
    heading("seconds", "status", "gap", "subproblems", "peak memory")
    figures, memory = isolated(_many_assets)
    row(*figures, memory)


def real_gates():
    """port5 with k = 10 on lightning.qubit, by Hybrid(max_items=8, prove=False)."""
    known = next(r for r in large_rows("quadratic") if "port5" in r["file"] and r["k"] == 10)
    problem, solver = large_problem(known), qc.Hybrid(max_items=8, prove=False)
    heading("seed", "time", "subproblems", "improving", "circuits", "queries")
    for seed in range(3):
        result = qc.solve(problem, solver, device="lightning.qubit", seed=seed)
        work, cell = result.decomposition, _cell(problem, known, result.seconds, result.x)
        row(seed, cell, work.subproblems, work.improvements, result.circuits, result.oracle_queries)
