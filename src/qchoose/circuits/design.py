"""How a problem is put onto wires: the oracle, the searched strings and the register widths."""

from dataclasses import dataclass

import numpy as np

from qchoose.algebra.encoding import MAX_VALUE_WIRES, Encoding, encode
from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.squares import SumOfSquares, form_width
from qchoose.algebra.spaces.space import Space
from qchoose.circuits.oracles import Oracle
from qchoose.common.checks import as_choice, as_integer
from qchoose.devices.backend import Backend
from qchoose.templates.constrained_oracle import flag_count
from qchoose.templates.dicke_state import METHODS
from qchoose.templates.dictionary_oracle import ORACLE_FORMS


@dataclass(frozen=True)
class Design:
    """The circuit settings of a search, which ``GAS`` documents.

    With ``is_soft``, the constraints on counts become a penalty in the oracle.
    """

    oracle: Oracle
    form: str | None = None
    value_wires: int | None = None
    dicke_method: str = "linear"
    is_soft: bool = False
    penalty: float | None = None

    def __post_init__(self) -> None:
        as_choice(self.dicke_method, "dicke_method", METHODS)
        if self.form is not None:
            as_choice(self.form, "form", ORACLE_FORMS)
        if self.value_wires is not None:
            width = as_integer(self.value_wires, "value_wires", 2, MAX_VALUE_WIRES)
            object.__setattr__(self, "value_wires", width)
        if (self.value_wires or 0) > (most := self.oracle.max_width):
            raise ValueError(
                f"This oracle doubles in depth with each bit. Keep value_wires to {most}."
            )
        if self.oracle.takes_squares and self.is_soft:
            raise ValueError('oracle="squares" goes with GAS only.')

    def form_on(self, backend: Backend) -> str:
        return self.form or backend.kind.form

    def searched(self, space: Space) -> Space:
        """Return the set of strings that the start state is a superposition of."""
        if not self.is_soft:
            return space.reduced
        everything, rows = Space.of_weight(space.reduced.n, None), space.reduced.rows
        return everything.limited(rows).reduced if rows and everything.n else everything

    def condition_count(self, space: Space) -> int:
        """Return the number of inequalities that the oracle tests for the limits."""
        limits = self.searched(space).limits
        return 0 if limits is None else int(np.isfinite([limits.low, limits.high]).sum())

    def max_width(self, backend: Backend, space: Space) -> int:
        """Return the widest value register that ``backend`` can afford for ``space``."""
        other_wires = space.reduced.n + flag_count(self.condition_count(space))
        return self.oracle.affordable_width(backend, other_wires)

    def encode(self, loss: Loss, space: Space, max_width: int) -> Encoding:
        """Scale ``loss`` into integers that fit a register of at most ``max_width`` wires."""
        as_squares = self.oracle.takes_squares
        return encode(
            loss, space, self.value_wires, max_width, self.is_soft, self.penalty, as_squares
        )

    def wire_count(self, keys: int, width: int, conditions: int, forms: int | None = None) -> int:
        """Return the number of wires of the whole circuit.

        ``forms`` is the width of the squares oracle's second register, usually about half of
        ``width``.
        """
        return keys + flag_count(conditions) + self.oracle.wire_count(width, forms)


def form_wires(encoding: Encoding) -> int | None:
    if not isinstance(encoding.integers, SumOfSquares):
        return None
    widths = (form_width(own.form, encoding.space) for own in encoding.integers.squares)
    return max(widths, default=0)
