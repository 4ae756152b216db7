"""What search and counting share: a state preparation, an oracle, and their Grover rotation."""

import inspect
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeAlias

import pennylane as qp
from pennylane.operation import Operator
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.templates.bases.arguments import WiresLike, frozen
from qchoose.templates.bases.sign_oracle import Conjugation, SignOracle
from qchoose.templates.bases.template import Metadata, Setting, Template, flattened
from qchoose.templates.gates.controlled import under_control
from qchoose.templates.gates.lists import Gates, unrecorded
from qchoose.templates.gates.reflection import reflection_gates

Operators: TypeAlias = Operator | Sequence[Operator]


class Amplification(Template):
    """A template whose arguments ``prep`` and ``oracle`` are operators, and own its data."""

    def __init__(
        self,
        prep: Operators,
        oracle: Operators,
        registers: dict[str, WiresLike],
        **settings: Setting,
    ) -> None:
        prep, oracle = _as_operators(prep, "prep"), _as_operators(oracle, "oracle")
        for op in (*prep, *oracle):
            qp.QueuingManager.remove(op)
        data = [value for op in (*prep, *oracle) for value in op.data]
        super().__init__(*data, registers=registers, prep=prep, oracle=oracle, **settings)

    @property
    def ndim_params(self) -> tuple[int, ...]:
        operands = (*self.hyperparameters["prep"], *self.hyperparameters["oracle"])
        return tuple(ndim for op in operands for ndim in op.ndim_params)

    def _all_wires(self, register_wires: Wires) -> Wires:
        operands = (*self.hyperparameters["prep"], *self.hyperparameters["oracle"])
        used = dict.fromkeys(wire for op in operands for wire in op.wires.labels)
        shared = [wire for wire in register_wires if wire in used]
        if shared:
            raise ValueError(
                f"Wire {shared[0]!r} is used by prep or the oracle, so {type(self).__name__} "
                "cannot use it as well. Give each register wires of its own."
            )
        return Wires([*used, *register_wires])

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
        reflection = reflection_gates(flattened(prep), keys, work, control)
        return parts.opening, [*parts.compute, *centre, *parts.uncompute, *reflection]

    @classmethod
    def rebuild(cls, data: Iterable[TensorLike], hyperparameters: dict[str, Setting]) -> Template:
        values = iter(data)

        def rebound(op: Operator) -> Operator:
            own = [next(values) for _ in op.data]
            if all(new is old for new, old in zip(own, op.data, strict=True)):
                return op
            return qp.ops.functions.bind_new_parameters(op, own)

        with unrecorded():
            operands: dict[str, Setting] = {
                key: tuple(map(rebound, hyperparameters[key])) for key in ("prep", "oracle")
            }
        return cls(**hyperparameters | operands)

    def _flatten(self) -> tuple[tuple[TensorLike, ...], Metadata]:
        settings = dict(self.hyperparameters)
        return (settings.pop("prep"), settings.pop("oracle")), tuple(settings.items())

    @classmethod
    def _unflatten(cls, data: Iterable[TensorLike], metadata: Metadata) -> Template:
        return cls(*data, **dict(metadata))

    @classmethod
    def _primitive_bind_call(cls, *args: Setting, **kwargs: Setting) -> Operator:
        arguments = inspect.signature(cls).bind(*args, **kwargs).arguments
        prep, oracle = _listed(arguments.pop("prep")), _listed(arguments.pop("oracle"))
        settings = {name: frozen(value) for name, value in arguments.items()}
        return cls._primitive.bind(*prep, *oracle, prep_count=len(prep), **settings)

    @classmethod
    def _from_capture(cls, *data: TensorLike, **arguments: Setting) -> Template:
        count = arguments.pop("prep_count")
        return type.__call__(cls, data[:count], data[count:], **arguments)


def _listed(ops: Operators) -> tuple[Operator, ...]:
    return tuple(ops) if isinstance(ops, list | tuple) else (ops,)


def _as_operators(ops: Operators, name: str) -> tuple[Operator, ...]:
    listed = _listed(ops)
    if not listed or not all(isinstance(op, Operator) for op in listed):
        raise ValueError(
            f"{name} must be an operator or a list of operators, not {ops!r}. "
            "Turn a quantum function into one with qp.prod(function)(...)."
        )
    return listed
