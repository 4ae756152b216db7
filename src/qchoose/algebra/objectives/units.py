"""The sizes of a polynomial's coefficients, and the unit that they share."""

from fractions import Fraction

import numpy as np

from qchoose.algebra.objectives.polynomial import Polynomial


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
