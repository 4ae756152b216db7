"""The gate XX(θ)·YY(θ)·ZZ(φ), which keeps the number of ones of two wires."""

import math
from collections.abc import Hashable

import pennylane as qp
from pennylane.typing import TensorLike

from qchoose.templates.internals import Gates

EXCHANGE_FORMS = ("cnot", "xy")
QUARTER_TURN = math.pi / 2


def exchange(
    theta: TensorLike, phi: TensorLike | None, first: Hashable, second: Hashable, form: str
) -> Gates:
    """Three CNOTs, or two without ``phi``, with no global phase. ``"xy"`` takes one gate fewer."""
    pair = [first, second]
    if form == "xy":
        return [qp.IsingXY(-2 * theta, pair), *([] if phi is None else [qp.IsingZZ(phi, pair)])]
    if phi is None:
        # Between CNOTs, X and Z act as XX and ZZ. The quarter turns make that ZZ a YY.
        return [
            *(qp.RX(QUARTER_TURN, wire) for wire in pair),
            qp.CNOT(pair),
            qp.RX(theta, first),
            qp.RZ(theta, second),
            qp.CNOT(pair),
            *(qp.RX(-QUARTER_TURN, wire) for wire in pair),
        ]
    # Between CNOTs, YY is −X⊗Z, which is an X between CZs. The last CZ and CNOT merge into one.
    return [
        qp.CNOT(pair),
        qp.RX(theta, first),
        qp.RZ(phi, second),
        qp.Hadamard(second),
        qp.CNOT(pair),
        qp.Hadamard(second),
        qp.RX(-theta, first),
        qp.RZ(-QUARTER_TURN, second),
        qp.CNOT(pair),
        qp.RZ(QUARTER_TURN, second),
        qp.PhaseShift(-QUARTER_TURN, first),
    ]
