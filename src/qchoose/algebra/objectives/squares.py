"""Objectives that are a polynomial plus a few squares, and their rounding."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from qchoose.algebra.objectives.bounds import value_bounds
from qchoose.algebra.objectives.polynomial import Polynomial, check_term_count
from qchoose.algebra.objectives.terms import Terms
from qchoose.algebra.spaces.space import Bits, Floats, Space, Traced


class Square(NamedTuple):
    """``factor`` times the square of ``form``, where the bit ``control`` is 1 if there is one."""

    form: Polynomial
    factor: float
    control: int | None = None


@dataclass(frozen=True, eq=False)
class SumOfSquares:
    plain: Polynomial
    squares: tuple[Square, ...]

    @property
    def term_count(self) -> int:
        return self.plain.term_count + 2 * sum(square.form.term_count for square in self.squares)

    def evaluate(self, bits: Bits) -> Floats:
        values = self.plain.evaluate(bits)
        for form, factor, control in self.squares:
            values += (
                factor * form.evaluate(bits) ** 2 * (1 if control is None else bits[:, control])
            )
        return values

    def traced(self, x: Traced) -> Traced:
        value = self.plain.traced(x)
        for form, factor, control in self.squares:
            value = value + factor * form.traced(x) ** 2 * (1 if control is None else x[control])
        return value

    def bounds(self, space: Space) -> tuple[float, float]:
        low, high = value_bounds(self.plain, space)
        for form, factor, control in self.squares:
            least, most = value_bounds(form, space)
            nearest = 0 if control is not None or least * most < 0 else min(least**2, most**2)
            ends = factor * nearest, factor * max(least**2, most**2)
            low, high = low + min(ends), high + max(ends)
        return low, high

    def expanded(self) -> Polynomial:
        """The same function, multiplied out."""
        n, groups = self.plain.n, _with_constant(self.plain)
        check_term_count(sum((square.form.term_count + 1) ** 2 for square in self.squares) // 4)
        for form, factor, control in self.squares:
            parts = _with_constant(form)
            for place, first in enumerate(parts):
                for second in parts[place:]:
                    groups += _products(
                        first, second, factor * (1 + (first is not second)), control
                    )
        return Polynomial.from_terms(n, groups)


@runtime_checkable
class HasSquares(Protocol):
    def squares(self, space: Space) -> SumOfSquares:
        """The loss on ``space.reduced``, as squares of small forms."""
        ...


def rounded(
    exact: SumOfSquares, space: Space, scale: float
) -> tuple[SumOfSquares, tuple[float, float]]:
    """Integers near ``scale`` times ``exact``, without its constant, and the range of the error."""
    plain = exact.plain.map(lambda c: np.round(c * scale))
    low, high = value_bounds(exact.plain.map(lambda c: c - np.round(c * scale) / scale), space)
    squares = []
    for form, factor, control in exact.squares:
        root = math.sqrt(abs(factor) * scale)
        scaled = form.map(partial(np.multiply, root))
        whole = replace(scaled.map(np.round), constant=float(round(form.constant * root)))
        rest = scaled.map(lambda c: c - np.round(c))
        slip = max(
            map(
                abs,
                value_bounds(replace(rest, constant=form.constant * root - whole.constant), space),
            )
        )
        error = (2 * max(map(abs, value_bounds(whole, space))) + slip) * slip / scale
        low, high = low - error, high + error
        if whole.term_count or whole.constant:
            squares.append(Square(whole, math.copysign(1, factor), control))
    return SumOfSquares(plain, tuple(squares)), (low, high)


def form_width(form: Polynomial, space: Space) -> int:
    """The bits that hold every value of an integer form in two's complement."""
    low, high = value_bounds(form, space)
    return max(max(math.floor(high), -math.ceil(low) - 1, 0).bit_length() + 1, 2)


def _with_constant(polynomial: Polynomial) -> list[Terms]:
    constant = Terms(np.zeros((1, 0), dtype=np.int32), np.array([polynomial.constant]))
    return [terms for terms in (constant, *polynomial.terms()) if terms.coeffs.any()]


def _products(first: Terms, second: Terms, factor: float, control: int | None) -> list[Terms]:
    left, right = (side.ravel() for side in np.indices((len(first.coeffs), len(second.coeffs))))
    extra = np.full((len(left), int(control is not None)), control or 0, dtype=np.int32)
    rows = np.sort(np.hstack([first.rows[left], second.rows[right], extra]))
    rows[:, 1:][rows[:, 1:] == rows[:, :-1]] = -1  # x² is x
    rows, coeffs = np.sort(rows), factor * first.coeffs[left] * second.coeffs[right]
    degrees = (rows >= 0).sum(axis=1)
    return [
        Terms(rows[degrees == d, rows.shape[1] - d :], coeffs[degrees == d])
        for d in np.unique(degrees)
    ]
