"""The PennyLane device ``qchoose.subspace``."""

from collections.abc import Hashable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import NoReturn

import jax
import numpy as np
import pennylane as qp
from pennylane.devices import Device, ExecutionConfig
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.devices.preprocess import validate_device_wires
from pennylane.exceptions import DeviceError
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.typing import Result, ResultBatch
from pennylane.wires import Wires

from qchoose.common.checks import as_choice, as_integer, as_positive
from qchoose.common.machine import Client, as_executor
from qchoose.common.threads import one_blas_thread
from qchoose.devices.subspace.gate_rules import supported
from qchoose.devices.subspace.measurements import (
    check_measurement,
    measure_exactly,
    measure_samples,
)
from qchoose.devices.subspace.oracles import OracleReader
from qchoose.devices.subspace.registers import refusal
from qchoose.devices.subspace.states import final_state
from qchoose.devices.subspace.tapes import (
    implicit_wires,
    lists_all_outcomes,
    needs_callback,
    unbatched,
)
from qchoose.devices.workload import MAX_STRINGS, search_seconds
from qchoose.templates.internals import unrecorded

Seed = int | Sequence[int] | str | np.random.Generator | jax.Array | None

# A state vector of 256 MB, of which default.qubit holds several copies.
MAX_DENSE_WIRES = 24


@simulator_tracking
@single_tape_support
class SubspaceDevice(Device):
    """An exact simulator that stays inside the C(n, k) strings of a fixed weight.

    It runs Grover searches with integer threshold oracles in bounded memory, at no cost for value
    wires, and other weight-preserving circuits on a vector of C(n, k) amplitudes, with
    gradients in JAX, Autograd and Torch. It refuses any other circuit, unless that asks for
    ``probs`` on all its wires by name, which takes a state vector anyway. Its work is classical
    and of the order of C(n, k): it gives true query counts, and no quantum speed-up.

    Args:
        wires: a number of wires or their labels; by default, those of each circuit
        seed: the seed of its samples: what NumPy takes, a JAX key, or ``"global"``
        executor: a ``concurrent.futures.Executor`` or a Dask ``Client`` to share the enumeration
            out on, in place of this machine's cores
        share_samples: estimate the marked share of loose thresholds from this many random
            strings. Samples are then not exact: see ``share_error``.
        max_strings: refuse to enumerate more strings than this

    Attributes:
        share_error: the largest relative standard error of a share that was estimated, or 0

    Example:
        >>> @qp.qnode(qp.device("qchoose.subspace", seed=0), shots=3)
        ... def circuit():
        ...     qc.DickeState(40, wires=range(100))
        ...     return qp.sample()
        >>> circuit().sum(axis=1)
        array([40, 40, 40])
    """

    name = "qchoose.subspace"

    def __init__(
        self,
        wires: int | Iterable[Hashable] | None = None,
        shots: int | Sequence[int] | None = None,
        *,
        seed: Seed = None,
        executor: Executor | Client | None = None,
        share_samples: int | None = None,
        max_strings: float = MAX_STRINGS,
    ) -> None:
        super().__init__(wires=wires, shots=shots)
        if share_samples is not None:
            share_samples = as_integer(share_samples, "share_samples", 1000, 2**28)
        executor = None if executor is None else as_executor(executor)
        self._rng = _generator(seed)
        self._reader = OracleReader(
            as_positive(max_strings, "max_strings"), executor, share_samples
        )
        self.share_error = 0.0
        self._is_for_long_searches = bool(executor or share_samples or max_strings > MAX_STRINGS)

    def search_seconds(self, size: int, items: int, has_fixed_weight: bool) -> float:
        """The time to expect of a whole search, or 0 if its options were set for a long one.

        :meta private:
        """
        return 0.0 if self._is_for_long_searches else search_seconds(size, items, has_fixed_weight)

    def check_size(self, size: int, degree: int, is_listed: bool = False) -> None:
        """Raise ``DeviceError`` if a search over ``size`` strings would be refused.

        :meta private:
        """
        self._reader.check_size(size, degree, is_listed)

    def supports_derivatives(
        self, execution_config: ExecutionConfig | None = None, circuit: QuantumScript | None = None
    ) -> bool:
        if execution_config is None:
            return True
        if needs_callback(circuit):
            return execution_config.gradient_method in ("device", "best")
        has_shots = circuit is not None and bool(circuit.shots)
        return execution_config.gradient_method in ("backprop", "best") and not has_shots

    def setup_execution_config(
        self, config: ExecutionConfig | None = None, circuit: QuantumScript | None = None
    ) -> ExecutionConfig:
        config = config or ExecutionConfig()
        if not self.supports_derivatives(config, circuit):
            return config
        # With a gradient of the device's own, PennyLane runs the circuit whole, in a callback.
        method = "device" if needs_callback(circuit) else "backprop"
        return replace(
            config, gradient_method=method, use_device_gradient=True, grad_on_execution=False
        )

    def compute_derivatives(
        self, circuits: Sequence[QuantumScript], execution_config: ExecutionConfig | None = None
    ) -> NoReturn:
        raise DeviceError(
            "qchoose.subspace has no gradient of a circuit whose oracle is traced, nor of a search "
            "or a SwapNetwork with shots. Keep the oracle constant and leave out the shots, or use "
            "lightning.qubit."
        )

    def preprocess_transforms(
        self, execution_config: ExecutionConfig | None = None
    ) -> qp.CompilePipeline:
        pipeline = qp.CompilePipeline()
        if self.wires is not None:
            pipeline.add_transform(validate_device_wires, self.wires, name=self.name)
        return pipeline

    def execute(
        self, circuits: Sequence[QuantumScript], execution_config: ExecutionConfig | None = None
    ) -> ResultBatch:
        with one_blas_thread():
            return tuple(map(self._simulate, circuits))

    def eval_jaxpr(self, *args: object, **kwargs: object) -> NoReturn:
        raise DeviceError(
            "qchoose.subspace runs no captured program. Call qp.capture.disable(), or use "
            "lightning.qubit."
        )

    def _simulate(self, tape: QuantumScript) -> Result:
        try:
            return self._simulate_in_subspace(tape)
        except DeviceError:
            if len(tape.wires) > MAX_DENSE_WIRES or not lists_all_outcomes(tape):
                raise
        # The answer is as long as a state vector anyway. A metric tensor's circuits ask for such.
        dense = qp.device("default.qubit", seed=self._rng)
        with unrecorded():
            return qp.execute([tape], dense, diff_method=None if tape.shots else "backprop")[0]

    def _simulate_in_subspace(self, tape: QuantumScript) -> Result:
        is_explicit = all(mp.wires or mp.obs is not None for mp in tape.measurements)
        with unrecorded():
            wires = self.wires or (Wires([]) if is_explicit else implicit_wires(tape))
        for mp in tape.measurements:
            check_measurement(mp, wires, bool(tape.shots))
        ops = supported(tape.operations)
        for op in ops if tape.shots else ():
            if isinstance(op, qp.Projector):
                raise refusal(op, "it postselects without shots only")
        with unrecorded():
            batch = unbatched(ops)
        # Indexed by entry, part of the shot vector, and measurement.
        values = [self._measure(circuit, tape, wires) for circuit in batch or [ops]]

        def gathered(entries: Sequence[Result]) -> Result:
            if batch is None:
                return entries[0]
            return list(entries) if isinstance(entries[0], dict) else qp.math.stack(entries)

        parts = [
            tuple(map(gathered, zip(*part, strict=True))) for part in zip(*values, strict=True)
        ]
        results = tuple(part[0] if len(part) == 1 else part for part in parts)
        return results if tape.shots.has_partitioned_shots else results[0]

    def _measure(
        self, ops: list[Operator], tape: QuantumScript, wires: Wires
    ) -> list[list[Result]]:
        measured = [wire for mp in tape.measurements for wire in mp.wires or wires]
        state = final_state(ops, measured, self._reader)
        if tape.shots:
            samples = (state.sample(shots, self._rng) for shots in tape.shots)
            values = [
                [measure_samples(mp, bits, state, wires) for mp in tape.measurements]
                for bits in samples
            ]
        else:
            values = [[measure_exactly(mp, state, wires) for mp in tape.measurements]]
        self.share_error = max(self.share_error, state.share_error)
        return values


def _generator(seed: Seed) -> np.random.Generator:
    if isinstance(seed, str):
        as_choice(seed, "A seed that is text", ("global",))
        return np.random.default_rng(np.random.randint(2**31 - 1))  # noqa: NPY002
    if isinstance(seed, jax.Array):
        is_key = jax.dtypes.issubdtype(seed.dtype, jax.dtypes.prng_key)
        return np.random.default_rng(
            np.asarray(jax.random.key_data(seed) if is_key else seed).tolist()
        )
    return np.random.default_rng(seed)
