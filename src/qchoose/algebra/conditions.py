"""Limits as integer conditions that a register can test."""

import math
from typing import NamedTuple

import numpy as np

from qchoose.algebra.objectives.bounds import FLOAT_ERROR, common_unit
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.narrowing import Limits
from qchoose.algebra.spaces.space import Floats, Space

MAX_CONDITION_WIRES = 40


class Condition(NamedTuple):
    """``weights·x < threshold``, whose difference fits in ``width`` bits on the searched set."""

    weights: Floats
    threshold: int
    width: int


def conditions_of(limits: Limits | None, searched: Space, max_width: int) -> list[Condition]:
    """One for each finite end. Rounding only ever loosens it, so no feasible point is lost."""
    conditions = []
    for weights, low, high in (
        zip(limits.weights, limits.low, limits.high, strict=True) if limits else ()
    ):
        for own, most in ((weights, high), (-weights, -low)):
            if math.isfinite(most):
                conditions.append(
                    _rounded(own, most, searched, min(max_width, MAX_CONDITION_WIRES))
                )
    return conditions


def as_limits(conditions: list[Condition]) -> Limits | None:
    if not conditions:
        return None
    most = np.array([condition.threshold - 1.0 for condition in conditions])
    return Limits(np.array([c.weights for c in conditions]), np.full(len(most), -np.inf), most)


def _rounded(weights: Floats, most: float, space: Space, max_width: int) -> Condition:
    def ends(row: Floats) -> tuple[float, float]:
        low, high = space.linear_range(row[None])
        return float(low[0]), float(high[0])

    low, high = ends(weights)
    # Sums must stay exact in float64, also where the weights are large and alike.
    finest = 2.0 ** (max_width - 1) / max(
        high - low, abs(weights).sum() * 2.0 ** (max_width - 50), 1e-300
    )
    unit = common_unit(Polynomial(weights, np.zeros((0, 0))))
    scale = finest if unit is None else min(1 / unit, finest)
    while True:
        integers = np.round(weights * scale)
        low, high = ends(integers)
        width = max(int(high - low).bit_length() + 1, 2)
        if width <= max_width:
            break
        scale *= 0.95
    slack = ends(integers - weights * scale)[1] + FLOAT_ERROR / 2 * ends(abs(integers))[1]
    threshold = math.floor(min(max(most * scale + slack + 1e-9, low - 1), high)) + 1
    return Condition(integers, threshold, width)
