"""A threshold oracle for a polynomial plus squares of small forms."""

import itertools
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pennylane as qp
from numpy.typing import ArrayLike
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.common.checks import as_choice, as_integer
from qchoose.templates.arguments import WiresLike, as_threshold, batch_last
from qchoose.templates.bases.amplification import Conjugation, SignOracle
from qchoose.templates.bases.polynomial import Monomials, MonomialsLike, checked_polynomial
from qchoose.templates.gates.dicke import FORMS
from qchoose.templates.gates.phases import (
    Positions,
    Rates,
    controlled_phases,
    ladder_gates,
    parity_phases,
)
from qchoose.templates.gates.reflection import inverse
from qchoose.templates.internals import Gates


class SquaredForm(NamedTuple):
    coeffs: tuple[int, ...]
    monomials: Monomials
    factor: int
    control: int | None


class SquaresOracle(SignOracle):
    r"""Multiply \|x⟩ by −1 where f(x) + Σ factor·g(x)² < threshold.

    .. math::

        |x\rangle|0\rangle \mapsto (-1)^{[f(x) + \sum_j a_j g_j(x)^2 < y]}\, |x\rangle|0\rangle

    Here the aⱼ are the factors, and y is the threshold. It is Eq. 6 of
    `the paper <https://arxiv.org/abs/2603.14744>`__, in fewer gates for such an objective.

    Each form g is worked out on the work wires, its square is added to the value wires, and it is
    undone. So a linear form costs O(n) gates, where its square multiplied out has n² terms.

    Args:
        coeffs: as in :class:`DictionaryOracle`, and so are ``monomials``, ``threshold``,
            ``key_wires`` and ``value_wires``
        squares: tuples ``(coeffs, monomials, factor, control)`` of a form g with constant integer
            coefficients and an integer factor. ``control`` is ``None``, or the position of a key
            wire that must be 1 for the square to count.
        work_wires: wires in \|0⟩, enough for every value of each form in two's complement
        form: as in :class:`PhaseEncoding`

    Example:
        >>> @qp.qnode(qp.device("default.qubit", wires=9))
        ... def signs():
        ...     qp.Hadamard(0), qp.Hadamard(1)
        ...     square = [1, -2], [(0,), (1,)], 1, None  # (x₀ − 2x₁)² is 0, 4, 1, 1
        ...     qc.SquaresOracle([], [], [square], 2, [0, 1], range(2, 6), range(6, 9))
        ...     return qp.state()
        >>> (2 * signs()[::128]).real.round()
        array([-1.,  1., -1., -1.])

        The circuit of a small case:

        >>> square = [1], [(0,)], 1, None
        >>> op = qc.SquaresOracle([], [], [square], 0, [0], [1], [2], form="textbook")
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ────╭●────────────╭●────────╭●────────────╭●─────┤
        1: ──H─│──────╭Rϕ────│────X────│──────╭Rϕ────│────H─┤
        2: ──H─╰Rϕ──H─╰●───H─╰Rϕ──H──H─╰Rϕ──H─╰●───H─╰Rϕ──H─┤
    """

    ndim_params = (1, 0)
    _data_names = ("coeffs", "threshold")

    def __init__(
        self,
        coeffs: TensorLike,
        monomials: MonomialsLike,
        squares: Iterable[tuple[ArrayLike, MonomialsLike, int, int | None]],
        threshold: TensorLike,
        key_wires: WiresLike,
        value_wires: WiresLike,
        work_wires: WiresLike,
        *,
        form: str = "cnot",
    ) -> None:
        coeffs, monomials, key_wires = checked_polynomial(coeffs, monomials, key_wires)
        super().__init__(
            coeffs,
            as_threshold(threshold),
            registers={
                "key_wires": key_wires,
                "value_wires": value_wires,
                "work_wires": work_wires,
            },
            monomials=monomials,
            squares=tuple(checked_square(square, key_wires) for square in squares),
            form=as_choice(form, "form", FORMS),
        )
        if self.hyperparameters["squares"] and not self.hyperparameters["work_wires"]:
            raise ValueError("work_wires is empty. Give enough to hold the value of each form.")

    def _build(self) -> Conjugation:
        settings = self.hyperparameters
        keys, values, work = (settings[f"{name}_wires"].labels for name in ("key", "value", "work"))

        def phases(
            coeffs: TensorLike,
            monomials: Sequence[Positions],
            wires: Sequence[Hashable],
            rates: Rates,
        ) -> Gates:
            if settings["form"] == "textbook":
                return controlled_phases(coeffs, monomials, wires, rates)
            return parity_phases(coeffs, monomials, wires, rates, key_phases=False)

        rates, work_rates = (
            {w: 0.5 ** (len(own) - p) for p, w in enumerate(own)} for own in (values, work)
        )
        compute = phases(batch_last(self.data[0]), settings["monomials"], keys, rates)
        compute += controlled_phases([-self.data[1]], [()], keys, rates)
        spread, ladder = [qp.Hadamard(wire) for wire in work], ladder_gates(work, None)
        for coeffs, monomials, factor, control in settings["squares"]:
            load = [*spread, *phases(np.array(coeffs, float), monomials, keys, work_rates), *ladder]
            products, terms = square_terms(len(work), factor, len(values), control is not None)
            wires = work if control is None else (*work, keys[control])
            compute += [*load, *phases(products, terms, wires, rates), *inverse(load)]
        compute += ladder_gates(values, None)
        opening = [qp.Hadamard(wire) for wire in values]
        # The ladder ends with H on the sign wire, and H·Z·H is X.
        return Conjugation.around(opening, compute[:-1], [qp.X(values[0])])


def square_terms(
    width: int, factor: int, value_width: int, is_controlled: bool
) -> tuple[np.ndarray, list[tuple[int, ...]]]:
    """The square of a register as a polynomial in its bits, and perhaps in one more wire."""
    worth = [-(2 ** (width - 1)), *(2**place for place in reversed(range(width - 1)))]
    pairs = list(itertools.combinations_with_replacement(range(width), 2))
    products = [factor * worth[a] * worth[b] * (1 + (a != b)) % 2**value_width for a, b in pairs]
    control = [width] if is_controlled else []
    return np.array(products, float), [(*sorted({a, b}), *control) for a, b in pairs]


def checked_square(
    square: tuple[ArrayLike, MonomialsLike, int, int | None], keys: Wires
) -> SquaredForm:
    if isinstance(square, SquaredForm) and max(
        square.monomials.width - 1, square.control or 0
    ) < len(keys):
        return square
    if len(square) != 4:
        raise ValueError("A square is a tuple (coeffs, monomials, factor, control).")
    coeffs, monomials, _ = checked_polynomial(np.asarray(square[0]), square[1], keys)
    if coeffs.ndim > 1 or (coeffs != coeffs.round()).any():
        raise ValueError(
            "The coefficients of a squared form must be integers. Scale and round them."
        )
    factor = as_integer(square[2], "A square's factor", -(2**48))
    control = None if square[3] is None else as_integer(square[3], "A control", 0, len(keys) - 1)
    return SquaredForm(tuple(map(int, coeffs)), monomials, factor, control)
