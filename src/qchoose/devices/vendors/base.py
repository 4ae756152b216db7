"""What a vendor's file says. The defaults are those of a plugin that we know nothing of."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, ClassVar, NamedTuple

from pennylane.devices import Device
from pennylane.tape import QuantumScript

from qchoose.devices.chip import Chip
from qchoose.devices.execution import turn_at
from qchoose.devices.kinds import DeviceKind
from qchoose.devices.seeding import Options


class Limits(NamedTuple):
    """What a machine says that it takes, or ``None`` where it does not say."""

    qubits: int | None = None
    least_shots: int | None = None
    most_shots: int | None = None


class Vendor:
    """A method's ``device`` is the plugin's own object, without PennyLane's wrappers.

    Attributes:
        kinds: its devices, by name
        submitting: the function through which a job is submitted
        preparing: functions and methods that run only before that, whose errors cost nothing
        refusal: the words with which its service turns a job down for good, which costs nothing
        gates_per_step: what its router adds to a gate, for each qubit that lies between the two
    """

    kinds: ClassVar[Mapping[str, DeviceKind]] = {}
    submitting: str | None = None
    preparing: frozenset[str] = frozenset()
    refusal: re.Pattern[str] | None = None
    gates_per_step = 0.0

    def kind(self, name: str, options: Mapping[str, object]) -> DeviceKind | None:
        return self.kinds.get(name)

    def limits(self, device: Device, options: Options) -> Limits:
        return Limits()

    def chip(self, device: Device) -> Chip | None:
        return None

    def placed(self, options: Options, chip: Chip, used: int, is_line: bool) -> Options:
        """``options`` with a layout of their first ``used`` wires, unless the user has one."""
        return options

    def compiled_errors(
        self, device: Device, chip: Chip, tape: QuantumScript
    ) -> list[float | None]:
        """The error of each two-qubit gate that the client would be handed."""
        raise NotImplementedError

    def sending(self, device: Device, options: Options) -> AbstractContextManager[None]:
        """Our settings for the time of one job."""
        return nullcontext()

    def remarks(self, device: Device, options: Options) -> list[str]:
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


@contextmanager
def reading(subject: str) -> Iterator[None]:
    """Turn an error into a warning, since a solve can go on without what a device tells."""
    try:
        yield
    except Exception as error:
        warnings.warn(
            f"The device's {subject} could not be read ({error!r}), so the solve is planned "
            "without that knowledge. You can state the error of its gates with gate_error=.",
            stacklevel=1,
        )


_users: Counter[tuple[object, str]] = Counter()
_originals: dict[tuple[object, str], object] = {}


@contextmanager
def replaced(owner: object, name: str, wrap: Callable[[Any], object]) -> Iterator[None]:
    """Replace a plugin's public attribute by ``wrap`` of it, while any thread is in this block."""
    key = owner, name
    with turn_at(owner):
        if not _users[key]:
            _originals[key] = getattr(owner, name)
            setattr(owner, name, wrap(_originals[key]))
        _users[key] += 1
    try:
        yield
    finally:
        with turn_at(owner):
            _users[key] -= 1
            if not _users[key]:
                setattr(owner, name, _originals.pop(key))
