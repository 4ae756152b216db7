"""Compiled loops over the strings of one weight, held as integers in rising order.

The place of a string with ones at p₁ < p₂ < … is C(p₁, 1) + C(p₂, 2) + …, so no gate needs a table.
Each loop does the places ``begin…end``, and loops on disjoint places may run at the same time.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from qchoose.algebra.spaces.space import Floats
from qchoose.common.compiling import compiled, inlined

Strings = NDArray[np.int64]
Amplitudes = NDArray[np.complex128]

MAX_BITS = 62
BINOMIALS = np.array([[math.comb(n, k) for k in range(64)] for n in range(64)], dtype=np.int64)


@intrinsic
def _ones(context: Any, string: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, given: builder.ctpop(given[0])


@compiled
def list_strings(strings: Strings, first: int) -> None:
    """Gosper's step from each string to the next of its weight."""
    string = first
    for place in range(len(strings)):
        strings[place] = string
        carried = string + (string & -string)
        string = carried | (1 << _ones(string ^ carried) - 2) - 1


@compiled
def parity_sums(
    begin: int, end: int, strings: Strings, masks: Strings, coeffs: Floats, sums: Floats
) -> None:
    for place in range(begin, end):
        total = 0.0
        for term in range(len(masks)):
            total += coeffs[term] * (1 - 2 * (_ones(strings[place] & masks[term]) & 1))
        sums[place] = total


@compiled
def parity_means(begin: int, end: int, strings: Strings, masks: Strings, weights: Floats) -> Floats:
    """The transpose of :func:`parity_sums`."""
    means = np.zeros(len(masks))
    for place in range(begin, end):
        for term in range(len(masks)):
            means[term] += weights[place] * (1 - 2 * (_ones(strings[place] & masks[term]) & 1))
    return means


@compiled
def turn_phases(begin: int, end: int, states: Amplitudes, diagonal: Floats, time: float) -> float:
    """Apply exp(−i·time·D) to each row. Returns Im⟨last row|D|first row⟩."""
    slope, last = 0.0, len(states) - 1
    for place in range(begin, end):
        angle = time * diagonal[place]
        phase = complex(math.cos(angle), -math.sin(angle))
        slope += diagonal[place] * (states[last, place].conjugate() * states[0, place]).imag
        for row in range(last + 1):
            states[row, place] *= phase
    return slope


@compiled
def rotate_pairs(
    begin: int,
    end: int,
    states: Amplitudes,
    strings: Strings,
    binomials: Strings,
    low: int,
    high: int,
    turn: complex,
    angle: float,
) -> float:
    """Apply exp(angle·G) to each row, where G moves a one from bit ``low`` to ``high`` with the
    factor ``turn``, and back with −conj(turn). Returns Re⟨last row|G|first row⟩.

    Strings that agree from ``low`` upwards lie side by side, and so do their partners.
    """
    cosine, up = math.cos(angle), math.sin(angle) * turn
    down, last = -up.conjugate(), len(states) - 1
    below, both = (1 << low) - 1, 1 << low | 1 << high
    between = (1 << high) - (2 << low)
    is_adjacent = high == low + 1
    if is_adjacent:  # then one step passes all strings that agree above the pair
        below |= both
    slope, start = 0.0, begin - _place(strings[begin] & below, binomials)
    while start < end:
        string = strings[max(start, begin)]
        ones = _ones(string & below)
        first_place, length, shift = start, 0, 0
        if is_adjacent:
            length = shift = binomials[low, ones - 1] if ones else 0
            first_place += binomials[low, ones]
            start += binomials[high + 1, ones]
        else:
            start += binomials[low, ones]
            if string & both == 1 << low:
                length, rest, ones = binomials[low, ones], string & between, ones + 1
                shift = -binomials[low, ones]
                while rest:
                    bit = _ones((rest & -rest) - 1)
                    shift += binomials[bit, ones] - binomials[bit, ones + 1]
                    rest, ones = rest & rest - 1, ones + 1
                shift += binomials[high, ones]
        for place in range(max(first_place, begin), min(first_place + length, end)):
            # Unsigned places spare Numba its test for a negative index.
            own, other = np.uint64(place), np.uint64(place + shift)
            first, second = states[0, own], states[0, other]
            states[0, own] = _scaled(cosine, first) + down * second
            states[0, other] = _scaled(cosine, second) + up * first
            if last:
                left, right = states[1, own], states[1, other]
                states[1, own] = _scaled(cosine, left) + down * right
                states[1, other] = _scaled(cosine, right) + up * left
                slope += (turn * (right.conjugate() * first - left * second.conjugate())).real
    return slope


@inlined
def _scaled(factor: float, amplitude: complex) -> complex:
    return complex(factor * amplitude.real, factor * amplitude.imag)


@inlined
def _place(string: int, binomials: Strings) -> int:
    place = ones = 0
    while string:
        ones += 1
        place += binomials[_ones((string & -string) - 1), ones]
        string &= string - 1
    return place


@compiled
def weigh(begin: int, end: int, states: Amplitudes, diagonal: Floats) -> float:
    """⟨D⟩ in the first row. A second row is set to D times the first."""
    mean = 0.0
    for place in range(begin, end):
        amplitude = states[0, place]
        mean += diagonal[place] * (amplitude.real**2 + amplitude.imag**2)
        if len(states) > 1:
            states[1, place] = diagonal[place] * amplitude
    return mean


@compiled
def chain_products(
    begin: int, end: int, states: Amplitudes, strings: Strings, factors: Floats
) -> Floats:
    """Set the first row to Π factors[wire, ones so far, bit]. With a second row, returns the
    derivative of Re⟨second|first⟩ by each factor."""
    n = len(factors)
    slopes, before = np.zeros(factors.shape), np.empty(n)
    for place in range(begin, end):
        product, ones = 1.0, 0
        for wire in range(n):
            bit = strings[place] >> n - 1 - wire & 1
            ones += bit
            before[wire] = product
            product *= factors[wire, ones, bit]
        states[0, place] = product
        if len(states) > 1:
            after = states[1, place].real
            for wire in range(n - 1, -1, -1):
                bit = strings[place] >> n - 1 - wire & 1
                slopes[wire, ones, bit] += before[wire] * after
                after *= factors[wire, ones, bit]
                ones -= bit
    return slopes
