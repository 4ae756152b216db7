"""Problems whose choice comes with weights: portfolios, tracking and regression."""

import math
from functools import cached_property
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.objectives.weighted_loss import WeightedLoss
from qchoose.algebra.spaces.space import Floats
from qchoose.common.checks import OVERFLOW, as_real
from qchoose.problems.base import Problem
from qchoose.problems.constraints import Cardinality, ConstraintOptions, Items, LabelledOptions
from qchoose.problems.holdings import Holdings, Moments
from qchoose.problems.labels import as_labels
from qchoose.problems.quadratic import QuadraticProblem

WeightRange = tuple[float, float]


class WeightedProblem(Problem):
    """Minimise offset + ½ wᵀ·matrix·w − vector·w over the choice and the weights of its items.

    With ``weight_range`` each held weight lies in it, and they add up to 1. Without, they are free
    coefficients, and the intercept is ``centres[-1] − centres[:-1]·w``.
    """

    def __init__(
        self,
        matrix: ArrayLike,
        vector: ArrayLike,
        k: Cardinality,
        *,
        weight_range: WeightRange | None,
        offset: float = 0.0,
        moments: Moments | None = None,
        centres: ArrayLike | None = None,
        avoids_jax: bool = False,
        labels: Items | None = None,
        **constraints: Unpack[ConstraintOptions],
    ) -> None:
        self.matrix, self.vector = np.asarray(matrix, np.float64), np.asarray(vector, np.float64)
        if not (np.isfinite(self.matrix).all() and np.isfinite(self.vector).all()):
            raise ValueError(OVERFLOW)
        self.weight_range = None if weight_range is None else checked_range(weight_range)
        self.offset, self.moments, self._avoids_jax = offset, moments, avoids_jax
        self.centres = None if centres is None else np.asarray(centres, np.float64)
        n = len(self.vector)
        if k is None and self.weight_range is not None:
            k = _possible_counts(self.weight_range, n)
        super().__init__(
            n,
            k,
            None if labels is None else as_labels(labels, n),
            constraints.pop("include", ()),
            constraints.pop("exclude", ()),
            constraints.pop("groups", None),
            offset=offset,
            limits=constraints.pop("limits", None),
        )
        if constraints:
            raise TypeError(f"There is no argument {min(constraints)!r}.")
        if self.weight_range is not None:
            (low, high), (least, most) = self.weight_range, _possible_counts(self.weight_range, n)
            for count in self.formulation.constraints.k_range:
                if not least <= count <= most:
                    raise ValueError(
                        f"{count} weights from {low:g} to {high:g}"
                        f" cannot add up to 1. Widen the weights, or keep k from {least} to {most}."
                    )

    def loss(self, weight: int) -> WeightedLoss:
        most = self.formulation.whole_space.weight
        return WeightedLoss(self.matrix, self.vector, self.weight_range, most, self._avoids_jax)

    def weights(self, x: ArrayLike) -> Floats:
        """The best weights of the 0/1 vector ``x``, with 0 for the items that it leaves out."""
        return self.loss(self.n).weights(self.formulation.as_bits(x))

    def holdings(self, x: ArrayLike) -> Holdings:
        held = np.flatnonzero(x)
        weights, centres = self.weights(x)[held], self.centres
        if self.moments is not None:
            return self.moments.holdings(held, weights)
        intercept = None if centres is None else float(centres[-1] - centres[held] @ weights)
        return Holdings(weights, intercept=intercept)


class EqualWeightPortfolio(QuadraticProblem):
    """Minimise γ/2·wᵀΣw − μᵀw, where w is x over its number of ones."""

    def __init__(
        self,
        moments: Moments,
        risk_aversion: float,
        k: Cardinality,
        **options: Unpack[LabelledOptions],
    ) -> None:
        self.moments, self.risk_aversion = moments, risk_aversion
        super().__init__(
            moments.sigma, moments.mu, (1, len(moments.mu)) if k is None else k, **options
        )
        least, most = self.formulation.constraints.k_range
        if least < 1:
            raise ValueError("A portfolio holds at least one asset. Raise k.")
        self.sigma, self.mu = risk_aversion * moments.sigma / most**2, moments.mu / most

    @property
    def has_one_loss(self) -> bool:
        return len(self.formulation.spaces) == 1 and self.formulation.spaces[0].weight == self._most

    @cached_property
    def _most(self) -> int:
        return self.formulation.constraints.k_range[1]

    def loss(self, weight: int) -> Polynomial:
        if weight == self._most:
            return super().loss(weight)
        ratio = self._most / max(weight, 1)
        return Polynomial.from_form(ratio**2 * self.sigma, -ratio * self.mu)

    def weights(self, x: ArrayLike) -> Floats:
        """The weights of the 0/1 vector ``x``."""
        bits = self.formulation.as_bits(x)
        return bits / max(int(bits.sum()), 1)

    def holdings(self, x: ArrayLike) -> Holdings:
        held = np.flatnonzero(x)
        return self.moments.holdings(held, self.weights(x)[held])


def checked_range(weights: object) -> WeightRange:
    if not isinstance(weights, tuple | list) or len(weights) != 2:
        raise ValueError(
            f"weights must be a pair (least, most), such as (0.01, 0.3), not {weights!r}."
        )
    low, high = as_real(weights[0], "The least weight"), as_real(weights[1], "The most weight")
    if low > high or high <= 0 or low > 1:
        raise ValueError(
            f"Weights from {low:g} to {high:g} cannot add up to 1. Give shares, as (0.01, 0.3)."
        )
    return low, high


def _possible_counts(weights: WeightRange, n: int) -> tuple[int, int]:
    low, high = weights
    least = math.ceil(min(1 / high, n + 1) - 1e-12)
    most = math.floor(min(1 / low + 1e-12, n)) if low > 0 else n
    if least > most:
        raise ValueError(
            f"No count of weights from {low:g} to {high:g}, up to {n}, adds up to 1. Widen them."
        )
    return max(least, 1), most
