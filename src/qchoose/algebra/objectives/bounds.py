"""How large a polynomial is: its bounds, the centring that tightens them, and its unit."""

import math
from fractions import Fraction

import numpy as np

from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Bits, Floats, Space

# A few float64 operations lose at most this share of the size of their operands.
FLOAT_ERROR = 4 * float(np.finfo(np.float64).eps)


def value_bounds(polynomial: Polynomial, space: Space) -> tuple[float, float]:
    """Return a lower and an upper bound over the members of ``space``.

    A member holds only k items, so only the k extreme items count, each with its k − 1 extreme
    partners, and only the C(k, d) extreme terms of a higher degree d.
    """
    lowest = _lower_bound(polynomial, space)
    highest = -_lower_bound(polynomial.map(np.negative), space)
    return polynomial.constant + lowest, polynomial.constant + highest


def _lower_bound(polynomial: Polynomial, space: Space) -> float:
    worth = polynomial.linear.copy()
    for block in space.blocks:
        items, k = block
        partners = polynomial.pairs[:, items]
        if k is None:
            helpful = np.minimum(partners, 0)
            if space.most(block) < len(items):
                helpful = np.sort(helpful, axis=1)[:, : space.most(block)]
            worth += helpful.sum(axis=1) / 2
        elif k > 0:
            partners[items, range(len(items))] = np.inf
            smallest = np.sort(partners, axis=1)[:, :k]
            # An item of this block has one partner fewer in it.
            smallest[items, k - 1] = 0
            worth += smallest.sum(axis=1) / 2
    total = 0.0
    for block in space.blocks:
        own = worth[list(block.items)]
        total += _smallest_sum(np.minimum(own, 0) if block.k is None else own, space.most(block))
    for rows, coeffs in polynomial.higher:
        total += _smallest_sum(np.minimum(coeffs, 0), math.comb(space.weight, rows.shape[1]))
    return total


def _smallest_sum(values: Floats, count: int) -> float:
    return float((values if count >= len(values) else np.sort(values)[:count]).sum())


def centred(polynomial: Polynomial, space: Space, integer: bool = False) -> Polynomial:
    """Return a polynomial with smaller coefficients and the same values on a reduced space.

    It adds multiples of (Σx − k) and xᵢ(Σx − k), which are zero on every member. Sparse pairs
    are left alone, since centring would make them dense.
    """
    if not space.has_fixed_weight or not space.blocks:
        return polynomial
    snap = np.round if integer else np.asarray
    linear, pairs, constant = polynomial.linear.copy(), polynomial.pairs, polynomial.constant
    weights = np.array([block.k for block in space.blocks], dtype=np.float64)
    member = np.eye(len(weights))[space.block_of]
    if polynomial.has_dense_pairs:
        row_means = pairs @ member / (member.sum(axis=0) - member)
        block_means = member.T @ row_means / member.sum(axis=0)[:, None]
        shift = snap(row_means - block_means[space.block_of] / 2)
        spread = shift[:, space.block_of]
        pairs = pairs - (spread + spread.T)
        np.fill_diagonal(pairs, 0)
        linear += (shift * (weights - member)).sum(axis=1)
    for (items, _), weight in zip(space.blocks, weights, strict=True):
        middle = float(np.sort(linear[list(items)])[len(items) // 2])
        linear[list(items)] -= middle
        constant += middle * weight
    return Polynomial(linear, pairs, polynomial.higher, constant)


def float_error(space: Space, *polynomials: Polynomial) -> float:
    """Bound what float64 loses on any member where one polynomial is turned into another.

    Centring spreads the largest coefficients over all the others. So a member whose own terms are
    small can be off by far more than its value.
    """
    sizes = (value_bounds(own.map(abs), space)[1] + abs(own.constant) for own in polynomials)
    return FLOAT_ERROR * sum(sizes)


def term_size(polynomial: Polynomial, bits: Bits) -> float:
    """The sum of the absolute values of one string's terms."""
    return abs(polynomial.constant) + float(polynomial.map(abs).evaluate(bits[None])[0])


def coefficient_sizes(polynomial: Polynomial) -> np.ndarray:
    return np.abs(np.concatenate([terms.coeffs for terms in polynomial.terms()]))


def common_unit(polynomial: Polynomial) -> float | None:
    """The number of which every coefficient is a whole multiple, whatever the data's units."""
    return unit_of(coefficient_sizes(polynomial))


def unit_of(sizes: np.ndarray) -> float | None:
    """The same for any positive numbers."""
    if not len(sizes):
        return 1.0
    largest = float(sizes.max())
    if largest < 2**53 and (sizes == np.round(sizes)).all():
        return float(np.gcd.reduce(sizes.astype(np.int64)))
    steps = 1
    while steps <= 2**16:
        scaled = sizes / largest * steps
        stray = np.flatnonzero(abs(scaled - np.round(scaled)) > 1e-12 * scaled)
        if not len(stray):
            return largest / steps
        denominator = Fraction(scaled[stray[0]]).limit_denominator(2**16).denominator
        if denominator == 1:
            return None
        steps *= denominator
    return None
