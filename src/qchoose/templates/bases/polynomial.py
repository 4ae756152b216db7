"""The arguments that describe a polynomial to a template, and the templates that only write one."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.common.checks import as_choice, as_integer
from qchoose.templates.arguments import WiresLike, as_data, as_wires, check_shape, digest
from qchoose.templates.gates.dicke import FORMS
from qchoose.templates.internals import Template

MonomialsLike = Iterable[Iterable[int]]


class Monomials(tuple[tuple[int, ...], ...]):
    """Sorted tuples of distinct positions. Copies of a template share one, checked once."""

    @cached_property
    def width(self) -> int:
        return 1 + max((monomial[-1] for monomial in self if monomial), default=-1)

    @cached_property
    def digest(self) -> bytes:
        return digest(repr(self))

    @cached_property
    def built(self) -> dict[str, Any]:
        """For each form, gates that the oracles of this polynomial share whatever the threshold."""
        return {}

    @cached_property
    def _hash(self) -> int:
        return super().__hash__()

    def __hash__(self) -> int:
        return self._hash


def checked_polynomial(
    coeffs: TensorLike, monomials: MonomialsLike, key_wires: WiresLike
) -> tuple[TensorLike, Monomials, Wires]:
    """Check that the coefficients, the monomials and the key wires belong together."""
    wires = as_wires(key_wires, "key_wires")
    if not isinstance(monomials, Monomials):
        monomials = Monomials(map(_checked_monomial, monomials))
    if monomials.width > len(wires):
        raise ValueError(
            f"A monomial names position {monomials.width - 1}, but there are {len(wires)} key "
            "wires. Monomials hold 0-based positions in key_wires, not wire labels."
        )
    coeffs = as_data(coeffs)
    check_shape(coeffs, (len(monomials),), "coeffs", "one coefficient for each monomial")
    return coeffs, monomials, wires


def _checked_monomial(monomial: Iterable[int]) -> tuple[int, ...]:
    if not isinstance(monomial, Iterable):
        raise ValueError(f"The monomial {monomial!r} must be a tuple of positions, such as (0,).")
    return tuple(sorted({as_integer(position, "A monomial's position") for position in monomial}))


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
