"""States to amplify from that need no training.

The tilt leans towards the items that cost least among average partners. The ramp is the swap
network, run deep from the Dicke state.
"""

from collections.abc import Hashable, Sequence

import numpy as np
from pennylane.operation import Operator

from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Floats, Space
from qchoose.circuits.lines import lines_of
from qchoose.templates.gates.dicke import leaning_angles
from qchoose.templates.internals import unrecorded
from qchoose.templates.trainable_dicke_state import TrainableDickeState

# Found by trial, as were the ramp's angles; the `ramp` benchmark measures them.
STRENGTH = 3.0
# To sample such a search exactly, a simulator may have to list every choice.
MAX_TILTED = 2**21
RAMP = "ramp"
# The ramp, or the angles of trained Dicke states.
WarmStart = str | tuple[float, ...] | None
# After 2n layers every qubit is back on its own wire, so the oracle needs no other labels.
LAYERS_PER_ITEM = 4


def has_fixed_counts(space: Space) -> bool:
    """Whether its state is a product of Dicke states, which every start but the uniform needs."""
    return space.has_fixed_weight and space.pool is None


def tilt_angles(cost: Polynomial, space: Space) -> Floats:
    """Those of the trainable Dicke states of a reduced space, block after block."""
    log_odds = np.empty(space.n)
    for line in lines_of(cost, space):
        log_odds[line.items] = -STRENGTH * line.fields
    return np.concatenate([leaning_angles(log_odds[list(own)], k or 0) for own, k in space.blocks])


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


def angle_count(space: Space) -> int:
    return sum((k or 0) * (len(items) - (k or 0)) for items, k in space.blocks)


def trained_preparation(
    angles: Sequence[float] | Floats, space: Space, keys: Sequence[object], form: str
) -> list[Operator]:
    """One trainable Dicke state for each block, sharing ``angles`` out in order."""
    ops, used = [], 0
    for items, k in space.blocks:
        count = (k or 0) * (len(items) - (k or 0))
        wires = [keys[item] for item in items]
        ops.append(TrainableDickeState(angles[used : used + count], k or 0, wires, form=form))
        used += count
    return ops
