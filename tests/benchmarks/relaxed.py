"""Searches from the relaxed start, beside the classical twin that visits what it covers."""

import itertools
import math
from dataclasses import replace

import numpy as np
from harness import heading, isolated, pool, row, timed
from pennylane.exceptions import DeviceError
from support import (
    idle_device,
    optimum,
    orlib,
    random_quadratic,
    reaches,
    real_subset,
    sector_problem,
)

import qchoose as qc
from qchoose.algebra.enumeration.layout import Guide
from qchoose.algebra.enumeration.passes import Enumeration
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.narrowing import Limits
from qchoose.relaxations.covering import Covering

SUBSPACE, RELAXED = "qchoose.subspace", qc.GAS(warm_start="relaxation")
# It makes the classical draws, and sends no circuit.
IDLE = replace(RELAXED, max_circuits=0)
PROOF = qc.Hybrid(inner=qc.Exhaustive())


def twin_visits(result):
    """The feasible choices that a start covers at the answer, which a classical proof visits."""
    problem, (space,) = result.problem, result.problem.formulation.spaces[0].weighed_parts()
    if isinstance(problem, qc.RiskParityProblem):
        problem = problem.minorant(result.x)
    quadratic, inner = problem.loss(space.weight).restricted(space), space.reduced
    ceiling = problem.formulation.to_loss(result.objective)
    (log_odds, _), log_size, least = Covering(quadratic, inner).tuned(ceiling)
    covered = Limits(log_odds[None], np.array([least]), np.array([np.inf])) + inner.limits
    guide = Guide(-log_odds, math.ceil(math.exp(log_size)))
    walk = Enumeration(Polynomial.zero(inner.n), inner.limited(covered), guide=guide)
    return int(walk.histogram(0, 1, 1).sum())


def _whole(problem, solver):
    try:
        return qc.solve(problem, solver, device=SUBSPACE, seed=0)
    except DeviceError as error:
        return str(error).partition(" choices")[0]


def _table(problems, solver, idle):
    heading(
        *("problem", "√N", "N_eff", "queries", "the twin's visits", "guaranteed optimum"),
        *("found by", "idle device", "seconds", "peak memory", "classical proof, seconds"),
    )
    for name, problem in problems:
        result, memory = isolated(_whole, problem, solver)
        if isinstance(result, str):
            row(name, f"refused: {result}")
            continue
        proof = qc.solve(problem, PROOF, seed=0)
        assert proof.status == "proven"
        is_idle_optimal = reaches(qc.solve(problem, idle, device=SUBSPACE, seed=0), proof.objective)
        row(
            name,
            math.sqrt(problem.formulation.whole_space.size),
            *(result.effective_size, result.oracle_queries, twin_visits(result)),
            "yes" if result.gap == 0 and reaches(result, proof.objective) else "no",
            *(result.found_by, "optimal" if is_idle_optimal else "misses"),
            *(result.seconds, memory, proof.seconds),
        )


def relaxed_portfolios():
    """Whole searches of the OR-Library sets on qchoose.subspace, each once in a fresh process. The
    idle device leaves the classical draws. The classical proof is Hybrid(inner=Exhaustive())."""
    problems = [
        (f"{k} of port{number}, {model}", qc.QuadraticProblem(market.sigma, share * market.mu, k))
        for model, share in (("mean-variance", 1), ("minimum variance", 0))
        for number, k in itertools.product(range(1, 6), (10, 20))
        if (market := orlib(number))
    ]
    problems.append(("10 of port2, sectors and a budget", sector_problem(orlib(2), 10)))
    _table(problems, RELAXED, IDLE)
    largest = problems[8][1]
    threshold = qc.solve(largest, PROOF, seed=0).objective
    print(f"\nOne fit at 225 items: {timed(qc.encode(largest).relaxed_start, threshold)[0]:.2g} s")


def relaxed_risk_parity():
    """The same for the paper's Eq. 2 in weekly units at λ = 0.1, by ADMM with a relaxed start. Its
    idle device is an inner solver that returns its start, so it makes no classical draws either."""
    problems = [
        (
            f"{k} of port{number}",
            qc.RiskParityProblem(orlib(number).sigma, orlib(number).mu, k, 0.1),
        )
        for number, k in itertools.product(range(1, 6), (10, 20))
    ]
    _table(problems, qc.ADMM(inner=RELAXED), qc.ADMM(inner=idle_device))


def _subset(kind, seed):
    rng = np.random.default_rng(seed)
    n, k = int(rng.integers(12, 25)), int(rng.integers(3, 7))
    sigma, mu = real_subset(rng, n)
    problem = qc.QuadraticProblem(sigma, mu * (kind == "mean-variance"), k)
    problem = random_quadratic(seed, n, k) if kind == "Gaussian" else problem
    result, default, idle = (
        qc.solve(problem, solver, device=SUBSPACE, seed=seed)
        for solver in (RELAXED, qc.GAS(), IDLE)
    )
    best, root = optimum(problem), math.sqrt(problem.size)
    counts = reaches(result, best) and result.gap == 0, reaches(idle, best)
    spent = result.oracle_queries, default.oracle_queries, result.classical_evaluations
    return *counts, *np.divide([*spent, twin_visits(result)], root)


def relaxed_subsets():
    """200 instances of each kind, n = 12–24, k = 3–6, against enumeration. The portfolios are
    OR-Library subsets, and the Gaussian costs are synthetic. Counts, and then means in √N."""
    heading(
        *("instances", "guaranteed optimum", "idle device", "queries", "the default's queries"),
        *("classical evaluations", "the twin's visits"),
    )
    with pool() as workers:
        for kind in ("mean-variance", "minimum variance", "Gaussian"):
            runs = np.array(list(workers.map(_subset, [kind] * 200, range(7000, 7200))))
            row(kind, *runs[:, :2].sum(axis=0).astype(int).tolist(), *runs[:, 2:].mean(axis=0))


def relaxed_gates():
    """Minimum variance for OR-Library subsets, on the real gates of lightning.qubit. Sums over
    three subsets a row."""
    heading(
        "n, k",
        "start",
        "guaranteed optimum",
        "idle device",
        "queries",
        "seconds",
        "the twin's visits",
    )
    for n, k in ((11, 4), (12, 4)):
        subsets = (real_subset(np.random.default_rng(seed), n) for seed in range(3))
        problems = [qc.QuadraticProblem(sigma, 0 * mu, k) for sigma, mu in subsets]
        for name, solver in (("relaxed", RELAXED), ("default", qc.GAS())):
            results, idle = (
                [qc.solve(problem, own, device="lightning.qubit", seed=0) for problem in problems]
                for own in (solver, replace(solver, max_circuits=0))
            )
            row(
                f"{n}, {k}",
                name,
                sum(reaches(r, optimum(r.problem)) and r.gap == 0 for r in results),
                sum(reaches(r, optimum(r.problem)) for r in idle),
                sum(r.oracle_queries for r in results),
                sum(r.seconds for r in results),
                sum(twin_visits(r) if solver is RELAXED else r.problem.size for r in results),
            )
