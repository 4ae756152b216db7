"""The largest diagonal that a convex quadratic can spare.

The perspective bound gains on that part alone. We maximise a weighted sum of it by Newton steps on
a log-determinant barrier (after Frangioni and Gentile, 2007). Every step is valid.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from qchoose.algebra.spaces.space import Floats

MAX_STEPS = 60
# Steps times n³ stays below this.
MAX_WORK = 4e9
# It ends within this share of the best sum.
ACCURACY = 0.02
# A matrix whose least eigenvalue is below this, at a unit diagonal, has nothing to spare.
SINGULAR = 1e-10


def spare_diagonal(matrix: Floats, worth: Floats, check: Callable[[], None]) -> Floats:
    """A d ≥ 0 with a large ``worth·d``, for which ``matrix`` − diag(d) is positive definite."""
    n, sizes = len(matrix), matrix.diagonal()
    if sizes.min() <= 0:
        return np.zeros(n)
    matrix, worth = matrix / np.sqrt(np.outer(sizes, sizes)), worth * sizes / sizes.mean()

    def factor(diagonal: Floats) -> Floats | None:
        check()
        lower, failed = lapack.dpotrf(matrix - np.diag(diagonal), lower=True)
        return None if failed or diagonal.min() <= 0 else lower

    least = float(scipy.linalg.eigvalsh(matrix, subset_by_index=(0, 0))[0])
    if least < SINGULAR:
        return np.zeros(n)
    diagonal, barrier_weight = np.full(n, 0.8 * least), 0.0
    for _ in range(min(MAX_STEPS, int(MAX_WORK / n**3))):
        if (lower := factor(diagonal)) is None:
            return np.zeros(n)
        inverse = np.tril(lapack.dpotri(lower, lower=True, overwrite_c=True)[0])
        inverse += np.tril(inverse, -1).T
        push = inverse.diagonal() - 1 / diagonal
        barrier_weight = barrier_weight or float(worth @ (1 / inverse.diagonal())) / n
        curvature = inverse**2 + np.diag(diagonal**-2)
        _, both, failed = lapack.dposv(curvature, np.column_stack([worth, push]))
        if failed:
            break
        step = both[:, 0] / barrier_weight - both[:, 1]
        if step @ (worth / barrier_weight - push) < 0.3 * n:
            if 2 * n * barrier_weight < ACCURACY * worth @ diagonal:
                break
            barrier_weight /= 3
            step = both[:, 0] / barrier_weight - both[:, 1]
        lengths = (t for t in 0.5 ** np.arange(20) if factor(diagonal + t * step) is not None)
        if not (length := next(lengths, 0)):
            break
        # Stopping short of the boundary keeps the next step long.
        diagonal = diagonal + 0.8 * length * step
    return diagonal * sizes
