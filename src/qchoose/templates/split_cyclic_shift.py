"""The split and cyclic shift unitary, Eqs. 18–20 and Appendix A of the paper."""

from collections.abc import Hashable, Sequence

from qchoose.common.checks import as_choice, as_integer
from qchoose.templates.arguments import WiresLike, as_wires
from qchoose.templates.gates.dicke import FORMS, shift_gates, shift_schedule, uniform_angle
from qchoose.templates.internals import Gates, Template


class SplitCyclicShift(Template):
    r"""The block SCS(l, j) of the linear Dicke circuit, on j + 1 wires.

    .. math::

        |0^{j+1-t}\, 1^t\rangle \mapsto \sqrt{\frac{t}{l}}\, |0^{j+1-t}\, 1^t\rangle + \sqrt{\frac{l
        - t}{l}}\, |0^{j-t}\, 1^t\, 0\rangle,
        \qquad 1 \le t \le j

    These are Eqs. 18 to 20 of `the paper <https://arxiv.org/abs/2603.14744>`__.

    It keeps \|0…0⟩ and \|1…1⟩, and is specified on these inputs only (Bärtschi and Eidenbenz,
    2019).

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

        The circuit of a small case:

        >>> op = qc.SplitCyclicShift(4, range(3), form="textbook")
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ───────────╭●─╭RY─╭●─┤
        1: ─╭●─╭RY─╭●─│──├●──│──┤
        2: ─╰X─╰●──╰X─╰X─╰●──╰X─┤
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
