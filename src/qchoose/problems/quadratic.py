"""The quadratic problem, Eq. 1 of the paper."""

from functools import cached_property
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse

from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.objectives.structured import FactorLoss, Quadratic, SparseLoss
from qchoose.algebra.spaces.space import Floats, Indices
from qchoose.common.checks import as_real
from qchoose.problems.alignment import (
    Factors,
    aligned,
    aligned_factors,
    aligned_sparse,
    is_worth_keeping_sparse,
)
from qchoose.problems.base import Problem
from qchoose.problems.constraints import Cardinality, Groups, Items, LabelledOptions, LinearLimits
from qchoose.problems.labels import MAX_ITEMS


class QuadraticProblem(Problem):
    """Minimise ½ xᵀΣx − μᵀx + offset over 0/1 vectors with k ones.

    Args:
        sigma: the n × n matrix Σ, which may be indefinite or not symmetric. A labelled DataFrame
            gives the labels, and is aligned with ``mu`` by label. A large SciPy sparse matrix
            stays sparse.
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
        self._stored: Floats | csr_array | Factors
        if isinstance(sigma, Factors):
            self._stored, self.mu, names = aligned_factors(sigma, mu, labels)
        elif is_worth_keeping_sparse(sigma):
            self._stored, self.mu, names = aligned_sparse(sigma, mu, labels)
        else:
            self._stored, self.mu, names = aligned(sigma, mu, labels)
        self.offset = as_real(offset, "offset")
        super().__init__(
            len(self.mu), k, names, include, exclude, groups, maximize, self.offset, limits
        )

    @property
    def sigma(self) -> Floats:
        """Σ as an array. A sparse or a factor model builds it on demand, up to 10,000 items."""
        return self._dense

    @cached_property
    def _dense(self) -> Floats:
        if isinstance(self._stored, np.ndarray):
            return self._stored
        if self.n > MAX_ITEMS:
            raise ValueError(
                f"sigma as an array would have {self.n:,}² entries, and the limit is "
                f"{MAX_ITEMS:,}². Keep the sparse matrix or the loadings that you gave."
            )
        everything = np.arange(self.n)
        matrix = self.sigma_between(everything, everything)
        matrix.flags.writeable = False
        return matrix

    @property
    def stored_sigma(self) -> Floats | csr_array | Factors:
        """Σ as it is held.

        :meta private:
        """
        return self._stored

    def sigma_between(self, rows: Indices, columns: Indices) -> Floats:
        """A block of Σ.

        :meta private:
        """
        if isinstance(self._stored, Factors):
            return self._stored.between(rows, columns)
        block = self._stored[np.ix_(rows, columns)]
        return np.asarray(block if isinstance(block, np.ndarray) else block.toarray())

    @staticmethod
    def from_factors(
        loadings: ArrayLike,
        specific: ArrayLike,
        mu: ArrayLike,
        k: Cardinality,
        **constraints: Unpack[LabelledOptions],
    ) -> "QuadraticProblem":
        """The problem with Σ = loadings·loadingsᵀ + diag(specific).

        Σ is never built whole, and ``GAS(oracle="squares")`` adds one square a factor in place of
        n² products.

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
    def _loss(self) -> Quadratic:
        sign, stored = self.formulation.sign, self._stored
        if isinstance(stored, Factors):
            return FactorLoss(sign * (stored.specific / 2 - self.mu), stored.loadings, sign)
        kind = SparseLoss if issparse(stored) else Polynomial
        return kind.from_form(sign * stored, -sign * self.mu)

    def loss(self, weight: int) -> Quadratic:
        return self._loss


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
        super().__init__(Factors(loadings, specific), mu, k, **options)
        self.loadings, self.specific = self._stored
