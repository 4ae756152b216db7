"""The gates of the linear Dicke circuit, Eqs. 18–20 of the paper.

They are controlled Givens rotations, |01⟩ → cos(θ/2)|01⟩ + sin(θ/2)|10⟩. Between H(a)·CNOT(a, b)
and its inverse, one is RY(−θ/2) on both wires, so only those two need the controls.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import ClassVar

import numpy as np
import pennylane as qp
from pennylane.typing import TensorLike

from qchoose.algebra.spaces.odds import weight_table
from qchoose.algebra.spaces.space import Floats
from qchoose.templates.arguments import WiresLike
from qchoose.templates.gates.controlled import ControlledRotation
from qchoose.templates.internals import Gates, Template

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


def uniform_angle(length: int, weight: int) -> float:
    """The angle that leaves a 1 on the last wire with probability ``weight / length``."""
    return 2 * math.acos(math.sqrt(weight / length))


def shift_schedule(n: int, low: int, high: int) -> Iterator[tuple[int, range]]:
    """For inputs of weight ``low…high``, each length l with the weights that can reach it."""
    for length in range(n, 1, -1):
        weights = range(max(low - (n - length), 1), min(high, length - 1) + 1)
        if weights:
            yield length, weights


def shift_gates(angles: TensorLike, weights: range, wires: Sequence[Hashable], form: str) -> Gates:
    """One rotation for each weight. The lowest needs no control, as nothing lighter arrives."""
    gates = givens(angles[0], wires[-1 - weights[0]], wires[-1], {}, form) if weights else []
    for place, weight in enumerate(weights[1:], start=1):
        gates += unary_givens(angles[place], wires[-1 - weight], wires[-1], wires[-weight], form)
    return gates


def leaning_angles(log_odds: Floats, k: int) -> Floats:
    """The angles at which a string of k ones has a probability ∝ exp(log_odds·x)."""
    sums = weight_table(log_odds, k)
    places = [(length, t) for length, ones in shift_schedule(len(log_odds), k, k) for t in ones]
    lengths, ones = np.array(places, dtype=np.intp).reshape(-1, 2).T
    # Both amplitudes come from their own weights, so that a tiny one keeps its digits.
    empty, held = sums[lengths - 1, ones], sums[lengths - 1, ones - 1] + log_odds[lengths - 1]
    return 2 * np.arctan2(*np.exp((np.array([empty, held]) - sums[lengths, ones]) / 2))


class ShiftRotation(Template):
    """A Givens rotation of the first two wires, under the control of a third if there is one.

    A shift of its angle keeps the number of ones, where a shift of one of its own gates would not.
    """

    grad_method = "A"
    ndim_params = (0,)
    parameter_frequencies: ClassVar[list[tuple[float, ...]]] = [(0.5, 1.0)]
    _data_names = ("angle",)

    def __init__(self, angle: TensorLike, wires: WiresLike, form: str) -> None:
        super().__init__(angle, registers={"wires": wires}, form=form)

    def _gates(self) -> Gates:
        a, b, *control = self.wires
        form = self.hyperparameters["form"]
        if control:
            return unary_givens(self.data[0], a, b, control[0], form)
        return givens(self.data[0], a, b, {}, form)

    def weight_preserving_gates(self) -> Gates:
        """The same unitary, from gates that each keep the number of ones."""
        a, b, *control = self.wires
        rotation = qp.SingleExcitation(self.data[0], [a, b])
        if not control:
            return [rotation]
        signs = [qp.Z(a), qp.CZ([*control, a])] if self.hyperparameters["form"] == "cnot" else []
        return [*signs, qp.ctrl(rotation, control)]
