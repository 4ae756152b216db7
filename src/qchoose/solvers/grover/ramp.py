"""A start that needs no training: the swap network, run deep from the Dicke state."""

from collections.abc import Hashable, Sequence

import numpy as np
from pennylane.operation import Operator

from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Floats, Space
from qchoose.solvers.qaoa.lines import lines_of
from qchoose.templates.gates.lists import unrecorded

RAMP = "ramp"
# After 2n layers every qubit is back on its own wire, so the oracle needs no other labels.
LAYERS_PER_ITEM = 4


def ramp_angles(n: int) -> Floats:
    """The mixer fades as the cost grows. A field acts in each layer, and a pair in one of n."""
    time = (np.arange(LAYERS_PER_ITEM * n) + 0.5) / (LAYERS_PER_ITEM * n)
    cost = 0.5 + 1.4 * time
    return np.column_stack([0.16 - 0.1 * time, cost / n, cost])


def ramp(cost: Polynomial, space: Space, keys: Sequence[Hashable], form: str) -> list[Operator]:
    """What follows the Dicke states of a reduced space."""
    with unrecorded():
        return [
            line.swap_network(ramp_angles(len(line.items)), [keys[i] for i in line.items], form)
            for line in lines_of(cost, space)
        ]
