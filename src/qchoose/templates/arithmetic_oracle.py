"""The threshold oracle built on ripple-carry adders, Appendix B of the paper."""

from collections.abc import Hashable, Sequence

import numpy as np
import pennylane as qp
from pennylane.typing import TensorLike

from qchoose._checks import as_real
from qchoose.templates.bases.arguments import WiresLike, as_wires
from qchoose.templates.bases.monomials import MonomialsLike, checked_polynomial
from qchoose.templates.bases.sign_oracle import SignOracle
from qchoose.templates.gates.lists import Gates, is_constant


class ArithmeticOracle(SignOracle):
    """The action of :class:`DictionaryOracle`, from Toffoli gates and with no rotations.

    Each coefficient is loaded into a work register where its monomial is 1, added to the value
    wires by ``qp.SemiAdder``, and unloaded. The numbers are integers and are not trainable.

    Args:
        coeffs: one integer for each monomial
        monomials: tuples of 0-based positions in ``key_wires``, with ``()`` for the constant
        threshold: an integer; a tie is not marked
        key_wires: the wires that hold x
        value_wires: m wires, all in \\|0⟩
        work_wires: 2m − 1 more wires in \\|0⟩, for the addend and the carries

    Example:
        >>> @qp.qnode(qp.device("default.qubit", wires=10))
        ... def signs():
        ...     qp.Hadamard(0), qp.Hadamard(1)
        ...     qc.ArithmeticOracle([1, 2], [(0,), (1,)], 2, [0, 1], [2, 3, 4], range(5, 10))
        ...     return qp.state()
        >>> (2 * signs()[::256]).real.round()
        array([-1.,  1., -1.,  1.])
    """

    def __init__(
        self,
        coeffs: TensorLike,
        monomials: MonomialsLike,
        threshold: int,
        key_wires: WiresLike,
        value_wires: WiresLike,
        work_wires: WiresLike,
    ) -> None:
        coeffs, monomials, key_wires = checked_polynomial(coeffs, monomials, key_wires)
        numbers = (
            np.append(coeffs, as_real(threshold, "threshold")) if is_constant(coeffs) else None
        )
        if numbers is None or coeffs.ndim > 1 or (numbers != np.round(numbers)).any():
            raise ValueError(
                "ArithmeticOracle adds constant integers. Scale and round the coefficients and "
                "the threshold, or use DictionaryOracle for trainable or batched ones."
            )
        value_wires, work_wires = (
            as_wires(value_wires, "value_wires"),
            as_wires(work_wires, "work_wires"),
        )
        if len(work_wires) < 2 * len(value_wires) - 1:
            raise ValueError(
                f"{len(value_wires)} value wires need {2 * len(value_wires) - 1} work wires, "
                f"not {len(work_wires)}."
            )
        super().__init__(
            registers={
                "key_wires": key_wires,
                "value_wires": value_wires,
                "work_wires": work_wires,
            },
            coeffs=tuple(map(int, coeffs)),
            monomials=monomials,
            threshold=int(threshold),
        )

    def _build(self) -> tuple[Gates, Gates, Gates]:
        settings = self.hyperparameters
        keys, values, work = settings["key_wires"], settings["value_wires"], settings["work_wires"]
        addend, carries = work[: len(values)], work[len(values) :]
        opening = [qp.X(wire) for wire in _ones(-settings["threshold"], values)]
        compute = []
        for coeff, monomial in zip(settings["coeffs"], settings["monomials"], strict=True):
            if ones := _ones(coeff, addend):
                first = qp.X(ones[0])
                if monomial:
                    first = qp.ctrl(first, [keys[p] for p in monomial], work_wires=values)
                load = [first, *(qp.CNOT([ones[0], wire]) for wire in ones[1:])]
                adder = (
                    qp.SemiAdder(addend, values, carries)
                    if len(values) > 1
                    else qp.CNOT([addend[0], values[0]])
                )
                compute += [*load, adder, *load[::-1]]
        return opening, compute, [qp.Z(values[0])]


def _ones(number: int, wires: Sequence[Hashable]) -> list[Hashable]:
    """The wires that are 1 when the register holds ``number`` in two's complement."""
    return [wire for place, wire in enumerate(wires) if number >> (len(wires) - 1 - place) & 1]
