"""What the phase encoding and the dictionary share."""

from pennylane.typing import TensorLike

from qchoose.common.checks import as_choice
from qchoose.templates.bases.arguments import WiresLike
from qchoose.templates.bases.monomials import MonomialsLike, checked_polynomial
from qchoose.templates.bases.template import Template
from qchoose.templates.gates.givens import FORMS


class PolynomialTemplate(Template):
    """A template that writes a polynomial of the key wires onto the value wires."""

    ndim_params = (1,)
    _data_names = ("coeffs",)

    def __init__(
        self,
        coeffs: TensorLike,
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
