"""From PennyLane's operations to a program, for the circuits that the kernels can run."""

import itertools
import math
from collections.abc import Hashable, Iterable, Sequence

import pennylane as qp
from pennylane.operation import Operator

from qchoose.algebra.spaces.space import Space
from qchoose.devices.subspace.evolution.kernels import MAX_BITS
from qchoose.devices.subspace.evolution.program import (
    CostPhases,
    GroverMixer,
    PairRotation,
    Program,
    Step,
    TrainedStart,
    UniformStart,
    ZRotations,
)
from qchoose.devices.subspace.evolution.sector import Parities
from qchoose.devices.subspace.gate_rules import CostEvolution, is_z_rotation
from qchoose.devices.subspace.registers import Preparation
from qchoose.templates.dicke_state import DickeState


class Layout:
    """The bit of each wire that varies, the first wire highest, and the wires that are always 1."""

    def __init__(self, start: Preparation, space: Space) -> None:
        varying = [start.wires[item] for item in space.open_items]
        self.bit = {wire: place for place, wire in enumerate(varying[::-1])}
        self.ones = {wire for wire, held in zip(start.wires, space.forced, strict=True) if held}
        self.n, self.k = len(varying), space.reduced.weight

    def mask(self, wires: Iterable[Hashable]) -> int:
        return sum(1 << self.bit[wire] for wire in wires if wire in self.bit)

    def sign(self, wires: Iterable[Hashable]) -> int:
        return (-1) ** len(self.ones.intersection(wires))

    def parities(self, terms: Sequence[tuple[Sequence[Hashable], float]]) -> Parities:
        pairs = sorted((self.mask(w), self.sign(w) * float(coeff)) for w, coeff in terms if w)
        return Parities(tuple(mask for mask, _ in pairs), tuple(coeff for _, coeff in pairs))


def translated(
    start: Preparation, ops: Sequence[Operator], space: Space
) -> tuple[Program, Layout] | None:
    """The program whose angles are the start's and then each operation's first parameter."""
    blocks = space.reduced.blocks
    if len(blocks) != 1 or blocks[0].k is None or len(blocks[0].items) > MAX_BITS:
        return None
    layout = Layout(start, space)
    found = [_start(start, layout)]
    for is_run, run in itertools.groupby(ops, key=_has_own_parity):
        if is_run:
            wires = [op.wires.labels for op in run]
            masks, signs = tuple(map(layout.mask, wires)), tuple(map(layout.sign, wires))
            found.append(ZRotations(masks, signs, len(wires)))
        else:
            found += [_step(op, layout) for op in run]
    known = tuple(step for step in found if step is not None)
    return (Program(layout.n, layout.k, known), layout) if len(known) == len(found) else None


def _has_own_parity(op: Operator) -> bool:
    # A phase shift is an RZ, and a global phase a rotation on no wire, up to a global phase.
    if isinstance(op, qp.GlobalPhase):
        return not op.wires
    return isinstance(op, qp.PhaseShift) or (is_z_rotation(op) and type(op) is not CostEvolution)


def _start(start: Preparation, layout: Layout) -> Step | None:
    varying = [register for register in start.registers if layout.mask(register.wires)]
    if any(register.pool for register in start.registers):
        return None
    if start.is_uniform:
        return UniformStart(tuple((layout.mask(r.wires), r.k or 0) for r in varying))
    trained = [register.wires for register in start.registers if register.angles is not None]
    if trained == [register.wires for register in varying] and len(trained) == 1:
        return TrainedStart(layout.k * (layout.n - layout.k))
    return None


def _step(op: Operator, layout: Layout) -> Step | None:
    if isinstance(op, CostEvolution):
        return CostPhases(layout.parities(op.hyperparameters["terms"]))
    if not all(wire in layout.bit for wire in op.wires):
        return None
    if isinstance(op, qp.IsingXY | qp.SingleExcitation):
        first, second = (layout.bit[wire] for wire in op.wires)
        turn = 1j if isinstance(op, qp.IsingXY) else complex(math.copysign(1, first - second))
        return PairRotation(min(first, second), max(first, second), turn)
    if isinstance(op, qp.Reflection) and isinstance(base := op.hyperparameters["base"], DickeState):
        sizes = len(base.wires), len(op.hyperparameters["reflection_wires"])
        if sizes == (layout.n, layout.n) and base.hyperparameters["k"] == layout.k:
            return GroverMixer()
    return None
