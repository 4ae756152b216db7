"""Covariances that are positive semidefinite but for rounding."""

import math
import warnings

import numpy as np

from qchoose.algebra.spaces.space import Floats
from qchoose.common.threads import blas_threads_for

# Errors of the entries, as shares of the largest: those of float32, and of four digits in a file.
SLIGHT, TOLERATED = 1e-6, 1e-4
NOT_SEMIDEFINITE = (
    "sigma is not positive semidefinite, so free weights have no convex problem. Estimate it with "
    "shrinkage, as read_prices does by default."
)


def semidefinite(sigma: Floats) -> Floats:
    """The symmetric ``sigma``, or the nearest covariance if only rounding can have spoilt it."""
    size = float(abs(sigma).max()) or 1.0
    with blas_threads_for(len(sigma)):
        try:
            np.linalg.cholesky(sigma + 1e-13 * size * np.eye(len(sigma)))
        except np.linalg.LinAlgError:
            values, vectors = np.linalg.eigh(sigma)
        else:
            return sigma
    # Independent errors of the entries move an eigenvalue by about √n times their size.
    error = -values[0] / (size * math.sqrt(len(sigma)))
    if error > TOLERATED:
        raise ValueError(NOT_SEMIDEFINITE)
    if error > SLIGHT:
        warnings.warn(
            f"sigma has the eigenvalue {values[0]:.2g}, perhaps from rounding. The nearest "
            "positive semidefinite matrix takes its place.",
            stacklevel=3,
        )
    roots = vectors * np.sqrt(values.clip(0))
    return roots @ roots.T
