"""Quantum counting of the marked states."""

import pennylane as qp

from qchoose.templates.arguments import WiresLike
from qchoose.templates.bases.amplification import Amplification
from qchoose.templates.internals import Gates, Operators
from qchoose.templates.inverse_qft import InverseQFT


class QuantumCounting(Amplification):
    r"""Estimate the marked share of \|s⟩ by phase estimation of the Grover rotation.

    .. math::

        \frac{M}{N} \approx \sin^2 \frac{\pi y}{2^t}

    A reading y of the t estimation wires gives that share of M marked states among N, at a cost of
    2ᵗ − 1 queries (Brassard, Høyer and Tapp, 1998), as in Section II of
    `the paper <https://arxiv.org/abs/2603.14744>`__. :func:`count_solutions` runs it on a problem.

    Args:
        prep: as in :class:`GroverSearch`
        oracle: as in :class:`GroverSearch`
        estimation_wires: the t wires for y, in \|0⟩, most significant first
        work_wires: as in :class:`GroverSearch`

    Example:
        >>> @qp.qnode(qp.device("default.qubit"))
        ... def count():  # wire 0 is 1 in half of the strings, so y/2ᵗ is ±1/4
        ...     qc.QuantumCounting(qc.DickeState(2, range(4)), qp.Z(0), ["s", "t"])
        ...     return qp.probs(wires=["s", "t"])
        >>> count().round(6)
        array([0. , 0.5, 0. , 0.5])

        The circuit of a small case:

        >>> op = qc.QuantumCounting(qc.DickeState(1, [0, 1], form="textbook"), qp.Z(0), ["s"])
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ─╭DickeState─╭Z─╭●─╭RY─╭●──X─╭●──X─╭●──────────╭RY─╭●─┤
        1: ─╰DickeState─│──╰X─╰●──╰X──H─├X──H─╰X──────────╰●──╰X─┤
        s: ──H──────────╰●──────────────╰●──Z──InverseQFT────────┤
    """

    def __init__(
        self,
        prep: Operators,
        oracle: Operators,
        estimation_wires: WiresLike,
        work_wires: WiresLike = (),
    ) -> None:
        registers = {"estimation_wires": estimation_wires, "work_wires": work_wires}
        super().__init__(prep, oracle, registers=registers)

    def _gates(self) -> Gates:
        wires = self.hyperparameters["estimation_wires"]
        rotations = []
        # The powers rise along the register, which spares the transform its swaps.
        for place, wire in enumerate(wires):
            opening, rotation = self._rotation(control=wire)
            rotations += rotation * 2**place
        start = [*self.hyperparameters["prep"], *map(qp.Hadamard, wires)]
        return [*start, *opening, *rotations, *opening, InverseQFT(wires, swaps=False)]
