"""Monomials of one degree, and their sum on many strings."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.spaces.space import Bits, Floats, combinations
from qchoose.common.compiling import compiled

# Looking a monomial up costs about as much as testing this many.
LOOKUP_COST = 32
BATCH_CELLS = 2**22

Rows = NDArray[np.int32]


class Terms(NamedTuple):
    """Monomials of one degree, as sorted rows of positions."""

    rows: Rows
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
    if LOOKUP_COST * subsets < count:
        return _looked_up(*terms, np.ascontiguousarray(bits), combinations(weight, degree))
    step = max(1, BATCH_CELLS // count)
    starts = range(0, len(bits), step)
    return np.concatenate([_tested(terms, bits[start : start + step]) for start in starts])


def _tested(terms: Terms, bits: Bits) -> Floats:
    columns = np.ascontiguousarray(bits.T)
    present = columns[terms.rows[:, 0]]
    for positions in terms.rows.T[1:]:
        present &= columns[positions]
    return terms.coeffs @ present


@compiled
def _looked_up(rows: Rows, coeffs: Floats, bits: Bits, subsets: Rows) -> Floats:
    """Bisect the sorted ``rows`` for each subset of the ones of each string."""
    sums, degree = np.zeros(len(bits)), rows.shape[1]
    for string in range(len(bits)):
        ones = np.flatnonzero(bits[string])
        for subset in subsets:
            # A lighter string lacks the later subsets.
            low, high = 0, len(rows) if subset[-1] < len(ones) else 0
            while low < high:
                middle, place = (low + high) // 2, 0
                while place < degree and rows[middle, place] == ones[subset[place]]:
                    place += 1
                if place == degree:
                    sums[string] += coeffs[middle]
                    break
                if rows[middle, place] < ones[subset[place]]:
                    low = middle + 1
                else:
                    high = middle
    return sums
