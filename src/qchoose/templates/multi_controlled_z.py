"""The multi-controlled Z of the diffusion."""

import pennylane as qp

from qchoose.common.checks import as_choice
from qchoose.templates.arguments import WiresLike
from qchoose.templates.gates.controlled import minus_on
from qchoose.templates.gates.many_controls import shallow_x
from qchoose.templates.internals import Gates, Template


class MultiControlledZ(Template):
    r"""Multiply \|1…1⟩ by −1 (Khattar and Gidney, 2024).

    .. math::

        I - 2\,|1 \cdots 1\rangle\langle 1 \cdots 1|

    It is the middle of the reflection in Eq. 22 of
    `the paper <https://arxiv.org/abs/2603.14744>`__.

    On w wires it takes 12w − 30 CNOTs with a work wire in any state, 6w − 12 with a clean one, and
    of the order of 6w² with none.

    Args:
        wires: the w wires
        work_wires: spare wires, which keep their state
        clean: whether the work wires are promised to be in \|0⟩
        method: ``"linear"``, or ``"log-depth"``, which needs two work wires

    Example:
        >>> np.diagonal(qp.matrix(qc.MultiControlledZ(range(3)))).real.round()
        array([ 1.,  1.,  1.,  1.,  1.,  1.,  1., -1.])

        The circuit of a small case:

        >>> op = qc.MultiControlledZ(range(5), work_wires=["w"])
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ────╭●────┤
        1: ────├●────┤
        2: ────├●────┤
        3: ────├●────┤
        4: ──H─╰X──H─┤
    """

    def __init__(
        self,
        wires: WiresLike,
        work_wires: WiresLike = (),
        *,
        clean: bool = False,
        method: str = "linear",
    ) -> None:
        super().__init__(
            registers={"wires": wires, "work_wires": work_wires},
            clean=bool(clean),
            method=as_choice(method, "method", ("linear", "log-depth")),
        )
        if method == "log-depth" and len(self.hyperparameters["work_wires"]) < 2:
            raise ValueError('method="log-depth" needs two work wires.')

    def _gates(self) -> Gates:
        wires, work, clean = (
            self.hyperparameters[key] for key in ("register", "work_wires", "clean")
        )
        if self.hyperparameters["method"] == "linear":
            return minus_on(wires, work, clean)
        frame = qp.Hadamard(wires[-1])
        return [frame, *shallow_x(wires[:-1].labels, wires[-1], work.labels, clean), frame]
