"""What a method found and can show. Only ``claims`` says what follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple

from qchoose.algebra.spaces.space import Bits
from qchoose.results.records import Certificate, Status

# Why a method without a proof ended. None of these says that a point is optimal.
Ending = Literal[
    Status.BEST_FOUND,
    Status.LOCAL_OPTIMUM,
    Status.STATIONARY,
    Status.NEVER_MOVED,
    Status.MAX_ITERATIONS,
    Status.PENALTY_TOO_SMALL,
]


class Basis(IntEnum):
    """What a bound covers, from the strongest to the weakest."""

    ENUMERATION = 0  # every choice was accounted for
    CLOSED_TREE = 1  # no node can hold a better choice
    SEARCH = 2  # a search met its stopping rule, on the rounded objective
    OPEN_TREE = 3  # nodes are left, so there may be a gap


class LowerBound(NamedTuple):
    """No member has a loss below ``value``, unless one of the ``searches`` behind it failed.

    That has at most the chance ``failure`` on a noiseless device.
    """

    value: float
    basis: Basis
    failure: float = 0.0
    searches: int = 0


@dataclass(frozen=True)
class Evidence:
    """A method's best point on one space. ``account`` tells how it went, and claims no optimum."""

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
    """The bound on a union of spaces, if each has one."""
    bounds = [part.bound for part in parts if part.bound is not None]
    if len(bounds) < len(parts):
        return None
    values, bases, failures, searches = zip(*bounds, strict=True)
    return LowerBound(min(values), max(bases), sum(failures), sum(searches))
