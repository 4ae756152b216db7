"""Problems whose objective is a polynomial of any degree."""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from qchoose.algebra.objectives.polynomial import Polynomial, check_term_count
from qchoose.common.checks import as_integer, as_real
from qchoose.problems.base import Problem
from qchoose.problems.constraints import Cardinality, Groups, Items, LinearLimits
from qchoose.problems.labels import as_labels, check_item_count


class PolynomialProblem(Problem):
    """Minimise a polynomial of any degree over 0/1 vectors with k ones.

    Args:
        terms: the coefficient of each monomial, a tuple of 0-based indices; ``()`` is the
            constant. Order and repeats within a monomial do not matter, since x² = x. In a dimod
            ``BinaryPolynomial`` of spins, +1 is picked.
        n: the number of items
        k: see :class:`Problem`, also for ``labels`` and the constraints
        maximize: look for the largest objective instead

    Example:
        >>> problem = qc.PolynomialProblem({(0, 1, 2): -3.0, (3,): -2.0}, n=5, k=3)
        >>> qc.solve(problem, seed=0).selected
        (0, 1, 2)
    """

    def __init__(
        self,
        terms: Mapping[tuple[int, ...], float],
        n: int,
        k: Cardinality,
        *,
        labels: Items | None = None,
        include: Items = (),
        exclude: Items = (),
        groups: Groups = None,
        limits: LinearLimits = None,
        maximize: bool = False,
    ) -> None:
        n = as_integer(n, "n", 1)
        check_item_count(n)
        if not isinstance(terms, Mapping):
            raise ValueError("terms must map monomials to coefficients, such as {(0, 1): 2.0}.")
        check_term_count(len(terms))
        if getattr(getattr(terms, "vartype", None), "name", None) == "SPIN":
            terms = _in_bits(terms)
        self.terms: dict[tuple[int, ...], float] = {}
        for monomial, coeff in terms.items():
            if not isinstance(monomial, tuple | frozenset):
                raise ValueError(f"The monomial {monomial!r} must be a tuple of indices, as (3,).")
            name = f"An index in the monomial {monomial}"
            key = tuple(sorted({as_integer(index, name, 0, n - 1) for index in monomial}))
            value = as_real(coeff, f"The coefficient of {monomial}")
            self.terms[key] = self.terms.get(key, 0.0) + value
        names = None if labels is None else as_labels(labels, n)
        super().__init__(
            n, k, names, include, exclude, groups, maximize, self.terms.get((), 0.0), limits
        )

    @cached_property
    def _polynomial(self) -> Polynomial:
        coeffs = np.array(list(self.terms.values()), dtype=np.float64)
        whole = Polynomial.from_monomials(self.n, list(self.terms), coeffs)
        return whole.map(lambda c: self.formulation.sign * c)

    def loss(self, weight: int) -> Polynomial:
        return self._polynomial


def _in_bits(spin_terms: Mapping[tuple[int, ...], float]) -> dict[tuple[int, ...], float]:
    """Substitute s = 2x − 1, which turns a product of d spins into 2ᵈ monomials."""
    check_term_count(sum(2 ** len(spins) for spins in spin_terms))
    terms: dict[tuple[int, ...], float] = defaultdict(float)
    for spins, coeff in spin_terms.items():
        for degree in range(len(spins) + 1):
            for monomial in itertools.combinations(spins, degree):
                terms[monomial] += coeff * 2**degree * (-1) ** (len(spins) - degree)
    return terms
