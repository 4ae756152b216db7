"""All that leans on PennyLane's internals, so that a new release of it needs repairs here alone.

That is its queue, program capture and Catalyst's loops, its pytrees, its representations of
resources, and subclasses of its own operators. Nothing here knows what a template computes.
"""

import functools
import inspect
import os
import threading
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import islice
from types import FrameType
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias, TypeVar, cast

import pennylane as qp
import pennylane.estimator as qre
from pennylane.estimator.resource_mapping import _map_to_resource_op
from pennylane.exceptions import DeviceError
from pennylane.operation import Operation, Operator
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.common.checks import is_traced
from qchoose.templates.arguments import WiresLike, as_data, as_wires, digest, frozen, is_constant

Gates = list[Operator]
Counted = list[tuple[Operator, int]]
# By a gate's id, its decomposition. The gate is kept too, so that no other one gets that id.
KnownGates = dict[int, tuple[Operator, Gates]]

# A hyperparameter. PennyLane passes them by name, and each template has its own.
Setting: TypeAlias = Any
Metadata = tuple[tuple[str, Setting], ...]
Built = TypeVar("Built")
Operators: TypeAlias = Operator | Sequence[Operator]


class _Queue(qp.queuing.AnnotatedQueue):
    """PennyLane has one queue for all threads, and a lock that each QNode holds as it records."""

    @classmethod
    def lock(cls) -> AbstractContextManager[object]:
        cls._free_after_forks()
        return cast(AbstractContextManager[object], cls._lock)

    @classmethod
    @functools.cache
    def _free_after_forks(cls) -> None:
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=cls._free)

    @classmethod
    def _free(cls) -> None:
        """Undo what a thread left behind that does not exist in this forked process."""
        if cls._lock.acquire(blocking=False):
            cls._lock.release()
            return
        qp.queuing.AnnotatedQueue._lock = threading.RLock()  # noqa: SLF001
        while qp.QueuingManager.recording():
            qp.QueuingManager.remove_active_queue()


@contextmanager
def unrecorded() -> Iterator[None]:
    """Create operations without adding them to a tape or a captured program, in any thread."""
    # Stopping swaps the queue of all threads, so it is done only if this one is recording.
    # Leaving qp.capture.pause() turns capture on, even if it was off before.
    with (
        _Queue.lock(),
        qp.QueuingManager.stop_recording() if qp.QueuingManager.recording() else nullcontext(),
        qp.capture.pause() if qp.capture.enabled() else nullcontext(),
    ):
        yield


def queued(gates: Sequence[Operator]) -> Gates:
    """The gates, added to the tape or the captured program if there is one."""
    if qp.capture.enabled():
        return [qp.pytrees.unflatten(*qp.pytrees.flatten(gate)) for gate in gates]
    with _Queue.lock():
        return list(map(qp.apply, gates) if qp.QueuingManager.recording() else gates)


def queued_as_one(gates: Sequence[Operator]) -> Operator:
    """The same as one operator, which ``recorded`` takes apart again."""
    with unrecorded():
        whole = Preparations(*gates[::-1]) if len(gates) > 1 else gates[0]
    return queued([whole])[0]


def recorded(function: Callable[..., object], *arguments: object) -> Gates:
    """The operators that a quantum function applies or returns. They join no other tape."""
    with unrecorded(), qp.queuing.AnnotatedQueue() as queue:
        value = function(*arguments)
    returned = () if value is None else _listed(cast(Operators, value))
    # An operator that was built beforehand is returned, but not applied.
    ops = queue.queue if set(map(id, returned)) <= set(map(id, queue.queue)) else returned
    parts = (op.operands[::-1] if isinstance(op, Preparations) else [op] for op in ops)
    return [op for part in parts for op in part]


class _HasDecomposition:
    """Always true. PennyLane's noise transforms ask, and then open only their own templates.

    They tell those by their names in ``qp.templates``, and call no hook of an operator. So the
    caller's frame is the only sign that noise is about to be left out.
    """

    def __get__(self, op: Operator | None, owner: type) -> bool:
        if op is not None and _package(_caller()) == "pennylane.noise":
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

    @property
    def is_in_cnot_form(self) -> bool:
        """Whether it promises to break down into CNOTs and single-qubit gates, on any device.

        :meta private:
        """
        return bool(self.hyperparameters.get("form") == "cnot")

    def _in_its_form(self, gates: Gates) -> Gates:
        if not self.is_in_cnot_form:
            return gates
        known: KnownGates = self._remembered("cnots", dict)
        with unrecorded():
            return _as_cnots(gates, known)

    def decomposition(self) -> Gates:
        return queued(self._remembered("decomposition", self._decomposition))

    def _decomposition(self) -> Gates:
        return self._in_its_form(self._remembered("gates", self._gates))

    def counted_gates(self, whole: bool = False) -> Counted:
        """Each distinct gate, with the times that it is applied.

        With ``whole``, a gate such as a Toffoli is not broken down for the CNOT form.

        :meta private:
        """
        gates = self._remembered("gates", self._gates)
        return _counted(gates if whole else self._in_its_form(gates))

    @property
    def work_wires(self) -> Wires:
        """The spare wires that it was given."""
        return self.hyperparameters.get("work_wires", Wires([]))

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
        return {"gates": _resources(self.counted_gates())}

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

    def __getstate__(self) -> dict[str, object]:
        # What was built can be built again, and a loop's step cannot be pickled.
        return vars(self) | {"_memo": {}}

    def __hash__(self) -> int:
        return int.from_bytes(digest(self)[:8]) >> 4

    @property
    def hash(self) -> int:
        # PennyLane 0.45 keys its caches by this; later releases call hash().
        return hash(self)

    def __repr__(self) -> str:
        return f"{self.name}(wires={self.wires.tolist()})"


def _caller() -> FrameType | None:
    """The frame that called the function that asks."""
    frame = inspect.currentframe()
    for _ in range(2):
        frame = frame and frame.f_back
    return frame


def _package(frame: FrameType | None) -> str | None:
    return frame.f_globals.get("__package__") if frame else None


@qp.ops.functions.bind_new_parameters.register
def _bind_template(op: Template, params: Sequence[TensorLike]) -> Template:
    return op.rebuild(params, op.hyperparameters)


class Composite(Template):
    """Its first arguments, named in ``_operand_names``, are operators, and own its data."""

    _operand_names: ClassVar[tuple[str, ...]] = ()
    # Settings that are no data, as they have no gradient, and that may be traced all the same.
    _traceable_names: ClassVar[tuple[str, ...]] = ()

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
    def is_in_cnot_form(self) -> bool:
        """It has no form of its own, so its gates follow that of its operands.

        :meta private:
        """
        return _are_in_cnot_form(self.parts)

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
        operands = [_listed(arguments.pop(name)) for name in cls._operand_names]
        ops = [
            queued([op])[0] if isinstance(op, Operator) else op for own in operands for op in own
        ]
        traced = {
            key: arguments.pop(key) for key in cls._traceable_names if is_traced(arguments[key])
        }
        settings = {name: frozen(value) for name, value in arguments.items()}
        layout = tuple(map(len, operands)), tuple(traced)
        return cls._primitive.bind(*ops, *traced.values(), layout=layout, **settings)

    @classmethod
    def _from_capture(cls, *data: TensorLike, **arguments: Setting) -> Template:
        (counts, traced), values = arguments.pop("layout"), iter(data)
        operands = [tuple(islice(values, count)) for count in counts]
        return type.__call__(cls, *operands, **dict(zip(traced, values, strict=True)), **arguments)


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


class Loop(NamedTuple):
    """The gates ``opening``, then ``step(i)`` for i = 0, 1, …, and then ``closing``.

    All steps have the same gates but for their angles, so that ``i`` may be traced.
    """

    opening: Gates
    step: Callable[[TensorLike], Gates]
    closing: Gates


class Iterated(Composite):
    """A template that is a loop of ``iterations`` steps, and stays one when it is compiled."""

    _traceable_names = ("iterations",)

    def _build_loop(self) -> Loop:
        raise NotImplementedError

    def loop(self) -> Loop:
        """The template in its parts.

        :meta private:
        """
        return self._remembered("loop in its form", self._loop_in_its_form)

    def _loop_in_its_form(self) -> Loop:
        opening, step, closing = self._remembered("loop", self._build_loop)
        in_form = self._in_its_form
        return Loop(in_form(opening), lambda index: in_form(step(index)), in_form(closing))

    def _decomposition(self) -> Gates:
        return self._gates()

    def _gates(self) -> Gates:
        count = self.hyperparameters["iterations"]
        if is_traced(count):
            raise ValueError(
                f"The iterations of {self.name} are traced, which takes a compiled loop. Use "
                "qp.qjit, with no qp.ctrl, qp.adjoint or transform around the template, or make "
                "them a static argument."
            )
        opening, step, closing = self.loop()
        return [*opening, *(gate for index in range(count) for gate in step(index)), *closing]

    def decomposition(self) -> Gates:
        # PennyLane's transforms do not look inside Catalyst's loop, so they get plain gates.
        # Catalyst calls no hook of its own, so only the caller's frame tells the two apart.
        if _package(_caller()) != "catalyst.device":
            return super().decomposition()
        opening, step, closing = self.loop()

        @qp.for_loop(0, self.hyperparameters["iterations"])
        def steps(index: TensorLike) -> None:
            with unrecorded():
                gates = step(index)
            queued(gates)

        with qp.queuing.AnnotatedQueue() as queue:
            steps()
        return queued([*opening, *queue.queue, *closing])

    @classmethod
    def _primitive_bind_call(cls, *args: Setting, **kwargs: Setting) -> Operator | None:
        whole = super()._primitive_bind_call(*args, **kwargs)
        count = inspect.signature(cls).bind(*args, **kwargs).arguments["iterations"]
        if not is_traced(count):
            return whole

        # No decomposition can give a captured program a loop, so it gets one now.
        @qp.for_loop(0, count)
        def steps(index: TensorLike) -> None:
            _LoopPart(whole, "step", index)

        _LoopPart(whole, "opening", 0)
        steps()
        _LoopPart(whole, "closing", 0)
        return None

    @classmethod
    def _unflatten(cls, data: Iterable[TensorLike], metadata: Metadata) -> Template:
        # An interpreter captures the parts again, and the loop around them is already there.
        build = super()._primitive_bind_call if qp.capture.enabled() else cls
        return cast(Template, build(*data, **dict(metadata)))

    def counted_gates(self, whole: bool = False) -> Counted:
        count = self.hyperparameters["iterations"]
        if is_traced(count):
            return super().counted_gates()
        opening, step, closing = (
            self._remembered("loop", self._build_loop) if whole else self.loop()
        )
        with unrecorded():
            return [*_counted(opening), *_counted(step(0), count), *_counted(closing)]

    def label(
        self, decimals: int | None = None, base_label: str | None = None, cache: object = None
    ) -> str:
        name, count = base_label or self.name, self.hyperparameters["iterations"]
        return name if decimals is None or is_traced(count) else f"{name}\n({count})"


class _LoopPart(Composite):
    _operand_names, _traceable_names = ("whole",), ("index",)

    def __init__(self, whole: Operators, part: str, index: TensorLike) -> None:
        super().__init__(
            whole, registers={}, part=part, index=index if is_traced(index) else int(index)
        )

    def _decomposition(self) -> Gates:
        return self._gates()

    def _gates(self) -> Gates:
        (opening, step, closing), settings = self.parts[0].loop(), self.hyperparameters
        if settings["part"] == "step":
            return step(settings["index"])
        return opening if settings["part"] == "opening" else closing


def _are_in_cnot_form(ops: Iterable[Operator]) -> bool:
    return all(
        _are_in_cnot_form(op.operands) if isinstance(op, qp.ops.Prod) else _is_final(op)
        for op in ops
    )


def _is_final(op: Operator) -> bool:
    if isinstance(op, Template):
        return op.is_in_cnot_form
    return isinstance(op, qp.CNOT | qp.GlobalPhase | qp.Identity) or len(op.wires) == 1


def _as_cnots(gates: Gates, known: KnownGates) -> Gates:
    """Break down the gates on several wires, which a device may otherwise apply whole."""
    lowered: Gates = []
    for gate in gates:
        if id(gate) not in known:
            is_final = _is_final(gate) or not gate.has_decomposition
            known[id(gate)] = gate, [gate] if is_final else _as_cnots(gate.decomposition(), known)
        lowered += known[id(gate)][1]
    return lowered


def _counted(gates: Gates, times: int = 1) -> Counted:
    repeats = Counter(map(id, gates))
    distinct = {id(gate): gate for gate in gates}
    return [(gate, repeats[key] * times) for key, gate in distinct.items() if times]


def _resources(gates: Counted) -> tuple[tuple[Hashable, int], ...]:
    counts: Counter[Hashable] = Counter()
    for gate, times in gates:
        counts[qp.resource_rep(type(gate), **gate.resource_params)] += times
    return tuple(counts.items())


class _Estimated(qre.ResourceOperator):
    """A template as ``qp.estimator`` sees it: its name, and how many it has of each gate."""

    resource_keys: ClassVar[set[str]] = {"name", "num_wires", "gates"}

    def __init__(self, op: Template) -> None:
        counts: Counter[Hashable] = Counter()
        for gate, times in op.counted_gates(whole=True):
            counts[_map_to_resource_op(gate).resource_rep_from_op()] += times
        self.num_wires, self._name, self._gates = len(op.wires), op.name, tuple(counts.items())
        super().__init__(wires=op.wires)

    @property
    def resource_params(self) -> dict[str, object]:
        return {"name": self._name, "num_wires": self.num_wires, "gates": self._gates}

    @classmethod
    def resource_rep(cls, **params: Setting) -> qre.CompressedResourceOp:
        return qre.CompressedResourceOp(cls, params["num_wires"], params)

    @classmethod
    def resource_decomp(cls, **params: Setting) -> list[qre.GateCount]:
        return [qre.GateCount(gate, times) for gate, times in params["gates"]]

    @classmethod
    def tracking_name(cls, **params: Setting) -> str:
        return str(params["name"])


@_map_to_resource_op.register
def _estimated(op: Template) -> _Estimated:
    with unrecorded():
        return _Estimated(op)


class FixedGate(Operation):
    """A gate without parameters that is its own inverse. A subclass gives its decomposition."""

    num_params = 0
    resource_keys: ClassVar[set[str]] = set()

    def __init_subclass__(cls, **kwargs: object) -> None:
        super().__init_subclass__(**kwargs)

        def resources() -> dict[Hashable, int]:
            with unrecorded():
                return dict(_resources(_counted(cls.compute_decomposition(range(cls.num_wires)))))

        @qp.register_resources(resources)
        def gate_list(wires: Wires, **_: Setting) -> None:
            cls.compute_decomposition(wires)

        qp.add_decomps(cls, gate_list)

    @property
    def resource_params(self) -> dict[str, object]:
        return {}

    def adjoint(self) -> Self:
        return type(self)(self.wires)


class _OwnGates:
    """A controlled operation that a subclass breaks down by ``gates_of``, also in the graph."""

    resource_keys: ClassVar[set[str]] = {"gates"}
    has_decomposition = True
    hyperparameters: dict[str, Setting]
    gates_of: ClassVar[Callable[..., Gates]]

    def __init_subclass__(cls, **kwargs: object) -> None:
        super().__init_subclass__(**kwargs)

        @qp.register_resources(lambda gates: dict(gates))
        def gate_list(*data: TensorLike, wires: Wires, base: Operator, **settings: Setting) -> None:
            with unrecorded():
                gates = cls.gates_of(type(base)(*data, base.wires), **settings)
            queued(gates)

        qp.add_decomps(cls, gate_list)

    def decomposition(self) -> Gates:
        gates = self._gates()
        return queued(gates) if qp.QueuingManager.recording() else gates

    @property
    def resource_params(self) -> dict[str, object]:
        return {"gates": _resources(_counted(self._gates()))}

    def _gates(self) -> Gates:
        with unrecorded():
            return type(self).gates_of(**self.hyperparameters)


class OwnControlledOp(_OwnGates, qp.ops.ControlledOp):
    def __init_subclass__(cls, **kwargs: object) -> None:
        super().__init_subclass__(**kwargs)

        @cls._primitive.def_impl
        def from_capture(base: Operator, *controls: Setting, **settings: Setting) -> Operator:
            wires = [wire if is_traced(wire) else int(wire) for wire in controls]
            return type.__call__(cls, base, wires, **settings)

    def __init__(self, *args: Setting, **kwargs: Setting) -> None:
        super().__init__(*args, **kwargs)
        self._all_wires = self.control_wires + self.base.wires

    @property
    def wires(self) -> Wires:
        # PennyLane joins them anew on each of its many reads.
        return self._all_wires

    def adjoint(self) -> Self:
        return type(self)(self.base.adjoint(), self.control_wires, self.control_values)


class OwnMultiControlledX(_OwnGates, qp.MultiControlledX):
    def adjoint(self) -> Self:
        return type(self)(self.wires, self.control_values, self.work_wires, self.work_wire_type)


class Preparations(qp.ops.Prod):
    """Without a matrix, so that no simulator turns many Hadamards into one dense array."""

    has_matrix = has_sparse_matrix = False


class _TrainedHamiltonian(qp.ops.LinearCombination):
    """PennyLane's check for the adjoint method reads its name only to warn that it will skip the
    coefficients, and calls no hook. An error there makes a device offer another method."""

    @property
    def name(self) -> str:
        caller = _caller()
        if caller and caller.f_code.co_name == "validate_adjoint_trainable_params":
            raise DeviceError("The adjoint method gives an observable's coefficients no gradient.")
        return "LinearCombination"


def trained_hamiltonian(coeffs: TensorLike, words: Gates) -> Operator:
    """It keeps away the methods that would give ``coeffs`` a gradient of 0."""
    if qp.compiler.active():
        from catalyst.tracing.contexts import GradContext

        if GradContext.am_inside_grad():
            raise ValueError(
                "Catalyst gives an observable's coefficients no gradient. Use jax.jit in place of "
                "qp.qjit, or measure qp.probs and weigh them outside the QNode."
            )
    kind = qp.Hamiltonian if qp.compiler.active() or qp.capture.enabled() else _TrainedHamiltonian
    with unrecorded():
        return kind(coeffs, words)
