"""Scaling and rounding of an objective into a two's-complement register."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qchoose.algebra.conditions import Condition, as_limits, conditions_of
from qchoose.algebra.objectives.bounds import (
    FLOAT_ERROR,
    centred,
    coefficient_sizes,
    common_unit,
    float_error,
    value_bounds,
)
from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.polynomial import Polynomial, check_term_count
from qchoose.algebra.objectives.squares import HasSquares, SumOfSquares, rounded
from qchoose.algebra.spaces.space import Space

# Sums of integers this wide are still exact in float64.
MAX_VALUE_WIRES = 48
# By default, rounding may cost at most this share of the objective's range.
TOLERANCE = 2.0**-22
# And the median coefficient gets this many steps, even if a few huge ones stretch the range.
DETAIL = 2.0**12
# A threshold within this share of a step is on it, so that float64's rounding marks no tie.
ON_A_STEP = 1e-6
# Losses that differ by less than this share are equal, as far as float64 can tell.
TIE = 1e-14


@dataclass(frozen=True)
class Encoding:
    """An integer polynomial F with ``loss ≈ F / scale + shift`` on the feasible set.

    F − y fits in ``width`` bits for every member of ``space`` and every y in ``low…high + 1``.
    The limits of ``space`` are those of ``conditions``, and may be looser than the true ones.
    ``error_range`` holds the loss less that approximation, with what float64 has lost.
    """

    integers: Polynomial | SumOfSquares
    space: Space
    width: int
    low: int
    high: int
    scale: float
    shift: float
    error_range: tuple[float, float]
    is_coarse: bool
    surviving_share: float
    conditions: tuple[Condition, ...] = ()

    @property
    def rounding_bound(self) -> float:
        """How far the rounded optimum can be from the true one, in the objective's units."""
        return self.error_range[1] - self.error_range[0]

    def in_steps(self, loss: float) -> float:
        """Where ``loss`` lies on the register's scale. It may be traced."""
        return (loss - self.shift) * self.scale

    def in_range(self, level: int) -> int:
        """The threshold that marks the same points, and cannot overflow the register."""
        return min(max(level, self.low), self.high + 1)

    def threshold_covering(self, loss: float) -> int:
        """A threshold that marks every feasible point whose true loss is below ``loss``."""
        return self.in_range(math.ceil(min(self.in_steps(loss - self.error_range[0]), 2.0**62)))

    def margin_near(self, loss: float) -> int:
        """A point whose integer is this far above another's is no better, or ties with ``loss``."""
        is_exact = self.rounding_bound <= TIE * abs(loss)
        return 0 if is_exact else math.ceil(self.rounding_bound * self.scale)

    def least_unmarked(self, threshold: float) -> float:
        """The least true loss of a feasible point that ``threshold`` does not mark."""
        return threshold / self.scale + self.shift + self.error_range[0]


def encode(
    loss: Loss,
    space: Space,
    width: int | None = None,
    max_width: int = MAX_VALUE_WIRES,
    soft: bool = False,
    penalty: float | None = None,
    as_squares: bool = False,
) -> Encoding:
    """Encode ``loss`` on the open positions of ``space``.

    Multiples of a common unit stay exact if they fit. Anything else is rounded to ``TOLERANCE``,
    or as finely as ``width`` or ``max_width`` allows. With ``soft``, the encoding is over all
    strings, the blocks' weights become a penalty, and their ranges become conditions.
    """
    feasible = space.reduced
    if as_squares:
        encoding = _encode_squares(loss, space, width or max_width)
    else:
        encoding = _encode_loss(loss, space, width, max_width, soft, penalty)
    if soft and feasible.rows:
        limits = encoding.space.limited(feasible.rows).reduced.limits
    else:
        limits = feasible.limits
    conditions = conditions_of(limits, encoding.space, width or max_width)
    if not conditions:
        return encoding
    return replace(
        encoding,
        space=encoding.space.limited(as_limits(conditions)),
        width=max(encoding.width, *(condition.width for condition in conditions)),
        conditions=tuple(conditions),
    )


def _encode_squares(loss: Loss, space: Space, width: int) -> Encoding:
    """A square takes twice the bits of its form, so this fills the whole register."""
    if not isinstance(loss, HasSquares):
        raise ValueError(
            'oracle="squares" needs QuadraticProblem.from_factors, or GAS on a RiskParityProblem.'
        )
    exact, inner = loss.squares(space), space.reduced
    low, high = exact.bounds(inner)
    # Sums must stay exact in float64, also where the squares are far from zero.
    size = max(abs(low - exact.plain.constant), abs(high - exact.plain.constant))
    scale = 2.0 ** (width - 1) / (max(high - low, size * 2.0 ** (width - 50)) or 1)
    while True:
        integers, errors = rounded(exact, inner, scale)
        least, most = integers.bounds(inner)
        if (math.floor(most) - math.ceil(least)).bit_length() < width:
            break
        scale *= 0.9
    is_coarse = errors[1] - errors[0] > 2**-14 * (high - low)
    ends = math.ceil(least), math.floor(most)
    errors = _widened(errors, FLOAT_ERROR * size + float_error(inner, exact.plain))
    return Encoding(
        integers, inner, width, *ends, scale, exact.plain.constant, errors, is_coarse, 0.0
    )


def _encode_loss(
    loss: Loss, space: Space, width: int | None, max_width: int, soft: bool, penalty: float | None
) -> Encoding:
    feasible = space.reduced
    real = loss.restricted(space)
    check_term_count(real.term_count)
    searched = Space.of_weight(feasible.n, None) if soft else feasible
    limit = width or max_width

    def finish(rounded: Polynomial, scale: float) -> Polynomial:
        if not soft:
            return rounded
        # Under limits, no short way may lead back to the feasible set.
        gain = _span(rounded, searched) if feasible.rows else _flip_bound(rounded)
        strength = math.ceil(gain) + 1 if penalty is None else math.ceil(penalty * scale)
        return rounded.plus_quadratic(_violation(feasible).map(lambda c: c * strength))

    unit = common_unit(real)
    if unit is not None:
        whole = real.map(lambda c: np.round(c / unit))
        error = _rounding_error(real, 1 / unit, feasible, tolerance=1e-15)
        options = [whole] if soft else [whole, centred(whole, feasible, integer=True)]
        best = min(options, key=lambda option: _span(option, feasible))
        integers = finish(replace(best, constant=0.0), 1 / unit)
        low, high, needed = _register(integers, searched)
        if needed <= limit:
            shift = (
                real.constant
                + best.constant * unit
                + _penalty_shift(integers, best, feasible, unit)
            )
            return Encoding(
                integers, searched, width or needed, low, high, 1 / unit, shift, error, False, 1.0
            )

    uncentred = real
    if not soft:
        real = centred(real, feasible)
    lost = float_error(feasible, uncentred, real)
    least, most = value_bounds(real, feasible)
    span = most - least
    if span <= 0:  # all members tie, up to float64's rounding
        real, span = replace(real.map(np.zeros_like), constant=min(least, most)), 1.0
    ideal = _ideal_scale(real, uncentred, feasible.weight, span)
    start = 2.0 ** (width - 1) / span if width else min(ideal, 2.0**MAX_VALUE_WIRES / span)
    scale, integers = _fit(lambda s: finish(_rounded(real, s), s), searched, start, limit)
    low, high, needed = _register(integers, searched)
    rounded = _rounded(real, scale)
    return Encoding(
        integers,
        searched,
        width or needed,
        low,
        high,
        scale,
        real.constant + _penalty_shift(integers, rounded, feasible, 1 / scale),
        _widened(_rounding_error(real, scale, feasible), lost),
        is_coarse=scale < ideal / 64,
        surviving_share=rounded.term_count / max(real.term_count, 1),
    )


def default_width(k: int, degree: int) -> int:
    """The width at which a dense objective with real coefficients meets ``TOLERANCE``."""
    return int(_active_terms(k, degree) / TOLERANCE).bit_length() + 1


def _ideal_scale(polynomial: Polynomial, uncentred: Polynomial, k: int, span: float) -> float:
    sizes = coefficient_sizes(polynomial)
    if not len(sizes):
        return 1 / TOLERANCE
    steps = min(_active_terms(k, polynomial.degree), len(sizes)) / TOLERANCE
    # Centring takes a common level out, but spreads one huge pair over all the others.
    typical = float(min(np.median(sizes), np.median(coefficient_sizes(uncentred))))
    # Under a large common level, such as a penalty's, it is the differences that decide.
    fine = min(typical, *(_spread(terms.coeffs) for terms in uncentred.terms()))
    return max(steps, DETAIL * (span / fine)) / span


def _spread(coeffs: np.ndarray) -> float:
    """The width over which the coefficients scatter, whatever levels they scatter around."""
    ordered = np.sort(coeffs)
    gaps = np.diff(ordered)
    gaps = gaps[gaps > 1e-14 * abs(ordered[1:])]
    return float(np.median(gaps)) * len(gaps) if len(gaps) > 2 else math.inf


def _active_terms(k: int, degree: int) -> int:
    return sum(math.comb(k, d) for d in range(1, degree + 1))


def _rounded(polynomial: Polynomial, scale: float) -> Polynomial:
    return polynomial.map(lambda c: np.round(c * scale))


def _rounding_error(
    polynomial: Polynomial, scale: float, space: Space, tolerance: float = 0.0
) -> tuple[float, float]:
    def residual(coeffs: np.ndarray) -> np.ndarray:
        error = coeffs - np.round(coeffs * scale) / scale
        return np.where(abs(error) <= tolerance * abs(coeffs), 0.0, error)

    return value_bounds(polynomial.map(residual), space)


def _widened(errors: tuple[float, float], by: float) -> tuple[float, float]:
    return errors[0] - by, errors[1] + by


def _span(polynomial: Polynomial, space: Space) -> float:
    low, high = value_bounds(polynomial, space)
    return high - low


def _register(integers: Polynomial, space: Space) -> tuple[int, int, int]:
    """The least and greatest value, and the width that holds their difference with a sign."""
    lowest, highest = value_bounds(integers, space)
    low, high = math.ceil(lowest), math.floor(highest)
    return low, high, (high - low).bit_length() + 1


def _fit(
    build: Callable[[float], Polynomial], space: Space, scale: float, width: int
) -> tuple[float, Polynomial]:
    """Shrink the scale until the rounded polynomial fits, since rounding can widen its range."""
    for _ in range(400):
        integers = build(scale)
        low, high, needed = _register(integers, space)
        if needed <= width:
            return scale, integers
        scale *= 0.99 * 2.0 ** (width - 1) / (high - low + 1)
    raise ValueError(
        f"{width} value wires cannot hold even the smallest penalty, which needs {needed}. "
        "Raise value_wires, or use GAS, which needs no penalty."
    )


def _violation(space: Space) -> Polynomial:
    """Σ (Σx − k)² over the blocks, without its constant."""
    linear, pairs = np.zeros(space.n), np.zeros((space.n, space.n))
    for items, k in space.blocks:
        if k is not None:
            linear[list(items)] = 1 - 2 * k
            pairs[np.ix_(items, items)] = 2
    np.fill_diagonal(pairs, 0)
    return Polynomial(linear, pairs)


def _penalty_shift(penalised: Polynomial, plain: Polynomial, space: Space, unit: float) -> float:
    """Undo the constant that the penalty takes on the feasible set."""
    member = np.zeros((1, space.n), dtype=np.uint8)
    for items, k in space.blocks:
        member[0, list(items[: k or 0])] = 1
    return float(plain.evaluate(member)[0] - plain.constant - penalised.evaluate(member)[0]) * unit


def _flip_bound(polynomial: Polynomial) -> float:
    """The most that one bit flip can change the value.

    A string t flips from the feasible set gains at most t times this and pays at least t times
    the penalty, so any larger penalty puts the minimum on the feasible set.
    """
    rising, falling = np.zeros(polynomial.n), np.zeros(polynomial.n)
    for rows, coeffs in polynomial.terms()[1:]:
        np.add.at(rising, rows, np.maximum(coeffs, 0)[:, None])
        np.add.at(falling, rows, np.minimum(coeffs, 0)[:, None])
    changes = np.abs([polynomial.linear + rising, polynomial.linear + falling])
    return float(changes.max(initial=0))
