"""The threshold oracle built on the quantum dictionary, Eq. 6 of the paper."""

from typing import NamedTuple, cast

import pennylane as qp
from pennylane.typing import TensorLike

from qchoose.common.checks import as_choice
from qchoose.templates.arguments import WiresLike, as_threshold, batch_last, digest, is_constant
from qchoose.templates.bases.amplification import Conjugation, SignOracle
from qchoose.templates.bases.polynomial import MonomialsLike, checked_polynomial
from qchoose.templates.gates.phases import (
    Rates,
    controlled_phases,
    global_phase_gates,
    ladder_gates,
    parity_phases,
    phase_gates,
)
from qchoose.templates.gates.reflection import inverse
from qchoose.templates.internals import Gates
from qchoose.templates.inverse_qft import checked_order

ORACLE_FORMS = ("cnot", "textbook", "kickback")


class _PolynomialGates(NamedTuple):
    """The phases of f on the value wires, their inverse, and its part of the sign as a phase."""

    phases: Gates
    undone: Gates
    kickback: Gates


class DictionaryOracle(SignOracle):
    r"""Multiply \|x⟩ by −1 where f(x) < threshold, and return the value wires to \|0⟩.

    .. math::

        |x\rangle|0\rangle \mapsto (-1)^{[f(x) < y]}\, |x\rangle|0\rangle

    It writes f(x) − y, for the threshold y, into a :class:`QuantumDictionary`, reads the sign, and
    undoes the writing. This is Eq. 6 of `the paper <https://arxiv.org/abs/2603.14744>`__.

    That is exact if the coefficients and the threshold are integers, and if f(x) − threshold lies
    in −2ᵐ⁻¹ … 2ᵐ⁻¹ − 1 for every x in the state. Beyond that range the arithmetic wraps around.
    Non-integers give a smooth unitary that leaves the value wires entangled. :class:`GAS` scales,
    rounds and sizes the register for you.

    Args:
        coeffs: one trainable coefficient for each monomial
        monomials: tuples of 0-based positions in ``key_wires``, with ``()`` for the constant
        threshold: the trainable bound; a tie is not marked
        key_wires: the wires that hold x
        value_wires: m wires, all in \|0⟩
        form: ``"cnot"`` and ``"textbook"`` are as in :class:`PhaseEncoding`. ``"kickback"`` uses
            controlled rotations and applies the sign as a phase directly, so the first value wire
            stays idle, and a simulator that skips idle wires holds half the state.
        qft_order: truncate the Fourier transforms, as in :class:`InverseQFT`

    Example:
        >>> @qp.qnode(qp.device("default.qubit"))
        ... def signs():
        ...     qp.Hadamard(0), qp.Hadamard(1)
        ...     qc.DictionaryOracle([1, 2], [(0,), (1,)], 2, [0, 1], [2, 3, 4])
        ...     return qp.state()
        >>> (2 * signs()[::8]).real.round()  # f is 0, 2, 1, 3
        array([-1.,  1., -1.,  1.])

        The circuit of a small case:

        >>> op = qc.DictionaryOracle([1], [(0,)], 1, [0], [1, 2], form="textbook")
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ────╭●──╭●────────────────────────────╭●──╭●─────┤
        1: ──H─╰Rϕ─│────Rϕ────╭Rϕ──X─╭Rϕ──Rϕ─────│───╰Rϕ──H─┤
        2: ──H─────╰Rϕ──Rϕ──H─╰●─────╰●───H───Rϕ─╰Rϕ──H─────┤
    """

    ndim_params = (1, 0)
    _data_names = ("coeffs", "threshold")

    def __init__(
        self,
        coeffs: TensorLike,
        monomials: MonomialsLike,
        threshold: TensorLike,
        key_wires: WiresLike,
        value_wires: WiresLike,
        *,
        form: str = "cnot",
        qft_order: int | None = None,
    ) -> None:
        coeffs, monomials, key_wires = checked_polynomial(coeffs, monomials, key_wires)
        if form == "kickback" and qft_order is not None:
            raise ValueError('The kickback form is exact only. Use form="cnot" with qft_order.')
        super().__init__(
            coeffs,
            as_threshold(threshold),
            registers={"key_wires": key_wires, "value_wires": value_wires},
            monomials=monomials,
            form=as_choice(form, "form", ORACLE_FORMS),
            qft_order=checked_order(qft_order),
        )

    def with_sign_wire(self) -> SignOracle:
        if self.hyperparameters["form"] != "kickback":
            return self
        return self._remembered(
            "textbook", lambda: self.rebuild(self.data, self.hyperparameters | {"form": "textbook"})
        )

    def _build(self) -> Conjugation:
        threshold, settings, rates = self.data[1], self.hyperparameters, self._rates()
        keys, values, own = settings["key_wires"], settings["value_wires"], self._polynomial()
        rest = controlled_phases([-threshold], [()], keys, rates)
        rest += ladder_gates(list(rates), settings["qft_order"])
        if settings["form"] == "kickback":
            # With v = f − y, the sign is exp(2πi·(v − the lower bits of v) / 2ᵐ).
            centre = [*global_phase_gates(-threshold * 0.5 ** len(values), keys[0]), *own.kickback]
            for place, wire in enumerate(rates):
                centre += phase_gates(-(0.5 ** (place + 2)), [wire])
        else:
            # The ladder ends with H on the sign wire, and H·Z·H is X.
            rest, centre = rest[:-1], [qp.X(values[0])]
        opening = [qp.Hadamard(wire) for wire in rates]
        return Conjugation(opening, [*own.phases, *rest], centre, [*inverse(rest), *own.undone])

    def _rates(self) -> Rates:
        values = self.hyperparameters["value_wires"].labels
        rates = {wire: 0.5 ** (len(values) - place) for place, wire in enumerate(values)}
        if self.hyperparameters["form"] == "kickback":
            del rates[values[0]]
        return rates

    def _polynomial(self) -> _PolynomialGates:
        """A search has an oracle for each threshold, and builds these gates only for the first."""
        coeffs, settings = self.data[0], self.hyperparameters
        if not is_constant(coeffs):
            return self._build_polynomial()
        shared, form = settings["monomials"].built, settings["form"]
        key = digest([coeffs, settings["key_wires"], settings["value_wires"]])
        if form not in shared or shared[form][0] != key:
            shared[form] = key, self._build_polynomial()
        return cast(_PolynomialGates, shared[form][1])

    def _build_polynomial(self) -> _PolynomialGates:
        coeffs, settings, rates = batch_last(self.data[0]), self.hyperparameters, self._rates()
        monomials, keys, form = settings["monomials"], settings["key_wires"], settings["form"]
        if form == "cnot":
            phases = parity_phases(coeffs, monomials, keys, rates, key_phases=False)
        else:
            phases = controlled_phases(coeffs, monomials, keys, rates)
        kickback: Gates = []
        for place, monomial in enumerate(monomials if form == "kickback" else ()):
            turns = coeffs[place] * 0.5 ** len(settings["value_wires"])
            wires = [keys[position] for position in monomial]
            kickback += phase_gates(turns, wires) if wires else global_phase_gates(turns, keys[0])
        return _PolynomialGates(phases, inverse(phases), kickback)
