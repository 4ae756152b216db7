"""One job on a device, with PennyLane's queue held no longer than the device needs it."""

import os
import threading
from contextlib import AbstractContextManager, nullcontext
from typing import Any
from weakref import WeakKeyDictionary

import pennylane as qp
from pennylane.devices import Device
from pennylane.measurements import CountsMP
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from qchoose.devices.kinds import DeviceKind, Memory
from qchoose.templates.internals import Gates, unrecorded

# By process, since a lock that was held at a fork is never released in the child.
_TURNS: WeakKeyDictionary[object, dict[int, AbstractContextManager[object]]] = WeakKeyDictionary()


def turn_at(shared: object) -> AbstractContextManager[object]:
    """Return the lock of an object that solves share, such as a device with its job's state."""
    return _TURNS.setdefault(shared, {}).setdefault(os.getpid(), threading.RLock())


def counts(device: Device, kind: DeviceKind, ops: Gates, measured: Wires, shots: int) -> Any:
    """Return the counts that a QNode would. Braket cannot return bit strings as samples."""
    with unrecorded():
        tape = QuantumScript(ops, [qp.counts(wires=measured)], shots)
        config = device.setup_execution_config(qp.devices.ExecutionConfig(), tape)
        tapes, gathered = device.preprocess_transforms(config)([tape])
        # A tracker builds operators of its own, to find the circuit's depth.
        is_free = kind.runs_unlocked and not device.tracker.active and all(map(_only_counts, tapes))
        if is_free:
            tapes = list(map(_as_job, tapes))
    # Our own simulator takes the lock where it needs it.
    with nullcontext() if is_free or kind.memory is Memory.FEASIBLE_SET else unrecorded():
        results = device.execute(tuple(tapes), execution_config=config)
    with unrecorded():
        return gathered(results)[0]


def _only_counts(tape: QuantumScript) -> bool:
    return [type(own) for own in tape.measurements] == [CountsMP]


def _as_job(tape: QuantumScript) -> QuantumScript:
    return _Job(tape.operations, [_Counts(wires=tape.measurements[0].wires)], tape.shots)


class _Job(QuantumScript):
    """PennyLane would swap its queue to find that a count of bits needs no change of basis."""

    @property
    def diagonalizing_gates(self) -> Gates:
        return []


class _Counts(CountsMP):
    """PennyLane builds a second measurement to count the samples."""

    def process_samples(self, *arguments: Any, **settings: Any) -> Any:
        with unrecorded():
            return super().process_samples(*arguments, **settings)
