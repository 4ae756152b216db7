"""Check a user's own start and oracle, so that a mistake is named and not blamed on noise."""

from collections.abc import Hashable, Sequence

import numpy as np
import pennylane as qp
from pennylane.exceptions import DeviceError
from pennylane.operation import Operator

from qchoose.algebra.spaces.space import Space, binary_digits
from qchoose.devices.kinds import LIGHTNING, SUBSPACE, DeviceKind, Memory
from qchoose.templates.arithmetic_oracle import ArithmeticOracle
from qchoose.templates.biased_dicke_state import BiasedDickeState
from qchoose.templates.constrained_oracle import ConstrainedOracle
from qchoose.templates.dicke_state import DickeState
from qchoose.templates.dictionary_oracle import DictionaryOracle
from qchoose.templates.internals import Gates, unrecorded
from qchoose.templates.ranged_dicke_state import RangedDickeState
from qchoose.templates.squares_oracle import SquaresOracle
from qchoose.templates.trainable_dicke_state import TrainableDickeState

DICKE_STATES = (DickeState, BiasedDickeState, RangedDickeState, TrainableDickeState)
THRESHOLD_ORACLES = (DictionaryOracle, ArithmeticOracle, SquaresOracle, ConstrainedOracle)
# A part on up to this many wires is simulated once. On more, only its shots can show a mistake.
MAX_CHECKED_WIRES = 18
TOLERANCE = 1e-7

BREAKS_COUNTS = (
    "The start's state breaks the constraints: it can give the key wires {}. Prepare a state on "
    "the choices that meet k and every group."
)
IS_NO_SIGN = (
    "The oracle does more than flip signs: it must leave the key wires as they are, multiply each "
    "choice by 1 or −1, and return its work wires to |0⟩."
)


class NeedsGates(DeviceError):
    """The subspace simulator cannot run a user's part, so the solve needs real gates."""


def check_start(prep: Gates, keys: Sequence[Hashable], space: Space, kind: DeviceKind) -> None:
    """Raise if the preparation uses wrong wires, or breaks the counts of ``space``."""
    _check_operators(prep, "The start's prep")
    wires = [wire for op in prep for wire in op.wires]
    if strays := [wire for wire in wires if wire not in keys]:
        raise ValueError(
            f"The start's prep acts on wire {strays[0]!r}, which is no key wire. Use only the "
            f"{len(keys)} wires that it is given, one for each item that is not fixed."
        )
    is_product = len(set(wires)) == len(wires)
    is_known = all(isinstance(op, (*DICKE_STATES, qp.Hadamard, qp.X)) for op in prep)
    _check_device(kind, is_product and is_known, "start")
    if len(keys) <= MAX_CHECKED_WIRES:
        strings = np.flatnonzero(abs(_state(prep, keys)) > TOLERANCE)
        bits = binary_digits(strings, len(keys))
        if len(outside := bits[~space.contains(bits)]):
            raise ValueError(BREAKS_COUNTS.format(outside[0].tolist()))


def is_threshold_oracle(oracle: Gates) -> bool:
    return len(oracle) == 1 and isinstance(oracle[0], THRESHOLD_ORACLES)


def check_oracle_form(oracle: Gates, keys: Sequence[Hashable], kind: DeviceKind) -> None:
    _check_operators(oracle, "The oracle function")
    wires = {wire for op in oracle for wire in op.wires}
    if wires and wires.isdisjoint(keys):
        raise ValueError(
            f"The oracle acts on the wires {sorted(wires, key=str)}, and on no key wire. Read the "
            "choice from code.key_wires."
        )
    _check_device(kind, is_threshold_oracle(oracle), "oracle")


def check_oracle_action(oracle: Gates, uniform: Gates, keys: Sequence[Hashable]) -> None:
    """Check on one state that the oracle only flips signs. We trust it to flip the right ones."""
    wires = list(dict.fromkeys([*keys, *(wire for op in oracle for wire in op.wires)]))
    if len(wires) > MAX_CHECKED_WIRES:
        return
    with unrecorded():  # with distinct phases, no move between choices can pass for a sign
        prep = [*uniform, *(qp.RZ(np.sqrt(place + 2), wire) for place, wire in enumerate(keys))]
    before, after = _state(prep, wires), _state([*prep, *oracle], wires)
    if np.minimum(abs(after - before), abs(after + before)).max() > TOLERANCE:
        raise ValueError(IS_NO_SIGN)


def _check_operators(ops: Gates, source: str) -> None:
    if others := [op for op in ops if not isinstance(op, Operator)]:
        raise ValueError(f"{source} must give PennyLane operators, not {others[0]!r}.")


def _check_device(kind: DeviceKind, is_known: bool, part: str) -> None:
    if kind.memory is Memory.FEASIBLE_SET and not is_known:
        raise NeedsGates(
            f"{SUBSPACE} cannot run this {part}: it knows only our Dicke states and threshold "
            f"oracles. Use device={LIGHTNING!r}."
        )


def _state(ops: Gates, wires: Sequence[Hashable]) -> np.ndarray:
    with unrecorded():
        tape = qp.tape.QuantumScript(ops, [qp.state()])
        return qp.execute([tape], qp.device(LIGHTNING, wires=wires), diff_method=None)[0]
