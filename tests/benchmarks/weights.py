"""Portfolios with free weights, and constraints against Qiskit's penalties."""

import warnings

import numpy as np
import peers
from harness import heading, pool, row, timed
from support import orlib, sector_problem, synthetic_market

import qchoose as qc

SCIP_SECONDS = 8
# Chang et al. minimise λ·risk − (1 − λ)·return, which is γ = 2λ / (1 − λ).
LAMBDAS = (0.3, 0.7, 0.9, 0.99)


def _point(number, weight):
    problem = qc.portfolio(orlib(number), 10, 2 * weight / (1 - weight), (0.01, 1))
    result = qc.solve(problem, seed=0)
    seconds, x = timed(peers.scip_weights, problem, SCIP_SECONDS)
    # SCIP's choice gets exact weights, so that its tolerances neither help nor harm it.
    theirs = np.inf if x is None else problem.objective(x)
    return (
        (result.objective - theirs) / abs(result.objective),
        result.seconds,
        seconds,
        result.weight_solves,
    )


def chang():
    """OR-Library, k = 10, weights from 0.01 to 1, at 4 risk aversions, on two processes."""
    heading(
        "set",
        "matches or beats SCIP",
        "beats it",
        "SCIP finished",
        "median s",
        "most s",
        "solves for weights",
    )
    with pool(2) as processes:
        for number in range(1, 6):
            points = list(processes.map(_point, [number] * len(LAMBDAS), LAMBDAS))
            excess, ours, theirs, solves = np.array(points).T
            counts = (excess <= 1e-6, excess < -1e-6, theirs < SCIP_SECONDS)
            shares = (f"{count.sum()} of {len(LAMBDAS)}" for count in counts)
            row(f"port{number}", *shares, np.median(ours), ours.max(), np.median(solves))


def sectors():
    """port2 with k = 10, at most two of each of 8 synthetic sectors, and a synthetic budget."""
    problem = sector_problem(orlib(2), 10)
    qc.solve(sector_problem(orlib(1), 4), qc.Hybrid(), seed=0)
    result, (seconds, x) = qc.solve(problem, seed=0), timed(peers.scip, problem)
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
