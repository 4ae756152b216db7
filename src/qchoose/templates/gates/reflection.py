"""The reflection about a prepared state, Eqs. 8 and 22 of the paper."""

import functools
from collections.abc import Hashable, Iterable, Sequence

import pennylane as qp
from pennylane.operation import Operator, StatePrepBase
from pennylane.typing import TensorLike

from qchoose.templates.arguments import is_constant
from qchoose.templates.gates.controlled import minus_on, phase_on, x_under
from qchoose.templates.internals import Gates, Template

# Up to here, a phase on all the wires is cheaper than setting and clearing a work wire.
MAX_PHASE_WIRES = 5


def inverse(gates: Sequence[Operator]) -> Gates:
    """The gates that undo ``gates``."""
    own_inverse = (qp.CNOT, qp.Hadamard, qp.X, qp.Z, qp.SWAP, qp.Toffoli)
    return [g if isinstance(g, own_inverse) else qp.adjoint(g, lazy=False) for g in reversed(gates)]


class Reflector:
    """Reflections about the state \\|s⟩ that the gates of some registers make of \\|0…0⟩.

    A register comes as its gates, its wires, and whether the gates after the opening X gates keep
    its number of ones. If so, and the input has that number too, the ones alone tell the start.
    """

    def __init__(self, registers: Sequence[tuple[Gates, Sequence[Hashable], bool]]) -> None:
        # An X that opens a wire would cancel against the X that makes a control of value 0.
        start = {wire: 0 for _, wires, _ in registers for wire in wires}
        touched, self._spread = set(), []
        for gate in (gate for gates, _, _ in registers for gate in gates):
            if isinstance(gate, qp.X) and gate.wires[0] not in touched:
                start[gate.wires[0]] ^= 1
            else:
                touched.update(gate.wires)
                self._spread.append(gate)
        self._undo, self._anchor = inverse(self._spread), next(iter(start))
        for _, wires, keeps_weight in registers:
            if keeps_weight:
                ones = sum(start[wire] for wire in wires)
                rarer = int(2 * ones <= len(wires))
                start = {w: bit for w, bit in start.items() if w not in wires or bit == rarer}
        self._tested = list(start)
        self._flips = [qp.X(wire) for wire, bit in start.items() if not bit]
        self._is_trivial = not start

    def sign(self, work_wires: Sequence[Hashable], control: Hashable | None = None) -> Gates:
        """2\\|s⟩⟨s\\| − I, sign included."""
        if self._is_trivial:
            return []
        wires = self._tested if control is None else [control, *self._tested]
        # (XZ)² is −1. Unlike a GlobalPhase, it exports to OpenQASM 2.
        minus = [qp.X(self._anchor), qp.Z(self._anchor)] * 2 if control is None else [qp.Z(control)]
        return self._around([*minus_on(wires, work_wires), *minus])

    def phase(self, angle: TensorLike, clean_wires: Sequence[Hashable]) -> Gates:
        """I − (1 − exp(i·angle))\\|s⟩⟨s\\|."""
        if self._is_trivial:
            return [qp.PhaseShift(angle, self._anchor), qp.X(self._anchor)] * 2
        if len(self._tested) <= MAX_PHASE_WIRES or len(clean_wires) < 2:
            return self._around([phase_on(angle, self._tested)])
        mark = x_under(self._tested, clean_wires[0], clean_wires[1:], is_clean=True)
        return self._around([mark, qp.PhaseShift(angle, clean_wires[0]), mark])

    def _around(self, centre: Gates) -> Gates:
        return [*self._undo, *self._flips, *centre, *self._flips, *self._spread]


def reflector_about(prep: Sequence[Operator], subspace: bool) -> Reflector:
    """The rounds of a search share their start, so the last few constant ones are kept."""
    is_fixed = all(isinstance(op, Template) and all(map(is_constant, op.data)) for op in prep)
    return (_kept_reflector if is_fixed else _reflector)(tuple(prep), subspace)


def _reflector(prep: tuple[Operator, ...], subspace: bool) -> Reflector:
    wires = [wire for op in prep for wire in op.wires]
    subspace &= len(set(wires)) == len(wires)
    return Reflector(
        [
            (flattened([op]), op.wires.labels, subspace and getattr(op, "keeps_weight", False))
            for op in prep
        ]
    )


_kept_reflector = functools.lru_cache(maxsize=2)(_reflector)


def flattened(ops: Iterable[Operator]) -> Gates:
    """Replace our templates, products and state preparations by their gates, at every depth.

    A simulator may run a state preparation by setting its state, which suits no reflection.
    """
    gates = []
    for op in ops:
        is_whole = isinstance(op, Template | qp.ops.Prod | StatePrepBase)
        gates += flattened(op.decomposition()) if is_whole else [op]
    return gates
