"""The diffusion operator of the fixed-cardinality subspace, Eq. 21 of the paper."""

from qchoose.common.checks import as_choice, as_integer
from qchoose.templates.arguments import WiresLike, as_wires
from qchoose.templates.dicke_state import METHODS, DickeState
from qchoose.templates.gates.dicke import FORMS
from qchoose.templates.gates.reflection import reflector_about
from qchoose.templates.internals import Gates, Template


class DickeDiffusion(Template):
    r"""Reflect about the Dicke state \|h⟩: the unitary 2\|h⟩⟨h\| − I, sign included.

    .. math::

        2|h\rangle\langle h| - I = U \left(2|0\rangle\langle 0| - I\right) U^\dagger,
        \qquad |h\rangle = U|0\rangle

    Here U is :class:`DickeState`. These are Eqs. 21 and 22 of
    `the paper <https://arxiv.org/abs/2603.14744>`__.

    Args:
        k: the number of ones in \|h⟩
        wires: the n wires
        work_wires: spare wires in any state, which they keep. One is enough to make the cost of
            the multi-controlled Z linear in n.
        method: as in :class:`DickeState`
        form: as in :class:`DickeState`
        subspace: promise that every input has k ones. The Z then needs only min(k, n − k) wires.

    Example:
        >>> matrix = qp.matrix(qc.DickeDiffusion(1, wires=[0, 1]))
        >>> matrix.real.round().astype(int)
        array([[-1,  0,  0,  0],
               [ 0,  0,  1,  0],
               [ 0,  1,  0,  0],
               [ 0,  0,  0, -1]])

        Its circuit:

        >>> op = qc.DickeDiffusion(1, wires=[0, 1])
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ──H─╭●──RY─╭●──H──X─╭●──X──Z──X──Z──X──H─╭●──RY─╭●──H─┤
        1: ────╰X──RY─╰X──H────╰X──H────────────────╰X──RY─╰X────┤
    """

    def __init__(
        self,
        k: int,
        wires: WiresLike,
        work_wires: WiresLike = (),
        *,
        method: str = "linear",
        form: str = "cnot",
        subspace: bool = False,
    ) -> None:
        wires = as_wires(wires, "wires")
        super().__init__(
            registers={"wires": wires, "work_wires": work_wires},
            k=as_integer(k, "k", 0, len(wires)),
            method=as_choice(method, "method", METHODS),
            form=as_choice(form, "form", FORMS),
            subspace=bool(subspace),
        )

    def _gates(self) -> Gates:
        settings = self.hyperparameters
        wires = settings["register"]
        state = DickeState(settings["k"], wires, settings["method"], form=settings["form"])
        return reflector_about([state], settings["subspace"]).sign(settings["work_wires"])
