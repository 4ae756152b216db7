"""What the readers return, and its estimate from returns."""

from dataclasses import dataclass

import numpy as np

from qchoose.algebra.spaces.space import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Expected returns and their covariance, ready for a problem.

    Attributes:
        mu: the mean return of each asset
        sigma: the covariance of the returns
        labels: the assets' names, or ``None`` if the file has none
        periods_per_year: the factor by which ``mu`` and ``sigma`` were annualised
        shrinkage: the weight of the identity in the Ledoit–Wolf estimate
        notes: which rows were used, and what was left out

    Example:
        >>> market = qc.Market(np.array([0.1, 0.2]), np.eye(2), labels=("A", "B"))
        >>> market
        Market(2 assets)
    """

    mu: Floats
    sigma: Floats
    labels: tuple[str, ...] | None = None
    periods_per_year: float = 1.0
    shrinkage: float = 0.0
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return "\n".join([f"Market({len(self.mu)} assets)", *self.notes])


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
