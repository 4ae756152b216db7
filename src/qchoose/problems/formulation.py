"""The translation between what a user states and what a solver works on."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.enumeration.passes import Enumeration
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.problems.conflicts import check_plain_conflicts, conflict_of
from qchoose.problems.constraints import Constraints
from qchoose.problems.feasible_set import FeasibleSet
from qchoose.problems.integers import IntegerCoding
from qchoose.problems.labels import Labels, positions

Choice = ArrayLike | Iterable[Hashable]

MAX_COUNTED = 10**9


@dataclass(frozen=True, eq=False)
class Formulation:
    """Solvers see bits and a loss to minimise. The user's objective is sign·loss + offset."""

    constraints: Constraints
    labels: Labels | None
    sign: float
    offset: float
    integers: IntegerCoding | None = None

    def __post_init__(self) -> None:
        check_plain_conflicts(self.constraints, self.labels or tuple(range(self.constraints.n)))
        if self._set.whole() is None:
            raise conflict_of(self.constraints)

    @cached_property
    def _set(self) -> FeasibleSet:
        return FeasibleSet(self.constraints)

    @cached_property
    def spaces(self) -> list[Space]:
        """The feasible set, as one space for each count that ``k`` allows."""
        return self._set.by_count()

    @cached_property
    def whole_space(self) -> Space:
        return cast(Space, self._set.whole())

    @cached_property
    def size(self) -> int:
        space = self.whole_space
        if space.limits is None or space.reduced.limits is None:
            return space.size
        if space.size > MAX_COUNTED:
            raise ValueError(
                "Under limits or overlapping groups, the feasible choices can only be counted one "
                f"by one, and there are up to 1e{math.log10(space.size):.0f}. count_solutions "
                "estimates such a number."
            )
        inner = space.reduced
        return int(Enumeration(Polynomial.zero(inner.n), inner).histogram(0, 1, 1).sum())

    def contains(self, bits: Bits) -> bool:
        return bool(self.whole_space.contains(bits[None])[0])

    def to_objective(self, loss: float) -> float:
        return float(self.sign * loss + self.offset)

    def to_loss(self, objective: float) -> float:
        return self.sign * (objective - self.offset)

    def selected(self, bits: ArrayLike) -> Labels:
        """The labels of the ones, or their positions if there are no labels."""
        chosen = np.flatnonzero(bits).tolist()
        return tuple(chosen if self.labels is None else (self.labels[i] for i in chosen))

    def as_bits(self, x: ArrayLike) -> Bits:
        vector, n = np.asarray(x), self.constraints.n
        if vector.shape != (n,) or not ((vector == 0) | (vector == 1)).all():
            raise ValueError(f"x must be a vector of {n} zeros and ones, not {x!r}.")
        return vector.astype(np.uint8)

    def as_start(self, start: Choice) -> Bits:
        """A feasible point from a 0/1 vector or from the chosen items."""
        n = self.constraints.n
        if isinstance(start, list | tuple | set):
            entries = list(start)
        else:
            entries = np.atleast_1d(np.asarray(start)).tolist()
        readings = []
        if len(entries) == n and all(entry in (0, 1) for entry in entries):
            readings.append(np.array(entries, dtype=np.uint8))
        if not readings or (n <= 2 and entries == list(range(n))):
            chosen = positions(entries, self.labels, n, "start")
            readings.append(np.isin(np.arange(n), chosen).astype(np.uint8))
        for bits in readings:
            if self.contains(bits):
                return bits
        raise ValueError(
            f"start picks {list(self.selected(readings[0]))}, which breaks the constraints "
            f"(k={self.constraints.k}). Give a feasible 0/1 vector or list of items."
        )
