"""Gate counts that add up and repeat."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cache

import pennylane as qp
import pennylane.estimator as qre
from pennylane.operation import Operator

from qchoose.templates.internals import unrecorded


@dataclass(frozen=True)
class GateCounts:
    """The cost of a circuit before zero rotations are dropped. ``+`` and ``*`` combine them.

    Attributes:
        controlled_rotations: the phase rotations of the textbook dictionary by their number of
            controls, as in the paper's Table 1. An oracle applies them twice, to compute and to
            uncompute; they are counted once, as there.
        cnots: the CNOTs in a gate set of CNOTs and single-qubit gates, Toffolis broken down
        cnot_depth: an upper bound on the layers of CNOTs, with all-to-all coupling
        rotations: the single-qubit rotations by arbitrary angles
        toffolis: the Toffoli gates

    Example:
        >>> step = qc.GateCounts(cnots=10, toffolis=1)
        >>> (step * 3 + step).cnots, step.t_gates
        (40, 4)
    """

    controlled_rotations: dict[int, float] = field(default_factory=dict)
    cnots: float = 0
    cnot_depth: float = 0
    rotations: float = 0
    toffolis: float = 0

    @property
    def t_gates(self) -> float:
        """The T gates for the rotations and the Toffolis, at ``qp.estimator``'s default rates."""
        return self.rotations * _t_count(qre.RZ) + self.toffolis * _t_count(qre.Toffoli)

    def __add__(self, other: "GateCounts") -> "GateCounts":
        mine, theirs = self.controlled_rotations, other.controlled_rotations
        return GateCounts(
            {c: mine.get(c, 0) + theirs.get(c, 0) for c in sorted({*mine, *theirs})},
            self.cnots + other.cnots,
            self.cnot_depth + other.cnot_depth,
            self.rotations + other.rotations,
            self.toffolis + other.toffolis,
        )

    def __mul__(self, times: float) -> "GateCounts":
        def scaled(count: float) -> float:
            return count and count * times

        return GateCounts(
            {controls: scaled(count) for controls, count in self.controlled_rotations.items()},
            *map(scaled, (self.cnots, self.cnot_depth, self.rotations, self.toffolis)),
        )


def counts_of(gate: Operator) -> GateCounts:
    """The cost of one small gate, from PennyLane's own decomposition of it."""
    rotations = {"RX", "RY", "RZ", "PhaseShift"}
    toffolis = {"Toffoli", "TemporaryAND", "Adjoint(TemporaryAND)", "RelativeToffoli"}
    basics = {"CNOT", "Hadamard", "PauliX", "PauliZ", "GlobalPhase", "S", "T", *rotations}

    def names(gate_set: set[str]) -> Counter[str]:
        (tape,), _ = qp.decompose(qp.tape.QuantumScript([gate]), gate_set=gate_set)
        return Counter(op.name for op in tape.operations)

    with unrecorded():
        coarse, cnots = names(basics | toffolis), names(basics)["CNOT"]
    return GateCounts(
        {}, cnots, cnots, sum(coarse[n] for n in rotations), sum(coarse[n] for n in toffolis)
    )


@cache
def _t_count(gate: type) -> int:
    gate_set = {"T", "CNOT", "X", "Y", "Z", "S", "Hadamard"}
    return int(qre.estimate(gate(), gate_set=gate_set).gate_counts["T"])
