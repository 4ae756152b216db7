"""Which operations the subspace device runs, and how the others are broken down."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np
import pennylane as qp
from pennylane.operation import Operator, StatePrepBase
from pennylane.pauli import PauliWord
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.devices.subspace.oracles import ORACLES
from qchoose.devices.subspace.registers import PREPARATIONS, refusal
from qchoose.devices.subspace.tensors import ZTerms
from qchoose.templates.arguments import is_constant
from qchoose.templates.bases.amplification import Amplification
from qchoose.templates.dicke_diffusion import DickeDiffusion
from qchoose.templates.gates.dicke import ShiftRotation
from qchoose.templates.internals import Template, unrecorded
from qchoose.templates.signal_oracle import SignalOracle
from qchoose.templates.swap_network import SwapNetwork

STRUCTURED = (*PREPARATIONS, *ORACLES, Amplification, DickeDiffusion, qp.Reflection, qp.FlipSign)
MAX_MATRIX_WIRES = 4

_KNOWN_TO_KEEP_WEIGHT = (qp.IsingXY, qp.SingleExcitation, qp.SWAP, qp.PhaseShift)
_SKIPPED = (qp.Identity, qp.Barrier, qp.Snapshot)


class CostEvolution(Operator):
    """exp(−i·time·H) for a constant sum of Z strings, kept whole so that H is evaluated once."""

    num_params, ndim_params = 1, (0,)

    def __init__(self, time: TensorLike, wires: Wires, terms: ZTerms) -> None:
        super().__init__(time, wires=wires)
        self.hyperparameters["terms"] = terms


@unrecorded()
def supported(ops: Sequence[Operator]) -> list[Operator]:
    """Break ``ops`` down into what the device runs, or name the first that it cannot."""
    gates = []
    for op in ops:
        pieces = list(_broken_down(op))
        if isinstance(op, Template) and pieces and pieces[0] is None:
            raise refusal(op, "it knows only the states, the oracles and the searches as a whole")
        if any(piece is None for piece in pieces):
            raise refusal(op, _why_not(op))
        gates += pieces
    return gates


def _why_not(op: Operator) -> str:
    if isinstance(op, StatePrepBase):
        return "of the states, it knows only basis states, Hadamards and our Dicke states"
    if op.has_matrix and len(op.wires) <= MAX_MATRIX_WIRES:
        return "it does not keep the number of ones fixed"
    return (
        f"it reads the matrix of a gate on up to {MAX_MATRIX_WIRES} wires only, and this one does "
        "not break down into such gates that each keep the number of ones"
    )


def is_z_rotation(op: Operator) -> bool:
    """Whether ``op`` is exp(−iθ/2 · Z⊗…⊗Z), or a product of such."""
    if isinstance(op, qp.PauliRot):
        return set(op.hyperparameters["pauli_word"]) == {"Z"}
    return isinstance(op, qp.RZ | qp.IsingZZ | qp.MultiRZ | CostEvolution)


@unrecorded()
def couplings(op: Operator) -> np.ndarray:
    """Where the matrix of ``op`` can be nonzero, found at generic values of traced parameters."""
    if not all(map(is_constant, op.data)):
        generic = [
            d if is_constant(d) else np.full(qp.math.shape(d), 0.7 + 0.3 * place)
            for place, d in enumerate(op.data)
        ]
        op = qp.ops.functions.bind_new_parameters(op, generic)
    nonzero = abs(op.matrix()) > 1e-12
    return nonzero.any(axis=0) if nonzero.ndim > 2 else nonzero


def _keeps_weight(op: Operator) -> bool:
    if isinstance(op, _KNOWN_TO_KEEP_WEIGHT):
        return True
    if not op.has_matrix or not 0 < len(op.wires) <= MAX_MATRIX_WIRES:
        return False
    weights = np.bitwise_count(np.arange(2 ** len(op.wires)))
    return not (couplings(op) & (weights[:, None] != weights)).any()


def _broken_down(op: Operator) -> Iterator[Operator | None]:
    if isinstance(op, _SKIPPED):
        return
    if isinstance(op, SignalOracle):
        raise refusal(op, "it is not exact, and leaves a little on its work wire")
    if isinstance(op, qp.ops.Adjoint) and isinstance(op.base, (*ORACLES, DickeDiffusion)):
        yield op.base
    elif isinstance(op, (*STRUCTURED, qp.GlobalPhase)) or is_z_rotation(op):
        yield op
    elif isinstance(op, qp.ops.Prod) and any(isinstance(f, STRUCTURED) for f in op.operands):
        yield from supported(op.operands[::-1])
    elif cost := _constant_cost(op):
        yield CostEvolution(op.data[-1], op.wires, cost)
    elif isinstance(op, ShiftRotation):
        yield from op.weight_preserving_gates()
    elif isinstance(op, SwapNetwork):
        yield from op.rebuild(op.data, op.hyperparameters | {"form": "xy"}).decomposition()
    elif _keeps_weight(op):
        yield op
    elif isinstance(op, Template) or not op.has_decomposition or (not op.data and op.has_matrix):
        yield None
    else:
        trotterised = isinstance(op, qp.ApproxTimeEvolution)
        for piece in _trotter_steps(op) if trotterised else op.decomposition():
            # A Hadamard or X inside another gate is no preparation.
            inner = isinstance(piece, qp.Hadamard | qp.X) and not isinstance(op, qp.ops.Prod)
            yield from [None] if inner else _broken_down(piece)


def _constant_cost(op: Operator) -> ZTerms:
    if not isinstance(op, qp.ApproxTimeEvolution):
        return ()
    words = op.hyperparameters["hamiltonian"].pauli_rep.items()
    if not all(set(word.values()) <= {"Z"} and is_constant(coeff) for word, coeff in words):
        return ()
    return tuple((tuple(word), float(np.real(coeff))) for word, coeff in words if word)


def _trotter_steps(op: Operator) -> list[Operator]:
    """The gates of ``qp.ApproxTimeEvolution``, as the layers of ``qp.qaoa`` use it.

    XX and YY on one pair each change the weight; with one coefficient they are an ``IsingXY``.
    """
    steps = op.hyperparameters["n"]
    terms = list(op.hyperparameters["hamiltonian"].pauli_rep.items())
    gates = []
    # Equal terms share one traced angle, which keeps the compiled program short.
    scaled = functools.cache(lambda factor: factor * op.data[-1])

    def angle(factor: TensorLike) -> TensorLike:
        return scaled(float(factor)) if is_constant(factor) else factor * op.data[-1]

    while terms:
        word, coeff = terms.pop(0)
        letters, rate = "".join(word.values()), 2 * qp.math.real(coeff) / steps
        if letters in ("XX", "YY") and terms and _completes_xy(word, coeff, *terms[0]):
            terms.pop(0)
            gates.append(qp.IsingXY(angle(-2 * rate), list(word)))
        elif letters:
            gates.append(qp.PauliRot(angle(rate), letters, list(word)))
    return gates * steps


def _completes_xy(
    word: PauliWord, coeff: TensorLike, next_word: PauliWord, next_coeff: TensorLike
) -> bool:
    other = "Y" if "X" in word.values() else "X"
    known = not qp.math.is_abstract(coeff) and not qp.math.is_abstract(next_coeff)
    return dict(next_word) == dict.fromkeys(word, other) and known and bool(coeff == next_coeff)
