"""A start that leans towards the items that cost least among average partners."""

import numpy as np

from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Floats, Space
from qchoose.solvers.qaoa.lines import lines_of
from qchoose.templates.gates.shifts import leaning_angles

STRENGTH = 3.0
# To sample such a search exactly, a simulator may have to list every choice.
MAX_TILTED = 2**21


def tilt_angles(cost: Polynomial, space: Space) -> Floats:
    """Those of the trainable Dicke states of a reduced space, block after block."""
    log_odds = np.empty(space.n)
    for line in lines_of(cost, space):
        log_odds[line.items] = -STRENGTH * line.fields
    return np.concatenate([leaning_angles(log_odds[list(own)], k or 0) for own, k in space.blocks])
