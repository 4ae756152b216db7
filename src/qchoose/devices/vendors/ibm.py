"""IBM, as read from pennylane-qiskit 0.45, qiskit 2.3 and qiskit-ibm-runtime 0.45."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from pennylane.devices import Device
from pennylane.tape import QuantumScript

from qchoose.devices.chip import Chip, Pair
from qchoose.devices.kinds import DeviceKind
from qchoose.devices.seeding import Options
from qchoose.devices.vendors.base import Limits, Vendor, wire_labels

# The most two-qubit gates in a circuit. No vendor that we know of takes more.
MOST_TWO_QUBIT_GATES = 5_000_000
_LAYOUT_OPTIONS = {"initial_layout", "layout_method", "coupling_map", "target", "compile_backend"}


class IBM(Vendor):
    kinds: ClassVar = {
        "qiskit.remote": DeviceKind(max_two_qubit_gates=MOST_TWO_QUBIT_GATES, runs_unlocked=True)
    }
    submitting = "run"
    preparing = frozenset(
        {
            "circuit_to_qiskit",
            "compile_circuits",
            "OptionsV2.update",
            "_validate_options",
            "validate_isa_circuits",
            "check_faulty",
        }
    )
    refusal = re.compile(r"session (is|has been) closed", re.IGNORECASE)
    # Its router makes one SWAP serve several gates. The benchmark is `routing`.
    gates_per_step = 1.0

    def limits(self, device: Device, options: Options) -> Limits:
        return Limits(int(device.backend.num_qubits))

    def chip(self, device: Device) -> Chip | None:
        couplers: dict[Pair, float | None] = {}
        readout = {}
        for name, qubits, error in instructions(device.backend):
            if len(qubits) == 2 and couplers.get(qubits) is None:
                couplers[qubits] = error
            elif name == "measure" and error is not None:
                readout[qubits[0]] = error
        return Chip(couplers, readout) if couplers else None

    def placed(self, options: Options, chip: Chip, used: int, is_line: bool) -> Options:
        """Qiskit gives up its own search early, and then takes a line with dead couplers."""
        nested: Any = options.get("options") or {}
        given = {name for name, value in (options | nested).items() if value is not None}
        # With a seed, the circuit that was counted is routed as the one that is sent.
        ours: Options = {} if "seed_transpiler" in given else {"seed_transpiler": 0}
        if is_line and not given & _LAYOUT_OPTIONS and len(line := chip.line(used)) == used:
            backend: Any = options["backend"]
            idle = (qubit for qubit in range(backend.num_qubits) if qubit not in line)
            ours["initial_layout"] = [*line, *idle][: len(wire_labels(options))]
        return options | ours

    def compiled_errors(
        self, device: Device, chip: Chip, tape: QuantumScript
    ) -> list[float | None]:
        from pennylane_qiskit.converter import circuit_to_qiskit

        (tape,), _ = device.preprocess()[0]([tape])
        (circuit,) = device.compile_circuits([circuit_to_qiskit(tape, len(device.wires))])
        errors = {(name, qubits): error for name, qubits, error in instructions(device.backend)}
        return [
            errors.get((gate.name, tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)))
            for gate in circuit.data
            if len(gate.qubits) == 2 and gate.name != "barrier"
        ]

    def came_from_submitting(self, error: BaseException, functions: set[str]) -> bool:
        return "Failed to run program" in str(error) or self.submitting in functions


def instructions(backend: object) -> Iterator[tuple[str, tuple[Any, ...], float | None]]:
    """The name, the qubits and the error of each instruction that a Qiskit backend places."""
    target = getattr(backend, "target", None)
    for name, by_qubits in target.items() if isinstance(target, Mapping) else ():
        for qubits, properties in by_qubits.items():
            if qubits is not None:
                yield name, qubits, properties and properties.error
