"""Sets of strings with ranges, against plain filtering."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare
from support import index_of, random_quadratic, strings, true_values

from qchoose.algebra.objectives.bounds import value_bounds
from qchoose.algebra.spaces.narrowing import Range
from qchoose.algebra.spaces.space import OPEN, Block, Space

ROWS = strings(9).astype(np.uint8)


def ranged(seed):
    rng = np.random.default_rng(seed)
    owner, low = np.append([3, 3], rng.integers(3, size=7)), int(rng.integers(5))
    groups = [
        Range(tuple(np.flatnonzero(owner == g).tolist()), a := int(rng.integers(2)), a + seed % 4)
        for g in range(3)
    ]
    high = low + int(rng.integers(4))
    inside = (ROWS[:, :2].sum(axis=1) == 1) & np.isin(ROWS[:, 2:].sum(axis=1), range(low, high + 1))
    for items, a, b in groups:
        inside &= np.isin(ROWS[:, items].sum(axis=1), range(a, b + 1))
    return Space.of_ranges([Block((0, 1), 1)], groups, low, high), inside


def assert_is(space, inside):
    if space is None:
        assert not inside.any()
        return
    assert space.size == inside.sum()
    assert (space.contains(ROWS) == inside).all()
    assert sorted(index_of(space.members())) == np.flatnonzero(inside).tolist()
    assert space.open_items.tolist() == np.flatnonzero(np.ptp(ROWS[inside], axis=0)).tolist()
    assert space.weight == ROWS[inside].sum(axis=1).max()


@settings(max_examples=200)
@given(st.integers(0, 10**6))
def test_ranges_and_fixings_give_the_filtered_set(seed):
    space, inside = ranged(seed)
    assert_is(space, inside)
    if space is not None:
        fixings = np.random.default_rng(seed).choice([0, 1, *[OPEN] * 5], 9).astype(np.int8)
        assert_is(space.fixed(fixings), inside & ((fixings == ROWS) | (fixings < 0)).all(axis=1))
        problem = random_quadratic(seed, 9, None)
        low, high = value_bounds(problem.loss(9), space)
        values = true_values(problem, ROWS[inside].astype(int))
        assert low - 1e-9 <= values.min() <= values.max() <= high + 1e-9


def test_samples_are_uniform():
    groups = [Range((0, 1, 2), 0, 1), Range((3, 4, 5, 6), 1, 3), Range((7, 8), 0, 2)]
    space = Space.of_ranges([], groups, 3, 4)
    counts = np.bincount(index_of(space.sample(np.random.default_rng(0), 20_000)), minlength=512)
    assert (space.contains(ROWS) == (counts > 0)).all()
    assert chisquare(counts[counts > 0]).pvalue > 0.01
