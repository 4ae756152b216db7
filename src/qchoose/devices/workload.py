"""What a solve asks of its device, and whether a kind of device can give it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from qchoose.common.machine import machine_bytes
from qchoose.devices import costs
from qchoose.devices.kinds import DeviceKind, Memory

MAX_SECONDS = 3600.0
MAX_CIRCUIT_GATES = 5e7


class CircuitSize(NamedTuple):
    """Before any routing that the device adds."""

    two_qubit_gates: float
    gates: float


@dataclass(frozen=True)
class Workload:
    """What a whole solve is expected to ask of its device.

    Attributes:
        gates_per_rotation: a quick estimate, for the time of a simulation
        longest_circuit: its rotations; a circuit that has none counts as one
        circuit_size: the gates of a circuit of so many rotations, which take longer to count
        survives_noise: whether its circuits leave a signal, as far as the device's error is known
    """

    size: int
    degree: int
    wires: int
    gates_per_rotation: float
    rotations: float
    longest_circuit: float
    circuit_size: Callable[[float], CircuitSize]
    is_accurate: bool = True
    has_budget: bool = False
    circuits: float = 1.0
    needs_gates: bool = False
    shots: int = 1
    survives_noise: bool = True

    def __mul__(self, times: float) -> "Workload":
        return replace(self, rotations=self.rotations * times, circuits=self.circuits * times)

    @property
    def longest(self) -> CircuitSize:
        return self.circuit_size(self.longest_circuit) if self.wires else CircuitSize(0, 0)


def check_fits(work: Workload, name: str, kind: DeviceKind) -> None:
    """Raise ``TooLarge`` if a device that runs gates cannot do the work."""
    cure = (
        "Use Hybrid(), which cuts the problem to fit, or device='qchoose.subspace', which has "
        "no cost for value wires."
    )
    if work.needs_gates or kind.may_cost_money:
        cure = "Use Hybrid(), with this solver as its inner, which cuts the problem to fit."
    state_bytes = 16 * 2 ** kind.state_wires(work.wires)
    if kind.memory is not Memory.UNKNOWN and 2 * state_bytes > machine_bytes():
        raise costs.TooLarge(
            f"{name} would need {costs.describe_bytes(state_bytes)} for the state of "
            f"{work.wires} wires, and room to work on it. {cure}"
        )
    if work.has_budget:  # it may stop long before any of the following
        return
    seconds = kind.seconds(work.gates_per_rotation * work.rotations, work.wires)
    if kind.memory in (Memory.STATE_VECTOR, Memory.DENSITY_MATRIX) and seconds > MAX_SECONDS:
        raise costs.TooLarge(
            f"{name} would need {costs.describe_seconds(seconds)} for this solve on "
            f"{work.wires} wires. {cure} Or set a budget, such as GAS(max_seconds=600)."
        )
    gates = work.gates_per_rotation * work.longest_circuit
    if gates > MAX_CIRCUIT_GATES:
        raise costs.TooLarge(
            f"The longest circuit would have {gates:.1g} gates, too many to build for "
            f"{name}. {cure} estimate_resources gives the cost on hardware."
        )
    if excess := vendor_refusal(work, name, kind):
        raise costs.TooLarge(f"{excess} {cure} With no solver given, solve picks one that fits.")


def vendor_refusal(work: Workload, name: str, kind: DeviceKind) -> str | None:
    """Why the vendor would turn the longest circuit away, if it would."""
    if not kind.may_cost_money:
        return None
    limits = {"two-qubit gates": kind.max_two_qubit_gates, "gates": kind.max_gates}
    for (what, limit), count in zip(limits.items(), work.longest, strict=True):
        if count > limit:
            return (
                f"{name} takes at most {limit:,} {what} in a circuit, and the longest would have "
                f"{costs.describe_count(count)}."
            )
    return None
