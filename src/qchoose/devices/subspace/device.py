"""The PennyLane device ``qchoose.subspace``."""

from collections.abc import Hashable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import pennylane as qp
from pennylane.devices import Device, ExecutionConfig
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.devices.preprocess import validate_device_wires
from pennylane.tape import QuantumScript
from pennylane.typing import Result, ResultBatch

from qchoose._checks import as_integer, as_positive
from qchoose._executors import Client, as_executor
from qchoose.devices.costs import MAX_STRINGS
from qchoose.devices.subspace.gate_rules import supported
from qchoose.devices.subspace.measurements import (
    check_measurement,
    measure_exactly,
    measure_samples,
)
from qchoose.devices.subspace.oracles import OracleReader
from qchoose.devices.subspace.states import final_state
from qchoose.templates.gates.lists import unrecorded


@simulator_tracking
@single_tape_support
class SubspaceDevice(Device):
    """An exact simulator that stays inside the C(n, k) strings of a fixed weight.

    It runs Grover searches with integer threshold oracles in bounded memory, at no cost for value
    wires, and other weight-preserving circuits on a vector of C(n, k) amplitudes, with JAX
    gradients. It refuses any other circuit. Its work is classical and of the order of C(n, k): it
    gives true query counts, and no quantum speed-up.

    Args:
        wires: a number of wires or their labels; by default, those of each circuit
        seed: the seed of its samples
        executor: a ``concurrent.futures.Executor`` or a Dask ``Client`` to share the enumeration
            out on, in place of this machine's cores
        share_samples: estimate the marked share of loose thresholds from this many random
            strings. Samples are then not exact: see ``share_error``.
        max_strings: refuse to survey more strings than this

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
        seed: int | np.random.Generator | None = None,
        executor: Executor | Client | None = None,
        share_samples: int | None = None,
        max_strings: float = MAX_STRINGS,
    ) -> None:
        super().__init__(wires=wires, shots=shots)
        if share_samples is not None:
            share_samples = as_integer(share_samples, "share_samples", 1000, 2**28)
        executor = None if executor is None else as_executor(executor)
        self._rng = np.random.default_rng(seed)
        self._reader = OracleReader(
            as_positive(max_strings, "max_strings"), executor, share_samples
        )
        self.share_error = 0.0

    def check_size(self, size: int, degree: int) -> None:
        """Raise ``DeviceError`` if a search over ``size`` strings would be refused.

        :meta private:
        """
        self._reader.check_size(size, degree)

    def supports_derivatives(
        self, execution_config: ExecutionConfig | None = None, circuit: QuantumScript | None = None
    ) -> bool:
        if execution_config is None:
            return True
        has_shots = circuit is not None and bool(circuit.shots)
        return execution_config.gradient_method in ("backprop", "best") and not has_shots

    def setup_execution_config(
        self, config: ExecutionConfig | None = None, circuit: QuantumScript | None = None
    ) -> ExecutionConfig:
        config = config or ExecutionConfig()
        if self.supports_derivatives(config, circuit):
            return replace(config, gradient_method="backprop", use_device_gradient=True)
        return config

    def preprocess_transforms(
        self, execution_config: ExecutionConfig | None = None
    ) -> qp.CompilePipeline:
        pipeline = qp.CompilePipeline()
        if self.wires is not None:
            pipeline.add_transform(validate_device_wires, self.wires, name=self.name)
        pipeline.add_transform(qp.transforms.broadcast_expand)
        return pipeline

    def execute(
        self, circuits: Sequence[QuantumScript], execution_config: ExecutionConfig | None = None
    ) -> ResultBatch:
        with unrecorded():
            return tuple(map(self._simulate, circuits))

    def _simulate(self, tape: QuantumScript) -> Result:
        explicit = all(mp.wires or mp.obs is not None for mp in tape.measurements)
        wires = self.wires or (qp.wires.Wires([]) if explicit else _standard_order(tape.wires))
        for mp in tape.measurements:
            check_measurement(mp, wires, bool(tape.shots))
        measured = [wire for mp in tape.measurements for wire in mp.wires or wires]
        state = final_state(supported(tape.operations), measured, self._reader)

        def packed(results: list[Result]) -> Result:
            return results[0] if len(results) == 1 else tuple(results)

        if not tape.shots:
            result = packed([measure_exactly(mp, state, wires) for mp in tape.measurements])
        else:
            batches = (state.sample(shots, self._rng) for shots in tape.shots)
            per_batch = [
                packed([measure_samples(mp, bits, state, wires) for mp in tape.measurements])
                for bits in batches
            ]
            result = tuple(per_batch) if tape.shots.has_partitioned_shots else per_batch[0]
        self.share_error = max(self.share_error, state.share_error)
        return result


def _standard_order(wires: qp.wires.Wires) -> qp.wires.Wires:
    """As on ``default.qubit``: wires 0…n−1 are sorted, and other labels stay as they came."""
    numbered = qp.wires.Wires(range(len(wires)))
    return numbered if wires.toset() == numbered.toset() else wires
