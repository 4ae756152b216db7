"""What each kind of device affords. The simulators are here, and the machines in ``vendors``."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum

from qchoose.devices.seeding import Options, braket_seed, cirq_seed, no_seed, plain_seed

SUBSPACE = "qchoose.subspace"
LIGHTNING = "lightning.qubit"

# Round figures to plan with, where a machine of that sort does not tell its own.
TRAPPED_ION_ERROR, SUPERCONDUCTING_ERROR = 0.005, 0.01


class Memory(Enum):
    """What a device keeps on this machine."""

    UNKNOWN = "nothing that we know of"
    FEASIBLE_SET = "counts over the feasible strings, whatever the wires"
    HISTOGRAM = "2ʷ probabilities for w wires, once the job has run"
    STATE_VECTOR = "2ʷ amplitudes for w wires"
    DENSITY_MATRIX = "4ʷ entries for w wires"


@dataclass(frozen=True)
class DeviceKind:
    """The defaults describe a device that we do not know, which may be hardware.

    Attributes:
        form: the form of the templates that runs best
        memory: what it holds
        gate_seconds: the time of one gate on a small state, with PennyLane's overhead
        entry_seconds: the further time of one gate for each entry of the state
        may_cost_money: whether a job may be paid for
        sizes_itself: whether it takes its wires from each circuit, so that idle ones cost nothing
        seed_options: the options that seed it
        holds_idle_wires: whether every wire that it was opened with takes memory
        min_shots: the fewest shots that it is known to take
        open_items: the items of a subproblem that it solves in good time
        sampled_items: the same for one shallow circuit
        tells_its_noise: whether any noise model on it is one that we can read
        gate_error: the usual error of its two-qubit gates; for a simulator, under a noise model
        has_xy_gate: whether ``IsingXY`` and ``IsingZZ`` are single gates of its own
        max_two_qubit_gates: the most in a circuit that its vendor takes
        max_gates: the same for all gates
        runs_unlocked: whether its ``execute`` leaves PennyLane's queue alone, so that other
            threads can use it meanwhile. PennyLane's own simulators do not.
        cannot_sample: why no solve can run on it, if none can
    """

    form: str = "cnot"
    memory: Memory = Memory.UNKNOWN
    gate_seconds: float = 5e-5
    entry_seconds: float = 6e-10
    may_cost_money: bool = True
    sizes_itself: bool = False
    seed_options: Callable[[int], Options] = no_seed
    holds_idle_wires: bool = False
    min_shots: int = 1
    open_items: int = 6
    sampled_items: int = 16
    tells_its_noise: bool = False
    gate_error: float | None = None
    has_xy_gate: bool = False
    max_two_qubit_gates: float = math.inf
    max_gates: float = math.inf
    runs_unlocked: bool = False
    cannot_sample: str = ""

    @property
    def has_known_limit(self) -> bool:
        return min(self.max_two_qubit_gates, self.max_gates) < math.inf

    def state_wires(self, wires: int) -> int:
        """log₂ of the entries that it holds for a circuit on ``wires`` wires."""
        return wires * (2 if self.memory is Memory.DENSITY_MATRIX else 1)

    def seconds(self, gates: float, wires: int) -> float:
        entries = 2.0 ** min(self.state_wires(wires), 900)
        return gates * (self.gate_seconds + self.entry_seconds * entries)


_SIMULATOR = DeviceKind(memory=Memory.STATE_VECTOR, may_cost_money=False, holds_idle_wires=True)
_READABLE = replace(_SIMULATOR, tells_its_noise=True)
_NATIVE = replace(
    _READABLE,
    form="kickback",
    sizes_itself=True,
    seed_options=plain_seed,
    open_items=8,
    has_xy_gate=True,
)
_LOCAL = DeviceKind(may_cost_money=False)
_MIXED = replace(_SIMULATOR, memory=Memory.DENSITY_MATRIX, open_items=4, sampled_items=8)

SIMULATORS = {
    SUBSPACE: replace(
        _NATIVE, form="cnot", memory=Memory.FEASIBLE_SET, holds_idle_wires=False, open_items=20
    ),
    LIGHTNING: _NATIVE,
    "lightning.kokkos": _NATIVE,
    "lightning.gpu": _NATIVE,
    "lightning.amdgpu": _NATIVE,
    "default.qubit": replace(_NATIVE, holds_idle_wires=False),
    "default.mixed": replace(_MIXED, seed_options=plain_seed, tells_its_noise=True),
    "qiskit.aer": replace(_READABLE, holds_idle_wires=False),
    "qiskit.basicsim": _READABLE,
    "braket.local.qubit": replace(_SIMULATOR, seed_options=braket_seed, runs_unlocked=True),
    "cirq.simulator": replace(_SIMULATOR, seed_options=cirq_seed),
    "cirq.mixedsimulator": _MIXED,
    "cirq.pasqal": _SIMULATOR,
    "qrack.simulator": _SIMULATOR,
    # Local, but with memory and speed that we do not model.
    **dict.fromkeys(
        ("reference.qubit", "null.qubit", "lightning.tensor", "qiskit.basicaer"), _LOCAL
    ),
    **dict.fromkeys(("qulacs.simulator", "cirq.qsim", "cirq.qsimh"), _LOCAL),
    **dict.fromkeys(("qrack.ace", "qrack.stabilizer"), _LOCAL),
    "default.tensor": replace(_LOCAL, cannot_sample="it takes no shots"),
    "default.clifford": replace(_LOCAL, cannot_sample="it runs Clifford gates only"),
    **dict.fromkeys(
        ("default.gaussian", "default.qutrit", "default.qutrit.mixed", "braket.local.ahs"),
        replace(_LOCAL, cannot_sample="it runs no gates on qubits"),
    ),
}
