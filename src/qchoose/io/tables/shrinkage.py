"""Covariance estimates."""

import numpy as np

from qchoose.algebra.spaces.space import Floats


def covariance(returns: Floats, shrink: bool) -> tuple[Floats, float]:
    """The covariance of the columns, and the weight by which it was shrunk.

    Shrinkage is towards a multiple of the identity (Ledoit and Wolf, 2004). It keeps the estimate
    positive definite with more assets than rows.
    """
    count, n = returns.shape
    deviations = returns - returns.mean(axis=0)
    if not shrink:
        return deviations.T @ deviations / (count - 1), 0.0
    sample = deviations.T @ deviations / count
    level, square = np.trace(sample) / n, np.vdot(sample, sample)
    distance = square - n * level**2
    lengths = np.einsum("ti,ti->t", deviations, deviations)
    scatter = (lengths @ lengths / count - square) / count
    weight = float(np.clip(scatter / distance, 0, 1)) if n > 1 and distance > 0 else 0.0
    sample *= 1 - weight
    sample[np.diag_indices(n)] += weight * level
    return sample, weight
