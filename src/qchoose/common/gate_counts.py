"""The cost of a circuit, as plain numbers."""

from dataclasses import dataclass, field

# The default rates of qp.estimator, against which a test holds them.
T_PER_ROTATION, T_PER_TOFFOLI = 44, 4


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
        toffolis: the Toffoli gates. Undoing a ``qp.TemporaryAND`` is none, since with error
            correction it is a measurement (Gidney, 2018).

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
        return self.rotations * T_PER_ROTATION + self.toffolis * T_PER_TOFFOLI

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
