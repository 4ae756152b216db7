"""Synthetic problems whose items differ in size by up to 10¹⁸, with exact objectives."""

from fractions import Fraction

import numpy as np
from support import strings

import qchoose as qc


def mixed_scales(seed, only_quadratic=False):
    """A problem in which some items are huge and the best choices avoid them, and its choices."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, 9))
    k = int(rng.choice([1, 2, n - 1, rng.integers(1, n)]))
    is_huge = rng.permutation(n) < rng.integers(1, n - k + 1)
    huge, kind = 10.0 ** rng.integers(6, 19), rng.integers(4 - only_quadratic)
    loadings, specific = rng.normal(0.1, 0.1, (n, 2)), rng.uniform(0.01, 0.1, n)
    mu, risks = rng.normal(0.05, 0.05, n), np.ones(n)
    if rng.random() < 0.5:
        mu[is_huge] = -huge * rng.choice([1, rng.uniform(1, 2)], is_huge.sum())
    else:
        # Risk parity refuses a covariance that float64 cannot tell from a singular one.
        risks[is_huge] = (min(huge, 1e10) if kind == 3 else huge) ** 0.5
    loadings, specific = loadings * risks[:, None] * rng.choice([0, 1, 1]), specific * risks**2
    sigma = loadings @ loadings.T + np.diag(specific)
    if kind == 0:
        problem = qc.QuadraticProblem.from_factors(loadings, specific, mu, k)
    elif kind == 3:
        pairs = rng.choice(["all", "held"]) if k > 1 else "all"
        problem = qc.RiskParityProblem(sigma, mu, k, rng.choice([0, 1]), pairs)
    else:
        problem = qc.QuadraticProblem(sigma, mu, k)
    return problem, strings(n, k)


def exact_value(problem, x):
    """The objective in rational arithmetic, and the size of its own terms."""
    held = np.flatnonzero(x)
    exact = np.vectorize(Fraction)
    sigma, mu = exact(np.asarray(problem.sigma)[np.ix_(held, held)]), exact(problem.mu[held])
    value, size = sigma.sum() / 2 - mu.sum(), abs(sigma).sum() + abs(mu).sum()
    if not isinstance(problem, qc.RiskParityProblem):
        return value, size
    risks, compared = sigma.sum(axis=1), problem.n if problem.pairs == "all" else len(held)
    disparity = 2 * compared * (risks**2).sum() - 2 * risks.sum() ** 2
    tradeoff = Fraction(problem.tradeoff)
    return disparity + tradeoff * value, 2 * compared * abs(sigma).sum() ** 2 + tradeoff * size


def bound_holds(result, rows):
    """Whether no choice is below the result's bound by more than 10⁻¹¹ of its own terms."""
    values = (exact_value(result.problem, x) for x in rows)
    return result.bound is None or all(result.bound <= v + size / 10**11 for v, size in values)
