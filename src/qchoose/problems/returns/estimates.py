"""The covariance of returns, and what shrinkage does to it."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from qchoose.algebra.spaces.space import Floats
from qchoose.common.checks import as_choice
from qchoose.common.text import listing

Shrinkage = bool | Literal["correlation"]

# Shrinkage is reported where it changes a volatility by this factor, and by more than three
# standard errors of the sample's.
FAR = 1.25


class Covariance(NamedTuple):
    """An estimate, and the weight by which it was shrunk."""

    matrix: Floats
    weight: float


def covariance(returns: Floats, shrinkage: Shrinkage) -> Covariance:
    """Estimate the covariance of the columns.

    Shrinkage is towards a multiple of the identity (Ledoit and Wolf, 2004), which keeps the
    estimate positive definite with more assets than rows. With ``"correlation"`` it is applied to
    the standardised returns, so each asset keeps its unbiased sample variance.
    """
    count, n = returns.shape
    deviations = returns - returns.mean(axis=0)
    if not shrinkage:
        return Covariance(deviations.T @ deviations / (count - 1), 0.0)
    if isinstance(shrinkage, str):
        as_choice(shrinkage, "shrinkage, unless it is True or False,", ["correlation"])
        correlations, weight = covariance(deviations / deviations.std(axis=0), True)
        volatilities = deviations.std(axis=0, ddof=1)
        return Covariance(correlations * np.outer(volatilities, volatilities), weight)
    sample = deviations.T @ deviations / count
    level, square = np.trace(sample) / n, np.vdot(sample, sample)
    distance = square - n * level**2
    lengths = np.einsum("ti,ti->t", deviations, deviations)
    scatter = (lengths @ lengths / count - square) / count
    weight = float(np.clip(scatter / distance, 0, 1)) if n > 1 and distance > 0 else 0.0
    sample *= 1 - weight
    sample[np.diag_indices(n)] += weight * level
    return Covariance(sample, weight)


def shrinkage_doubts(
    returns: Floats, sigma: Floats, names: Sequence[str], periods: float, cure: str
) -> list[str]:
    """Name the assets whose volatility in ``sigma`` is far from their sample's, the worst first."""
    sample, shrunk = returns.std(axis=0, ddof=1), np.sqrt(np.diagonal(sigma))
    with np.errstate(divide="ignore", invalid="ignore"):
        changes = np.nan_to_num(abs(np.log(shrunk / sample)))
    allowed, scale = max(math.log(FAR), 3 / math.sqrt(2 * len(returns))), math.sqrt(periods)
    moved = [
        f"{names[asset]} ({scale * sample[asset]:.2%} to {scale * shrunk[asset]:.2%})"
        for asset in np.argsort(-changes, kind="stable")
        if changes[asset] > allowed
    ]
    return [f"Shrinkage moved the volatility of {listing(moved, 5)}. {cure}"] if moved else []
