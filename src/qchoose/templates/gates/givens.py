"""Controlled Givens rotations, |01⟩ → cos(θ/2)|01⟩ + sin(θ/2)|10⟩, for Dicke states.

Between H(a)·CNOT(a, b) and its inverse, the rotation is RY(−θ/2) on both wires, so only those two
need the controls.
"""

from collections.abc import Hashable

import pennylane as qp
from pennylane.typing import TensorLike

from qchoose.templates.gates.controlled import ControlledRotation
from qchoose.templates.gates.lists import Gates

FORMS = ("cnot", "textbook")


def givens(
    angle: TensorLike, a: Hashable, b: Hashable, controls: dict[Hashable, int], form: str
) -> Gates:
    """The rotation where up to two ``controls`` have the given values: 2, 6 or 10 CNOTs."""
    if form == "textbook":
        rotation = qp.CRY(angle, [b, a])
        if controls:
            rotation = ControlledRotation(qp.RY(angle, a), [b, *controls], [1, *controls.values()])
        return [qp.CNOT([a, b]), rotation, qp.CNOT([a, b])]
    if not controls:
        return _in_frame([qp.RY(-angle / 2, a), qp.RY(-angle / 2, b)], a, b)
    gates = []
    signs = {a: 1, b: 1}
    names = list(controls)
    for step in range(2 * len(names)):
        # The two wires take the controls in turn, so that they work side by side.
        for turn, wire in enumerate((a, b)):
            control = names[(step + turn) % len(names)]
            gates += [
                qp.RY(-signs[wire] * angle / (4 * len(names)), wire),
                qp.CNOT([control, wire]),
            ]
            signs[wire] *= 1 - 2 * controls[control]
    return _in_frame(gates, a, b)


def unary_givens(
    angle: TensorLike, a: Hashable, b: Hashable, control: Hashable, form: str
) -> Gates:
    """The singly controlled rotation in 4 CNOTs, for inputs where a = 1 implies control = 1.

    One CNOT a wire gives the rotation times Z(a). A plain Z(a) undoes that on such inputs.
    """
    if form == "textbook":
        return givens(angle, a, b, {control: 1}, form)
    gates = []
    for wire in (a, b):
        gates += [qp.RY(angle / 4, wire), qp.CNOT([control, wire]), qp.RY(-angle / 4, wire)]
    return [qp.Z(a), *_in_frame(gates, a, b)]


def _in_frame(gates: Gates, a: Hashable, b: Hashable) -> Gates:
    return [qp.Hadamard(a), qp.CNOT([a, b]), *gates, qp.CNOT([a, b]), qp.Hadamard(a)]
