"""The diagonal that makes a quadratic convex at the least cost to its bound.

On bits, uᵢ(xᵢ² − xᵢ)/2 is zero, so any diagonal u may be added to the pairs (Billionnet, Elloumi
and Plateau, 2009). In the box it lowers the value by Σuᵢxᵢ(1 − xᵢ)/2. So we minimise a weighted sum
of u while the matrix stays positive definite along the directions that keep each block's weight, by
Newton steps on a log-determinant barrier. Every step is valid, so few will do on a large matrix.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from qchoose.algebra.spaces.space import Floats, Space

MAX_STEPS = 40
# Steps times n³ stays below this.
MAX_WORK = 1.6e11
MARGIN = 1e-7


def projected(matrix: Floats, space: Space) -> Floats:
    """The matrix along the directions that keep each block's weight, and the identity across."""
    return on_face(matrix, across_blocks(space), 1.0)


def on_face(matrix: Floats, normals: Floats, across: float = 0.0) -> Floats:
    """The matrix at right angles to the orthonormal ``normals``, and ``across`` along them."""
    side = matrix @ normals
    side -= normals @ (normals.T @ side + across * np.eye(normals.shape[1])) / 2
    cross = side @ normals.T
    return matrix - cross - cross.T


def across_blocks(space: Space) -> Floats:
    """One unit column for each block of fixed weight, constant on that block."""
    numbers = [number for number, block in enumerate(space.blocks) if block.k is not None]
    member = (space.block_of[:, None] == numbers).astype(np.float64)
    return member / np.sqrt(member.sum(axis=0))


def convexifying_diagonal(
    pairs: Floats, space: Space, weights: Floats, check: Callable[[], None]
) -> Floats:
    """A diagonal with small ``weights·u``, for ``pairs`` whose entries are at most 1 in size."""
    n, across = len(pairs), across_blocks(space)

    def factor(diagonal: Floats) -> Floats | None:
        check()
        lower, failed = lapack.dpotrf(projected(pairs + np.diag(diagonal), space), lower=True)
        return None if failed else lower

    plain = projected(pairs, space) - across @ across.T
    least = float(scipy.linalg.eigvalsh(plain, subset_by_index=(0, 0))[0])
    del plain
    uniform = np.full(n, MARGIN * (1 + abs(least)) - least)
    steps = min(MAX_STEPS, int(MAX_WORK / n**3))
    diagonal = uniform + 0.1 * abs(least) + MARGIN
    lower = factor(diagonal) if steps > 4 else None
    tradeoff = 0.0
    for _ in range(steps):
        if lower is None:
            break
        inverse = np.tril(lapack.dpotri(lower, lower=True, overwrite_c=True)[0])
        inverse += np.tril(inverse, -1).T - across @ across.T
        barrier = np.diagonal(inverse).copy()
        tradeoff = tradeoff or float(barrier.sum() / weights.sum())
        curvature = np.square(inverse, out=inverse)
        # The two items of a block of two move as one, which leaves the curvature singular.
        curvature[np.diag_indices(n)] *= 1 + 1e-6
        _, both, failed = lapack.dposv(curvature, np.column_stack([barrier, weights]))
        if failed:
            break
        step = both[:, 0] - tradeoff * both[:, 1]
        if step @ (barrier - tradeoff * weights) < 0.3 * n:
            if n / tradeoff < 2e-3 * weights @ abs(diagonal):
                break
            tradeoff *= 3
            step = both[:, 0] - tradeoff * both[:, 1]
        # Stopping short of the boundary keeps the next step long.
        length = next(
            (t for t in 0.5 ** np.arange(12) if factor(diagonal + t * step) is not None), 0
        )
        diagonal = diagonal + 0.8 * length * step
        lower = factor(diagonal) if length else None
    return min(uniform, diagonal + MARGIN, key=lambda option: float(weights @ option))
