"""What a vendor's file says. The defaults are those of a plugin that we know nothing of."""

from collections.abc import Hashable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar

from pennylane.devices import Device
from pennylane.tape import QuantumScript

from qchoose.devices.chip import Chip
from qchoose.devices.kinds import DeviceKind
from qchoose.devices.seeding import Options


class Vendor:
    """A method's ``device`` is the plugin's own object, without PennyLane's wrappers.

    Attributes:
        kinds: its devices, by name
        submitting: the function through which a job is submitted
        preparing: functions and methods that run only before that, whose errors cost nothing
        gates_per_step: what its router adds to a gate, for each qubit that lies between the two
    """

    kinds: ClassVar[Mapping[str, DeviceKind]] = {}
    submitting: str | None = None
    preparing: frozenset[str] = frozenset()
    gates_per_step = 0.0

    def kind(self, name: str, options: Mapping[str, object]) -> DeviceKind | None:
        return self.kinds.get(name)

    def qubits(self, device: Device) -> int | None:
        return None

    def chip(self, device: Device) -> Chip | None:
        return None

    def placed(self, options: Options, chip: Chip, used: int, is_line: bool) -> Options:
        """``options`` with a layout of their first ``used`` wires, unless the user has one."""
        return options

    def compiled_errors(self, device: Device, tape: QuantumScript) -> list[float | None]:
        """The error of each two-qubit gate that the client would be handed. It needs a chip."""
        raise NotImplementedError

    def sending(self, device: Device) -> AbstractContextManager[None]:
        """Our settings for the time of one job."""
        return nullcontext()

    def remarks(self, device: Device) -> list[str]:
        """What else the notice before the first job should say."""
        return []

    def came_from_submitting(self, error: BaseException, functions: set[str]) -> bool:
        """``functions`` are those that the error came through."""
        return self.submitting is None or self.submitting in functions

    def diagnosis(self, error: BaseException) -> str:
        """What an error means, where its own text does not say."""
        return ""


def wire_labels(options: Options) -> list[Hashable]:
    wires: Any = options["wires"]
    return list(range(wires) if isinstance(wires, int) else wires)
