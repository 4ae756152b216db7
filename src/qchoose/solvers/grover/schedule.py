"""The interface of a schedule, and what it knows before the first circuit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Space
from qchoose.circuits.starts import RAMP, RELAXATION, Start, Starts, WarmStart
from qchoose.solvers.grover.search import Goal, Search


@dataclass(frozen=True)
class Setting:
    """What a schedule knows of a search of ``loss`` on ``space``.

    Without a loss, it assumes a dense quadratic.

    ``effective_size`` is N_eff, if the search closes from another start than the uniform one.
    """

    goal: Goal
    loss: Loss | None
    space: Space
    starts: Starts
    warm_start: WarmStart
    effective_size: float | None

    @property
    def size(self) -> float:
        """The size that a closing search relies on."""
        return self.effective_size or self.searched.size

    @property
    def is_relaxed(self) -> bool:
        return self.warm_start == RELAXATION and self.effective_size is not None

    @property
    def searched(self) -> Space:
        return self.starts.space

    @property
    def can_lean(self) -> bool:
        """Whether a start can favour the best items, which needs a quadratic and fixed counts."""
        return self.searched.has_fixed_counts and (self.loss is None or self.loss.degree == 2)

    @cached_property
    def quadratic(self) -> Polynomial:
        """The loss on the open items, before rounding."""
        assert self.loss is not None
        return self.loss.restricted(self.space)

    def warm_state(self) -> Start | None:
        """Return the warm start, or ``None`` if there is none that this search can use."""
        if isinstance(self.warm_start, tuple):
            return self.starts.trained(self.warm_start)
        if isinstance(self.warm_start, Start):
            return None if self.effective_size else self.warm_start
        is_ramp = self.warm_start == RAMP and self.can_lean
        return self.starts.ramped(self.quadratic) if is_ramp else None


class Schedule(Protocol):
    """Which circuits a search runs, and when it stops."""

    @property
    def covers_ranges(self) -> bool:
        """Whether one search can cover a whole range of k."""

    @property
    def is_rounded(self) -> bool:
        """Whether its guarantee is for the rounded objective only."""

    def run(self, search: Search, setting: Setting) -> None: ...

    def expected_work(self, setting: Setting) -> tuple[float, float]:
        """Return the mean rotations and circuits until it stops."""

    def most_rotations(self, size: float, setting: Setting) -> int:
        """Return the number of Grover iterations in the longest circuit to expect."""
