"""Small risk parity problems that are awkward on purpose, with their feasible choices."""

import numpy as np
from support import strings

import qchoose as qc


def awkward_parity(seed, sizes=(4, 9)):
    """Negative covariances, twins, extreme k, ranges, odd units and every kind of constraint."""
    rng = np.random.default_rng(seed)
    while True:
        n = int(rng.integers(*sizes))
        loadings, mu = rng.normal(rng.choice([0, 1]), 1, size=(n, 2)), rng.normal(size=n)
        own = rng.uniform(0.01, 1, n)
        if rng.random() < 0.3:
            loadings[1], own[1], mu[1] = loadings[0], own[0], mu[0]
        sizes_of_risk = 10 ** rng.uniform(-1.5, 1.5, n) if rng.random() < 0.2 else np.ones(n)
        sigma = (loadings @ loadings.T + np.diag(own)) * np.outer(sizes_of_risk, sizes_of_risk)
        unit, some = 10.0 ** rng.choice([0, 0, -9, 9]), int(rng.integers(1, n))
        k = [1, 2, n - 1, some, some, some, (some - 1, some + 1)][rng.integers(7)]
        constraints = {
            "include": [0],
            "exclude": [n - 1],
            "groups": [([1, 2], [1, (0, 1), (1, 2)][rng.integers(3)])],
            "limits": [(rng.uniform(0, 2, n), (None, np.max(k) * rng.uniform(0.8, 1.2)))],
        }
        chosen = {name: own for name, own in constraints.items() if rng.random() < 0.25}
        tradeoff, pairs = unit * rng.choice([0, 0.01, 1, 30]), rng.choice(["all", "held"])
        try:
            problem = qc.RiskParityProblem(unit * sigma, unit * mu, k, tradeoff, pairs, **chosen)
        except qc.InfeasibleError:
            continue
        if rows := [x for x in strings(n) if problem.is_feasible(x)]:
            return problem, np.array(rows)


def slack(problem, x):
    """What float64 may lose of the objective of ``x``, and far more."""
    risks = x * (abs(problem.sigma) @ x)
    return 1e-11 * (
        problem.n * risks @ risks + problem.tradeoff * (risks.sum() + abs(problem.mu) @ x)
    )
