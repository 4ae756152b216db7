"""Triangle inequalities on a matrix of products of signs, and the projection onto them.

A cut is a row (i, j, l, kind) with i < j < l. It says that the entries (i, j), (i, l) and (j, l),
with the signs of its kind, add up to at least −1. Row 0 holds ``ANCHOR`` times each sign.
"""

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.spaces.space import Floats
from qchoose.common.compiling import compiled

Cuts = NDArray[np.int16]

SIGNS = np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
# It weighs the linear terms up, with which ADMM takes far fewer steps.
ANCHOR = 4.0


@compiled
def violated(matrix: Floats, margin: float) -> tuple[Cuts, Floats]:
    """The cuts that ``matrix`` misses by more than ``margin``, one a triangle, and by how much."""
    size, count = len(matrix), 0
    cuts, excesses = np.empty((size**3 // 6, 4), dtype=np.int16), np.empty(size**3 // 6)
    for i in range(size):
        weight = 1.0 if i else 1 / ANCHOR
        for j in range(i + 1, size):
            for last in range(j + 1, size):
                a, b, c = weight * matrix[i, j], weight * matrix[i, last], matrix[j, last]
                for kind in range(4):
                    excess = -1 - SIGNS[kind, 0] * a - SIGNS[kind, 1] * b - SIGNS[kind, 2] * c
                    if excess > margin:
                        cuts[count, 0], cuts[count, 1], cuts[count, 2] = i, j, last
                        cuts[count, 3], excesses[count] = kind, excess
                        count += 1
                        break
    return cuts[:count], excesses[:count]


@compiled
def project(matrix: Floats, cuts: Cuts, multipliers: Floats, is_fitted: bool) -> None:
    """Add the cuts times their multipliers to the upper triangle of ``matrix``.

    If they are in already, ``is_fitted`` makes this a pass of Hildreth's method instead, which
    moves the multipliers and the matrix towards the nearest one that meets the cuts.
    """
    for number in range(len(cuts)):
        i, j, last, kind = cuts[number, 0], cuts[number, 1], cuts[number, 2], cuts[number, 3]
        weight = 1.0 if i else 1 / ANCHOR
        a, b, c = weight * SIGNS[kind, 0], weight * SIGNS[kind, 1], SIGNS[kind, 2]
        amount = multipliers[number]
        if is_fitted:
            excess = -1 - a * matrix[i, j] - b * matrix[i, last] - c * matrix[j, last]
            amount = max(excess / (1 + 2 * weight**2), -amount)
            multipliers[number] += amount
        matrix[i, j] += amount * a
        matrix[i, last] += amount * b
        matrix[j, last] += amount * c


@compiled
def fit_rows(signs: Floats, rows: Floats, ends: Floats, multipliers: Floats) -> None:
    """A pass of Hildreth's method towards ``rows·signs ≥ ends``, for rows of length 1."""
    for row in range(len(rows)):
        excess = ends[row]
        for item in range(len(signs)):
            excess -= rows[row, item] * signs[item]
        amount = max(excess, -multipliers[row])
        multipliers[row] += amount
        for item in range(len(signs) if amount else 0):
            signs[item] += amount * rows[row, item]
