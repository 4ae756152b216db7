"""The solvers of risk parity side by side, on qchoose.subspace."""

import math
from collections import Counter
from functools import cache, partial
from unittest import mock

import numpy as np
import peers
from harness import heading, pool, row
from support import idle_device, optimum, orlib, price_window, reaches, real_subset

import qchoose as qc
from qchoose.algebra.objectives.risk_parity import RiskParityLoss
from qchoose.templates.costs import sign_flip

# No constant was tuned on these.
SEEDS = range(5000, 5240)
SOLVERS = {
    "`ADMM()`": qc.ADMM,
    "`ADMM(restarts=100)`": partial(qc.ADMM, restarts=100),
    "`ADMM(refine=False)`": partial(qc.ADMM, refine=False),
    "`PaperADMM()`": qc.PaperADMM,
}


def _instance(seed):
    from skfolio.datasets import load_sp500_dataset

    rng, source = np.random.default_rng(seed), seed // 2 % 3
    if source == 0:
        periods = rng.choice([1, 52])
        sigma, mu = (periods * own for own in real_subset(rng, int(rng.integers(12, 25))))
    else:
        if source == 1:
            market = price_window(seed)
        else:
            prices = load_sp500_dataset()
            first, names = rng.integers(len(prices) - 750), rng.permutation(prices.columns)
            market = qc.read_prices(prices.iloc[first : first + 750][names[: rng.integers(12, 21)]])
        sigma, mu = market.sigma, market.mu
    k, tradeoff = int(rng.integers(3, 7)), 10 ** rng.uniform(-4, 0)
    return qc.RiskParityProblem(sigma, mu, k, tradeoff, ("all", "held")[seed % 2])


def _cnots_per_query(problem, solver):
    resources = qc.estimate_resources(problem, solver)
    return resources.oracle.cnots + resources.diffusion.cnots


def _cnots(result):
    """Each query at its own width, with the gates for the choices that it left out."""

    @cache
    def query(width):
        if isinstance(result.solver, qc.GAS):
            return _cnots_per_query(result.problem, result.solver)
        return _cnots_per_query(result.problem, qc.ADMM(inner=qc.GAS(value_wires=max(width, 2))))

    flip = sign_flip(result.problem.k).cnots
    return sum(e.rotations * (query(e.value_wires) + flip * e.left_out) for e in result.trace)


def _solved(problem, solver, seed):
    """The result, and the evaluations of the quartic that it took."""
    counted, evaluate = Counter(), RiskParityLoss.evaluate

    def counting(loss, bits):
        counted["rows"] += len(bits)
        return evaluate(loss, bits)

    with mock.patch.object(RiskParityLoss, "evaluate", counting):
        return qc.solve(problem, solver, device="qchoose.subspace", seed=seed), counted["rows"]


def _compare(seed):
    problem = _instance(seed)
    best, size, rows = optimum(problem), problem.size, []
    pairs = [(build(), build(inner=idle_device)) for build in SOLVERS.values()]
    for solver, idle in (*pairs, (qc.GAS(), qc.GAS(max_circuits=0))):
        result, quartic = _solved(problem, solver, seed)
        is_optimal, is_claimed = reaches(result, best), result.failure_bound is not None
        counts = is_optimal, reaches(_solved(problem, idle, seed)[0], best), is_claimed
        spent = result.oracle_queries / math.sqrt(size), result.circuits, _cnots(result)
        shares = quartic / size, result.classical_evaluations / size
        rows.append((*counts, is_claimed and not is_optimal, *spent, *shares))
    x, evaluations = peers.swap_descent(problem, seed)
    hit = math.isclose(problem.objective(x), best)
    return [*rows, (hit, hit, 0, 0, 0, 0, 0, evaluations / size, evaluations / size)]


def admm():
    """240 problems: a third each of OR-Library subsets in weekly or annual units, and of three-year
    windows of two sets of daily US prices. n = 12–24, k = 3–6, λ from 0.0001 to 1, and half with
    each `pairs`. Counts, and then medians, with N = C(n, k)."""
    counts = "optimal", "with an idle device", "guaranteed", "falsely"
    heading("solver", *counts, "queries / √N", "circuits", "CNOTs", "quartic / N", "all / N")
    with pool() as workers:
        runs = np.array(list(workers.map(_compare, SEEDS))).swapaxes(0, 1)
    names = [*SOLVERS, "`GAS()`, quartic", "a swap descent"]
    parts = {"all pairs": runs[0, ::2], "held pairs": runs[0, 1::2]}
    for name, figures in (dict(zip(names, runs, strict=True)) | parts).items():
        row(name, *map(int, figures[:, :4].sum(axis=0)), *np.median(figures[:, 4:], axis=0))
    for name, figures in parts.items():
        queries, circuits = np.quantile(figures[:, 4:6], [0.9, 1], axis=0).T.round()
        print(f"\n{name}, at 90% and at most: {queries} √N queries, and {circuits} circuits.")


def _cost_ratio(n, k, pairs, seed):
    market = real_subset(np.random.default_rng(seed), n)
    problem = qc.RiskParityProblem(*market, k, 10.0 ** (seed % 4 - 3), pairs)
    ours, quartic = (_solved(problem, solver, seed)[0] for solver in (qc.ADMM(), qc.GAS()))
    return _cnots(ours) / _cnots(quartic), ours.failure_bound is not None


def crossover():
    """CNOTs of a whole ADMM solve over those of quartic GAS: the median and the most of 12
    OR-Library subsets a cell, with λ from 0.001 to 1. Below 1, ADMM is cheaper."""
    sizes, count = (12, 20, 24, 30), 12
    heading("pairs", "k", *(f"n = {n}" for n in sizes))
    with pool() as workers:
        for pairs, k in ((pairs, k) for pairs in ("all", "held") for k in (3, 4, 6)):
            cells = []
            for n in sizes:
                jobs = [workers.submit(_cost_ratio, n, k, pairs, seed) for seed in SEEDS[:count]]
                ratios, claims = np.transpose([job.result() for job in jobs])
                lacking = f" ({count - claims.sum():.0f} without a guarantee)" * (not claims.all())
                cells.append(f"{np.median(ratios):.2g}, {ratios.max():.2g}{lacking}")
            row(pairs, k, *cells)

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
