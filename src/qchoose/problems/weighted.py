"""Problems whose choice comes with weights: portfolios, tracking and regression."""

import math
from functools import cached_property
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.objectives.least_squares import LeastSquaresLoss
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.objectives.weighted_loss import WeightedLoss
from qchoose.algebra.spaces.space import Bits, Floats
from qchoose.common.checks import OVERFLOW, as_real
from qchoose.problems.base import Problem
from qchoose.problems.constraints import (
    Cardinality,
    ConstraintOptions,
    Items,
    LabelledOptions,
    as_cardinality,
)
from qchoose.problems.holdings import Holdings, Moments
from qchoose.problems.labels import as_labels
from qchoose.problems.quadratic import QuadraticProblem

WeightRange = tuple[float, float]

NEGLIGIBLE_WEIGHT = 1e-10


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
        k = self._stated_k = as_cardinality(k, n)
        if self.weight_range is not None:
            k = self._stated_k = _holdable(k, self.weight_range, n)
            if self._may_hold_nothing:
                k = _possible_counts(self.weight_range, n)[0], int(np.max(k))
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

    @property
    def k(self) -> int | tuple[int, int] | None:
        return self._stated_k

    @property
    def _may_hold_nothing(self) -> bool:
        """Whether an item may have the weight 0, so that k means at most k."""
        return self.weight_range is not None and self.weight_range[0] == 0

    @property
    def most_items_suffice(self) -> bool:
        constraints = self.formulation.constraints
        return self._may_hold_nothing and not constraints.groups and not constraints.limits

    def held(self, bits: Bits) -> Bits:
        if not self._may_hold_nothing:
            return bits
        return (self.weights(bits) > NEGLIGIBLE_WEIGHT).astype(np.uint8)

    def loss(self, weight: int) -> WeightedLoss:
        most = self.formulation.whole_space.weight
        return WeightedLoss(self.matrix, self.vector, self.weight_range, most, self._avoids_jax)

    def weights(self, x: ArrayLike) -> Floats:
        """The best weights of the 0/1 vector ``x``, with 0 for the items that it leaves out."""
        return self.loss(self.n).weights(self.formulation.as_bits(x))

    def holdings(self, x: ArrayLike) -> Holdings:
        held = np.flatnonzero(self.held(self.formulation.as_bits(x)))
        weights, centres = self.weights(x)[held], self.centres
        if self.moments is not None:
            return self.moments.holdings(held, weights)
        intercept = None if centres is None else float(centres[-1] - centres[held] @ weights)
        return Holdings(weights, intercept=intercept)


class LeastSquaresProblem(WeightedProblem):
    """Minimise ‖A·w − b‖² over the choice and its weights, where ``factor`` is [A | b]."""

    def __init__(
        self,
        factor: ArrayLike,
        k: Cardinality,
        *,
        weight_range: WeightRange | None = None,
        moments: Moments | None = None,
        centres: ArrayLike | None = None,
        **options: Unpack[LabelledOptions],
    ) -> None:
        self.factor = np.asarray(factor, np.float64)
        columns, target = self.factor[:, :-1], self.factor[:, -1]
        super().__init__(
            2 * columns.T @ columns,
            2 * target @ columns,
            k,
            weight_range=weight_range,
            moments=moments,
            centres=centres,
            **options,
        )

    @cached_property
    def _loss(self) -> LeastSquaresLoss:
        sizes = np.linalg.norm(self.factor[:, :-1], axis=0)
        if self.centres is not None:
            sizes = np.hypot(sizes, self.centres[:-1])
        return LeastSquaresLoss(
            self.matrix,
            self.vector,
            self.weight_range,
            self.formulation.whole_space.weight,
            factor=self.factor,
            sizes=np.where(sizes > 0, sizes, sizes.max() or 1),
        )

    def loss(self, weight: int) -> LeastSquaresLoss:
        return self._loss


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
        n = len(moments.mu)
        k = as_cardinality((1, n) if k is None else k, n)
        if k in (0, (0, 0)):
            raise ValueError("A portfolio holds at least one asset. Raise k.")
        k = (max(k[0], 1), k[1]) if isinstance(k, tuple) else k
        super().__init__(moments.sigma, moments.mu, k, **options)
        most = self._most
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
        sign = self.formulation.sign
        return Polynomial.from_form(sign * ratio**2 * self.sigma, -sign * ratio * self.mu)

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


def _holdable(
    k: int | tuple[int, int] | None, weights: WeightRange, n: int
) -> int | tuple[int, int]:
    """``k`` without the counts whose weights cannot add up to 1."""
    least, most = _possible_counts(weights, n)
    if k is None:
        return least, most
    low, high = k if isinstance(k, tuple) else (k, k)
    if high < least or low > most:
        raise ValueError(
            f"{high if high < least else low} weights from {weights[0]:g} to {weights[1]:g} cannot "
            f"add up to 1. Widen the weights, or keep k from {least} to {most}."
        )
    return (max(low, least), min(high, most)) if isinstance(k, tuple) else k


def _possible_counts(weights: WeightRange, n: int) -> tuple[int, int]:
    low, high = weights
    least = math.ceil(min(1 / high, n + 1) - 1e-12)
    most = math.floor(min(1 / low + 1e-12, n)) if low > 0 else n
    if least > most:
        raise ValueError(
            f"No count of weights from {low:g} to {high:g}, up to {n}, adds up to 1. Widen them."
        )
    return max(least, 1), most
