"""Constraints on the choice, against SCIP and Qiskit's penalties."""

import warnings
from functools import partial

import numpy as np
import peers
from harness import heading, median_run, median_solve, row, timed
from support import orlib, sector_problem, synthetic_market

import qchoose as qc


def sectors():
    """port2 with k = 10, at most two of each of 8 synthetic sectors, and a synthetic budget."""
    problem = sector_problem(orlib(2), 10)
    qc.solve(sector_problem(orlib(1), 4), qc.Hybrid(), seed=0)
    result = median_solve(partial(qc.solve, problem))
    seconds, x = median_run(lambda _: timed(peers.scip, problem))
    heading("solver", "seconds", "objective")
    row(f"default, {result.status}", result.seconds, f"{result.objective:.10f}")
    row("SCIP", seconds, f"{problem.objective(x):.10f}")


def penalties():
    """Synthetic Qiskit portfolios with a budget, kept hard and in Qiskit's penalty form."""
    from qiskit_optimization import QuadraticProgram
    from qiskit_optimization.converters import QuadraticProgramToQubo

    heading(
        "n, k", "variables", "in the penalty form", "our queries", "its queries", "ratio", "optimal"
    )
    for n, k in ((8, 3), (12, 4), (16, 4)):
        figures = []
        for seed in range(10):
            (sigma, mu), prices = (
                synthetic_market(seed, n),
                np.random.default_rng(seed).integers(1, 10, n),
            )
            program = QuadraticProgram()
            program.binary_var_list(n)
            program.minimize(linear=-mu, quadratic=sigma / 2)
            program.linear_constraint(np.ones(n), "==", k)
            program.linear_constraint(prices, "<=", int(np.sort(prices)[:k].sum()) + 2 * k)
            with warnings.catch_warnings(action="ignore"):
                soft = qc.from_qiskit(QuadraticProgramToQubo().convert(program))
            hard = qc.from_qiskit(program)
            ours, theirs = (qc.solve(p, device="qchoose.subspace", seed=seed) for p in (hard, soft))
            best = qc.solve(hard, qc.Exhaustive()).objective
            hits = sum(np.isclose(result.objective, best) for result in (ours, theirs))
            figures.append((soft.n, ours.oracle_queries, theirs.oracle_queries, hits))
        wide, ours, theirs, hits = np.mean(figures, axis=0)
        row(f"{n}, {k}", n, wide, ours, theirs, theirs / ours, f"{round(10 * hits)} of 20")
