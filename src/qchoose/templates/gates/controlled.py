"""Rotations under several controls, which simulators apply whole and which export as plain gates.

PennyLane breaks its own down with global phases, and OpenQASM 2 has no gate for those.
"""

import itertools
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

import pennylane as qp
from pennylane.operation import Operator
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.templates.gates.lists import Gates, unrecorded

# Up to here, 2ᶜ CNOTs are fewer than four multi-controlled X gates on half the controls each.
MAX_GRAY_CONTROLS = 6


class ControlledRotation(qp.ops.ControlledOp):
    """``PhaseShift`` or ``RY`` where the controls have their values."""

    resource_keys: ClassVar[set[str]] = {"gates"}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._all_wires = self.control_wires + self.base.wires

    @property
    def wires(self) -> Wires:
        # PennyLane joins them anew on each of its many reads.
        return self._all_wires

    def adjoint(self) -> "ControlledRotation":
        return ControlledRotation(self.base.adjoint(), self.control_wires, self.control_values)

    @property
    def has_decomposition(self) -> bool:
        return True

    def decomposition(self) -> Gates:
        gates = _gates(self.base, self.control_wires, self.control_values)
        return [qp.apply(gate) for gate in gates] if qp.QueuingManager.recording() else gates

    @property
    def resource_params(self) -> dict[str, object]:
        gates = _gates(self.base, self.control_wires, self.control_values)
        counts = Counter(qp.resource_rep(type(gate), **gate.resource_params) for gate in gates)
        return {"gates": tuple(counts.items())}


@qp.register_resources(lambda gates: dict(gates))
def _gate_list(*data: TensorLike, **settings: Any) -> None:
    with unrecorded():
        base = type(settings["base"])(*data, settings["base"].wires)
    for gate in _gates(base, settings["control_wires"], settings["control_values"]):
        qp.apply(gate)


qp.add_decomps(ControlledRotation, _gate_list)


def phase_on(angle: TensorLike, wires: Sequence[Hashable]) -> Operator:
    """The phase exp(i·angle) where all ``wires`` are 1."""
    if len(wires) <= 2:
        return (qp.PhaseShift, qp.ControlledPhaseShift)[len(wires) - 1](angle, wires)
    return ControlledRotation(qp.PhaseShift(angle, wires[-1]), wires[:-1])


def under_control(gate: Operator, control: Hashable) -> Operator:
    is_phase = isinstance(getattr(gate, "base", gate), qp.PhaseShift)
    is_phase &= not isinstance(gate, qp.ops.Adjoint | qp.ops.Pow)
    if is_phase and all(getattr(gate, "control_values", ())):
        return phase_on(gate.data[0], [control, *gate.wires])
    return qp.ctrl(gate, control)


def _gates(base: Operator, controls: Sequence[Hashable], values: Sequence[bool]) -> Gates:
    angle, target, wires = base.data[0], base.wires[0], list(controls)
    with unrecorded():
        flips = [qp.X(wire) for wire, value in zip(wires, values, strict=True) if not value]
        if isinstance(base, qp.RY):
            return [*flips, *_rotation(qp.RY, angle, wires, target), *flips]
        gates = []
        # A phase is an RZ of the last wire, and half that phase on the others.
        while wires:
            gates += _rotation(qp.RZ, angle, wires, target)
            angle, target = angle / 2, wires.pop()
        return [*flips, *gates, qp.PhaseShift(angle, target), *flips]


def _rotation(kind: type, angle: TensorLike, controls: list[Hashable], target: Hashable) -> Gates:
    """A rotation that X reverses, where all ``controls`` are 1."""
    if len(controls) <= MAX_GRAY_CONTROLS:
        count = 2 ** len(controls)
        flips = [
            qp.CNOT([controls[min((step & -step).bit_length(), len(controls)) - 1], target])
            for step in range(1, count + 1)
        ]
    else:
        halves = controls[: len(controls) // 2], controls[len(controls) // 2 :]
        flips = [qp.ctrl(qp.X(target), a, work_wires=b) for a, b in (halves, halves[::-1])] * 2
    signs = itertools.cycle((1, -1))
    return [
        gate
        for flip, sign in zip(flips, signs, strict=False)
        for gate in (kind(sign * angle / len(flips), target), flip)
    ]
