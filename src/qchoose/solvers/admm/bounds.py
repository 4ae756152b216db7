"""The constants of Proposition 11 and Theorem 12, with p compared assets where the paper has n."""

import math

import numpy as np

from qchoose.algebra.objectives.loss import Split
from qchoose.common.threads import blas_threads_for

# c₅ of Theorem 12, which must exceed √2.
BETA_RATIO = 1.5


def sufficient_zeta(split: Split, epsilon: float, delta: float) -> float:
    """A ζ just above Proposition 11's bound, so that ‖x₁ − x₂‖ < ε + δ at termination."""
    n, mean, variance = len(split.mu), abs(split.mu).max(), np.diagonal(split.sigma).max()
    # Eq. 49 has 2·γmax(Q) and γmax(Q) ≤ 2c₂²n³, so the factor is 4, where Eq. 50 prints 2.
    curvature = 4 * variance**2 * n**2 * split.compared + variance * split.tradeoff * n
    reach = math.sqrt(split.weight) + epsilon + delta
    return float(
        1.01 * (curvature * reach + mean * split.tradeoff * math.sqrt(n) + epsilon) / delta
    )


def iteration_bound(split: Split, zeta: float, beta: float, epsilon: float) -> float:
    """Theorem 12's T: the Lagrangian's whole range (Eq. 54) over the least descent of a step."""
    n, mean, variance = len(split.mu), abs(split.mu).max(), np.diagonal(split.sigma).max()
    with blas_threads_for(n):
        k, least_eigenvalue = split.weight, np.linalg.eigvalsh(split.sigma)[0]
    mean_variance = variance * n * k / 2 + mean * k + mean**2 * n / (2 * least_eigenvalue)
    drop = 2 * variance**2 * n**2 * split.compared * k + split.tradeoff * mean_variance
    least_descent = (beta / 2 - zeta**2 / beta) * (epsilon / (beta + 1)) ** 2
    return float(np.ceil(drop / least_descent) + 1)
