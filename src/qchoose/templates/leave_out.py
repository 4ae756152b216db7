"""An oracle that leaves some of its marked choices out."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.templates.arguments import WiresLike, as_data, batch_last, is_constant
from qchoose.templates.bases.amplification import Conjugation, SignOracle
from qchoose.templates.gates.controlled import minus_on, phase_on
from qchoose.templates.gates.reflection import inverse
from qchoose.templates.internals import Composite, Gates, Operators, Template


class ChoiceSigns(Template):
    """−1 on each of the 0/1 ``rows`` whose entry of ``flags`` is 1. Both may be traced.

    With ``same_weight``, every string of the state has as many ones as each row. The ones alone,
    or the zeros, then tell a choice, which takes fewer controls.
    """

    ndim_params = (2, 1)
    _data_names = ("rows", "flags")

    def __init__(
        self, rows: TensorLike, flags: TensorLike, wires: WiresLike, same_weight: bool
    ) -> None:
        data = as_data(rows), as_data(flags)
        super().__init__(*data, registers={"wires": wires}, same_weight=same_weight)

    def signs(self, work_wires: Sequence[Hashable] = ()) -> Gates:
        gates = []
        for flag, flips, wires in self._choices():
            is_sure = is_constant(flag) and np.ndim(flag) == 0
            sign = minus_on(wires, work_wires) if is_sure else [phase_on(math.pi * flag, wires)]
            gates += [*flips, *sign, *inverse(flips)]
        return gates

    def phases(self, angle: TensorLike, controls: Sequence[Hashable] = ()) -> Gates:
        """Return the gates with the phase exp(i·angle) in place of the sign."""
        gates = []
        for flag, flips, wires in self._choices():
            gates += [*flips, phase_on(angle * flag, [*controls, *wires]), *inverse(flips)]
        return gates

    def _gates(self) -> Gates:
        return self.signs()

    def _choices(self) -> Iterator[tuple[TensorLike, Gates, list[Hashable]]]:
        """Yield each flag, the gates that turn its row into all ones, and the wires to test."""
        rows, flags, wires = self.data[0], batch_last(self.data[1]), self.wires.labels
        for place in range(rows.shape[0]):
            row, flag = rows[place], flags[place]
            if is_constant(flag) and not np.any(flag):
                continue
            if not is_constant(rows):
                flips = [qp.RX(math.pi * (1 - row[i]), wire) for i, wire in enumerate(wires)]
                yield flag, flips, list(wires)
                continue
            ones, zeros = ([wires[i] for i in np.flatnonzero(row == bit)] for bit in (1, 0))
            if not self.hyperparameters["same_weight"]:
                yield flag, list(map(qp.X, zeros)), list(wires)
            elif len(ones) <= len(zeros):
                yield flag, [], ones
            else:
                yield flag, list(map(qp.X, zeros)), zeros


class LeaveOut(Composite, SignOracle):
    """``oracle``, and then a :class:`ChoiceSigns` that takes its sign or phase back.

    The flagged choices must be distinct, and the oracle must mark each. With ``if_marked`` it need
    not, since each gate then has the oracle's sign wire as a further control.
    """

    _operand_names = ("oracle", "choices")

    def __init__(self, oracle: Operators, choices: Operators, if_marked: bool = False) -> None:
        super().__init__(oracle, choices, registers={}, if_marked=if_marked)

    @property
    def is_in_cnot_form(self) -> bool:
        return bool(getattr(self.parts[0], "is_in_cnot_form", False))

    def key_register(self) -> Wires:
        return self.parts[1].wires

    def is_diagonal(self) -> bool:
        return isinstance(self.parts[0], SignOracle) and self.parts[0].is_diagonal()

    def phased(self) -> Callable[[TensorLike], Gates]:
        oracle, choices = self.parts
        if self.hyperparameters["if_marked"]:
            before, flags, after = oracle.flagged()
            return lambda a: [*before, phase_on(a, flags), *choices.phases(-a, flags), *after]
        query = oracle.phased()
        return lambda angle: [*query(angle), *choices.phases(-angle)]

    def _build(self) -> Conjugation:
        oracle, choices = self.parts
        if self.hyperparameters["if_marked"]:
            before, flags, after = oracle.flagged()
            centre = [phase_on(math.pi, flags), *choices.phases(math.pi, flags)]
            return Conjugation([], before, centre, after)
        is_split = isinstance(oracle, SignOracle)
        own = oracle.conjugation() if is_split else Conjugation([], [], [oracle], [])
        spare = [wire for wire in oracle.wires if wire not in choices.wires]
        return own._replace(centre=[*own.centre, *choices.signs(spare[-1:])])


def has_sign_wire(oracle: Sequence[Operator]) -> bool:
    """Say whether ``oracle`` can give a phase in place of its sign, in a single query."""
    if len(oracle) == 1 and isinstance(oracle[0], LeaveOut):
        return has_sign_wire(oracle[0].parts[:1])
    return len(oracle) == 1 and isinstance(oracle[0], SignOracle)
