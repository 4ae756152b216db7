"""What a solve asks of its device, about how long that takes, and whether a kind can give it."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pennylane.exceptions import DeviceError

from qchoose.common.machine import core_count, machine_bytes
from qchoose.devices.kinds import DeviceKind, Memory
from qchoose.templates.internals import Gates

MAX_STRINGS = 2e11
MAX_SECONDS = 3600.0
MAX_CIRCUIT_GATES = 5e7


def enumeration_seconds(size: float, degree: int) -> float:
    """One pass over ``size`` strings if nothing can be pruned."""
    return min(size, 1e300) * (2e-9 if degree <= 2 else 1e-7) / core_count()


def search_seconds(size: float, items: int, has_fixed_weight: bool) -> float:
    """A whole search of a quadratic on ``qchoose.subspace``, as measured on two cores.

    It is the same on every machine, so that the choice of a solver is too.
    """
    return min(size, 1e300) * (3e-9 if has_fixed_weight else 1e-8) + 2.5e-6 * items**2


def describe_bytes(count: int) -> str:
    if count >= 1e18:
        return f"1e{math.log10(count):.0f} bytes"
    unit, size = next(
        (u, s)
        for u, s in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3))
        if count >= s or u == "kB"
    )
    return f"{count / size:,.1f} {unit}"


def describe_count(count: float) -> str:
    return f"{count:,.0f}" if count < 1e9 else f"{count:.2e}"


def describe_chance(chance: float) -> str:
    if chance < 1e-4:
        return "under 0.01%"
    return "over 99%" if chance > 0.99 else f"{100 * chance:.2g}%"


def describe_seconds(seconds: float) -> str:
    units = (("years", 3.156e7), ("days", 86400), ("hours", 3600), ("minutes", 60))
    unit, size = next(((u, s) for u, s in units if seconds >= 2 * s), ("seconds", 1))
    return (
        f"about {seconds / size:,.0f} {unit}"
        if seconds / size < 1e6
        else f"about {seconds / size:.0e} {unit}"
    )


class TooLarge(DeviceError):
    """The work does not fit the device whole, though its parts might."""


class CircuitSize(NamedTuple):
    two_qubit_gates: float
    gates: float


class Compiled(NamedTuple):
    """A circuit as the vendor's client is handed it, with the chance that no such gate errs."""

    two_qubit_gates: int
    survival: float


@dataclass(frozen=True)
class Workload:
    """What a whole solve is expected to ask of its device.

    Attributes:
        gates_per_rotation: a quick estimate, for the time of a simulation
        longest_circuit: its rotations; a circuit that has none counts as one
        circuit_size: the gates of a circuit of so many rotations, before routing
        survives_noise: whether its circuits leave a signal, as far as the device's error is known
        line_circuit: if its gates are between neighbours, a circuit like its longest on any wires
        routing: the machine's two-qubit gates for each of ours, if its couplers are known
        compiled: ``line_circuit`` on that machine, once the solver is settled
        is_provisional: whether these are upper bounds, and the solver checks the true work later
        cure: what a refusal adds to its advice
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
    line_circuit: Callable[[Sequence[Hashable]], Gates] | None = None
    routing: float | None = None
    compiled: Compiled | None = None
    is_provisional: bool = False
    cure: str = ""

    def __mul__(self, times: float) -> "Workload":
        return replace(self, rotations=self.rotations * times, circuits=self.circuits * times)

    @property
    def longest(self) -> CircuitSize:
        return self.circuit_size(self.longest_circuit) if self.wires else CircuitSize(0, 0)

    @property
    def sent(self) -> CircuitSize:
        """The longest circuit, with as much of its routing as is known."""
        ours, gates = self.longest
        routed = self.compiled.two_qubit_gates if self.compiled else ours * (self.routing or 1)
        return CircuitSize(routed, gates if routed == ours else gates + routed - ours)


def check_state(wires: int, name: str, kind: DeviceKind, cure: str) -> None:
    state_bytes = 16 * 2 ** kind.state_wires(wires)
    if kind.memory is not Memory.UNKNOWN and 2 * state_bytes > machine_bytes():
        raise TooLarge(
            f"{name} would need {describe_bytes(state_bytes)} for the state of "
            f"{wires} wires, and room to work on it. {cure}"
        )


def check_fits(work: Workload, name: str, kind: DeviceKind) -> None:
    """Raise ``TooLarge`` if a device that runs gates cannot do the work."""
    cure = (
        "Use Hybrid(), which cuts the problem to fit, or device='qchoose.subspace', which has "
        "no cost for value wires."
    )
    if work.needs_gates or kind.may_cost_money:
        cure = "Use Hybrid(), with this solver as its inner, which cuts the problem to fit."
    check_state(work.wires, name, kind, cure)
    if work.has_budget or work.is_provisional:  # it may stop long before any of the following
        return
    seconds = kind.seconds(work.gates_per_rotation * work.rotations, work.wires)
    if kind.memory in (Memory.STATE_VECTOR, Memory.DENSITY_MATRIX) and seconds > MAX_SECONDS:
        raise TooLarge(
            f"{name} would need {describe_seconds(seconds)} for this solve on "
            f"{work.wires} wires. {cure} Or set a budget, such as GAS(max_seconds=600)."
        )
    gates = work.gates_per_rotation * work.longest_circuit
    if gates > MAX_CIRCUIT_GATES:
        raise TooLarge(
            f"The longest circuit would have {gates:.1g} gates, too many to build for "
            f"{name}. {cure} estimate_resources gives the cost on hardware."
        )
    if excess := vendor_refusal(work, name, kind):
        raise TooLarge(f"{excess} {cure} With no solver given, solve picks one that fits.")


def vendor_refusal(work: Workload, name: str, kind: DeviceKind) -> str | None:
    """Why the vendor would turn the longest circuit away, if it would."""
    if not kind.may_cost_money:
        return None
    limits = {"two-qubit gates": kind.max_two_qubit_gates, "gates": kind.max_gates}
    for (what, limit), count in zip(limits.items(), work.sent, strict=True):
        if count > limit:
            return (
                f"{name} takes at most {limit:,} {what} in a circuit, and the longest would have "
                f"{describe_count(count)}{' after routing' if work.routing else ''}."
            )
    return None
