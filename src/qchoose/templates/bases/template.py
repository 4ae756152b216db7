"""The plumbing that makes a template a well-behaved PennyLane operation."""

import inspect
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, ClassVar, Self, TypeAlias, TypeVar, cast

import pennylane as qp
from pennylane.operation import Operation, Operator
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.templates.bases.arguments import WiresLike, as_data, as_wires, frozen
from qchoose.templates.bases.digest import digest
from qchoose.templates.gates.lists import Gates, is_constant, queued, unrecorded
from qchoose.templates.gates.reflection import Reflector

# A hyperparameter. PennyLane passes them by name, and each template has its own.
Setting: TypeAlias = Any
Metadata = tuple[tuple[str, Setting], ...]
Built = TypeVar("Built")


class _HasDecomposition:
    """Always true. PennyLane's noise transforms ask, and then open only their own templates."""

    def __get__(self, op: Operator | None, owner: type) -> bool:
        if op is not None and _caller_package() == "pennylane.noise":
            warnings.warn(
                f"PennyLane adds no noise inside {op.name}. Use qp.add_noise(qnode, model, "
                'level="device"), or apply qp.decompose to the QNode first.',
                stacklevel=2,
            )
        return True


class Template(Operation):
    """An operation that is defined by its list of gates, and offers no matrix.

    A subclass names its trainable arguments in ``_data_names``, hands its other constructor
    arguments to ``__init__`` under their own names, and implements ``_gates``. Wire mapping,
    pytrees, program capture, rebinding and the graph decomposition rule follow from those.
    """

    grad_method: str | None = None
    has_decomposition = _HasDecomposition()
    resource_keys: ClassVar[set[str]] = {"gates"}
    _data_names: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, **kwargs: object) -> None:
        super().__init_subclass__(**kwargs)

        @qp.register_resources(lambda gates: dict(gates))
        def gate_list(*data: TensorLike, wires: Wires, **hyperparameters: Setting) -> None:
            cls.compute_decomposition(*data, wires=wires, **hyperparameters)

        qp.add_decomps(cls, gate_list)
        cls._primitive.def_impl(cls._from_capture)

    def __init__(
        self, *data: TensorLike, registers: dict[str, WiresLike], **settings: Setting
    ) -> None:
        named = {name: as_wires(wires, name) for name, wires in registers.items()}
        owner: dict[Hashable, str] = {}
        for name, wires in named.items():
            for wire in wires.labels:
                if owner.setdefault(wire, name) != name:
                    raise ValueError(
                        f"Wire {wire!r} is in both {owner[wire]} and {name} of "
                        f"{type(self).__name__}. Give each register wires of its own."
                    )
        # PennyLane passes all wires under the name "wires", so that register is renamed.
        self._hyperparameters = settings | {
            "register" if name == "wires" else name: wires for name, wires in named.items()
        }
        self._memo: dict[str, tuple[tuple[TensorLike, ...], object]] = {}
        super().__init__(*data, wires=self._all_wires(Wires(list(owner))))

    @property
    def keeps_weight(self) -> bool:
        """Whether it prepares a state by X gates and then gates that keep the number of ones.

        :meta private:
        """
        return False

    def _all_wires(self, register_wires: Wires) -> Wires:
        return register_wires

    def _gates(self) -> Gates:
        raise NotImplementedError

    def _remembered(self, name: str, build: Callable[[], Built]) -> Built:
        """Build gates once for constant data, so that repeated rotations share them."""
        if name in self._memo:
            data, value = self._memo[name]
            if all(old is new for old, new in zip(data, self.data, strict=True)):
                return cast(Built, value)
        with unrecorded():
            value = build()
        if all(map(is_constant, self.data)):
            self._memo[name] = (self.data, value)
        return value

    def decomposition(self) -> Gates:
        return queued(self._remembered("gates", self._gates))

    @classmethod
    def compute_decomposition(
        cls, *data: TensorLike, wires: WiresLike = None, **hyperparameters: Setting
    ) -> Gates:
        with unrecorded():
            op = cls.rebuild(data, hyperparameters)
        return op.decomposition()

    @property
    def resource_params(self) -> dict[str, object]:
        # Zero rotations are dropped, so only the gates themselves give exact counts.
        gates = self._remembered("gates", self._gates)
        repeats = Counter(map(id, gates))
        counts: Counter[Hashable] = Counter()
        for key, gate in {id(gate): gate for gate in gates}.items():
            counts[qp.resource_rep(type(gate), **gate.resource_params)] += repeats[key]
        return {"gates": tuple(counts.items())}

    @classmethod
    def rebuild(cls, data: Iterable[TensorLike], hyperparameters: dict[str, Setting]) -> Self:
        """The operation with this data and these hyperparameters.

        :meta private:
        """
        arguments = {"wires" if key == "register" else key: v for key, v in hyperparameters.items()}
        return cls(**dict(zip(cls._data_names, data, strict=True)), **arguments)

    def map_wires(self, wire_map: dict[Hashable, Hashable]) -> "Template":
        def mapped(value: object) -> object:
            if isinstance(value, Wires):
                return Wires([wire_map.get(wire, wire) for wire in value])
            if isinstance(value, tuple) and value and isinstance(value[0], Operator):
                return tuple(op.map_wires(wire_map) for op in value)
            return value

        with unrecorded():
            return self.rebuild(self.data, {k: mapped(v) for k, v in self.hyperparameters.items()})

    def _flatten(self) -> tuple[tuple[TensorLike, ...], Metadata]:
        return self.data, tuple(self.hyperparameters.items())

    @classmethod
    def _unflatten(cls, data: Iterable[TensorLike], metadata: Metadata) -> "Template":
        return cls.rebuild(data, dict(metadata))

    @classmethod
    def _primitive_bind_call(cls, *args: Setting, **kwargs: Setting) -> Operator:
        arguments = inspect.signature(cls).bind(*args, **kwargs).arguments
        data = [as_data(arguments.pop(name)) for name in cls._data_names]
        return cls._primitive.bind(*data, **{k: frozen(v) for k, v in arguments.items()})

    @classmethod
    def _from_capture(cls, *data: TensorLike, **arguments: Setting) -> "Template":
        return type.__call__(cls, **dict(zip(cls._data_names, data, strict=True)), **arguments)

    def __hash__(self) -> int:
        return int.from_bytes(digest(self)[:8]) >> 4

    @property
    def hash(self) -> int:
        # PennyLane 0.45 keys its caches by this; later releases call hash().
        return hash(self)

    def __repr__(self) -> str:
        return f"{self.name}(wires={self.wires.tolist()})"


def _caller_package() -> str | None:
    frame = inspect.currentframe()
    for _ in range(2):
        frame = frame and frame.f_back
    return frame.f_globals.get("__package__") if frame else None


@qp.ops.functions.bind_new_parameters.register
def _bind_template(op: Template, params: Sequence[TensorLike]) -> Template:
    return op.rebuild(params, op.hyperparameters)


def reflector_about(prep: Sequence[Operator], subspace: bool) -> Reflector:
    wires = [wire for op in prep for wire in op.wires]
    subspace &= len(set(wires)) == len(wires)
    return Reflector(
        [
            (flattened([op]), op.wires.labels, subspace and getattr(op, "keeps_weight", False))
            for op in prep
        ]
    )


def flattened(ops: Iterable[Operator]) -> Gates:
    """Replace our templates and products by their gates, at every depth."""
    gates = []
    for op in ops:
        gates += flattened(op.decomposition()) if isinstance(op, Template | qp.ops.Prod) else [op]
    return gates
