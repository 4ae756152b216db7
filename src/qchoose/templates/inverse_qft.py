"""The inverse quantum Fourier transform, as gates."""

import pennylane as qp

from qchoose.common.checks import as_choice, as_integer
from qchoose.templates.arguments import WiresLike
from qchoose.templates.gates.dicke import FORMS
from qchoose.templates.gates.phases import ladder_gates
from qchoose.templates.internals import Gates, Template


class InverseQFT(Template):
    r"""The adjoint of ``qp.QFT``, which no simulator can turn into a dense matrix.

    .. math::

        \frac{1}{\sqrt{2^m}} \sum_{K=0}^{2^m - 1} e^{2\pi i K v / 2^m} |K\rangle \mapsto |v\rangle

    In Appendix B of `the paper <https://arxiv.org/abs/2603.14744>`__ it turns a value's phases into
    its bits.

    Args:
        wires: the m wires, most significant first
        order: keep only rotations by at least 2π/2^order, about m·order of them. By default all
            are kept, and the transform is exact.
        swaps: with ``False``, leave out the opening swaps, and take the input in reversed order
        form: ``"cnot"`` breaks the swaps and the controlled rotations down into CNOTs

    Example:
        >>> exact = qp.matrix(qp.adjoint(qp.QFT(wires=range(3))))
        >>> np.allclose(qp.matrix(qc.InverseQFT(range(3))), exact)
        True
        >>> [len(qc.InverseQFT(range(10), order).decomposition()) for order in (None, 3)]
        [60, 32]

        The circuit of a small case:

        >>> op = qc.InverseQFT(range(3))
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ─╭SWAP───────────╭Rϕ─╭Rϕ──H─┤
        1: ─│────────╭Rϕ──H─│───╰●─────┤
        2: ─╰SWAP──H─╰●─────╰●─────────┤
    """

    def __init__(
        self,
        wires: WiresLike,
        order: int | None = None,
        *,
        swaps: bool = True,
        form: str = "textbook",
    ) -> None:
        super().__init__(
            registers={"wires": wires},
            order=checked_order(order),
            swaps=bool(swaps),
            form=as_choice(form, "form", FORMS),
        )

    def _gates(self) -> Gates:
        wires = self.wires.labels
        swap_count = len(wires) // 2 if self.hyperparameters["swaps"] else 0
        swaps = [qp.SWAP([wires[place], wires[-1 - place]]) for place in range(swap_count)]
        return swaps + ladder_gates(wires, self.hyperparameters["order"])


def checked_order(order: int | None) -> int | None:
    return None if order is None else as_integer(order, "The order of the QFT", 1)
