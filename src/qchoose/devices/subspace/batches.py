"""Circuits whose data has a batch axis, as one circuit for each entry."""

from collections.abc import Sequence

import pennylane as qp
from pennylane.operation import Operator

from qchoose.devices.subspace.registers import refusal
from qchoose.templates.internals import Composite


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
