"""The split and cyclic shift unitary, Eqs. 18–20 and Appendix A of the paper."""

from collections.abc import Hashable, Sequence

from qchoose.common.checks import as_choice, as_integer
from qchoose.templates.arguments import WiresLike, as_wires
from qchoose.templates.gates.dicke import FORMS, shift_gates, shift_schedule, uniform_angle
from qchoose.templates.internals import Gates, Template


class SplitCyclicShift(Template):
    """The block SCS(l, j) of the linear Dicke circuit, on j + 1 wires.

    For 1 ≤ t ≤ j it maps \\|0…0 1ᵗ⟩ to √(t/l) \\|0…0 1ᵗ⟩ + √((l − t)/l) \\|0…0 1ᵗ 0⟩, and it keeps
    \\|0…0⟩ and \\|1…1⟩ (Bärtschi and Eidenbenz, 2019). It is specified on those inputs only.

    Args:
        length: l, the number of wires that the Dicke circuit has still to settle
        wires: the last j + 1 of those wires
        min_weight: inputs with fewer ones are promised not to occur, which saves gates
        form: ``"cnot"`` takes 4 CNOTs for each t; ``"textbook"`` is the paper's Fig. 1

    Example:
        >>> @qp.qnode(qp.device("default.qubit"))
        ... def circuit():
        ...     qp.X(1)
        ...     qc.SplitCyclicShift(4, wires=[0, 1])
        ...     return qp.probs(wires=[0, 1])
        >>> circuit().round(2)
        array([0.  , 0.25, 0.75, 0.  ])
    """

    def __init__(
        self, length: int, wires: WiresLike, *, min_weight: int = 0, form: str = "cnot"
    ) -> None:
        wires = as_wires(wires, "wires")
        super().__init__(
            registers={"wires": wires},
            length=as_integer(length, "length", len(wires)),
            min_weight=as_integer(min_weight, "min_weight", 0, len(wires)),
            form=as_choice(form, "form", FORMS),
        )

    def _gates(self) -> Gates:
        settings = self.hyperparameters
        weights = range(max(settings["min_weight"], 1), len(self.wires))
        angles = [uniform_angle(settings["length"], weight) for weight in weights]
        return shift_gates(angles, weights, self.wires, settings["form"])


def symmetrising_blocks(wires: Sequence[Hashable], low: int, high: int, form: str) -> Gates:
    """Eq. 17: turn \\|0…0 1ᵗ⟩ into the Dicke state of weight t, for each t in ``low…high``."""
    return [
        SplitCyclicShift(
            length, wires[length - weights.stop : length], min_weight=weights.start, form=form
        )
        for length, weights in shift_schedule(len(wires), low, high)
    ]
