"""Algorithm 2 of the paper, with the parameters and the certificate of its theorems."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import numpy as np

from qchoose.algebra.objectives.loss import Split
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.common.threads import blas_threads_for
from qchoose.results.records import ALL_CHOICES, TRIED_CHOICES, Certificate
from qchoose.solvers.admm.history import Step, Trajectory
from qchoose.solvers.admm.steps import (
    Array,
    Iterate,
    admm_subgradient,
    admm_w_step,
    admm_x1_terms,
    admm_x2_step,
    admm_y_step,
    lagrangian,
)
from qchoose.solvers.base import Minimiser
from qchoose.solvers.ledger.run import Run

# c₅ of Theorem 12, which must exceed √2.
BETA_RATIO = 1.5
# These caps are only guards. At the paper's ζ, each step multiplies Δ by about β/(ζ + β) = 0.6.
SETTLING_STEPS, CERTIFYING_STEPS = 100, 50


class Parameters(NamedTuple):
    zeta: float
    beta: float
    epsilon: float
    delta: float


def algorithm_2(
    split: Split,
    start: Iterate,
    minimise: Callable[[Array, Array, Floats], Floats],
    parameters: Parameters,
    max_iterations: int,
) -> Iterator[Step]:
    """Run the paper's hybrid ADMM for risk parity, and yield each iteration.

    The last x₁ is the result.

    ``minimise(form, linear, x1)`` is the quantum solver of a quadratic on the feasible set.
    """
    sigma, mu, lam, k, pairs = split.sigma, split.mu, split.tradeoff, split.weight, split.pairs
    (zeta, beta, epsilon, _), old = parameters, start
    t, error = 0, math.inf
    while t < max_iterations and error >= epsilon / (beta + 1):
        x1, x2, y, w = old
        # 1. The binary subproblem, Eq. 25.
        x1 = minimise(*admm_x1_terms(sigma, x2, y, w, beta=beta, k=k, pairs=pairs), x1)
        # 2. The convex subproblem in x₂, Eq. 26.
        x2 = admm_x2_step(sigma, mu, x1, y, w, tradeoff=lam, beta=beta, k=k, pairs=pairs)
        # 3. The subproblem in y, Eq. 27.
        y = admm_y_step(x1, x2, w, zeta=zeta, beta=beta)
        # 4. The dual variable.
        w = admm_w_step(x1, x2, y, w, beta=beta)
        # Both sides of Proposition 7, which the history records.
        sides = admm_subgradient(
            sigma,
            mu,
            x1,
            x2,
            y,
            w,
            old.y,
            tradeoff=lam,
            zeta=zeta,
            beta=beta,
            k=k,
            pairs=pairs,
        )
        step = jax.device_get(Step(old, Iterate(x1, x2, y, w), *sides))
        yield step
        # 5. The error term Δ = ‖y⁺ − y‖, and 6. the count.
        old, error, t = step.new, step.slack_change, t + 1


class Convergence(NamedTuple):
    bits: Bits
    certificate: Certificate
    has_converged: bool
    has_moved: bool


def converge(
    run: Run,
    inner: Minimiser,
    space: Space,
    start: Iterate,
    parameters: Parameters,
    max_iterations: int,
    scale: float = 1.0,
) -> Convergence:
    """Run Algorithm 2 on ``run.loss / scale``, and record every iteration."""
    assert run.loss.split is not None
    split, (zeta, beta, epsilon, delta) = run.loss.split.divided_by(scale), parameters
    path, count = Trajectory(run, inner, space, split, lagrangian), 0
    with blas_threads_for(space.n):
        for step in algorithm_2(split, start, path.binary_step, parameters, max_iterations):
            path.record(step, zeta, beta)
            count += 1
    measured = float(step.subgradient_norm), step.consistency
    bound = iteration_bound(split, zeta, beta, epsilon)
    covers = ALL_CHOICES if path.has_searched_all else TRIED_CHOICES
    return Convergence(
        step.new.x1.astype(np.uint8),
        Certificate(*measured, count, bound, epsilon, delta, zeta, beta, scale, covers),
        step.slack_change < epsilon / (beta + 1),
        path.has_moved,
    )


def certify(
    run: Run, inner: Minimiser, space: Space, epsilon: float, delta: float, scale: float
) -> Convergence:
    """Certify the best point with the paper's parameters.

    The first iterations keep x₁ fixed, so they take no queries.
    """
    assert run.loss.split is not None
    split, start = run.loss.split.divided_by(scale), Iterate.at(run.best.bits)
    zeta = sufficient_zeta(split, epsilon, delta)
    parameters = Parameters(zeta, BETA_RATIO * zeta, epsilon, delta)
    with blas_threads_for(space.n):
        held = list(algorithm_2(split, start, lambda *terms: start.x1, parameters, SETTLING_STEPS))
    run.spent.add_evaluations(len(held))
    return converge(run, inner, space, held[-1].new, parameters, CERTIFYING_STEPS, scale)


def sufficient_zeta(split: Split, epsilon: float, delta: float) -> float:
    """Return a ζ just above Proposition 11's bound, so that ‖x₁ − x₂‖ < ε + δ at termination.

    The formula has the number p of compared assets where the paper has n.
    """
    n, mean, variance = len(split.mu), abs(split.mu).max(), np.diagonal(split.sigma).max()
    # Eq. 49 has 2·γmax(Q) and γmax(Q) ≤ 2c₂²n³, so the factor is 4, where Eq. 50 prints 2.
    curvature = 4 * variance**2 * n**2 * split.compared + variance * split.tradeoff * n
    reach = math.sqrt(split.weight) + epsilon + delta
    return float(
        1.01 * (curvature * reach + mean * split.tradeoff * math.sqrt(n) + epsilon) / delta
    )


def iteration_bound(split: Split, zeta: float, beta: float, epsilon: float) -> float:
    """Return Theorem 12's bound T on the iterations.

    It is the Lagrangian's range (Eq. 54) divided by the least descent of a step.
    """
    n, mean, variance = len(split.mu), abs(split.mu).max(), np.diagonal(split.sigma).max()
    with blas_threads_for(n):
        k, least_eigenvalue = split.weight, np.linalg.eigvalsh(split.sigma)[0]
    mean_variance = variance * n * k / 2 + mean * k + mean**2 * n / (2 * least_eigenvalue)
    drop = 2 * variance**2 * n**2 * split.compared * k + split.tradeoff * mean_variance
    least_descent = (beta / 2 - zeta**2 / beta) * (epsilon / (beta + 1)) ** 2
    return float(np.ceil(drop / least_descent) + 1)
