"""The quadratic problem, Eq. 1 of the paper."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.objectives.squares import Square, SumOfSquares
from qchoose.algebra.spaces.space import Floats, Space
from qchoose.common.checks import as_finite_array, as_real
from qchoose.problems.alignment import aligned, in_one_order
from qchoose.problems.base import Problem
from qchoose.problems.constraints import Cardinality, Groups, Items, LabelledOptions, LinearLimits
from qchoose.problems.labels import check_item_count


class QuadraticProblem(Problem):
    """Minimise ½ xᵀΣx − μᵀx + offset over 0/1 vectors with k ones.

    Args:
        sigma: the n × n matrix Σ, which may be indefinite or not symmetric. A labelled DataFrame
            gives the labels, and is aligned with ``mu`` by label.
        mu: the vector μ
        k: see :class:`Problem`, also for ``labels`` and the constraints
        maximize: look for the largest objective instead
        offset: a constant added to the objective

    Example:
        >>> problem = qc.QuadraticProblem([[2, 1, 0], [1, 2, 0], [0, 0, 2]], [3, 4, 3], k=2)
        >>> result = qc.solve(problem, seed=0)
        >>> result.selected, result.objective
        ((1, 2), -5.0)
    """

    def __init__(
        self,
        sigma: ArrayLike,
        mu: ArrayLike,
        k: Cardinality,
        *,
        labels: Items | None = None,
        include: Items = (),
        exclude: Items = (),
        groups: Groups = None,
        limits: LinearLimits = None,
        maximize: bool = False,
        offset: float = 0.0,
    ) -> None:
        self.sigma, self.mu, names = aligned(sigma, mu, labels)
        self.offset = as_real(offset, "offset")
        super().__init__(
            len(self.mu), k, names, include, exclude, groups, maximize, self.offset, limits
        )

    @staticmethod
    def from_factors(
        loadings: ArrayLike,
        specific: ArrayLike,
        mu: ArrayLike,
        k: Cardinality,
        **constraints: Unpack[LabelledOptions],
    ) -> "QuadraticProblem":
        """The problem with Σ = loadings·loadingsᵀ + diag(specific).

        ``GAS(oracle="squares")`` then adds one square a factor in place of n² products.

        Args:
            loadings: one row an item and one column a factor. A DataFrame gives the labels, and
                labelled vectors are aligned with it.
            specific: each item's own variance
            **constraints: ``labels`` and the constraints of :class:`Problem`

        Example:
            >>> loadings = [[1], [-1], [2]]
            >>> problem = qc.QuadraticProblem.from_factors(loadings, [1, 1, 1], [0, 0, 2], 2)
            >>> qc.solve(problem, qc.GAS(oracle="squares"), seed=0).selected
            (1, 2)
        """
        return FactorProblem(loadings, specific, mu, k, **constraints)

    @cached_property
    def _polynomial(self) -> Polynomial:
        return Polynomial.from_form(
            self.formulation.sign * self.sigma, -self.formulation.sign * self.mu
        )

    def loss(self, weight: int) -> Polynomial:
        return self._polynomial


@dataclass(frozen=True, eq=False)
class FactorLoss(Polynomial):
    """A quadratic whose pairs are those of ``sign·loadings·loadingsᵀ``."""

    loadings: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    sign: float = 1.0

    def squares(self, space: Space) -> SumOfSquares:
        free, no_pairs = space.open_items, np.zeros((len(space.open_items),) * 2)
        rest = self.linear - self.sign * (self.loadings**2).sum(axis=1) / 2

        def form(weights: Floats) -> Polynomial:
            return Polynomial(weights[free], no_pairs, (), float(weights @ space.forced))

        return SumOfSquares(
            form(rest), tuple(Square(form(own), self.sign / 2) for own in self.loadings.T)
        )


class FactorProblem(QuadraticProblem):
    """What :meth:`QuadraticProblem.from_factors` returns."""

    def __init__(
        self,
        loadings: ArrayLike,
        specific: ArrayLike,
        mu: ArrayLike,
        k: Cardinality,
        **options: Unpack[LabelledOptions],
    ) -> None:
        check_item_count(len(np.atleast_1d(np.asarray(mu))))
        options["labels"], (loadings, specific, mu) = in_one_order(
            options.get("labels"), loadings=loadings, specific=specific, mu=mu
        )
        self.loadings = as_finite_array(loadings, "loadings")
        n = len(np.atleast_1d(self.loadings))
        self.specific = as_finite_array(specific, "specific")
        if self.loadings.ndim != 2 or self.specific.shape != (n,) or np.shape(mu) != (n,):
            raise ValueError(
                f"loadings has shape {self.loadings.shape}, specific {self.specific.shape} and mu "
                f"{np.shape(mu)}. They must be (n, factors), (n,) and (n,)."
            )
        super().__init__(self.loadings @ self.loadings.T + np.diag(self.specific), mu, k, **options)

    def loss(self, weight: int) -> Polynomial:
        return self._factored

    @cached_property
    def _factored(self) -> FactorLoss:
        linear, pairs = self._polynomial.linear, self._polynomial.pairs
        return FactorLoss(linear, pairs, loadings=self.loadings, sign=self.formulation.sign)
