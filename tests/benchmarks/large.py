"""Problems that are too large to search whole."""

import itertools
import time
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import peers
from harness import (
    PEER_SECONDS,
    RUNS,
    heading,
    median_isolated,
    median_run,
    median_seconds,
    median_solve,
    row,
    timed,
)
from public_instances import public_problem, public_rows
from support import (
    idle_device,
    large_problem,
    large_rows,
    orlib,
    row_name,
    shortfall,
    synthetic_market,
)

import qchoose as qc

# From 80 nodes on SCIP takes all its time, so a few sizes stand for the rest.
GRAPHS = [
    f"kcluster{name}_1"
    for name in ("40_025_20", "40_050_20", "80_025_20", "120_025_30", "140_025_35")
]


def _cell(problem, known, seconds, x):
    missed = shortfall(problem, problem.objective(x), known)
    return f"{seconds:.2g} s" + (f", {100 * missed:.2g}% short" if missed > 1e-9 else "")


def _until_reached(search, problem, known):
    """A heuristic does not know when to stop, so it runs until it has the value or no time."""

    def missed(x):
        return shortfall(problem, problem.objective(x), known)

    def run(number):
        began, seeds = time.perf_counter(), itertools.count(number, RUNS)
        best = search(problem, next(seeds))
        while missed(best) >= 1e-9 and time.perf_counter() - began < PEER_SECONDS:
            best = min(best, search(problem, next(seeds)), key=missed)
        return time.perf_counter() - began, best

    return _cell(problem, known, *median_run(run))


def _by_scip(problem, known):
    """A graph has two models, and the one whose first run is better counts."""

    def run(by_edges):
        return timed(peers.scip, problem, PEER_SECONDS, by_edges)

    def merit(outcome):
        return shortfall(problem, problem.objective(outcome[1]), known), outcome[0]

    firsts = {by_edges: run(by_edges) for by_edges in {False, problem.maximize}}
    model = min(firsts, key=lambda by_edges: merit(firsts[by_edges]))
    seconds, x = median_run(lambda number: run(model) if number else firsts[model])
    return _cell(problem, known, seconds, x) + ", stopped" * (seconds > PEER_SECONDS)


def _descents(problem, known):
    return _until_reached(lambda *run: peers.repeated_descent(*run, starts=1), problem, known)


def _warm_up():
    market = synthetic_market(0, 40)
    qc.solve(qc.RiskParityProblem(*market, 10), qc.Hybrid(effort=0.01), seed=0)
    qc.solve(qc.densest_subgraph(nx.gnp_random_graph(60, 0.5, seed=0), 15), seed=0)


def _outcome(result):
    if result.decomposition is None:
        return "searched whole"
    if result.status == "proven":
        return "proven"
    return "no bound" if result.gap is None else f"gap {100 * result.gap:.3g}%"


def _finder(result):
    return "tabu search" if "tabu search found" in result.message else result.found_by


def _distinct(describe, results):
    return " or ".join(dict.fromkeys(map(describe, results)))


def _by_default(problem, known):
    """The median time with the worst value, the outcome, and who found the answer."""
    results = [qc.solve(problem, seed=seed) for seed in range(RUNS)]
    worst = max(results, key=lambda result: shortfall(problem, result.objective, known))
    cell = _cell(problem, known, np.median([result.seconds for result in results]), worst.x)
    return cell, _distinct(_outcome, results), _distinct(_finder, results)


def _idle(problem, known):
    result = median_solve(partial(qc.solve, problem, qc.Hybrid(inner=idle_device)))
    return f"{_cell(problem, known, result.seconds, result.x)}, {_outcome(result)}"


def public_instances():
    """Default solves of benchmarks.json at seeds 0 to 2: the rows but market split."""
    _warm_up()
    heading("problem", "n", "reached", "median s", "most s", "outcome", "found by")
    for known in public_rows():
        problem = public_problem(known)
        results = [qc.solve(problem, seed=seed) for seed in range(RUNS)]
        reached = sum(shortfall(problem, own.objective, known) < 1e-8 for own in results)
        name = known["file"].split("/")[1].split(".")[0] + f", k = {known['k']}" * bool(known["k"])
        seconds = [own.seconds for own in results]
        ends = _distinct(_outcome, results), _distinct(_finder, results)
        row(name, problem.n, f"{reached} of {RUNS}", np.median(seconds), max(seconds), *ends)


def subproblem():
    """The time of a neighbourhood of 20 items on qchoose.subspace, and of listing it."""
    known = next(r for r in large_rows("minimum-variance") if "port4" in r["file"])
    problem, counts = large_problem(known), {}

    def solver(inner):
        def solve():
            result = qc.solve(problem, qc.Hybrid(prove=False, inner=inner, effort=0.5), seed=0)
            counts[inner] = result.decomposition.subproblems

        return solve

    inners = qc.GAS(), qc.Exhaustive()
    seconds = median_seconds(list(map(solver, inners)), 3)
    each = [1e3 * own / counts[inner] for own, inner in zip(seconds, inners, strict=True)]
    heading("search, ms", "listing, ms", "ratio")
    row(*each, each[0] / each[1])


def large_portfolios():
    """The OR-Library rows of large.json. A time alone means that the value was reached."""
    _warm_up()
    heading("problem", "default", "outcome", "found by", "idle device", "SCIP", "swap descents")
    for known in large_rows("quadratic", "minimum-variance"):
        problem = large_problem(known)
        others = _by_scip(problem, known), _descents(problem, known)
        row(row_name(known), *_by_default(problem, known), _idle(problem, known), *others)


def large_risk_parity():
    """Hybrid on the OR-Library sets in weekly units, with its device and with an idle one. Over all
    pairs λ is 0.1, and over held pairs 0.001."""
    _warm_up()
    heading("problem", "`Hybrid()`", "outcome", "found by", "idle device", "SCIP", "swap descents")
    sizes = itertools.product(range(1, 6), (10, 20), ["all"])
    for number, k, pairs in (*sizes, (2, 10, "held"), (5, 10, "held")):
        market, tradeoff = orlib(number), 0.1 if pairs == "all" else 0.001
        problem = qc.RiskParityProblem(market.sigma, market.mu, k, tradeoff, pairs)
        real = median_solve(partial(qc.solve, problem, qc.Hybrid()))
        known, scip = {"objective": real.objective}, ""
        if pairs == "all" and k == 10:
            seconds, x = timed(peers.scip_risk_parity, problem, PEER_SECONDS)
            scip = _cell(problem, known, seconds, x) + ", stopped" * (seconds > PEER_SECONDS)
        ours = _cell(problem, known, real.seconds, real.x), _outcome(real), _finder(real)
        others = _idle(problem, known), scip, _descents(problem, known)
        row(f"port{number}, k = {k}, {pairs}", *ours, *others)


def large_graphs():
    """Billionnet's k-cluster graphs in large.json. A time alone means the value was reached."""
    _warm_up()
    heading("problem", "default", "outcome", "found by", "SCIP", "D-Wave's tabu", "swap descents")
    for known in large_rows("densest-subgraph"):
        if Path(known["file"]).stem in GRAPHS:
            problem = large_problem(known)
            others = _by_scip(problem, known), _until_reached(peers.tabu, problem, known)
            row(row_name(known), *_by_default(problem, known), *others, _descents(problem, known))


def _dense_assets():
    sigma, mu = synthetic_market(0, 2000)
    return qc.QuadraticProblem(4 * sigma / 50**2, mu / 50, 50)


def _factor_assets():
    rng, n = np.random.default_rng(0), 10_000
    loadings, specific = rng.normal([0.15, 0, 0], 0.07, (n, 3)), rng.uniform(0.01, 0.08, n)
    mu = rng.normal(0.08, 0.06, n)
    return qc.QuadraticProblem.from_factors(loadings / 15, specific / 15**2, mu / 30, 30)


def _planted_clique():
    rng, n = np.random.default_rng(0), 100_000
    clique = itertools.combinations(rng.choice(n, 20, replace=False), 2)
    edges = np.unique(np.sort([*rng.integers(n, size=(10 * n, 2)), *clique]), axis=0)
    return qc.densest_subgraph(map(tuple, edges[edges[:, 0] != edges[:, 1]].tolist()), 20)


def _built_and_solved(build):
    seconds, result = timed(lambda: qc.solve(build(), seed=0))
    return seconds, result.objective, _outcome(result), _finder(result)


def many_items():
    """Synthetic problems, each built and solved in a fresh process. The assets are equally
    weighted at risk aversion 4."""
    heading("problem", "seconds", "objective", "outcome", "found by", "peak memory")
    for name, build in (
        ("50 of 2,000 assets, dense", _dense_assets),
        ("30 of 10,000 assets, 3 factors", _factor_assets),
        ("a 20-clique in 100,000 nodes and a million edges", _planted_clique),
    ):
        figures, memory = median_isolated(_built_and_solved, build)
        row(name, *figures, memory)


def real_gates():
    """port5 with k = 10 on lightning.qubit, by Hybrid(max_items=8, prove=False)."""
    known = next(r for r in large_rows("quadratic") if "port5" in r["file"] and r["k"] == 10)
    problem, solver = large_problem(known), qc.Hybrid(max_items=8, prove=False)
    heading("seed", "time", "subproblems", "improving", "circuits", "queries")
    for seed in range(3):
        result = qc.solve(problem, solver, device="lightning.qubit", seed=seed)
        work, cell = result.decomposition, _cell(problem, known, result.seconds, result.x)
        row(seed, cell, work.subproblems, work.improvements, result.circuits, result.oracle_queries)
