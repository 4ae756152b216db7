"""What becomes of a solve's longest circuit on a machine whose couplers are known. Nothing is sent.

A shallow circuit is compiled by the vendor's own plugin, and counted. A search is too long for
that, so its routing is estimated from the distances on the chip.
"""

import math
import warnings
from collections.abc import Hashable, Sequence

import pennylane as qp
from pennylane.devices import Device
from pennylane.exceptions import DeviceError

from qchoose.devices.chip import DEAD_ERROR, Chip
from qchoose.devices.vendors import vendor_of
from qchoose.devices.workload import Compiled, TooLarge, Workload
from qchoose.templates.internals import unrecorded

_CUT = "Hybrid(inner=QAOA()) cuts a problem to any line of 4 or more."


def search_factor(name: str, chip: Chip, wires: int) -> float:
    """The machine's two-qubit gates for each one of a search."""
    steps = chip.mean_distance(wires) - 1
    return chip.gates_per_pair * (1 + vendor_of(name).gates_per_step * steps)


def compiled(
    name: str, chip: Chip, device: Device, wires: Sequence[Hashable], work: Workload
) -> Compiled:
    """Refuse a circuit that would run over a dead coupler, and warn of one that has no line."""
    assert work.line_circuit is not None
    with unrecorded():
        tape = qp.tape.QuantumScript(work.line_circuit(wires), [qp.counts(wires=wires)], shots=1)
        try:
            told = vendor_of(name).compiled_errors(device, chip, tape)
        except Exception as error:
            raise DeviceError(
                f"{name} cannot compile the circuit: {error!r}. Nothing was submitted. Check its "
                "options, or pass the device's name so that the layout is chosen for you."
            ) from error
    errors, longest = list(map(chip.error_or_usual, told)), len(chip.line(len(wires)))
    no_line = f"No line of {len(wires)} live qubits was found on {name}, only one of {longest}"
    if dead := sum(error >= DEAD_ERROR for error in errors):
        harm = f"{dead} gates would run on dead couplers, which no shot survives"
        if longest < len(wires):
            raise TooLarge(f"{no_line}. So {harm}. {_CUT}")
        raise DeviceError(
            f"With this layout on {name}, {harm}. Pass the device's name and no layout, so that "
            "the circuit is placed on live ones."
        )
    if longest < len(wires) and len(errors) > work.longest.two_qubit_gates * chip.gates_per_pair:
        warnings.warn(f"{no_line}, so routing adds gates. {_CUT}", stacklevel=1)
    return Compiled(len(errors), math.prod(1 - error for error in errors))
