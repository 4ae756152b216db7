"""Tapes as ``default.qubit`` reads them: a circuit for each entry of a batch, and unnamed wires."""

from collections.abc import Hashable, Iterator, Sequence

import pennylane as qp
from pennylane.measurements import ProbabilityMP
from pennylane.operation import Operator, StatePrepBase
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from qchoose.devices.subspace.oracles import ORACLES
from qchoose.devices.subspace.registers import refusal
from qchoose.templates.bases.amplification import Amplification
from qchoose.templates.dicke_state import DickeState
from qchoose.templates.dictionary_oracle import DictionaryOracle
from qchoose.templates.fixed_point_search import FixedPointSearch
from qchoose.templates.grover_search import GroverSearch
from qchoose.templates.internals import Composite
from qchoose.templates.leave_out import has_sign_wire
from qchoose.templates.swap_network import SwapNetwork


def unbatched(ops: Sequence[Operator]) -> list[list[Operator]] | None:
    """The circuit of each entry, or ``None`` if no operation has a batch."""
    flags = [_batched_data(op) for op in ops]
    size = None
    for op, own in zip(ops, flags, strict=True):
        for data in (d for d, is_batched in zip(op.data, own, strict=True) if is_batched):
            if size not in (None, len(data)):
                raise refusal(op, f"its batch has {len(data)} entries, and an earlier one {size}")
            size = len(data)
    if size is None:
        return None

    def entry(op: Operator, own: list[bool], place: int) -> Operator:
        data = [d[place] if is_batched else d for d, is_batched in zip(op.data, own, strict=True)]
        return qp.ops.functions.bind_new_parameters(op, data) if any(own) else op

    return [[entry(*pair, place) for pair in zip(ops, flags, strict=True)] for place in range(size)]


def _batched_data(op: Operator) -> list[bool]:
    # These do not say how many axes their data has, so PennyLane sees no batch in them.
    if isinstance(op, qp.Reflection):
        return [qp.math.ndim(op.data[0]) > 0, *_batched_data(op.hyperparameters["base"])]
    if isinstance(op, Composite):
        return [flag for part in op.parts for flag in _batched_data(part)]
    if isinstance(op, qp.ops.Prod):
        return [flag for part in op.operands for flag in _batched_data(part)]
    if isinstance(op, qp.ops.SymbolicOp) and len(op.data) == len(op.base.data):
        return _batched_data(op.base)
    axes = (0,) if isinstance(op, qp.GlobalPhase) else op.ndim_params
    return [qp.math.ndim(d) > own for d, own in zip(op.data, axes, strict=True)]


def needs_callback(tape: QuantumScript | None) -> bool:
    """Whether the tape is traced, and can run neither so nor broken down for parameter shifts."""
    if tape is None:
        return False
    whole = (*ORACLES, Amplification, SwapNetwork) if tape.shots else ORACLES
    return any(
        isinstance(part, whole) and any(map(qp.math.is_abstract, part.data))
        for op in tape.operations
        for part in _nested(op)
    )


def _nested(op: Operator) -> Iterator[Operator]:
    yield op
    parts = op.parts if isinstance(op, Composite) else getattr(op, "operands", ())
    for part in [op.base] if isinstance(op, qp.ops.SymbolicOp) else parts:
        yield from _nested(part)


def lists_all_outcomes(tape: QuantumScript) -> bool:
    """Whether it asks for nothing but the chances of all strings on all its wires, by name."""
    return all(
        isinstance(mp, ProbabilityMP) and mp.wires.toset() == tape.wires.toset()
        for mp in tape.measurements
    )


def implicit_wires(tape: QuantumScript) -> Wires:
    """The wires that the decomposed gates touch: sorted if they are 0…n−1, else as they come."""
    measured = Wires.all_wires([mp.wires for mp in tape.measurements]).toset()
    for in_order in (False, True):
        # An opening basis state is not decomposed.
        opening = [op for op in tape.operations[:1] if isinstance(op, StatePrepBase)]
        seen = dict.fromkeys(wire for op in opening for wire in op.wires)
        for op in tape.operations:
            _touch(op, seen, in_order)
        idle = measured - set(seen)
        if set(seen) == set(range(len(seen))) and idle <= set(range(len(seen) + len(idle))):
            return Wires(range(len(seen) + len(idle)))
    return Wires([*seen, *idle])


def _touch(op: Operator, seen: dict[Hashable, None], in_order: bool) -> None:
    """Add the wires of ``op``, and build no more of a large template than that takes."""
    if all(wire in seen for wire in op.wires):
        return
    settings = op.hyperparameters
    is_spread = isinstance(op, DickeState) and 0 < settings["k"] < len(op.wires)
    if op.has_matrix or not op.has_decomposition or (is_spread and not in_order):
        seen.update(dict.fromkeys(op.wires))
        return
    if isinstance(op, GroverSearch | FixedPointSearch):
        oracle = list(settings["oracle"])
        if "miss" in settings and has_sign_wire(oracle):
            oracle = [oracle[0].with_sign_wire()]
        parts = [*settings["prep"], *oracle * min(settings["iterations"], 1)]
        for part in parts:
            _touch(part, seen, in_order)
        if all(wire in seen for part in settings["prep"] for wire in part.wires):
            return
        op = type(op)(**settings | {"iterations": min(settings["iterations"], 1)})
    elif isinstance(op, DictionaryOracle) and all(wire in seen for wire in settings["key_wires"]):
        op = DictionaryOracle([], threshold=0, **settings | {"monomials": ()})
    for gate in op.decomposition():
        _touch(gate, seen, in_order)
