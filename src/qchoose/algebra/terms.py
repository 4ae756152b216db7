"""Monomials of one degree, and their sum on many strings."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.space import Bits, Floats, combinations

# Looking a monomial up costs about as much as testing this many.
LOOKUP_COST = 32
BATCH_CELLS = 2**22


class Terms(NamedTuple):
    """Monomials of one degree, as sorted rows of positions."""

    rows: NDArray[np.int32]
    coeffs: Floats


def merged(groups: list[Terms]) -> Terms:
    """Each monomial once and in order, since the bounds count how many can be 1 together."""
    rows, coeffs = (np.concatenate(parts) for parts in zip(*groups, strict=True))
    order = np.lexsort(rows.T[::-1])
    rows = rows[order]
    firsts = np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=1)))
    return Terms(rows[firsts], np.add.reduceat(coeffs[order], firsts))


def sum_on(terms: Terms, bits: Bits) -> Floats:
    """The sum of merged terms at each row of ``bits``."""
    count, degree = terms.rows.shape
    weight = int(bits.sum(axis=1).max(initial=0))
    subsets = math.comb(weight, degree)
    if not subsets:
        return np.zeros(len(bits))
    few_ones = LOOKUP_COST * subsets < count and (bits.shape[1] + 1) ** degree < 2**63
    step = max(1, BATCH_CELLS // (degree * subsets if few_ones else count))
    batches = (bits[start : start + step] for start in range(0, len(bits), step))
    return np.concatenate(
        [_looked_up(terms, part, weight) if few_ones else _tested(terms, part) for part in batches]
    )


def _tested(terms: Terms, bits: Bits) -> Floats:
    columns = np.ascontiguousarray(bits.T)
    present = columns[terms.rows[:, 0]]
    for positions in terms.rows.T[1:]:
        present &= columns[positions]
    return terms.coeffs @ present


def _looked_up(terms: Terms, bits: Bits, weight: int) -> Floats:
    """Search the terms for each subset of a row's ones."""
    n, degree = bits.shape[1], terms.rows.shape[1]
    # Lighter rows are padded with the position n, which no term has.
    ones = np.sort(np.where(bits, np.arange(n), n))[:, :weight]
    digits = (n + 1) ** np.arange(degree, dtype=np.int64)[::-1]
    wanted = ones[:, combinations(weight, degree)] @ digits
    known = terms.rows @ digits
    places = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    return np.where(known[places] == wanted, terms.coeffs[places], 0).sum(axis=1)
