"""What the threshold oracles share, and the Grover rotation that searches make of one."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import pennylane as qp
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.templates.gates.controlled import phase_on, under_control
from qchoose.templates.gates.reflection import inverse, reflector_about
from qchoose.templates.internals import Composite, Gates, Template


class Conjugation(NamedTuple):
    """The gates ``opening, compute, centre, uncompute, opening``.

    ``opening`` is its own inverse and touches no key wire, so it cancels between successive
    rotations. Under a control, only ``centre`` needs it.
    """

    opening: Gates
    compute: Gates
    centre: Gates
    uncompute: Gates

    @classmethod
    def around(cls, opening: Gates, compute: Gates, centre: Gates) -> "Conjugation":
        return cls(opening, compute, centre, inverse(compute))


class SignOracle(Template):
    """An oracle that gives −1 where a polynomial is below a threshold."""

    def is_diagonal(self) -> bool:
        """Whether it is known to change nothing but signs.

        :meta private:
        """
        return True

    def _build(self) -> Conjugation:
        raise NotImplementedError

    def conjugation(self) -> Conjugation:
        """The oracle in its parts, for whoever repeats or controls it.

        :meta private:
        """
        return self._remembered("conjugation", self._build)

    def with_sign_wire(self) -> "SignOracle":
        """The same oracle in a form whose centre is one X or Z, perhaps under a control.

        :meta private:
        """
        return self

    def key_register(self) -> Wires:
        """The wires that hold the choice.

        :meta private:
        """
        if isinstance(self, Composite):
            return Wires.all_wires([part.key_register() for part in self.parts])
        return self.hyperparameters["key_wires"]

    def flagged(self) -> tuple[Gates, Wires, Gates]:
        """The gates that set some wires to 1 on the marked states, those wires, and their undoing.

        :meta private:
        """
        opening, compute, (centre,), uncompute = self.with_sign_wire().conjugation()
        frame = [qp.Hadamard(centre.wires[-1])] if isinstance(centre, qp.X | qp.CNOT) else []
        return [*opening, *compute, *frame], centre.wires, [*frame, *uncompute, *opening]

    def phased(self) -> Callable[[TensorLike], Gates]:
        """From an angle to a query with the phase exp(i·angle) in place of the sign.

        :meta private:
        """
        before, flags, after = self.flagged()
        return lambda angle: [*before, phase_on(angle, flags), *after]

    def _gates(self) -> Gates:
        opening, compute, centre, uncompute = self.conjugation()
        return [*opening, *compute, *centre, *uncompute, *opening]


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
