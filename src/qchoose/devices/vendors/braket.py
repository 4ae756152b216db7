"""Amazon Braket, as read from amazon-braket-pennylane-plugin 1.36 and amazon-braket-sdk 1.127.

Its service places and routes a circuit after the job is accepted, so we cannot count that. The SDK
may repeat a submission, but with the same token, for which Braket creates no second task.
"""

import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from pennylane.devices import Device

from qchoose.devices.kinds import SUPERCONDUCTING_ERROR, TRAPPED_ION_ERROR, DeviceKind
from qchoose.devices.seeding import Options
from qchoose.devices.vendors.base import Limits, Vendor, replaced

# The most gates of any kind for trapped ions on Braket. No vendor that we know of takes fewer.
FEWEST_GATES = 2_000

# Some machines take no fewer shots, which is assumed where the range cannot be read.
_ANY = DeviceKind(min_shots=100, runs_unlocked=True)
_BY_ARN = {
    "/qpu/ionq/": replace(_ANY, gate_error=TRAPPED_ION_ERROR, max_gates=FEWEST_GATES),
    "/qpu/aqt/": replace(_ANY, gate_error=TRAPPED_ION_ERROR, max_gates=FEWEST_GATES),
    "/qpu/iqm/": replace(_ANY, gate_error=SUPERCONDUCTING_ERROR),
    "/qpu/rigetti/": replace(_ANY, gate_error=SUPERCONDUCTING_ERROR, max_gates=20_000),
}


class Braket(Vendor):
    kinds: ClassVar = {"braket.aws.qubit": _ANY}
    submitting = "create_quantum_task"
    preparing = frozenset({"_pl_to_braket_circuit", "_check_limits"})
    refusal = re.compile(
        r"\((AccessDenied|DeviceOffline|DeviceRetired|ResourceNotFound|ServiceQuotaExceeded"
        r"|Validation)Exception\) when calling the CreateQuantumTask"
    )

    def kind(self, name: str, options: Mapping[str, object]) -> DeviceKind:
        arn = str(options.get("device_arn"))
        return next((kind for path, kind in _BY_ARN.items() if path in arn), _ANY)

    def limits(self, device: Device, options: Options) -> Limits:
        """The plugin keeps its machine to itself, so it is looked up again by the options."""
        if "device_arn" not in options:
            return Limits()
        from braket.pennylane_plugin.braket_device import AwsDevice

        return _limits(AwsDevice(options["device_arn"], aws_session=options.get("aws_session")))

    @contextmanager
    def sending(self, device: Device, options: Options) -> Iterator[None]:
        """Watch the SDK's two ways to submit, since the plugin shows neither tasks nor retries."""
        job = _Job(may_retry="max_retries" in options)
        token = _JOB.set(job)
        try:
            with ExitStack() as stack:
                # Where the SDK was never loaded, this device is a stand-in that does not use it.
                if sdk := sys.modules.get("braket.aws"):
                    stack.enter_context(replaced(sdk.AwsDevice, "run", _watched))
                    stack.enter_context(replaced(sdk.AwsDevice, "run_batch", _watched))
                yield
        except Exception as error:
            for task in job.tasks:
                error.add_note(_fate(task))
            raise
        finally:
            _JOB.reset(token)

    def remarks(self, device: Device, options: Options) -> list[str]:
        retries: Any = options.get("max_retries")
        if not (options.get("parallel") and retries):
            return []
        return [
            f"With your max_retries, the plugin may submit a job {retries + 1} times, which "
            "max_circuits does not count."
        ]

    def diagnosis(self, error: BaseException) -> str:
        sentences = list(getattr(error, "__notes__", ()))
        # Its poll returns None when it gives up, and the plugin then trips over that.
        if "NoneType" in str(error) or "failed to complete" in str(error):
            sentences.insert(
                0, "Braket gave no result: the task failed, or poll_timeout_seconds ran out."
            )
        return " ".join(sentences)


@dataclass
class _Job:
    may_retry: bool
    tasks: list[Any] = field(default_factory=list)


# Set only in a thread that is sending one of our jobs, so the user's own tasks are left alone.
_JOB: ContextVar[_Job | None] = ContextVar("braket_job", default=None)


def _watched(submit: Callable[..., Any]) -> Callable[..., Any]:
    def submit_carefully(machine: Any, circuits: Any, *arguments: Any, **settings: Any) -> Any:
        if (job := _JOB.get()) is None:
            return submit(machine, circuits, *arguments, **settings)
        _check_limits(machine, circuits, settings.get("shots"))
        sent = submit(machine, circuits, *arguments, **settings)
        job.tasks += getattr(sent, "tasks", [sent])
        if hasattr(sent, "tasks") and not job.may_retry:
            _stop_retries(sent)
        return sent

    return submit_carefully


def _stop_retries(batch: Any) -> None:
    """By default a batch creates up to three more tasks for one that fails or times out."""
    results = batch.results

    def results_once(fail_unsuccessful: bool = False, max_retries: int = 0) -> Any:
        # A device object hands on its setting, and the SDK's default shows that the user made none.
        return results(fail_unsuccessful, 0 if max_retries == batch.MAX_RETRIES else max_retries)

    batch.results = results_once


def _check_limits(machine: Any, circuits: Any, shots: int | None) -> None:
    """For a device object, this is the first sight of its machine."""
    qubits, least, most = _limits(machine)
    listed = circuits if isinstance(circuits, list) else [circuits]
    needed = max(getattr(circuit, "qubit_count", 0) for circuit in listed)
    if qubits and needed > qubits:
        raise ValueError(f"{machine.name} has {qubits} qubits, and the circuit has {needed}.")
    if least and most and shots and shots > 0 and not least <= shots <= most:
        raise ValueError(f"{machine.name} takes between {least} and {most} shots, not {shots}.")


def _limits(machine: Any) -> Limits:
    least, most = machine.properties.service.shotsRange
    return Limits(machine.properties.paradigm.qubitCount, max(least, 1), most)


def _fate(task: Any) -> str:
    try:
        state = task.metadata(use_cached_value=True)
    except Exception as error:
        return f"The task is {task.id}, and its state could not be read: {error!r}."
    reason = f", because: {state.get('failureReason')}" if state.get("status") == "FAILED" else ""
    return f"The task {task.id} was last {state.get('status')}{reason}."
