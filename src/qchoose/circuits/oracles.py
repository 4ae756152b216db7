"""The oracles that a search can use. Each object knows its gates, wires, cost and error."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np
from pennylane.operation import Operator
from pennylane.typing import TensorLike

from qchoose.algebra.conditions import Condition
from qchoose.algebra.encoding import MAX_VALUE_WIRES
from qchoose.algebra.spaces.space import Floats
from qchoose.common.checks import as_choice
from qchoose.common.gate_counts import GateCounts
from qchoose.devices.backend import Backend
from qchoose.templates import costs
from qchoose.templates.arithmetic_oracle import LOOKUP_WIRES, ArithmeticOracle
from qchoose.templates.bases.polynomial import MonomialsLike
from qchoose.templates.costs import Shape
from qchoose.templates.dictionary_oracle import DictionaryOracle
from qchoose.templates.gates.signal import MAX_WIDTH, sign_phases
from qchoose.templates.signal_oracle import SignalOracle
from qchoose.templates.squares_oracle import SquaredForm, SquaresOracle

# The monomials are listed only for an oracle whose cost depends on them.
Listing = Callable[[], Sequence[tuple[int, ...]]]


class Comparison(NamedTuple):
    """A comparison of an integer polynomial, plus any squares, with a threshold."""

    coeffs: Floats
    monomials: MonomialsLike
    threshold: TensorLike
    width: int
    squares: Sequence[SquaredForm] = ()

    @property
    def arguments(self) -> tuple[Floats, MonomialsLike, TensorLike]:
        return self.coeffs, self.monomials, self.threshold


class Registers(NamedTuple):
    keys: list[Hashable]
    values: list[Hashable]
    work: list[Hashable]


def plain_form(form: str) -> str:
    """Return the form for a template that has no kickback form."""
    return "cnot" if form == "cnot" else "textbook"


class Oracle:
    """The paper's oracle, on a quantum dictionary. A subclass overrides what differs."""

    # An exact oracle computes the sign on a value wire. Limits and a fixed-point search need that.
    is_exact = True
    takes_squares = False
    max_width = MAX_VALUE_WIRES
    function: Callable[..., object] | None = None

    def operator(self, test: Comparison, wires: Registers, form: str) -> Operator:
        return DictionaryOracle(*test.arguments, wires.keys, wires.values[: test.width], form=form)

    def wire_count(self, width: int, form_width: int | None = None) -> int:
        """Return the number of value and work wires."""
        return width

    def idle_wires(self, form: str) -> int:
        return int(form == "kickback")

    def affordable_width(self, backend: Backend, other_wires: int) -> int:
        return backend.affordable_width(other_wires)

    def cost(self, shape: Shape, monomials: Listing, width: int, form: str) -> GateCounts:
        return costs.dictionary_oracle(shape, width, form)

    def condition_costs(self, conditions: Sequence[Condition], form: str) -> list[GateCounts]:
        each = []
        for weights, _, width in conditions:
            singles: list[tuple[int, ...]] = [(item,) for item in np.flatnonzero(weights).tolist()]
            each.append(self.cost(Shape.counted(singles), singles.copy, width, form))
        return each

    def gate_factor(self, width: int) -> float:
        """Return roughly how many times the dictionary's gates it takes. See docs/gates.md."""
        return 1

    def error(self, width: int) -> float:
        """Return an upper bound on the norm of one query's error."""
        return 0.0


class Squares(Oracle):
    """The oracle that computes squares. A limit has none, so it gets the dictionary."""

    takes_squares = True

    def operator(self, test: Comparison, wires: Registers, form: str) -> Operator:
        if not test.squares:
            return super().operator(test, wires, form)
        terms = test.coeffs, test.monomials, test.squares
        return SquaresOracle(*terms, test.threshold, *wires, form=plain_form(form))

    def wire_count(self, width: int, form_width: int | None = None) -> int:
        return width + (width // 2 + 2 if form_width is None else form_width)

    def idle_wires(self, form: str) -> int:
        return 0

    def affordable_width(self, backend: Backend, other_wires: int) -> int:
        return backend.affordable_width(other_wires + 2, 1.5)


class Arithmetic(Oracle):
    adder_form, lookup_wires = "textbook", 0

    def operator(self, test: Comparison, wires: Registers, form: str) -> Operator:
        registers = wires.keys, wires.values[: test.width], wires.work
        return ArithmeticOracle(*test.arguments, *registers, form=self.adder_form)

    def wire_count(self, width: int, form_width: int | None = None) -> int:
        return 3 * width - 1 + self.lookup_wires

    def idle_wires(self, form: str) -> int:
        return 0

    def affordable_width(self, backend: Backend, other_wires: int) -> int:
        return backend.affordable_width(other_wires + self.lookup_wires, 3)

    def cost(self, shape: Shape, monomials: Listing, width: int, form: str) -> GateCounts:
        return costs.arithmetic_oracle(shape, width)

    def gate_factor(self, width: int) -> float:
        return 20


class Lookup(Arithmetic):
    adder_form, lookup_wires = "lookup", LOOKUP_WIRES

    def cost(self, shape: Shape, monomials: Listing, width: int, form: str) -> GateCounts:
        return costs.lookup_oracle(monomials(), width)

    def gate_factor(self, width: int) -> float:
        return 10


class Signal(Oracle):
    is_exact, max_width = False, MAX_WIDTH

    def operator(self, test: Comparison, wires: Registers, form: str) -> Operator:
        return SignalOracle(*test.arguments, wires.keys, wires.work, test.width)

    def wire_count(self, width: int, form_width: int | None = None) -> int:
        return 1

    def idle_wires(self, form: str) -> int:
        return 0

    def affordable_width(self, backend: Backend, other_wires: int) -> int:
        return 5  # a compromise: each further bit doubles the depth

    def cost(self, shape: Shape, monomials: Listing, width: int, form: str) -> GateCounts:
        return costs.signal_oracle(shape, width)

    def gate_factor(self, width: int) -> float:
        return 2**width / width

    def error(self, width: int) -> float:
        return sign_phases(width)[1]


class UsersOracle(Oracle):
    """An oracle that a user's function builds. Its wires are unknown until the function has run."""

    def __init__(self, function: Callable[..., object]) -> None:
        self.function = function

    def wire_count(self, width: int, form_width: int | None = None) -> int:
        return 0


ORACLES = {
    "dictionary": Oracle(),
    "arithmetic": Arithmetic(),
    "lookup": Lookup(),
    "squares": Squares(),
    "signal": Signal(),
}


def oracle_named(name: str | Callable[..., object]) -> Oracle:
    if isinstance(name, Operator):
        raise ValueError("oracle must be a function (code, threshold) that returns the operator.")
    return UsersOracle(name) if callable(name) else ORACLES[as_choice(name, "oracle", ORACLES)]
