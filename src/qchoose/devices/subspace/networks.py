"""A search whose start is Dicke states and then swap networks."""

from collections.abc import Hashable
from functools import lru_cache

import numpy as np
from pennylane.operation import Operator
from pennylane.typing import TensorLike

from qchoose.algebra.spaces.space import Bits, Floats
from qchoose.devices.subspace.amplifiers import Amplifier
from qchoose.devices.subspace.amplitudes import StateVector, reachable
from qchoose.devices.subspace.evolution.state import EvolvedState
from qchoose.devices.subspace.gate_rules import supported
from qchoose.devices.subspace.oracles import OracleReader, key_wires
from qchoose.devices.subspace.registers import Preparation, refusal
from qchoose.templates.arguments import is_constant


def amplified_network(
    prep: tuple[Operator, ...], oracle: Operator, rotations: int, reader: OracleReader
) -> tuple[dict[Hashable, int], Bits, TensorLike]:
    """The place of each wire, the strings, and their probabilities after the rotations."""
    keys = tuple(key_wires(oracle))
    if not all(is_constant(data) for op in prep for data in op.data):
        vector = StateVector(*_parts(prep, keys), reader)
        vector.amplify(oracle, rotations)
        return vector.position, *vector.distribution()
    start, bits, chances = _evolved(prep, keys)
    spectrum, threshold = reader.read(oracle, start)
    marked = spectrum.values(bits) < threshold
    inside, outside = chances[marked].sum(), chances[~marked].sum()
    success = Amplifier(rotations).chance(inside / (inside + outside))
    factors = np.where(marked, success / (inside or 1), (1 - success) / (outside or 1))
    return start.position, bits, chances * factors


@lru_cache(maxsize=1)
def _evolved(
    prep: tuple[Operator, ...], keys: tuple[Hashable, ...]
) -> tuple[Preparation, Bits, Floats]:
    """Every round of a search has the same start, so it is simulated once."""
    start, gates = _parts(prep, keys)
    unused = OracleReader(1, None, None)
    state = EvolvedState.of(start, gates, unused) or StateVector(start, gates, unused)
    return start, *state.distribution()


def _parts(
    prep: tuple[Operator, ...], keys: tuple[Hashable, ...]
) -> tuple[Preparation, list[Operator]]:
    start, gates = Preparation.read(supported(prep))
    start = start.including([*keys, *(wire for gate in gates for wire in gate.wires)])
    if reachable(start, gates).size != start.space.size:
        raise refusal(prep[-1], "in a search's preparation, it must stay within one Dicke state")
    return start, gates
