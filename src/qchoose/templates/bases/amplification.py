"""What search and counting share: a state preparation, an oracle, and their Grover rotation."""

from collections.abc import Hashable

from pennylane.wires import Wires

from qchoose.templates.bases.composite import Composite
from qchoose.templates.bases.sign_oracle import Conjugation, SignOracle
from qchoose.templates.bases.template import reflector_about
from qchoose.templates.gates.controlled import under_control
from qchoose.templates.gates.lists import Gates


class Amplification(Composite):
    """A template whose arguments ``prep`` and ``oracle`` are operators, and own its data."""

    _operand_names = ("prep", "oracle")

    def _rotation(self, control: Hashable | None = None) -> tuple[Gates, Gates]:
        """The gates that open and close a run of rotations, and the gates of one rotation."""
        prep, oracle = self.hyperparameters["prep"], self.hyperparameters["oracle"]
        keys = Wires.all_wires([op.wires for op in prep])
        parts = Conjugation([], [], list(oracle), [])
        if len(oracle) == 1 and isinstance(oracle[0], SignOracle):
            own = oracle[0].conjugation()
            if not any(gate.wires[0] in keys for gate in own.opening):
                parts = own
        centre = (
            parts.centre if control is None else [under_control(g, control) for g in parts.centre]
        )
        # The reflection borrows a wire in any state; the oracle's last is never left idle.
        spare = [wire for op in oracle for wire in op.wires if wire not in keys]
        work = self.hyperparameters["work_wires"] or spare[-1:]
        reflection = reflector_about(prep, self.hyperparameters.get("subspace", False)).sign(
            work, control
        )
        return parts.opening, [*parts.compute, *centre, *parts.uncompute, *reflection]
