"""One trainable rotation of the Dicke circuit, as a gate with a parameter-shift rule."""

from typing import ClassVar

import pennylane as qp
from pennylane.typing import TensorLike

from qchoose.templates.bases.arguments import WiresLike
from qchoose.templates.bases.template import Template
from qchoose.templates.gates.givens import givens, unary_givens
from qchoose.templates.gates.lists import Gates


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
