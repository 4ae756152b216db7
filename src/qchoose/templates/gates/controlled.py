"""Rotations under several controls, which simulators apply whole and which export as plain gates.

PennyLane breaks its own down with global phases, and OpenQASM 2 has no gate for those.
"""

import math
from collections.abc import Hashable, Sequence

import pennylane as qp
from pennylane.operation import Operator
from pennylane.typing import TensorLike

from qchoose.templates.gates.many_controls import controlled_rz, linear_x
from qchoose.templates.internals import Gates, OwnControlledOp, OwnMultiControlledX

# Up to here, 2ᶜ CNOTs are fewer than the 12c − 26 of a ladder.
MAX_GRAY_CONTROLS = 5


def _gates(
    base: Operator,
    control_wires: Sequence[Hashable],
    control_values: Sequence[bool],
    work_wires: Sequence[Hashable],
    work_wire_type: str,
) -> Gates:
    target, wires = base.wires[0], list(control_wires)
    flips = [qp.X(wire) for wire, value in zip(wires, control_values, strict=True) if not value]
    if isinstance(base, qp.PhaseShift):
        gates = _phase(base.data[0], wires, target)
    elif isinstance(base, qp.RY) and len(wires) <= MAX_GRAY_CONTROLS:
        gates = _gray(qp.RY, base.data[0], wires, target)
    elif isinstance(base, qp.RY):
        rotation = controlled_rz(base.data[0], wires, target)
        gates = [qp.RX(math.pi / 2, target), *rotation, qp.RX(-math.pi / 2, target)]
    elif work_wires:
        gates = linear_x(wires, target, work_wires[0], work_wire_type == "zeroed")
    else:
        gates = [qp.Hadamard(target), *_phase(math.pi, wires, target), qp.Hadamard(target)]
    return [*flips, *gates, *flips]


class ControlledRotation(OwnControlledOp):
    """``PhaseShift`` or ``RY`` where the controls have their values."""

    gates_of = _gates


class ManyControlledX(OwnMultiControlledX):
    """PennyLane's gate, which simulators know, with fewer CNOTs in its decomposition."""

    gates_of = _gates


def x_under(
    controls: Sequence[Hashable],
    target: Hashable,
    work_wires: Sequence[Hashable] = (),
    is_clean: bool = False,
) -> Operator:
    """X where all ``controls`` are 1."""
    wires = [*controls, target]
    if len(controls) < 3:
        return (qp.X, qp.CNOT, qp.Toffoli)[len(controls)](wires)
    return ManyControlledX(wires, None, list(work_wires)[:1], "zeroed" if is_clean else "borrowed")


def minus_on(
    wires: Sequence[Hashable], work_wires: Sequence[Hashable] = (), is_clean: bool = False
) -> Gates:
    """The sign −1 where all ``wires`` are 1."""
    if len(wires) == 4 and not (is_clean and work_wires):  # 14 CNOTs against 18
        return [phase_on(math.pi, wires)]
    *controls, target = wires
    return [
        qp.Hadamard(target),
        x_under(controls, target, work_wires, is_clean),
        qp.Hadamard(target),
    ]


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


def _phase(angle: TensorLike, controls: list[Hashable], target: Hashable) -> Gates:
    """A phase is an RZ of the last wire, and half that phase on the others."""
    gates = []
    while controls:
        is_few = len(controls) <= MAX_GRAY_CONTROLS
        gates += (
            _gray(qp.RZ, angle, controls, target)
            if is_few
            else controlled_rz(angle, controls, target)
        )
        angle, target, controls = angle / 2, controls[-1], controls[:-1]
    return [*gates, qp.PhaseShift(angle, target)]


def _gray(kind: type, angle: TensorLike, controls: list[Hashable], target: Hashable) -> Gates:
    """A rotation that X reverses, under ``controls``, by a walk through their parities."""
    gates, count = [], 2 ** len(controls)
    for step in range(1, count + 1):
        control = controls[min((step & -step).bit_length(), len(controls)) - 1]
        gates += [kind((-1) ** (step + 1) * angle / count, target), qp.CNOT([control, target])]
    return gates
