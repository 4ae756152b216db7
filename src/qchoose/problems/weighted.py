"""Problems whose choice comes with weights: portfolios, tracking and regression."""

from dataclasses import replace
from functools import cached_property
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.mandates.mandate import Mandate
from qchoose.algebra.mandates.weighing import WeightRows
from qchoose.algebra.objectives.least_squares import LeastSquaresLoss
from qchoose.algebra.objectives.weighted_loss import WeightedLoss
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.common.checks import OVERFLOW, is_traced
from qchoose.heuristics.feasibility import Found, weighable_member
from qchoose.problems.base import Problem
from qchoose.problems.conflicts import InfeasibleError, conflict_of
from qchoose.problems.constraints import (
    Cardinality,
    ConstraintOptions,
    Items,
    LabelledOptions,
    as_cardinality,
    capped,
)
from qchoose.problems.formulation import Vector
from qchoose.problems.holdings import Holdings, Moments, Trades
from qchoose.problems.labels import as_labels
from qchoose.problems.mandates import holdable, holdable_counts

NEGLIGIBLE_WEIGHT = 1e-10


class WeightedProblem(Problem):
    """Minimise offset + ½ wᵀ·matrix·w − vector·w over the choice and the weights of its items.

    Without a ``mandate`` they are free coefficients, and the intercept is
    ``centres[-1] − centres[:-1]·w``.
    """

    maximises = False

    def __init__(
        self,
        matrix: ArrayLike,
        vector: ArrayLike,
        k: Cardinality,
        *,
        mandate: Mandate | None = None,
        offset: float = 0.0,
        moments: Moments | None = None,
        centres: ArrayLike | None = None,
        labels: Items | None = None,
        **constraints: Unpack[ConstraintOptions],
    ) -> None:
        self.matrix, self.vector = np.asarray(matrix, np.float64), np.asarray(vector, np.float64)
        if not (np.isfinite(self.matrix).all() and np.isfinite(self.vector).all()):
            raise ValueError(OVERFLOW)
        self.mandate, self.offset, self.moments = mandate, offset, moments
        self.centres = None if centres is None else np.asarray(centres, np.float64)
        n = len(self.vector)
        k = capped(k, n) if self._may_be_idle else k
        k = self._stated_k = as_cardinality(k, n) if mandate is None else holdable(k, mandate)
        if self._may_be_idle and k is not None:
            k = 0 if mandate is None else holdable_counts(mandate)[0], int(np.max(k))
        super().__init__(
            n,
            k,
            None if labels is None else as_labels(labels, n),
            constraints.pop("include", ()),
            constraints.pop("exclude", ()),
            constraints.pop("groups", None),
            self.maximises,
            offset,
            constraints.pop("limits", None),
        )
        if constraints:
            raise TypeError(f"There is no argument {min(constraints)!r}.")

    @property
    def k(self) -> int | tuple[int, int] | None:
        return self._stated_k

    @property
    def _may_be_idle(self) -> bool:
        """Whether an item may have the weight 0, so that k means at most k."""
        return self.mandate is not None and self.mandate.may_be_idle

    @property
    def most_items_suffice(self) -> bool:
        constraints, mandate = self.formulation.constraints, self.mandate
        if mandate is not None and ((mandate.low > 0) | (mandate.high < 0)).any():
            return False
        return self._may_be_idle and not constraints.groups and not constraints.limits

    def held(self, bits: Bits) -> Bits:
        return self._with_weight(self.weights(bits)) if self._may_be_idle else bits

    def _with_weight(self, weights: Floats) -> Bits:
        # A coefficient has units, and its solver gives an exact 0.
        least = 0 if self.mandate is None else NEGLIGIBLE_WEIGHT
        return (abs(weights) > least).astype(np.uint8)

    @cached_property
    def _loss(self) -> WeightedLoss:
        return WeightedLoss(self.matrix, self.vector, self.mandate)

    def loss(self, weight: int) -> WeightedLoss:
        return self._loss

    def is_feasible(self, x: Vector) -> bool:
        if is_traced(x):
            # Where the weights decide, the objective says why that cannot be traced.
            return self.objective(x) < np.inf if self._loss.can_refuse else super().is_feasible(x)
        if not super().is_feasible(x):
            return False
        return not self._loss.can_refuse or self.loss_of(self.formulation.as_bits(x)) < np.inf

    def feasible_start(
        self, space: Space, rng: np.random.Generator, seconds: float | None
    ) -> Found:
        if not self._loss.can_refuse:
            return super().feasible_start(space, rng, seconds)
        return weighable_member(space, WeightRows(self._loss.segments), rng, seconds)

    def conflict(self) -> InfeasibleError:
        constraints = self.formulation.constraints
        return conflict_of(constraints, self.mandate if self._loss.can_refuse else None)

    def weights(self, x: ArrayLike) -> Floats:
        """The best weights of the 0/1 vector ``x``, with 0 for the items that it leaves out."""
        return self._loss.weights(self.formulation.as_bits(x))

    def holdings(self, x: ArrayLike) -> Holdings:
        bits, centres, mandate = self.formulation.as_bits(x), self.centres, self.mandate
        weights = self.weights(bits)
        held = np.flatnonzero(self._with_weight(weights) if self._may_be_idle else bits)
        if self.moments is None:
            intercept = None if centres is None else float(centres[-1] - centres[:-1] @ weights)
            return Holdings(weights[held], intercept=intercept)
        holdings = self.moments.holdings(held, weights[held])
        if mandate is None:
            return holdings
        exposures = tuple((own, float(weights @ own.coefficients)) for own in mandate.exposures)
        return replace(holdings, exposures=exposures, trades=Trades.of(mandate, weights))


class LeastSquaresProblem(WeightedProblem):
    """Minimise ‖A·w − b‖² over the choice and its weights, where ``factor`` is [A | b]."""

    def __init__(
        self,
        factor: ArrayLike,
        k: Cardinality,
        *,
        mandate: Mandate | None = None,
        moments: Moments | None = None,
        centres: ArrayLike | None = None,
        positive: bool = False,
        **options: Unpack[LabelledOptions],
    ) -> None:
        self.factor, self.positive = np.asarray(factor, np.float64), positive
        columns, target = self.factor[:, :-1], self.factor[:, -1]
        super().__init__(
            2 * columns.T @ columns,
            2 * target @ columns,
            k,
            mandate=mandate,
            moments=moments,
            centres=centres,
            **options,
        )

    @property
    def _may_be_idle(self) -> bool:
        return self.positive or super()._may_be_idle

    @cached_property
    def _loss(self) -> LeastSquaresLoss:
        sizes = np.linalg.norm(self.factor[:, :-1], axis=0)
        if self.centres is not None:
            sizes = np.hypot(sizes, self.centres[:-1])
        return LeastSquaresLoss(
            self.matrix,
            self.vector,
            self.mandate,
            factor=self.factor,
            sizes=np.where(sizes > 0, sizes, sizes.max() or 1),
            is_positive=self.positive,
        )
