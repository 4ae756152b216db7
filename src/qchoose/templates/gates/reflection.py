"""The reflection about a prepared state, Eqs. 8 and 22 of the paper."""

from collections.abc import Hashable, Sequence

import pennylane as qp
from pennylane.operation import Operator

from qchoose.templates.gates.lists import Gates, inverse


def reflection_gates(
    prep: Sequence[Operator],
    wires: Sequence[Hashable],
    work_wires: Sequence[Hashable],
    control: Hashable | None = None,
) -> Gates:
    """2\\|s⟩⟨s\\| − I, sign included, where the gates ``prep`` turn \\|0…0⟩ into \\|s⟩."""
    # An X that opens a wire would cancel against the X that makes a control of value 0.
    start, touched, spread = dict.fromkeys(wires, 0), set(), []
    for gate in prep:
        if isinstance(gate, qp.X) and gate.wires[0] not in touched:
            start[gate.wires[0]] ^= 1
        else:
            touched.update(gate.wires)
            spread.append(gate)

    target = wires[-1]
    frame = [qp.Hadamard(target)] if start.pop(target) else [qp.X(target), qp.Hadamard(target)]
    if control is not None:
        start[control] = 1
    flip = qp.X(target)
    if start:
        flip = qp.ctrl(flip, list(start), list(start.values()), work_wires=work_wires)
    # (XZ)² is −1. Unlike a GlobalPhase, it exports to OpenQASM 2.
    sign = [qp.X(target), qp.Z(target)] * 2 if control is None else [qp.Z(control)]
    return [*inverse(spread), *frame, flip, *inverse(frame), *sign, *spread]
