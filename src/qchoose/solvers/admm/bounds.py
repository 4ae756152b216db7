"""The constants of Proposition 11 and Theorem 12, with p compared assets where the paper has n."""

import math

import numpy as np

from qchoose.problems.risk_parity import RiskParityLoss

# c₅ of Theorem 12, which must exceed √2.
BETA_RATIO = 1.5


def sufficient_zeta(loss: RiskParityLoss, epsilon: float, delta: float) -> float:
    """A ζ just above Proposition 11's bound, so that ‖x₁ − x₂‖ < ε + δ at termination."""
    n, mean, variance = len(loss.mu), abs(loss.mu).max(), np.diagonal(loss.sigma).max()
    # Eq. 49 has 2·γmax(Q) and γmax(Q) ≤ 2c₂²n³, so the factor is 4, where Eq. 50 prints 2.
    curvature = 4 * variance**2 * n**2 * loss.compared + variance * loss.tradeoff * n
    reach = math.sqrt(loss.weight) + epsilon + delta
    return float(1.01 * (curvature * reach + mean * loss.tradeoff * math.sqrt(n) + epsilon) / delta)


def iteration_bound(loss: RiskParityLoss, zeta: float, beta: float, epsilon: float) -> float:
    """Theorem 12's T: the Lagrangian's whole range (Eq. 54) over the least descent of a step."""
    n, mean, variance = len(loss.mu), abs(loss.mu).max(), np.diagonal(loss.sigma).max()
    k, least_eigenvalue = loss.weight, np.linalg.eigvalsh(loss.sigma)[0]
    mean_variance = variance * n * k / 2 + mean * k + mean**2 * n / (2 * least_eigenvalue)
    drop = 2 * variance**2 * n**2 * loss.compared * k + loss.tradeoff * mean_variance
    least_descent = (beta / 2 - zeta**2 / beta) * (epsilon / (beta + 1)) ** 2
    return float(np.ceil(drop / least_descent) + 1)
