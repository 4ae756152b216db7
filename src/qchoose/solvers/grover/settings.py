"""The settings of a Grover search."""

from dataclasses import dataclass, replace
from typing import Self

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.registers.encoding import MAX_VALUE_WIRES, Encoding, encode
from qchoose.algebra.spaces.space import Space
from qchoose.common.checks import as_choice, as_integer, as_positive
from qchoose.solvers.base import Minimiser
from qchoose.solvers.ledger.budget import Budget
from qchoose.templates.dictionary_oracle import ORACLE_FORMS
from qchoose.templates.gates.signal import MAX_WIDTH

ORACLES = ("dictionary", "arithmetic", "lookup", "squares", "signal")
SCHEDULES = ("adaptive", "paper")
PAPER_GROWTH = 1.34
SIGNAL_WIDTH = 5


@dataclass(frozen=True, kw_only=True)
class SearchSettings(Minimiser):
    """What ``GAS`` and ``PenaltyGAS`` both take. ``GAS`` documents them."""

    failure_probability: float = 1e-3
    max_queries: int | None = None
    max_circuits: int | None = None
    max_seconds: float | None = None
    shots: int = 1
    value_wires: int | None = None
    growth: float | None = None
    schedule: str | None = None
    oracle: str = "dictionary"
    form: str | None = None

    def __post_init__(self) -> None:
        self._check(as_positive, "failure_probability", 1)
        self._check(as_integer, "max_queries")
        self._check(as_integer, "max_circuits")
        self._check(as_positive, "max_seconds")
        self._check(as_integer, "shots", 1, 10**6)
        self._check(as_integer, "value_wires", 2, MAX_VALUE_WIRES)
        self._check(as_positive, "growth")
        self._check(as_choice, "schedule", SCHEDULES)
        if self.growth is not None and self.schedule == "adaptive":
            raise ValueError('growth goes with schedule="paper" only.')
        if self.growth is not None and self.growth < 1.01:
            raise ValueError(f"growth must be at least 1.01, not {self.growth:g}.")
        self._check(as_choice, "oracle", ORACLES)
        if self.oracle == "signal" and (self.value_wires or 0) > MAX_WIDTH:
            raise ValueError(
                f'oracle="signal" doubles in depth with each bit. Keep value_wires to {MAX_WIDTH}.'
            )
        self._check(as_choice, "form", ORACLE_FORMS)

    @property
    def follows_paper(self) -> bool:
        """Whether the rounds are those of Algorithm 1.

        :meta private:
        """
        # The closing sequence needs the sign on a wire, which signal processing does not give.
        return self.schedule == "paper" or self.growth is not None or self.oracle == "signal"

    @property
    def xi(self) -> float:
        """The factor by which the range of rotations grows after a miss.

        :meta private:
        """
        return self.growth or PAPER_GROWTH

    @property
    def budget(self) -> Budget:
        return Budget(self.max_queries, self.max_circuits, self.max_seconds)

    @property
    def has_penalty(self) -> bool:
        """Whether the counts are a penalty in the oracle, and not in the state.

        :meta private:
        """
        return False

    def searched(self, space: Space) -> Space:
        """The set over which the state is spread.

        :meta private:
        """
        return space.reduced

    def encode(self, loss: Loss, space: Space, max_width: int) -> Encoding:
        """``loss`` on ``space``, for a register of at most ``max_width`` wires.

        :meta private:
        """
        return encode(loss, space, self.value_wires, max_width, as_squares=self.oracle == "squares")

    def failing_with(self, probability: float) -> Self:
        return replace(self, failure_probability=probability)
