"""A threshold oracle by quantum signal processing, the paper's reference 42."""

import math

import numpy as np
import pennylane as qp
from pennylane.typing import TensorLike

from qchoose.common.checks import as_integer
from qchoose.templates.arguments import WiresLike, as_threshold, batch_last
from qchoose.templates.bases.polynomial import MonomialsLike, checked_polynomial
from qchoose.templates.gates.phases import MAX_PARITY_DEGREE, parity_phases
from qchoose.templates.gates.signal import MAX_WIDTH, sign_phases
from qchoose.templates.internals import Gates, Template


class SignalOracle(Template):
    r"""The action of :class:`DictionaryOracle`, with one work wire in place of the m value wires.

    .. math::

        |x\rangle|0\rangle \mapsto (-1)^{[f(x) < y]}\, |x\rangle|0\rangle + O(\varepsilon)

    Here y is the threshold, and ε is ``error``. Section II of
    `the paper <https://arxiv.org/abs/2603.14744>`__ names this way to Eq. 6.

    f(x) − threshold turns the work wire 2ᵐ⁺¹ − 1 times, between fixed rotations that make the
    result its sign. So it trades m − 1 wires for a depth that doubles with each bit.

    Args:
        coeffs: as in :class:`DictionaryOracle`, and so are ``monomials``, up to degree 5,
            ``threshold`` and ``key_wires``
        work_wires: one wire in \|0⟩
        bits: m, from 1 to 8, such that f(x) − threshold lies in −2ᵐ⁻¹ … 2ᵐ⁻¹ − 1

    Example:
        >>> oracle = qc.SignalOracle([1, 2], [(0,), (1,)], 2, [0, 1], [2], bits=2)
        >>> np.diagonal(qp.matrix(oracle))[::2].real.round(), oracle.error < 1e-5
        (array([-1.,  1., -1.,  1.]), True)

        The circuit of a small case:

        >>> op = qc.SignalOracle([1], [(0,)], 1, [0], [1], bits=1)
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ────────────────╭●─────╭●─────────────╭●─────╭●─────────────╭●─────╭●────────┤
        1: ──H──RX──RZ──Rϕ─╰X──Rϕ─╰X──RX──RZ──Rϕ─╰X──Rϕ─╰X──RX──RZ──Rϕ─╰X──Rϕ─╰X──RX──H─┤
    """

    ndim_params = (1, 0)
    is_in_cnot_form = True
    _data_names = ("coeffs", "threshold")

    def __init__(
        self,
        coeffs: TensorLike,
        monomials: MonomialsLike,
        threshold: TensorLike,
        key_wires: WiresLike,
        work_wires: WiresLike,
        bits: int,
    ) -> None:
        coeffs, monomials, key_wires = checked_polynomial(coeffs, monomials, key_wires)
        super().__init__(
            coeffs,
            as_threshold(threshold),
            registers={"key_wires": key_wires, "work_wires": work_wires},
            monomials=monomials,
            bits=as_integer(bits, "bits", 1, MAX_WIDTH),
        )
        if len(self.hyperparameters["work_wires"]) != 1:
            raise ValueError("SignalOracle takes exactly one work wire.")
        if max(map(len, monomials), default=0) > MAX_PARITY_DEGREE:
            raise ValueError(
                f"SignalOracle takes degrees up to {MAX_PARITY_DEGREE}. Use DictionaryOracle."
            )

    @property
    def error(self) -> float:
        """The most by which one query's state differs from the exact one, in norm."""
        return sign_phases(self.hyperparameters["bits"])[1]

    def _gates(self) -> Gates:
        settings, coeffs = self.hyperparameters, batch_last(self.data[0])
        (wire,), step = settings["work_wires"], 0.5 ** settings["bits"]
        terms = [place for place, monomial in enumerate(settings["monomials"]) if monomial]
        constant = sum(coeffs[t] for t in range(len(coeffs)) if not settings["monomials"][t])
        # exp(iφZ), with φ = π/2 − π(f − threshold + ½)/2ᵐ.
        # Without its phases on the keys, the walk through parities is an RZ.
        signal = [qp.RZ(2 * math.pi * step * (constant - self.data[1] + 0.5) - math.pi, wire)]
        if terms:
            monomials = [settings["monomials"][place] for place in terms]
            signal += parity_phases(
                coeffs[np.array(terms)],
                monomials,
                settings["key_wires"],
                {wire: step},
                key_phases=False,
            )
        first, *others = (
            qp.RX(-2 * phase, wire) for phase in sign_phases(settings["bits"])[0].tolist()
        )
        return [
            qp.Hadamard(wire),
            first,
            *(gate for turn in others for gate in (*signal, turn)),
            qp.Hadamard(wire),
        ]
