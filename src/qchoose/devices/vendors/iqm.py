"""IQM, as read from pennylane-iqm 0.7 and iqm-client 34.

On a lattice, qubits are coupled to each other. On a star they are coupled to a resonator: one
qubit's state moves into it, meets the other qubit in a CZ, and moves back.
"""

import statistics
from collections.abc import Hashable, Iterator
from itertools import combinations
from typing import ClassVar, NamedTuple

from pennylane.devices import Device
from pennylane.tape import QuantumScript

from qchoose.devices.chip import Chip, Pair
from qchoose.devices.kinds import SUPERCONDUCTING_ERROR, DeviceKind
from qchoose.devices.seeding import Options
from qchoose.devices.vendors.base import Limits, Vendor, reading, wire_labels

GATES_ON_A_STAR = 3

Errors = dict[tuple[str, frozenset[Hashable]], float | None]


class Star(Chip):
    """Two qubits count as coupled if they share a resonator. ``qubits`` is in IQM's order."""

    def __init__(
        self,
        couplers: dict[Pair, float | None],
        readout: dict[Hashable, float],
        errors: Errors,
        qubits: list[str],
    ) -> None:
        super().__init__(couplers, readout, GATES_ON_A_STAR, errors)
        self.qubits = qubits


class Idle(NamedTuple):
    """The label of a wire that only holds a qubit's place."""

    qubit: str


class IQM(Vendor):
    kinds: ClassVar = {
        "iqm.direct": DeviceKind(gate_error=SUPERCONDUCTING_ERROR, runs_unlocked=True)
    }
    submitting = "submit_circuits"
    preparing = frozenset({"_prepare_circuit", "create_run_request"})
    # It routes by PennyLane's transpile, which takes a SWAP for each step.
    gates_per_step = 3.0

    def limits(self, device: Device, options: Options) -> Limits:
        return Limits(len(device.architecture.qubits))

    def chip(self, device: Device) -> Chip | None:
        errors, readout = _calibration(device)
        if device.is_star:
            couplers = dict(_through_resonators(device, errors))
            return (
                Star(couplers, readout, errors, list(device.architecture.qubits))
                if couplers
                else None
            )
        loci = device.architecture.gates["cz"].loci
        return Chip({locus: errors["cz", frozenset(locus)] for locus in loci}, readout, 1, errors)

    def placed(self, options: Options, chip: Chip, used: int, is_line: bool) -> Options:
        line = chip.line(used)
        has_line, is_ordered = len(line) == used, not options.get("optimize_layout", True)
        if isinstance(chip, Star):
            # The plugin's own placement fails there. Without it, the wires' order is the layout.
            options = {"optimize_layout": False} | options
            has_order = is_ordered and not isinstance(options["wires"], int)
            if has_order or options.get("qubit_mapping") or not has_line:
                return options
            places = dict(zip(line, wire_labels(options), strict=False))
            return options | {"wires": [places.get(qubit, Idle(qubit)) for qubit in chip.qubits]}
        if is_ordered:
            return options
        ours: Options = {"use_metrics": chip.gate_error is not None}
        if not (is_line and has_line):  # it would route the circuit on each of 10,000 layouts
            ours["max_candidates"] = 1
        return ours | options

    def compiled_errors(
        self, device: Device, chip: Chip, tape: QuantumScript
    ) -> list[float | None]:
        (circuit,) = device.to_iqm_circuits(tape)
        gates = (gate for gate in circuit.instructions if len(gate.locus) == 2)
        return [chip.gate_errors.get((gate.name, frozenset(gate.locus))) for gate in gates]


def _calibration(device: Device) -> tuple[Errors, dict[Hashable, float]]:
    """The plugin's own reading of it leaves out the resonators."""
    architecture = device.architecture
    loci = {
        (name, locus): gate.get_default_implementation(locus)
        for name, gate in architecture.gates.items()
        for locus in gate.loci
    }
    errors: Errors = {(name, frozenset(locus)): None for name, locus in loci if len(locus) == 2}
    readout = {}
    # Not every server gives its figures to every user.
    with reading("calibration"):
        metrics = device.client.get_calibration_quality_metrics(architecture.calibration_set_id)
        for (name, locus), own in loci.items():
            if name == "measure" and (flips := metrics.get_measure_errors(name, own, locus)):
                readout[locus[0]] = statistics.fmean(flips)
            elif len(locus) == 2:
                fidelity = metrics.get_gate_fidelity(name, own, locus)
                errors[name, frozenset(locus)] = None if fidelity is None else 1 - fidelity
    # Beside calibrated couplers, the plugin's placement takes one without a figure as dead.
    if any(name == "cz" and error is not None for (name, _), error in errors.items()):
        errors |= {key: 1.0 for key, error in errors.items() if key[0] == "cz" and error is None}
    return errors, readout


def _through_resonators(device: Device, errors: Errors) -> Iterator[tuple[Pair, float | None]]:
    """The mean error of a pair's three gates. Either qubit may be the one that moves."""
    for resonator in device.architecture.computational_resonators:
        for pair in combinations(device.architecture.qubits, 2):
            first, second = (frozenset((qubit, resonator)) for qubit in pair)
            ways = [
                (errors["cz", other], errors["move", mover])
                for mover, other in ((first, second), (second, first))
                if ("cz", other) in errors and ("move", mover) in errors
            ]
            known = [(1 - cz) * (1 - (move or 0.0)) ** 2 for cz, move in ways if cz is not None]
            if ways:
                yield pair, 1 - min(known) ** (1 / GATES_ON_A_STAR) if known else None
