"""Multilinear polynomials of bits."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qchoose.algebra.objectives.nearby import Nearby, from_marginal_costs
from qchoose.algebra.objectives.terms import Terms, merged, sum_on
from qchoose.algebra.spaces.space import Bits, Floats, Indices, Space, Traced, combinations

MAX_TERMS = 4_000_000
# From this many items on, a few strings are evaluated on their ones alone.
SPARSE_ITEMS = 256


class TooManyTerms(ValueError):
    """An oracle's polynomial would not fit in memory."""


@dataclass(frozen=True, eq=False)
class Polynomial:
    """``constant + linear·x + ½ xᵀ·pairs·x + higher``; ``pairs`` is symmetric, zero diagonal."""

    linear: Floats
    pairs: Floats
    higher: tuple[Terms, ...] = ()
    constant: float = 0.0
    is_polynomial, solves_weights, can_refuse, split = True, False, False, None

    @classmethod
    def zero(cls, n: int) -> "Polynomial":
        return cls(np.zeros(n), np.zeros((n, n)))

    @classmethod
    def from_form(cls, matrix: Floats, vector: Floats) -> "Polynomial":
        """Return ``½ xᵀ·matrix·x + vector·x`` for any square matrix."""
        pairs = (matrix + matrix.T) / 2
        np.fill_diagonal(pairs, 0)
        return cls(vector + np.diagonal(matrix) / 2, pairs)

    @classmethod
    def from_terms(cls, n: int, groups: Iterable[Terms]) -> "Polynomial":
        """Add up monomials of any degree."""
        linear, pairs, constant = np.zeros(n), np.zeros((n, n)), 0.0
        higher = defaultdict(list)
        for rows, coeffs in groups:
            degree = rows.shape[1]
            if degree == 0:
                constant += float(coeffs.sum())
            elif degree == 1:
                np.add.at(linear, rows[:, 0], coeffs)
            elif degree == 2:
                np.add.at(pairs, (rows[:, 0], rows[:, 1]), coeffs)
                np.add.at(pairs, (rows[:, 1], rows[:, 0]), coeffs)
            elif coeffs.any():
                higher[degree].append(Terms(rows[coeffs != 0], coeffs[coeffs != 0]))
        return cls(linear, pairs, tuple(merged(higher[d]) for d in sorted(higher)), constant)

    @classmethod
    def from_monomials(
        cls, n: int, monomials: Sequence[tuple[int, ...]], coeffs: Floats
    ) -> "Polynomial":
        """Add up monomials given as tuples of distinct positions."""
        places = defaultdict(list)
        for place, monomial in enumerate(monomials):
            places[len(monomial)].append(place)
        groups = []
        for degree, chosen in places.items():
            rows = np.array([monomials[place] for place in chosen], dtype=np.int32)
            groups.append(Terms(np.sort(rows.reshape(len(chosen), degree)), coeffs[chosen]))
        return cls.from_terms(n, groups)

    @property
    def n(self) -> int:
        return len(self.linear)

    @property
    def degree(self) -> int:
        """The highest degree, counting anything below 2 as 2."""
        return self.higher[-1].rows.shape[1] if self.higher else 2

    @property
    def term_count(self) -> int:
        quadratic = np.count_nonzero(self.linear) + np.count_nonzero(self.pairs) // 2
        return int(quadratic) + sum(int(np.count_nonzero(terms.coeffs)) for terms in self.higher)

    @property
    def has_dense_pairs(self) -> bool:
        return bool(np.count_nonzero(self.pairs) > math.comb(self.n, 2))

    def pairs_among(self, items: Indices) -> Floats:
        return self.pairs[np.ix_(items, items)]

    def pair_sizes(self, items: Indices) -> float:
        """The sum of the absolute values of the pairs among ``items``."""
        return float(abs(self.pairs_among(items)).sum()) / 2

    def terms(self) -> list[Terms]:
        """The nonzero monomials by degree, without the constant."""
        singles = np.flatnonzero(self.linear).astype(np.int32)
        couples = np.argwhere(np.triu(self.pairs)).astype(np.int32)
        return [
            Terms(singles[:, None], self.linear[singles]),
            Terms(couples, self.pairs[couples[:, 0], couples[:, 1]]),
            *(Terms(rows[coeffs != 0], coeffs[coeffs != 0]) for rows, coeffs in self.higher),
        ]

    def monomials(self) -> tuple[tuple[tuple[int, ...], ...], Floats]:
        """The nonzero monomials and their coefficients, as the templates take them."""
        groups = self.terms()
        monomials = tuple(tuple(row) for terms in groups for row in terms.rows.tolist())
        return monomials, np.concatenate([terms.coeffs for terms in groups])

    def evaluate(self, bits: Bits) -> Floats:
        """The value at each row."""
        x, linear, pairs = bits.astype(np.float64), self.linear, self.pairs
        if self.n > SPARSE_ITEMS and 4 * len(used := np.flatnonzero(bits.any(axis=0))) < self.n:
            x, linear, pairs = x[:, used], linear[used], pairs[np.ix_(used, used)]
        values = self.constant + ((x @ pairs / 2 + linear) * x).sum(axis=1)
        return sum((sum_on(terms, bits) for terms in self.higher), values)

    def traced(self, x: Traced) -> Traced:
        value = self.constant + (x @ self.pairs / 2 + self.linear) @ x
        return sum((x[rows].prod(axis=1) @ coeffs for rows, coeffs in self.higher), value)

    def marginal_costs(self, bits: Bits) -> tuple[Floats, int]:
        """The value with each item less the value without it, the others being as in ``bits``."""
        costs = self.linear + self.pairs[bits == 1].sum(axis=0)
        for rows, coeffs in self.higher:
            present = bits[rows]
            others_held = present.sum(axis=1, keepdims=True) - present == rows.shape[1] - 1
            costs += np.bincount(rows.ravel(), (others_held * coeffs[:, None]).ravel(), self.n)
        return costs, self.n

    def nearby(self, bits: Bits) -> Nearby:
        """Only the terms that two flips can complete are looked at again."""
        near, cells = [], 0
        for rows, coeffs in self.higher:
            is_near = bits[rows].sum(axis=1) >= rows.shape[1] - 2
            near += [Terms(rows[is_near], coeffs[is_near])] if is_near.any() else []
            cells += rows.size + 30 * rows.shape[1] * int(is_near.sum())
        part = replace(self, higher=tuple(near))
        value = float(part.evaluate(bits[None])[0])
        operations = 3e5 + 10 * (cells + self.n * int(bits.sum()))
        return from_marginal_costs(value, bits, part.marginal_costs, False, operations)

    def map(self, function: Callable[[Floats], Floats]) -> "Polynomial":
        """Apply a function that keeps 0 to every coefficient, and drop the constant."""
        higher = tuple(Terms(rows, function(coeffs)) for rows, coeffs in self.higher)
        return Polynomial(function(self.linear), function(self.pairs), higher)

    def plus_quadratic(self, other: "Polynomial") -> "Polynomial":
        linear, pairs = self.linear + other.linear, self.pairs + other.pairs
        return Polynomial(linear, pairs, self.higher, self.constant + other.constant)

    def restricted(self, space: Space) -> "Polynomial":
        """The polynomial on ``space.reduced``, without terms that are zero on every member."""
        inner, kept = space.reduced, space.open_items
        forced = space.forced.astype(np.float64)
        if self.n > SPARSE_ITEMS:
            linear = self.linear[kept] + self.pairs[np.ix_(space.forced == 1, kept)].sum(axis=0)
        else:
            linear = (self.linear + self.pairs @ forced)[kept]
        pairs = self.pairs[np.ix_(kept, kept)]
        constant = float(self.evaluate(space.forced[None])[0])
        if self.higher:
            rest = Polynomial.from_terms(inner.n, self._higher_on(space))
            linear, pairs, higher = linear + rest.linear, pairs + rest.pairs, rest.higher
        else:
            higher = ()
        for items, k in inner.blocks:
            if k == 1:
                pairs[np.ix_(items, items)] = 0
        return Polynomial(linear, pairs, higher, constant)

    def _higher_on(self, space: Space) -> Iterable[Terms]:
        renumber = np.full(self.n, -1, dtype=np.int32)
        renumber[space.open_items] = np.arange(len(space.open_items))
        for rows, coeffs in self.higher:
            alive = np.ones(len(rows), dtype=bool)
            blocks = space.block_of[rows]
            for number, block in enumerate(space.blocks):
                if block.k is not None and block.k < rows.shape[1]:
                    alive &= (blocks == number).sum(axis=1) <= block.k
            moved = np.sort(renumber[rows[alive]])
            degrees = (moved >= 0).sum(axis=1)
            for degree in np.unique(degrees[degrees > 0]):
                yield Terms(moved[degrees == degree, -degree:], coeffs[alive][degrees == degree])


def check_term_count(count: int) -> None:
    """Refuse a polynomial that would not fit in memory as a list of monomials."""
    if count > MAX_TERMS:
        raise TooManyTerms(
            f"The objective has {count:,} terms, and the limit is {MAX_TERMS:,}. Use Hybrid(), "
            "which builds small subproblems only, or keep fewer items with exclude=."
        )


def typical_loss(n: int, degree: int = 2) -> Polynomial:
    """A dense polynomial with real coefficients, which stands for subproblems yet to come."""
    spread = np.sin(np.arange(1.0, n + 1))
    degrees = range(3, min(degree, n) + 1)
    check_term_count(sum(math.comb(n, d) for d in degrees))
    higher = [Terms(rows := combinations(n, d), spread[rows].prod(axis=1)) for d in degrees]
    return replace(Polynomial.from_form(np.outer(spread, spread), spread), higher=tuple(higher))
