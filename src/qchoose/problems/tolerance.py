"""The one tolerance within which a linear constraint counts as met."""

import numpy as np

from qchoose.algebra.spaces.space import Floats

# As a share of the row's size. It covers coefficients that a file rounded to ten digits.
RELATIVE = 1e-9
# Whole numbers and cents were not rounded, so a row of them is never missed by a cent.
OF_CENTS = 1e-3
# As a share of all the terms: what float64 can lose in adding them up and taking them away.
ROUNDING = 4e-15


def tolerance(
    weights: Floats, end: float, low: Floats | float = 0, high: Floats | float = 1
) -> float:
    """How far Σ weightsᵢ·vᵢ may pass ``end``, for variables from ``low`` to ``high``."""
    extremes = np.array([weights * low, weights * high])
    positive, negative = extremes.max(axis=0).clip(0).sum(), (-extremes).max(axis=0).clip(0).sum()
    # The most that the terms add up to in size, where the sum meets the end. So a huge weight that
    # can never be held does not loosen the row.
    size = abs(end) + 2 * min(positive, negative)
    room = RELATIVE * min(size, positive + negative)
    if (np.round(weights, 2) == weights).all():
        room = min(room, OF_CENTS)
    return float(max(room, ROUNDING * (positive + negative)))
