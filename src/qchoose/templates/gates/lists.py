"""Lists of gates: making them off the tape, and undoing them."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

Gates = list[Operator]

# PennyLane has one queue for all threads, so ours take turns at it.
_QUEUE = threading.RLock()


@contextmanager
def unrecorded() -> Iterator[None]:
    """Create operations without adding them to a tape or a captured program."""
    # Leaving qp.capture.pause() turns capture on, even if it was off before.
    with (
        _QUEUE,
        qp.QueuingManager.stop_recording(),
        qp.capture.pause() if qp.capture.enabled() else nullcontext(),
    ):
        yield


def queued(gates: Sequence[Operator]) -> Gates:
    """The gates, added to the tape or the captured program if there is one."""
    is_recording = qp.QueuingManager.recording() or qp.capture.enabled()
    return [qp.apply(gate) for gate in gates] if is_recording else list(gates)


def is_constant(value: object) -> bool:
    """Whether no gradient can flow through ``value``, so that its zeros may be dropped."""
    return type(value) is np.ndarray or isinstance(value, float | int | np.number)


def inverse(gates: Sequence[Operator]) -> Gates:
    """The gates that undo ``gates``."""
    own_inverse = (qp.CNOT, qp.Hadamard, qp.X, qp.Z, qp.SWAP, qp.Toffoli)
    return [g if isinstance(g, own_inverse) else qp.adjoint(g, lazy=False) for g in reversed(gates)]
