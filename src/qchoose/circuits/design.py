"""How a problem goes onto wires: which oracle, over which strings, and how wide its registers."""

from dataclasses import dataclass

import numpy as np

from qchoose.algebra.encoding import MAX_VALUE_WIRES, Encoding, encode
from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.squares import SumOfSquares, form_width
from qchoose.algebra.spaces.space import Space
from qchoose.common.checks import as_choice, as_integer
from qchoose.devices.backend import Backend
from qchoose.templates.arithmetic_oracle import LOOKUP_WIRES
from qchoose.templates.constrained_oracle import flag_count
from qchoose.templates.dicke_state import METHODS
from qchoose.templates.dictionary_oracle import ORACLE_FORMS
from qchoose.templates.gates.signal import MAX_WIDTH

ORACLES = ("dictionary", "arithmetic", "lookup", "squares", "signal")
# A compromise: each further bit doubles the depth of that oracle.
SIGNAL_WIDTH = 5


@dataclass(frozen=True)
class Design:
    """``GAS`` documents the fields. If it ``is_soft``, the counts are a penalty in the oracle."""

    oracle: str = "dictionary"
    form: str | None = None
    value_wires: int | None = None
    dicke_method: str = "linear"
    is_soft: bool = False
    penalty: float | None = None

    def __post_init__(self) -> None:
        as_choice(self.oracle, "oracle", ORACLES)
        as_choice(self.dicke_method, "dicke_method", METHODS)
        if self.form is not None:
            as_choice(self.form, "form", ORACLE_FORMS)
        if self.value_wires is not None:
            width = as_integer(self.value_wires, "value_wires", 2, MAX_VALUE_WIRES)
            object.__setattr__(self, "value_wires", width)
        if self.oracle == "signal" and (self.value_wires or 0) > MAX_WIDTH:
            raise ValueError(
                f'oracle="signal" doubles in depth with each bit. Keep value_wires to {MAX_WIDTH}.'
            )
        if self.oracle == "squares" and self.is_soft:
            raise ValueError('oracle="squares" goes with GAS only.')

    def searched(self, space: Space) -> Space:
        """The set over which the state is spread."""
        if not self.is_soft:
            return space.reduced
        everything, rows = Space.of_weight(space.reduced.n, None), space.reduced.rows
        return everything.limited(rows).reduced if rows and everything.n else everything

    def condition_count(self, space: Space) -> int:
        """The ends of limits that the oracle tests."""
        limits = self.searched(space).limits
        return 0 if limits is None else int(np.isfinite([limits.low, limits.high]).sum())

    def max_width(self, backend: Backend, space: Space) -> int:
        """The widest value register that ``backend`` affords for ``space``."""
        other_wires = space.reduced.n + flag_count(self.condition_count(space))
        if self.oracle == "signal":
            return SIGNAL_WIDTH
        if self.oracle == "squares":
            return backend.affordable_width(other_wires + 2, 1.5)
        if self.oracle == "lookup":
            other_wires += LOOKUP_WIRES
        return backend.affordable_width(other_wires, 1 if self.oracle == "dictionary" else 3)

    def encode(self, loss: Loss, space: Space, max_width: int) -> Encoding:
        """``loss`` on ``space``, for a register of at most ``max_width`` wires."""
        as_squares = self.oracle == "squares"
        return encode(
            loss, space, self.value_wires, max_width, self.is_soft, self.penalty, as_squares
        )

    def wire_count(self, keys: int, width: int, conditions: int, forms: int | None = None) -> int:
        """``forms`` is the width of a squared form, which is usually about half the register's."""
        work = {
            "arithmetic": 2 * width - 1,
            "lookup": 2 * width - 1 + LOOKUP_WIRES,
            "squares": width // 2 + 2 if forms is None else forms,
        }
        registers = 1 if self.oracle == "signal" else width + work.get(self.oracle, 0)
        return keys + flag_count(conditions) + registers


def form_wires(encoding: Encoding) -> int | None:
    if not isinstance(encoding.integers, SumOfSquares):
        return None
    widths = (form_width(own.form, encoding.space) for own in encoding.integers.squares)
    return max(widths, default=0)
