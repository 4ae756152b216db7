"""What the methods found and can prove. Only ``claims`` decides what the result then says."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple

from qchoose.algebra.spaces.space import Bits
from qchoose.results.records import Certificate, Status

# The reasons for which a method without a proof ends. None says that a point is optimal.
Ending = Literal[
    Status.BEST_FOUND,
    Status.LOCAL_OPTIMUM,
    Status.STATIONARY,
    Status.NEVER_MOVED,
    Status.MAX_ITERATIONS,
    Status.PENALTY_TOO_SMALL,
]


class Basis(IntEnum):
    """The kinds of argument behind a bound, from the strongest to the weakest."""

    ENUMERATION = 0  # every choice was accounted for
    CLOSED_TREE = 1  # no node can hold a better choice
    SEARCH = 2  # a search found no better choice left, whatever the rounding
    MINORANT = 3  # the same below a minorant
    ROUNDED_SEARCH = 4  # a search met its stopping rule, on the rounded objective
    OPEN_TREE = 5  # nodes are left, so there may be a gap


class LowerBound(NamedTuple):
    """No choice has a loss below ``value``, unless a search behind this bound failed.

    Attributes:
        failure: the most chance of that, on a noiseless device
        without_device: if it rests on a device's searches, the bound that holds without them
        searched_leaves: the leaves of a tree that its inner solver settled
        enumerated_leaves: those that were enumerated classically in its place
        covers_ranking: whether the runners-up have the same guarantee as the best point
    """

    value: float
    basis: Basis
    failure: float = 0.0
    without_device: float | None = None
    searched_leaves: int = 0
    enumerated_leaves: int = 0
    covers_ranking: bool = True

    @property
    def classical_value(self) -> float:
        return self.value if self.without_device is None else self.without_device


@dataclass(frozen=True)
class Evidence:
    """A method's best point on one space. ``account`` describes the run, and claims no optimum."""

    bits: Bits
    bound: LowerBound | None = None
    ending: Ending = Status.BEST_FOUND
    account: str = ""
    certificate: Certificate | None = None

    @property
    def is_conclusive(self) -> bool:
        """Whether the method ruled out the whole space."""
        return self.bound is not None and self.bound.basis is not Basis.OPEN_TREE


def joint_bound(parts: Sequence[Evidence]) -> LowerBound | None:
    """Return the bound on a union of spaces, or ``None`` unless each has one."""
    bounds = [part.bound for part in parts if part.bound is not None]
    if len(bounds) < len(parts):
        return None
    uses_device = any(bound.without_device is not None for bound in bounds)
    return LowerBound(
        min(bound.value for bound in bounds),
        max(bound.basis for bound in bounds),
        sum(bound.failure for bound in bounds),
        min(bound.classical_value for bound in bounds) if uses_device else None,
        sum(bound.searched_leaves for bound in bounds),
        sum(bound.enumerated_leaves for bound in bounds),
        all(bound.covers_ranking for bound in bounds),
    )


class Findings:
    """The evidence on each finished space, and the remarks for the message.

    A caveat is a remark that is also raised as a warning.
    """

    def __init__(self, part_count: int) -> None:
        self.part_count = part_count
        self.parts: list[Evidence] = []
        self.interim_bound: LowerBound | None = None
        self.rounding_bound: float | None = None
        self.has_skipped = False
        # The reason why the device's searches prove nothing, such as noise, if there is one.
        self.discredit: str | None = None
        self.remarks: list[str] = []
        self.caveats: set[str] = set()
        # The user's promises on which the device's searches rely.
        self.assumptions: set[str] = set()

    def finish_part(self, evidence: Evidence) -> None:
        self.parts.append(evidence)

    def skip_parts(self, reason: str) -> None:
        self.has_skipped = True
        self.warn(reason)

    def note_bound(self, bound: LowerBound) -> None:
        """Record a bound on the current space.

        It bounds the whole problem if that has no other space.
        """
        if self.part_count == 1:
            self.interim_bound = bound

    def note_rounding(self, error: float) -> None:
        self.rounding_bound = max(self.rounding_bound or 0.0, error)

    def discredit_searches(self, reason: str) -> None:
        self.discredit = self.discredit or reason

    def absorb(self, spawned: "Findings") -> None:
        self.caveats |= spawned.caveats
        self.discredit = self.discredit or spawned.discredit

    def assume(self, text: str) -> None:
        self.assumptions.add(text)

    def remark(self, text: str) -> None:
        self.remarks.append(text)

    def warn(self, caveat: str) -> None:
        self.caveats.add(caveat)
