"""The AND of many wires with conditionally clean work wires (Khattar and Gidney, 2024).

Once a first gate has tested two controls, they are known to be 1 wherever the result matters, and
so can serve as work wires for the others. All of it is undone, so relative phases cancel.
"""

from collections import deque
from collections.abc import Hashable, Sequence

import pennylane as qp
from pennylane.typing import TensorLike

from qchoose.templates.internals import FixedGate, Gates

Labels = Sequence[Hashable]


class RelativeToffoli(FixedGate):
    """A Toffoli up to phases, in 3 CNOTs and 4 T gates. It is its own inverse."""

    num_wires = 3

    @staticmethod
    def compute_decomposition(wires: Labels) -> Gates:
        a, b, target = wires
        gates = [qp.Hadamard(target), qp.T(target)]
        for step, control in enumerate((b, a, b)):
            gates += [
                qp.CNOT([control, target]),
                qp.T(target) if step % 2 else qp.adjoint(qp.T(target)),
            ]
        return [*gates, qp.Hadamard(target)]


def linear_x(controls: Labels, target: Hashable, work: Hashable, is_clean: bool) -> Gates:
    """6c − 6 CNOTs for c controls with a clean work wire, and 12c − 18 with one in any state."""
    if len(controls) < 3:
        return [(qp.X, qp.CNOT, qp.Toffoli)[len(controls)]([*controls, target])]
    ladder, rest = _ladder(controls[2:], controls[:2])
    return _toggled(
        controls, work, [*ladder, qp.Toffoli([work, rest, target]), *ladder[::-1]], is_clean
    )


def shallow_x(controls: Labels, target: Hashable, work: Labels, is_clean: bool) -> Gates:
    """The same in logarithmic depth, with two work wires."""
    if len(controls) < 5:
        return linear_x(controls, target, work[0], is_clean)
    # Each batch is joined by a tree, whose wires then serve the next batch, of twice the size.
    trees, results, free, rest = [], [], deque(controls[:2]), list(controls[2:])
    while rest:
        layer, rest = deque(rest[: len(free) + 1]), rest[len(free) + 1 :]
        freed = []
        while len(layer) > 1:
            pair = [layer.popleft(), layer.popleft()]
            layer.append(free.popleft())
            trees += _and_into_one(pair, layer[-1])
            freed += pair
        results.append(layer[0])
        free += freed
    last = linear_x([work[0], *results], target, work[1], is_clean)
    return _toggled(controls, work[0], [*trees, *last, *trees[::-1]], is_clean)


def controlled_rz(angle: TensorLike, controls: Labels, target: Hashable) -> Gates:
    """12c − 26 CNOTs for c ≥ 3 controls, with no work wire."""
    ladder, rest = _ladder(controls[2:], controls[:2])
    gates: Gates = []
    for half in (angle / 2, -angle / 2):
        rotation = [
            qp.RZ(half / 2, target),
            qp.CNOT([rest, target]),
            qp.RZ(-half / 2, target),
            qp.CNOT([rest, target]),
        ]
        gates += [*ladder, *rotation, *ladder[::-1], RelativeToffoli([*controls[:2], target])]
    return gates


def _toggled(controls: Labels, work: Hashable, flip: Gates, is_clean: bool) -> Gates:
    first = RelativeToffoli([*controls[:2], work])
    return [first, *flip, first, *([] if is_clean else flip)]


def _and_into_one(pair: Labels, wire: Hashable) -> Gates:
    return [qp.X(wire), RelativeToffoli([*pair, wire])]


def _ladder(controls: Labels, ones: Labels) -> tuple[Gates, Hashable]:
    """Gates that leave the AND of ``controls`` on one wire, if the two wires ``ones`` are 1."""
    up: Gates = []
    pending = []
    while len(controls) > 2:
        up += _and_into_one(controls[:2], ones[1])
        pending.append(ones)
        controls, ones = controls[2:], controls[:2]
    result = controls[0]
    if len(controls) == 2:
        up, result = up + _and_into_one(controls, ones[0]), ones[0]
    for spare, partial in reversed(pending):
        up, result = up + _and_into_one([partial, result], spare), spare
    return up, result
