"""The plumbing that makes a template a well-behaved PennyLane operation."""

import inspect
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, ClassVar, TypeAlias, TypeVar

import numpy as np
import pennylane as qp
from pennylane.operation import Operation, Operator
from pennylane.wires import Wires

Gates = list[Operator]
WiresLike: TypeAlias = Wires | Iterable[Hashable] | Hashable
Built = TypeVar("Built")


class Template(Operation):
    """An operation that is defined by its list of gates, and offers no matrix.

    A subclass names its trainable arguments in ``_data_names``, hands its other constructor
    arguments to ``__init__`` under their own names, and implements ``_gates``. Wire mapping,
    pytrees, program capture, rebinding and the graph decomposition rule follow from those.
    """

    grad_method = None
    resource_keys: ClassVar[set[str]] = {"gates"}
    _data_names: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)

        @qp.register_resources(lambda gates: dict(gates))
        def gate_list(*data: Any, wires: Wires, **hyperparameters: Any) -> None:
            cls.compute_decomposition(*data, wires=wires, **hyperparameters)

        qp.add_decomps(cls, gate_list)
        cls._primitive.def_impl(cls._from_capture)

    def __init__(self, *data: Any, registers: dict[str, WiresLike], **settings: Any) -> None:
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
        self._memo: dict[str, tuple[tuple[Any, ...], Any]] = {}
        super().__init__(*data, wires=self._all_wires(Wires(list(owner))))

    def _all_wires(self, register_wires: Wires) -> Wires:
        return register_wires

    def _gates(self) -> Gates:
        raise NotImplementedError

    def _remembered(self, name: str, build: Callable[[], Built]) -> Built:
        """Build gates once for constant data, so that repeated rotations share them."""
        if name in self._memo:
            data, value = self._memo[name]
            if all(old is new for old, new in zip(data, self.data, strict=True)):
                return value
        with unrecorded():
            value = build()
        if all(map(is_constant, self.data)):
            self._memo[name] = (self.data, value)
        return value

    def decomposition(self) -> Gates:
        gates = self._remembered("gates", self._gates)
        if qp.QueuingManager.recording() or qp.capture.enabled():
            return [qp.apply(gate) for gate in gates]
        return list(gates)

    @classmethod
    def compute_decomposition(cls, *data: Any, wires: Any = None, **hyperparameters: Any) -> Gates:
        with unrecorded():
            op = cls._rebuild(data, hyperparameters)
        return op.decomposition()

    @property
    def resource_params(self) -> dict[str, Any]:
        # Zero rotations are dropped, so only the gates themselves give exact counts.
        gates = self._remembered("gates", self._gates)
        repeats = Counter(map(id, gates))
        counts: Counter[Any] = Counter()
        for key, gate in {id(gate): gate for gate in gates}.items():
            counts[qp.resource_rep(type(gate), **gate.resource_params)] += repeats[key]
        return {"gates": tuple(counts.items())}

    @classmethod
    def _rebuild(cls, data: Iterable[Any], hyperparameters: dict[str, Any]) -> "Template":
        arguments = {"wires" if key == "register" else key: v for key, v in hyperparameters.items()}
        return cls(**dict(zip(cls._data_names, data, strict=True)), **arguments)

    def map_wires(self, wire_map: dict[Hashable, Hashable]) -> "Template":
        def mapped(value: Any) -> Any:
            if isinstance(value, Wires):
                return Wires([wire_map.get(wire, wire) for wire in value])
            if isinstance(value, tuple) and value and isinstance(value[0], Operator):
                return tuple(op.map_wires(wire_map) for op in value)
            return value

        with unrecorded():
            return self._rebuild(self.data, {k: mapped(v) for k, v in self.hyperparameters.items()})

    def _flatten(self) -> tuple[tuple[Any, ...], Hashable]:
        return self.data, tuple(self.hyperparameters.items())

    @classmethod
    def _unflatten(cls, data: Iterable[Any], metadata: Any) -> "Template":
        return cls._rebuild(data, dict(metadata))

    @classmethod
    def _primitive_bind_call(cls, *args: Any, **kwargs: Any) -> Any:
        arguments = inspect.signature(cls).bind(*args, **kwargs).arguments
        data = [as_data(arguments.pop(name)) for name in cls._data_names]
        return cls._primitive.bind(*data, **{k: frozen(v) for k, v in arguments.items()})

    @classmethod
    def _from_capture(cls, *data: Any, **arguments: Any) -> "Template":
        return type.__call__(cls, **dict(zip(cls._data_names, data, strict=True)), **arguments)

    @property
    def hash(self) -> int:
        # The default prints the data, and NumPy prints long arrays with their middle left out.
        data = tuple(
            id(d) if qp.math.is_abstract(d) else np.asarray(qp.math.unwrap([d])[0]).tobytes()
            for d in self.data
        )
        return hash((self.name, tuple(self.hyperparameters.items()), data))

    def __repr__(self) -> str:
        return f"{self.name}(wires={self.wires.tolist()})"


@qp.ops.functions.bind_new_parameters.register
def _bind_template(op: Template, params: Sequence[Any]) -> Template:
    return op._rebuild(params, op.hyperparameters)


@contextmanager
def unrecorded() -> Iterator[None]:
    """Create operations without adding them to a tape or a captured program."""
    # Leaving qp.capture.pause() turns capture on, even if it was off before.
    paused = qp.capture.pause() if qp.capture.enabled() else nullcontext()
    with qp.QueuingManager.stop_recording(), paused:
        yield


def is_constant(value: Any) -> bool:
    """Whether no gradient can flow through ``value``, so that its zeros may be dropped."""
    return type(value) is np.ndarray or isinstance(value, float | int | np.number)


def as_data(value: Any) -> Any:
    """Stack a list, and make constants float64 and read-only, so that their gates can be kept."""
    if isinstance(value, list | tuple):
        value = np.array(value) if all(map(is_constant, value)) else qp.math.stack(value)
    if not is_constant(value):
        return value
    array = np.asarray(value)
    if np.iscomplexobj(array) or not np.isfinite(array).all():
        raise ValueError(f"Coefficients, thresholds and angles must be finite and real: {value}.")
    if array.dtype != np.float64 or array.flags.writeable:
        array = array.astype(np.float64)
        array.flags.writeable = False
    return array


def check_shape(value: Any, shape: tuple[int, ...], name: str, reason: str) -> None:
    # JAX rebuilds pytrees around placeholders that have no shape.
    if tuple(getattr(value, "shape", shape)) != shape:
        raise ValueError(f"{name} has shape {tuple(value.shape)}, but needs {shape}: {reason}.")


def inverse(gates: Sequence[Operator]) -> Gates:
    """The gates that undo ``gates``."""
    own_inverse = (qp.CNOT, qp.Hadamard, qp.X, qp.Z, qp.SWAP, qp.Toffoli)
    return [g if isinstance(g, own_inverse) else qp.adjoint(g, lazy=False) for g in reversed(gates)]


def flattened(ops: Iterable[Operator]) -> Gates:
    """Replace our templates and products by their gates, at every depth."""
    gates = []
    for op in ops:
        gates += flattened(op.decomposition()) if isinstance(op, Template | qp.ops.Prod) else [op]
    return gates


def as_wires(wires: WiresLike, name: str) -> Wires:
    try:
        register = Wires(() if wires is None else wires)
    except qp.wires.WireError as error:
        raise ValueError(f"{name} must be distinct wire labels: {error}") from None
    if not register and name != "work_wires":
        raise ValueError(f"{name} is empty. Give at least one wire.")
    return register


def frozen(value: Any) -> Any:
    if isinstance(value, list | tuple | range | np.ndarray):
        return tuple(map(frozen, value))
    return value
