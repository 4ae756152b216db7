"""Templates whose arguments are operators."""

import inspect
from collections.abc import Iterable, Sequence
from typing import ClassVar, Self, TypeAlias

import pennylane as qp
from pennylane.operation import Operator
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.templates.bases.arguments import WiresLike, frozen
from qchoose.templates.bases.template import Metadata, Setting, Template
from qchoose.templates.gates.lists import unrecorded

Operators: TypeAlias = Operator | Sequence[Operator]


class Composite(Template):
    """Its first arguments, named in ``_operand_names``, are operators, and own its data."""

    _operand_names: ClassVar[tuple[str, ...]] = ()

    def __init__(
        self, *operands: Operators, registers: dict[str, WiresLike], **settings: Setting
    ) -> None:
        named = {
            name: _as_operators(ops, name)
            for name, ops in zip(self._operand_names, operands, strict=True)
        }
        data = []
        for op in (op for ops in named.values() for op in ops):
            qp.QueuingManager.remove(op)
            data += op.data
        super().__init__(*data, registers=registers, **named, **settings)

    @property
    def parts(self) -> list[Operator]:
        """All the operators, in the order of their data.

        :meta private:
        """
        return [op for name in self._operand_names for op in self.hyperparameters[name]]

    @property
    def ndim_params(self) -> tuple[int, ...]:
        return tuple(ndim for op in self.parts for ndim in op.ndim_params)

    def _all_wires(self, register_wires: Wires) -> Wires:
        used = dict.fromkeys(wire for op in self.parts for wire in op.wires.labels)
        shared = [wire for wire in register_wires if wire in used]
        if shared:
            raise ValueError(
                f"Wire {shared[0]!r} is used by {' or '.join(self._operand_names)}, so "
                f"{type(self).__name__} cannot use it as well. Give each register wires of its own."
            )
        return Wires([*used, *register_wires])

    @classmethod
    def rebuild(cls, data: Iterable[TensorLike], hyperparameters: dict[str, Setting]) -> Self:
        values = iter(data)

        def rebound(op: Operator) -> Operator:
            own = [next(values) for _ in op.data]
            if all(new is old for new, old in zip(own, op.data, strict=True)):
                return op
            return qp.ops.functions.bind_new_parameters(op, own)

        with unrecorded():
            operands: dict[str, Setting] = {
                key: tuple(map(rebound, hyperparameters[key])) for key in cls._operand_names
            }
        return cls(**hyperparameters | operands)

    def _flatten(self) -> tuple[tuple[TensorLike, ...], Metadata]:
        settings = dict(self.hyperparameters)
        return tuple(map(settings.pop, self._operand_names)), tuple(settings.items())

    @classmethod
    def _unflatten(cls, data: Iterable[TensorLike], metadata: Metadata) -> Template:
        return cls(*data, **dict(metadata))

    @classmethod
    def _primitive_bind_call(cls, *args: Setting, **kwargs: Setting) -> Operator:
        arguments = inspect.signature(cls).bind(*args, **kwargs).arguments
        first, second = (_listed(arguments.pop(name)) for name in cls._operand_names)
        settings = {name: frozen(value) for name, value in arguments.items()}
        return cls._primitive.bind(*first, *second, first_count=len(first), **settings)

    @classmethod
    def _from_capture(cls, *data: TensorLike, **arguments: Setting) -> Template:
        count = arguments.pop("first_count")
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
