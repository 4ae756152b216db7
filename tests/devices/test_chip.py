"""Lines and distances on a chip, against enumeration and closed forms."""

import math
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qchoose.devices.chip import GATES_PER_COUPLER, Chip


@given(st.integers(0, 2**32), st.integers(1, 7))
def test_the_line_is_the_best_of_the_longest_live_ones(seed, length):
    rng = np.random.default_rng(seed)
    pairs = [pair for pair in combinations(range(6), 2) if rng.random() < 0.6 or pair[0] == 0]
    errors = {pair: 1.0 if rng.random() < 0.3 else rng.uniform(0, 0.05) for pair in pairs}
    readout = dict(enumerate(rng.uniform(0, 0.2, 6)))

    def survival(line):
        couplers = (1 - errors.get(tuple(sorted(pair)), 1.0) for pair in pairwise(line))
        return math.prod(couplers) ** GATES_PER_COUPLER * math.prod(1 - readout[q] for q in line)

    line = Chip(errors, readout).line(length)
    assert survival(line) == pytest.approx(max(map(survival, permutations(range(6), len(line)))))
    assert survival(line) > 0
    assert len(line) == length or not any(map(survival, permutations(range(6), len(line) + 1)))


def test_a_coupler_is_as_good_as_its_worse_direction_and_an_unknown_one_is_usual():
    chip = Chip({(0, 1): 0.001, (1, 0): 1.0, (1, 2): None, (2, 3): 0.01, (3, 4): 0.3}, {})
    assert (set(chip.line(3)), len(chip.line(5))) == ({1, 2, 3}, 4)


def test_figures_that_are_no_chances():
    errors = {(0, 1): math.nan, (1, 2): -1e-4, (2, 3): 0.01, (3, 4): 1.2}
    chip = Chip(errors, {0: math.nan})
    assert (chip.gate_error, set(chip.line(2)), len(chip.line(5))) == (0.01, {1, 2}, 4)


@pytest.mark.parametrize("wires", [1, 2, 5, 12])
def test_distances(wires):
    line, complete = (
        Chip(dict.fromkeys(own), {}) for own in (pairwise(range(30)), combinations(range(30), 2))
    )
    assert line.mean_distance(wires) == pytest.approx(max((wires + 1) / 3, 1))
    assert complete.mean_distance(wires) == 1
