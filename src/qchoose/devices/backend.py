"""A solver's view of a device: what it can afford, and how to sample from it."""

import contextlib
import copy
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pennylane as qp
from pennylane.devices import Device
from pennylane.exceptions import DeviceError
from pennylane.operation import Operator

from qchoose.algebra.encoding import MAX_VALUE_WIRES
from qchoose.algebra.spaces.space import Bits
from qchoose.common.checks import as_real
from qchoose.common.machine import machine_bytes
from qchoose.common.threads import users_blas_threads
from qchoose.devices import execution, lightning, routing
from qchoose.devices.kinds import LIGHTNING, SUBSPACE, DeviceKind, Memory
from qchoose.devices.noise import Noise, Survey, survey
from qchoose.devices.plugins import UnknownOptions, check_installed, kind_of, open_device, unwrapped
from qchoose.devices.seeding import fresh_seed, qiskit_seed, repeats_its_draws
from qchoose.devices.vendors import Vendor, vendor_of
from qchoose.devices.vendors.base import reading
from qchoose.devices.workload import TooLarge, Workload, check_fits, check_state, describe_bytes
from qchoose.templates.internals import Gates

AUTO_SECONDS = 5.0

Counts = dict[str, int]
Circuit: TypeAlias = Operator | Gates
Sampler = Callable[[Circuit, int], Counts]
DeviceLike: TypeAlias = str | Device | qp.devices.LegacyDevice


class Backend:
    """One device for one solve. A device given by name is opened when it is first needed.

    ``planned_error`` is the error that an earlier run planned with, which a resumed one must keep.
    """

    def __init__(
        self,
        device: DeviceLike,
        options: Mapping[str, object] | None,
        rng: np.random.Generator,
        gate_error: float | None = None,
        planned_error: float | None = None,
    ) -> None:
        self._planned_error, self._runs_lines = planned_error, False
        self._options: dict[str, Any] = dict(options or {})
        self._stated_error = None if gate_error is None else _as_gate_error(gate_error)
        self._given: Device | None = None
        self._survey: Survey | None = None
        self.restart(rng)
        if isinstance(device, str):
            if device != "auto":
                check_installed(device)
            self.name = device
            return
        # PennyLane's wrapper of a legacy device passes for one too.
        if isinstance(device, qp.devices.LegacyDevice) and not isinstance(device, Device):
            device = qp.devices.LegacyDeviceFacade(device)
        if not isinstance(device, Device):
            raise ValueError(f"device must be a name or a PennyLane device, not {device!r}.")
        if self._options:
            raise ValueError("device_options go with a device's name. Set them on the device.")
        self._given = device
        self.name = getattr(unwrapped(device), "short_name", None) or unwrapped(device).name

    @property
    def kind(self) -> DeviceKind:
        return kind_of(self.name, self._options)

    @property
    def vendor(self) -> Vendor:
        return vendor_of(self.name)

    @property
    def share_error(self) -> float:
        devices = [self._given, *self._opened.values()]
        return max(self._share_error, *(getattr(device, "share_error", 0.0) for device in devices))

    def affordable_items(self) -> int:
        """The most open items of a subproblem. Fixed wires keep about half for the value."""
        return int(min(self.kind.open_items, self.max_wires / 2))

    @property
    def max_wires(self) -> float:
        fixed = self._fixed_wires()
        return min(
            self._surveyed().limits.qubits or math.inf, math.inf if fixed is None else len(fixed)
        )

    def renewed(self, rng: np.random.Generator) -> "Backend":
        """The same device for another solve, which knows what was found out about it."""
        self._surveyed()
        other = copy.copy(self)
        other.restart(rng)
        return other

    def restart(self, rng: np.random.Generator) -> None:
        self._rng, self.asked_shots, self._share_error = rng, 0, 0.0
        self._opened: dict[int, Device] = {}
        self._direct: dict[int, lightning.Simulator] = {}
        self._job_seeds: np.random.Generator | None = None

    def spawn(self, count: int) -> list["Backend"]:
        """Backends with seeds of their own. One that was given by name can be pickled."""
        return [self.renewed(rng) for rng in self._rng.spawn(count)]

    def absorb(self, spawned: "Backend") -> None:
        self._share_error = max(self._share_error, spawned.share_error)

    @property
    def is_given(self) -> bool:
        """Whether the user gave a device object, which only one process can use."""
        return self._given is not None

    def affordable_width(self, key_wires: int, wires_per_bit: float = 1) -> int:
        """The widest value register that is worth its cost here."""
        if self.kind.memory is Memory.FEASIBLE_SET:
            width: float = MAX_VALUE_WIRES
        elif self.kind.memory is Memory.DENSITY_MATRIX:
            width = max((9 - key_wires) // wires_per_bit, 3)
        else:
            width = min(max(18 - key_wires, 8), 12) if wires_per_bit == 1 else 12 // wires_per_bit
        width = min(width, (self.max_wires - key_wires + (wires_per_bit > 1)) / wires_per_bit)
        return max(int(width), 2)

    def admit(self, plan: Callable[[], Workload]) -> Workload:
        """Settle ``"auto"``, and refuse work that is too large. ``plan`` may read this backend."""
        if self.name == "auto":
            self.name = SUBSPACE if self._options else LIGHTNING
            if not self._options and not self._suits_lightning(plan):
                self.name = SUBSPACE
        work = plan()
        self._runs_lines = work.line_circuit is not None
        try:
            return self.check(work)
        except TooLarge as error:
            raise TooLarge(f"{error} {work.cure}".strip()) from None

    def check(self, work: Workload, is_listed: bool = False) -> Workload:
        """Return the work with its routing, or raise ``TooLarge`` if the device cannot do it.

        With ``is_listed``, our simulator has to list the marked choices, and not estimate them.
        """
        self.wires(work.wires)
        if work.wires:
            self._check_shots(work.shots)
        if self._surveyed().chip is not None:
            work = replace(work, routing=self.routing(work.wires, self._runs_lines))
        if self.kind.memory is not Memory.FEASIBLE_SET:
            check_fits(work, self.name, self.kind)
            self._check_idle_wires()
        elif work.needs_gates and work.wires:
            raise DeviceError(
                f"{self.name} cannot run this solver's circuits, which leave the feasible set. "
                f"Use device={LIGHTNING!r}."
            )
        elif not work.is_provisional:
            self.device(work.wires).check_size(work.size, work.degree, is_listed)
        return work

    def _check_shots(self, shots: int) -> None:
        if self.kind.cannot_sample:
            raise DeviceError(
                f"{self.name} cannot sample a solver's circuits, since {self.kind.cannot_sample}. "
                f"Use device={LIGHTNING!r}, or {SUBSPACE!r} for large problems."
            )
        if shots > (most := self._surveyed().limits.most_shots or math.inf):
            raise DeviceError(
                f"This machine takes at most {most:,} shots a job, and the solver asks for "
                f"{shots:,}. Lower its shots. Nothing was submitted."
            )

    def check_state(self, wire_count: int) -> None:
        """Raise ``TooLarge`` if a circuit on so many wires would not fit in memory."""
        if self.kind.memory is not Memory.FEASIBLE_SET:
            check_state(wire_count, self.name, self.kind, "Use fewer work wires, or fewer items.")

    def routing(self, wire_count: int, is_line: bool = False) -> float:
        """The machine's two-qubit gates for each of ours; 1 if its couplers are unknown."""
        if (chip := self._surveyed().chip) is None:
            return 1
        if is_line:
            return chip.gates_per_pair
        return routing.search_factor(self.name, chip, wire_count)

    def longest_line(self, most: int) -> int:
        chip = self._surveyed().chip
        return most if chip is None else len(chip.line(most))

    def compiled(self, work: Workload) -> Workload:
        """Admitted work, with its longest circuit counted as the vendor's plugin compiles it."""
        chip = self._surveyed().chip
        if chip is None or work.line_circuit is None or not work.wires:
            return work
        device, wires = unwrapped(self.device(work.wires)), self.wires(work.wires)
        return replace(work, compiled=routing.compiled(self.name, chip, device, wires, work))

    def remarks(self, wire_count: int) -> list[str]:
        """What the vendor's settings mean for the price."""
        if self.name not in self.vendor.kinds:
            return []
        return self.vendor.remarks(unwrapped(self.device(wire_count)), self._options)

    def _check_idle_wires(self) -> None:
        fixed = self._fixed_wires()
        if self._given is None or fixed is None or not self.kind.holds_idle_wires:
            return
        needed = 16 * 2 ** self.kind.state_wires(len(fixed))
        if 2 * needed > machine_bytes():
            raise DeviceError(
                f"{self.name} holds all its {len(fixed)} wires, used or not, which takes "
                f"{describe_bytes(needed)}. Give it fewer, or pass the device's name so that "
                "it is sized for you."
            )

    @property
    def min_shots(self) -> int:
        return max(self._surveyed().limits.least_shots or self.kind.min_shots, self.asked_shots)

    def ask_for_shots(self, shots: int) -> None:
        """Note that the device has refused fewer."""
        self.asked_shots = max(self.asked_shots, shots)

    @property
    def noise(self) -> Noise:
        is_told = self._stated_error or self._planned_error
        return Noise.PRESENT if is_told else self._surveyed().noise

    @property
    def gate_error(self) -> float | None:
        """The error of a two-qubit gate, as the user states it or the device tells it."""
        told = self._planned_error if self._stated_error is None else self._stated_error
        return self._surveyed().gate_error if told is None else told

    def survival(self, two_qubit_gates: float) -> float:
        """The chance that none of so many gates errs; 1 if the error is unknown."""
        return (1 - (self.gate_error or 0.0)) ** two_qubit_gates

    def survival_of(self, work: Workload) -> float | None:
        """That of its longest circuit: on its own couplers, unless the user states the error."""
        chip = self._surveyed().chip
        if work.compiled and self._stated_error is None and chip and chip.gate_error is not None:
            return work.compiled.survival
        return None if self.gate_error is None else self.survival(work.sent.two_qubit_gates)

    def _surveyed(self) -> Survey:
        if self.name == "auto":
            return Survey(Noise.ABSENT)
        if self._survey is None:
            # Opening the probe asks for the survey in turn, and gets this one.
            probe, self._survey = self._given, Survey(Noise.UNKNOWN)
            if probe is None and (self._options or self.kind.may_cost_money):
                # Options that the plugin does not take get their error when the device is needed.
                with reading("calibration and noise model"), contextlib.suppress(UnknownOptions):
                    probe = self._open(2, np.random.default_rng(0))
            self._survey = survey(probe, self.vendor, self.kind, self._options)
        return self._survey

    def has_independent_jobs(self, wire_count: int) -> bool:
        return not repeats_its_draws(self.device(wire_count), self._options)

    def release(self) -> None:
        """Drop the devices that were opened."""
        self._share_error = self.share_error
        self._opened.clear()
        self._direct.clear()

    def _suits_lightning(self, plan: Callable[[], Workload]) -> bool:
        try:
            work = plan()
        except ValueError:  # the register is too narrow there; a real fault recurs at once
            return False
        seconds = self.kind.seconds(work.gates_per_rotation * work.rotations, work.wires)
        return work.needs_gates or (work.is_accurate and seconds <= AUTO_SECONDS)

    def _fixed_wires(self) -> Sequence[Hashable] | None:
        wires: int | Sequence[Hashable] | None
        wires = self._options.get("wires") if self._given is None else self._given.wires
        return range(wires) if isinstance(wires, int) else wires

    def wires(self, count: int) -> list[Hashable]:
        """The labels of the first ``count`` wires."""
        if self.max_wires < count:
            raise TooLarge(
                f"The device has {self.max_wires} wires, and this solve needs {count}. Give it "
                "more, lower value_wires, use Hybrid(), or pass the device's name so that it is "
                "sized for you."
            )
        fixed = self._fixed_wires()
        return list(range(count) if fixed is None else fixed)[:count]

    def device(self, wire_count: int) -> Device:
        if self._given is not None:
            return self._given
        key = 0 if self.kind.memory is Memory.FEASIBLE_SET else wire_count
        # A user's own device or options may rely on anything that a QNode does.
        if key not in self._opened and self.name == LIGHTNING and not self._options:
            self._direct[key] = lightning.Simulator(self._rng)
            self._opened[key] = self._direct[key].device
        if key not in self._opened:
            self._opened[key] = self._open(wire_count, self._rng)
        return self._opened[key]

    def _open(self, wire_count: int, rng: np.random.Generator) -> Device:
        options = dict(self._options)
        if options.get("wires") is not None and self.kind.holds_idle_wires:
            options["wires"] = self.wires(wire_count)
        if self._survey is not None and self._survey.chip is not None:
            if options.get("wires") is None:
                options["wires"] = wire_count
            options = self.vendor.placed(options, self._survey.chip, wire_count, self._runs_lines)
        return open_device(self.name, wire_count, options, rng)

    def sampler(self, wire_count: int, measured: Sequence[Hashable]) -> Sampler:
        """A function that runs a circuit, and counts the strings of its shots."""
        device, measurement = self.device(wire_count), qp.wires.Wires(measured)
        if self._job_seeds is None:
            own = qiskit_seed(device)
            ours = self._rng if self._given is None else None
            self._job_seeds = ours if own is None else np.random.default_rng(own)

        is_ours = self.kind.memory is Memory.FEASIBLE_SET
        threads = contextlib.nullcontext if is_ours else users_blas_threads
        direct = self._direct.get(wire_count)

        def sample(circuit: Circuit, shots: int) -> Counts:
            ops = circuit if isinstance(circuit, list) else [circuit]
            settings = self.vendor.sending(unwrapped(device), self._options)
            seed = fresh_seed(device, self._job_seeds)
            with execution.turn_at(unwrapped(device)), seed, threads(), settings:
                if direct:
                    counts: Any = direct.counts(ops, measurement, shots)
                else:
                    counts = execution.counts(device, self.kind, ops, measurement, shots)
            # Qiskit wraps a single result in a tuple.
            items = (counts[0] if isinstance(counts, tuple) else counts).items()
            return {str(string): int(repeats) for string, repeats in sorted(items)}

        return sample


def _as_gate_error(value: float) -> float:
    error = as_real(value, "gate_error")
    if not 0 <= error < 1 or isinstance(value, bool):
        raise ValueError(f"gate_error is a chance below 1, such as 0.003 for 0.3%, not {value!r}.")
    return error


def rows_of(counts: Counts) -> Bits:
    """A row of bits for each shot."""
    strings = sorted(counts)
    bits = np.frombuffer("".join(strings).encode(), dtype=np.uint8) - np.uint8(ord("0"))
    return np.repeat(bits.reshape(len(strings), -1), [counts[s] for s in strings], axis=0)
