"""The controlled rotations of the quantum dictionary, Eq. 61 of the paper."""

from typing import Any

from qchoose._checks import as_choice
from qchoose.templates.base import Gates, Template, WiresLike
from qchoose.templates.givens import FORMS
from qchoose.templates.monomials import MonomialsLike, checked_polynomial
from qchoose.templates.phases import controlled_phases, parity_phases


class PolynomialTemplate(Template):
    """A template that writes a polynomial of the key wires onto the value wires."""

    ndim_params = (1,)
    _data_names = ("coeffs",)

    def __init__(
        self,
        coeffs: Any,
        monomials: MonomialsLike,
        key_wires: WiresLike,
        value_wires: WiresLike,
        *,
        form: str = "cnot",
    ) -> None:
        coeffs, monomials, key_wires = checked_polynomial(coeffs, monomials, key_wires)
        super().__init__(
            coeffs,
            registers={"key_wires": key_wires, "value_wires": value_wires},
            monomials=monomials,
            form=as_choice(form, "form", FORMS),
        )


class PhaseEncoding(PolynomialTemplate):
    """Map \\|x⟩\\|K⟩ to exp(2πi·K·f(x)/2ᵐ) \\|x⟩\\|K⟩, for f(x) = Σ coeffs[t] · Π x[monomials[t]].

    Args:
        coeffs: one trainable coefficient for each monomial
        monomials: tuples of 0-based positions in ``key_wires``, with ``()`` for the constant
        key_wires: the wires that hold x
        value_wires: the m wires that hold K, most significant first
        form: ``"cnot"`` walks through parities at about m + 4 CNOTs a monomial. ``"textbook"`` has
            one controlled rotation for each monomial and value wire. The unitary is the same.

    Example:
        >>> op = qc.PhaseEncoding([1.0], [(0, 1)], ["a", "b"], ["u", "v"], form="textbook")
        >>> print(qp.drawer.tape_text(qp.tape.QuantumScript(op.decomposition()), decimals=2))
        a: ─╭●────────╭●────────┤
        b: ─├●────────├●────────┤
        u: ─╰Rϕ(3.14)─│─────────┤
        v: ───────────╰Rϕ(1.57)─┤
    """

    def _gates(self) -> Gates:
        settings = self.hyperparameters
        rates = {wire: 0.5 ** (place + 1) for place, wire in enumerate(settings["value_wires"])}
        phases = parity_phases if settings["form"] == "cnot" else controlled_phases
        return phases(self.data[0], settings["monomials"], settings["key_wires"], rates)
