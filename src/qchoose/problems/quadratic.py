"""The quadratic problem, Eq. 1 of the paper."""

from functools import cached_property

from numpy.typing import ArrayLike

from qchoose._checks import as_real
from qchoose.algebra.polynomial import Polynomial
from qchoose.problems.base import Problem
from qchoose.problems.constraints import Cardinality, Groups, Items, LinearLimits
from qchoose.problems.labels import aligned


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

    @cached_property
    def _polynomial(self) -> Polynomial:
        return Polynomial.from_form(
            self.formulation.sign * self.sigma, -self.formulation.sign * self.mu
        )

    def loss(self, weight: int) -> Polynomial:
        return self._polynomial
