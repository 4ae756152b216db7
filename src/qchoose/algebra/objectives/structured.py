"""Quadratics that never hold all their n² pairs."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from qchoose.algebra.objectives.bounds import unit_of
from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.polynomial import Polynomial, TooManyTerms
from qchoose.algebra.objectives.squares import Square, SumOfSquares
from qchoose.algebra.spaces.space import Bits, Floats, Indices, Space, Traced

# The most items among which the pairs are held as a matrix.
MAX_DENSE_ITEMS = 10_000


class StructuredLoss(Loss):
    """``linear·x + ½ xᵀ·pairs·x``, as in a :class:`Polynomial`. Only a part of it is dense."""

    linear: Floats
    degree = 2

    @abstractmethod
    def pairs_among(self, items: Indices) -> Floats: ...

    @abstractmethod
    def pair_sums(self, held: Indices) -> Floats:
        """For each item, the sum of its pairs with ``held``."""

    @abstractmethod
    def pair_count(self, items: Indices) -> int:
        """The most nonzero pairs that there can be among ``items``."""

    @abstractmethod
    def pair_sizes(self, items: Indices) -> float:
        """The sum of the absolute values of the terms in the pairs among ``items``."""

    @abstractmethod
    def crude_bound(self, space: Space) -> float:
        """A lower bound on the members of ``space``."""

    @property
    def unit(self) -> float | None:
        """A number of which every value is known to be a whole multiple."""
        return None

    def marginal_costs(self, bits: Bits) -> tuple[Floats, int]:
        return self.linear + self.pair_sums(np.flatnonzero(bits)), len(bits)

    def restricted(self, space: Space) -> Polynomial:
        items = space.open_items
        if len(items) > MAX_DENSE_ITEMS:
            raise TooManyTerms(
                f"This solver takes all pairs of {len(items):,} items, and the limit is "
                f"{MAX_DENSE_ITEMS:,} items. Use Hybrid(), which builds small subproblems only."
            )
        linear = self.marginal_costs(space.forced)[0][items]
        constant = float(self.evaluate(space.forced[None])[0])
        whole = Polynomial(linear, self.pairs_among(items), (), constant)
        # It drops the pairs that no member holds.
        return whole.restricted(space.reduced) if len(items) else whole


@dataclass(frozen=True, eq=False)
class SparseLoss(StructuredLoss):
    """``pairs`` is symmetric, with a zero diagonal."""

    linear: Floats
    pairs: csr_array

    @classmethod
    def from_form(cls, matrix: csr_array, vector: Floats) -> "SparseLoss":
        """Return ``½ xᵀ·matrix·x + vector·x`` for any square matrix."""
        both = ((matrix + matrix.T) / 2).tocoo()
        kept = (both.row != both.col) & (both.data != 0)
        pairs = csr_array((both.data[kept], (both.row[kept], both.col[kept])), shape=matrix.shape)
        return cls(vector + matrix.diagonal() / 2, pairs)

    @cached_property
    def unit(self) -> float | None:
        return unit_of(abs(np.append(self.linear[self.linear != 0], self.pairs.data)))

    def evaluate(self, bits: Bits) -> Floats:
        used = np.flatnonzero(bits.any(axis=0))
        x = bits[:, used].astype(np.float64)
        return np.asarray(((x @ self._among(used) / 2 + self.linear[used]) * x).sum(axis=1))

    def traced(self, x: Traced) -> Traced:
        pairs = self.pairs.tocoo()
        return x @ self.linear + (x[pairs.row] * x[pairs.col]) @ pairs.data / 2

    def _among(self, items: Indices) -> csr_array:
        return self.pairs[items][:, items]

    def pairs_among(self, items: Indices) -> Floats:
        return np.asarray(self._among(items).toarray())

    def pair_sums(self, held: Indices) -> Floats:
        return np.asarray(self.pairs[held].sum(axis=0))

    def pair_count(self, items: Indices) -> int:
        return int(self._among(items).nnz) // 2

    def pair_sizes(self, items: Indices) -> float:
        return float(abs(self._among(items)).sum()) / 2

    def crude_bound(self, space: Space) -> float:
        """Each item with its k − 1 cheapest partners."""
        items, inner = space.open_items, space.reduced
        pairs = self._among(items).tocoo()
        order = np.lexsort((pairs.data, pairs.row))
        rows, values = pairs.row[order], pairs.data[order]
        ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
        helps = (ranks < inner.weight - 1) & (values < 0)
        worth = self.marginal_costs(space.forced)[0][items]
        worth += np.bincount(rows[helps], values[helps], len(items)) / 2
        return float(self.evaluate(space.forced[None])[0] + inner.linear_range(worth[None])[0][0])


@dataclass(frozen=True, eq=False)
class FactorLoss(StructuredLoss):
    """``own·x + sign/2·‖loadingsᵀx‖²``."""

    own: Floats
    loadings: Floats
    sign: float

    @cached_property
    def linear(self) -> Floats:  # type: ignore[override]
        return np.asarray(self.own + self._variances / 2)

    @cached_property
    def _variances(self) -> Floats:
        return np.asarray(self.sign * (self.loadings**2).sum(axis=1))

    def evaluate(self, bits: Bits) -> Floats:
        used = np.flatnonzero(bits.any(axis=0))
        x = bits[:, used].astype(np.float64)
        return x @ self.own[used] + self.sign * ((x @ self.loadings[used]) ** 2).sum(axis=1) / 2

    def traced(self, x: Traced) -> Traced:
        return x @ self.own + self.sign * ((x @ self.loadings) ** 2).sum() / 2

    def pairs_among(self, items: Indices) -> Floats:
        loadings = self.loadings[items]
        pairs = self.sign * (loadings @ loadings.T)
        np.fill_diagonal(pairs, 0)
        return pairs

    def pair_sums(self, held: Indices) -> Floats:
        sums = self.loadings @ (self.sign * self.loadings[held].sum(axis=0))
        sums[held] -= self._variances[held]
        return np.asarray(sums)

    def pair_count(self, items: Indices) -> int:
        return math.comb(len(items), 2)

    def pair_sizes(self, items: Indices) -> float:
        return float((abs(self.loadings[items]).sum(axis=0) ** 2).sum()) / 2

    def crude_bound(self, space: Space) -> float:
        """Each factor's exposure at its best, on its own."""
        least, most = space.linear_range(self.loadings.T)
        best = np.clip(0, least, most) if self.sign > 0 else np.maximum(-least, most)
        return float(space.linear_range(self.own[None])[0][0] + self.sign * best @ best / 2)

    def squares(self, space: Space) -> SumOfSquares:
        free, no_pairs = space.open_items, np.zeros((len(space.open_items),) * 2)

        def form(weights: Floats) -> Polynomial:
            return Polynomial(weights[free], no_pairs, (), float(weights @ space.forced))

        return SumOfSquares(
            form(self.own), tuple(Square(form(own), self.sign / 2) for own in self.loadings.T)
        )


Quadratic = Polynomial | StructuredLoss


def as_quadratic(loss: Loss) -> Quadratic | None:
    return loss if isinstance(loss, Polynomial | StructuredLoss) and loss.degree == 2 else None


def term_count(loss: Loss, space: Space) -> int:
    """At least that of ``loss.restricted(space)``, which a structured loss need not build."""
    if isinstance(loss, StructuredLoss):
        return len(space.open_items) + loss.pair_count(space.open_items)
    return loss.restricted(space).term_count
