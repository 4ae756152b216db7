"""IonQ, as read from pennylane-ionq 0.45 and IonQ's guide to debiasing. All ions are coupled."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any, ClassVar

from pennylane.devices import Device

from qchoose.devices.kinds import TRAPPED_ION_ERROR, DeviceKind, Memory
from qchoose.devices.seeding import Options
from qchoose.devices.vendors.base import Vendor, replaced

# From so many shots on, IonQ debiases a job unless it is told not to. Below, it never does.
DEBIASED_SHOTS = 500

_QPU = DeviceKind(
    memory=Memory.HISTOGRAM, holds_idle_wires=True, gate_error=TRAPPED_ION_ERROR, runs_unlocked=True
)


class IonQ(Vendor):
    kinds: ClassVar = {"ionq.qpu": _QPU, "ionq.simulator": replace(_QPU, tells_its_noise=True)}
    submitting = "create"
    preparing = frozenset({"check_validity", "batch_apply", "APIClient.__init__"})

    @contextmanager
    def sending(self, device: Device, options: Options) -> Iterator[None]:
        """A debiased job may cost more, and its counts are not independent shots of one circuit."""
        from pennylane_ionq import device as plugin

        mitigation = device.error_mitigation
        if _is_machine(device):
            device.error_mitigation = {**(mitigation or {}), "debiasing": _debiases(device)}
        try:
            # The plugin has no option for its retries of a submission alone.
            with replaced(plugin, "Job", lambda _: _careful_job()):
                yield
        finally:
            device.error_mitigation = mitigation

    def remarks(self, device: Device, options: Options) -> list[str]:
        sentences = []
        if _is_machine(device) and _debiases(device):
            sentences.append(
                f"IonQ's debiasing is on for jobs of {DEBIASED_SHOTS} shots or more, as you asked. "
                "It changes their price and their counts."
            )
        elif _is_machine(device):
            sentences.append(
                "IonQ's debiasing is off, since it changes the price and the counts. The device's "
                "option error_mitigation={'debiasing': True} turns it on."
            )
        if device.max_retries:
            sentences.append(
                f"With your max_retries, the plugin may submit a job {device.max_retries + 1} "
                "times, which max_circuits does not count."
            )
        return sentences


def _is_machine(device: Device) -> bool:
    return str(device.target).startswith("qpu")


def _debiases(device: Device) -> bool:
    """Sharpening is a way to read a debiased job."""
    return bool((device.error_mitigation or {}).get("debiasing", device.sharpen))


@cache
def _careful_job() -> type:
    from pennylane_ionq.api_client import Job, JobExecutionError

    class CarefulJob(Job):
        """The plugin's one ``max_retries`` repeats a poll, which is free, and a submission too."""

        def __init__(self, **settings: Any) -> None:
            super().__init__(**settings)
            self._poll_retries = self.manager.client.max_retries
            if settings.get("max_retries") is None:
                self.manager.client.max_retries = 0

        def refresh_data(self) -> None:
            """This follows each good answer of the server, of which the first accepts the job."""
            super().refresh_data()
            self.manager.client.max_retries = self._poll_retries
            # The plugin would wait for ever for it to complete or to fail.
            if str(self.status.value).lower() in ("canceled", "cancelled", "deleted"):
                raise JobExecutionError(f"IonQ's job {self.id.value} was cancelled")

    return CarefulJob
