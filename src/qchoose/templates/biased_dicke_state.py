"""A Dicke state that leans towards one string."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qchoose.algebra.spaces.space import Floats
from qchoose.common.checks import as_choice, as_integer, as_positive
from qchoose.templates.arguments import WiresLike, as_wires
from qchoose.templates.gates.dicke import FORMS, leaning_angles
from qchoose.templates.internals import Gates, Template
from qchoose.templates.trainable_dicke_state import TrainableDickeState


class BiasedDickeState(Template):
    r"""Turn \|0…0⟩ into a state in which a string d swaps from ``centre`` has the weight ratioᵈ.

    .. math::

        |0\rangle \mapsto \frac{1}{\sqrt{Z}} \sum_{|x| = k} \rho^{\,d(x)/2}\, |x\rangle,
        \qquad d(x) = k - c^\top x

    Here c is the centre, ρ the ratio, and Z the norm. It takes the place of Eq. 16 in
    `the paper <https://arxiv.org/abs/2603.14744>`__.

    That weight is a product over the wires, so the Dicke circuit prepares it with angles in closed
    form, and no training (after Wilkening et al., arXiv:2512.08384).

    Args:
        centre: a 0/1 vector, whose ones give k
        ratio: the factor on the probability for each swap; 1 gives the Dicke state
        wires: the n wires, all in \|0⟩
        form: as in :class:`DickeState`

    Example:
        >>> @qp.qnode(qp.device("lightning.qubit", wires=3))
        ... def circuit():
        ...     qc.BiasedDickeState([0, 0, 1], 0.5, range(3))
        ...     return qp.probs()
        >>> circuit()[[1, 2, 4]].round(2)
        array([0.5 , 0.25, 0.25])

        The circuit of a small case:

        >>> op = qc.BiasedDickeState([0, 0, 1], 0.25, range(3)).decomposition()[0]
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ───────────────────╭ShiftRotation─┤
        1: ────╭ShiftRotation─╰ShiftRotation─┤
        2: ──X─╰ShiftRotation────────────────┤
    """

    keeps_weight = True

    def __init__(
        self, centre: Sequence[int], ratio: float, wires: WiresLike, *, form: str = "cnot"
    ) -> None:
        wires, bits = (
            as_wires(wires, "wires"),
            tuple(as_integer(bit, "A bit of centre", 0, 1) for bit in centre),
        )
        if len(bits) != len(wires):
            raise ValueError(f"centre has {len(bits)} bits for {len(wires)} wires. Give one each.")
        super().__init__(
            registers={"wires": wires},
            centre=bits,
            ratio=as_positive(ratio, "ratio"),
            form=as_choice(form, "form", FORMS),
        )

    @cached_property
    def angles(self) -> Floats:
        """Those of :class:`TrainableDickeState`.

        :meta private:
        """
        centre, ratio = self.hyperparameters["centre"], self.hyperparameters["ratio"]
        return leaning_angles(np.where(centre, 0, math.log(ratio)), sum(centre))

    def _gates(self) -> Gates:
        k, form = sum(self.hyperparameters["centre"]), self.hyperparameters["form"]
        return [TrainableDickeState(self.angles, k, self.wires, form=form)]
