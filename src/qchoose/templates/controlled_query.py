"""Any oracle, in the form that a fixed-point search needs."""

import pennylane as qp

from qchoose.templates.arguments import WiresLike
from qchoose.templates.bases.amplification import Conjugation, SignOracle
from qchoose.templates.gates.controlled import under_control
from qchoose.templates.gates.reflection import flattened
from qchoose.templates.internals import Composite, Operators


class ControlledQuery(Composite, SignOracle):
    """``oracle``, with its sign worked out on a wire in \\|0⟩ by two controlled queries."""

    _operand_names = ("oracle",)

    def __init__(self, oracle: Operators, sign_wire: WiresLike) -> None:
        super().__init__(oracle, registers={"sign_wire": sign_wire})

    def is_diagonal(self) -> bool:
        return False

    def key_register(self) -> qp.wires.Wires:
        return qp.wires.Wires.all_wires([op.wires for op in self.parts])

    def _build(self) -> Conjugation:
        (wire,) = self.hyperparameters["sign_wire"]
        # A controlled identity becomes one on two wires, which Braket refuses.
        gates = [gate for gate in flattened(self.parts) if not isinstance(gate, qp.Identity)]
        query = [under_control(gate, wire) for gate in gates]
        # Under the control of a wire in |+⟩ the sign lands on that wire. A second query clears it.
        copy = [qp.Hadamard(wire), *query, qp.Hadamard(wire)]
        return Conjugation([], copy, [qp.Z(wire)], copy)
