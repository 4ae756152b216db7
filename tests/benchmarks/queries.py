"""Oracle queries and optimality of the search. No figure here is a time."""

import functools
import itertools
import math

import numpy as np
from harness import heading, pool, row
from support import optimum, random_quadratic, reaches, real_quadratic, real_subset

import qchoose as qc

SUBSPACE = "qchoose.subspace"


SCHEDULES = {
    "default": qc.GAS(),
    "`bias=False`": qc.GAS(bias=False),
    '`schedule="paper"`': qc.GAS(schedule="paper"),
}


def _search(kind, solver, seed):
    problem = real_quadratic(seed)
    if kind == "synthetic":
        problem = random_quadratic(seed, problem.n, problem.k)
    result, root = qc.solve(problem, solver, device=SUBSPACE, seed=seed), math.sqrt(problem.size)
    optimal = reaches(result, optimum(problem))
    return optimal, result.queries_to_best / root, result.oracle_queries / root, result.circuits


def optimality():
    """GAS on 200 seeded instances of each kind, n = 12–24, k = 3–6, against enumeration.
    Means, with N = C(n, k)."""
    heading(
        "instances",
        "schedule",
        "optimal",
        "queries to the optimum / √N",
        "all queries / √N",
        "circuits",
    )
    with pool() as workers:
        for kind, name in itertools.product(("OR-Library subsets", "synthetic"), SCHEDULES):
            search = functools.partial(_search, kind, SCHEDULES[name])
            runs = np.array(list(workers.map(search, range(200))))
            row(kind, name, f"{runs[:, 0].sum():.0f} of 200", *runs[:, 1:].mean(axis=0))


def _on_gates(n, k, seed):
    rng = np.random.default_rng(seed)
    sigma, mu = real_subset(rng, n)
    problem = qc.QuadraticProblem(sigma * 10 ** rng.uniform(-0.5, 1), mu, k)
    result, idle = (
        qc.solve(problem, qc.GAS(max_circuits=most), device="lightning.qubit", seed=seed)
        for most in (None, 0)
    )
    best, estimate = optimum(problem), qc.estimate_resources(problem, device="lightning.qubit")
    counts = reaches(result, best), result.bound == result.objective, reaches(idle, best)
    return *counts, result.oracle_queries, estimate.expected_queries, result.trace[-1].left_out


def narrow_registers():
    """The default search on the real gates of lightning.qubit, over 30 OR-Library subsets a row.
    Counts, and then means. The idle run sends no circuit."""
    heading("n, k", "optimal", "guaranteed", "idle", "queries", "estimated", "left out at the end")
    for n, k in ((7, 3), (8, 3), (10, 4)):
        runs = np.array([_on_gates(n, k, seed) for seed in range(5000, 5030)])
        row(f"{n}, {k}", *runs[:, :3].sum(axis=0).astype(int).tolist(), *runs[:, 3:].mean(axis=0))


def hard_and_soft():
    """Mean queries to the optimum at k = 4, over 15 OR-Library subsets for each n."""
    heading("n", "√C(n, k)", "`GAS`", "√2ⁿ", "`PenaltyGAS`", "ratio", "optimal")
    for n in (12, 20, 28):
        problems = [
            qc.QuadraticProblem(*real_subset(np.random.default_rng(seed), n), 4)
            for seed in range(15)
        ]
        runs = [
            qc.solve_many(problems, s, device=SUBSPACE, seed=n)
            for s in (qc.GAS(bias=False), qc.PenaltyGAS())
        ]
        hard, soft = (np.mean([result.queries_to_best for result in run]) for run in runs)
        optimal = sum(reaches(result, optimum(result.problem)) for run in runs for result in run)
        row(
            n, math.sqrt(math.comb(n, 4)), hard, 2 ** (n / 2), soft, soft / hard, f"{optimal} of 30"
        )


def _starts(n, k, seed):
    problem = qc.QuadraticProblem(*real_subset(np.random.default_rng(seed), n), k)
    start, best, means = qc.train_start(problem), optimum(problem), []
    for solver in (qc.GAS(bias=False), qc.GAS(), qc.GAS(warm_start=start)):
        runs = qc.solve_many([problem] * 10, solver, device=SUBSPACE, seed=seed)
        counts = [(r.queries_to_best, r.oracle_queries, reaches(r, best)) for r in runs]
        means.append(np.mean(counts, axis=0))
    return means, start.circuits


def warm_start():
    """Mean queries from each start: 10 OR-Library subsets a row, 10 seeds each. train_start has
    its defaults. Its circuits are expectation values, and call no oracle."""
    heading("n, k", "start", "to the optimum", "to stop", "training circuits", "optimal")
    with pool() as workers:
        for n, k in ((12, 4), (20, 5)):
            means, circuits = zip(*workers.map(_starts, [n] * 10, [k] * 10, range(10)), strict=True)
            for name, own in zip(
                ("uniform", "default", "trained"), np.mean(means, axis=0), strict=True
            ):
                row(f"{n}, {k}", name, *own[:2], circuits[0] * (name == "trained"), f"{own[2]:.0%}")
