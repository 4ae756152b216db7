import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import dense_monomials, orlib, polynomial_values, strings

from qchoose.algebra.encoding import encode
from qchoose.algebra.enumeration.passes import Enumeration
from qchoose.algebra.objectives.bounds import value_bounds
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Block, Space


@st.composite
def cases(draw, free=False):
    """A space of up to three blocks, its members, and a polynomial with its values there."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n = int(rng.integers(2, 11))
    owner = rng.integers(rng.integers(1, 4), size=n)
    groups = [tuple(np.flatnonzero(owner == g).tolist()) for g in np.unique(owner)]
    blocks = [
        Block(g, None if free and rng.random() < 0.3 else int(rng.integers(len(g) + 1)))
        for g in groups
    ]
    rows = np.array(
        [x for x in strings(n) if all(k is None or x[list(g)].sum() == k for g, k in blocks)]
    )
    monomials = dense_monomials(n, int(rng.integers(1, 6)))
    coeffs = rng.normal(rng.choice([0, 5]), size=len(monomials)) * (
        rng.random(len(monomials)) < rng.choice([0.2, 1])
    )
    if draw(st.booleans()):
        coeffs = np.round(3 * coeffs)
    polynomial = Polynomial.from_monomials(n, monomials, coeffs)
    return (
        Space(tuple(blocks)),
        rows.astype(np.uint8),
        polynomial,
        polynomial_values(coeffs, monomials, rows),
    )


@given(cases(free=True))
def test_spaces_list_and_sample_their_members(case):
    space, rows, _, _ = case
    assert space.size == len(rows)
    assert sorted(map(bytes, space.members())) == sorted(map(bytes, rows))
    assert set(map(bytes, space.sample(np.random.default_rng(0), 30 * len(rows)))) == set(
        map(bytes, rows)
    )


@settings(max_examples=200)
@given(cases(free=True))
def test_bounds_and_enumeration_agree_with_brute_force(case):
    space, rows, polynomial, values = case
    low, high = value_bounds(polynomial, space)
    assert low - 1e-9 <= values.min() <= values.max() <= high + 1e-9
    enumeration, ceiling = Enumeration(polynomial, space), np.median(values) + 1e-6
    tail = enumeration.tail(ceiling, len(rows))
    assert np.allclose(tail.values, np.sort(values[values < ceiling]))
    listed = np.array([tail.bits(rank) for rank in range(len(tail.values))])
    assert len(set(map(bytes, listed))) == len(listed)
    assert space.contains(listed).all()
    assert np.allclose(polynomial.evaluate(listed), tail.values)
    assert np.isclose(enumeration.minimum()[0], values.min())
    origin = np.floor(low) - 1.3137
    counts = enumeration.histogram(origin, 2.0, ceiling)
    assert (
        counts
        == np.bincount((values[values < ceiling] - origin).astype(int) // 2, minlength=len(counts))
    ).all()


@settings(max_examples=200)
@given(cases(), st.none() | st.integers(2, 12))
def test_the_register_never_overflows_and_the_rounding_bound_holds(case, width):
    space, rows, polynomial, values = case
    encoding = encode(polynomial, space, width)
    levels = encoding.integers.evaluate(rows[:, space.open_items])
    assert (levels == np.round(levels)).all()
    assert width in (None, encoding.width)
    assert encoding.low <= levels.min() <= levels.max() <= encoding.high
    assert encoding.high + 1 - encoding.low <= 2 ** (encoding.width - 1)
    errors = values - (levels / encoding.scale + encoding.shift)
    assert (
        encoding.error_range[0] - 1e-9
        <= errors.min()
        <= errors.max()
        <= encoding.error_range[1] + 1e-9
    )
    assert values[levels == levels.min()].max() <= values.min() + encoding.rounding_bound + 1e-9
    middle = np.median(values)
    assert (levels[values < middle - 1e-9] < encoding.threshold_covering(middle)).all()


@settings(max_examples=100)
@given(cases())
def test_the_default_penalty_puts_every_minimum_on_the_feasible_set(case):
    space, rows, polynomial, values = case
    encoding = encode(polynomial, space, soft=True)
    everything = strings(encoding.space.n).astype(np.uint8)
    levels = encoding.integers.evaluate(everything)
    assert space.reduced.contains(everything[levels == levels.min()]).all()
    assert encoding.low <= levels.min() <= levels.max() <= encoding.high
    decoded = (
        encoding.integers.evaluate(rows[:, space.open_items]) / encoding.scale + encoding.shift
    )
    assert np.allclose(decoded, values, atol=encoding.rounding_bound + 1e-4)


@pytest.mark.parametrize("factor", [1, 0.1, 1e-9, 1e9])
def test_whole_multiples_stay_exact_and_narrow_in_any_units(factor):
    polynomial = Polynomial.from_monomials(4, [(0,), (1,), (2, 3)], factor * np.array([3.0, -6, 9]))
    encoding = encode(polynomial, Space.of_weight(4, 2))
    assert encoding.rounding_bound == 0
    assert encoding.width <= 4


def test_shards_cover_a_large_space_exactly_once():
    market = orlib(1)
    polynomial, space = Polynomial.from_form(market.sigma, -market.mu), Space.of_weight(31, 9)
    low, high = value_bounds(polynomial, space)
    assert Enumeration(polynomial, space).histogram(low, 0.01, high + 1).sum() == 20_160_075


@given(st.integers(0, 2**16), st.sampled_from([0.1, 0.3, 0.9]))
def test_many_terms_on_strings_with_few_or_many_ones(seed, density):
    rng = np.random.default_rng(seed)
    monomials = [m for m in dense_monomials(14, 4) if rng.random() < 0.7][::-1]
    coeffs, rows = rng.normal(size=len(monomials)), (rng.random((6, 14)) < density).astype(np.uint8)
    values = Polynomial.from_monomials(14, monomials, coeffs).evaluate(rows)
    assert np.allclose(values, polynomial_values(coeffs, monomials, rows))
