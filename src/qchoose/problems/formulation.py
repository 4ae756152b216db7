"""The translation between what a user states and what a solver works on."""

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.enumeration.passes import Enumeration
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.common.checks import as_finite_array
from qchoose.problems.alignment import label_order
from qchoose.problems.conflicts import check_plain_conflicts, conflict_of
from qchoose.problems.constraints import Constraints
from qchoose.problems.feasible_set import FeasibleSet
from qchoose.problems.integers import IntegerCoding
from qchoose.problems.labels import Labels, keyed_entries, own_labels, positions

Vector = ArrayLike | Mapping[Hashable, float]
Choice = Vector | Iterable[Hashable]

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

    def as_arguments(self) -> dict[str, Any]:
        """The labels and the constraints but for k, as another problem takes them."""
        own, names = self.constraints, self.labels or range(self.constraints.n)

        def named(items: Iterable[int]) -> list[Hashable]:
            return [names[item] for item in items]

        return {
            "labels": self.labels,
            "include": named(own.include),
            "exclude": named(own.exclude),
            "groups": {name: (named(items), ends) for name, items, *ends in own.groups},
            "limits": {name: (weights, ends) for name, weights, *ends in own.limits},
        }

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

    def shown(self, bits: ArrayLike) -> Labels | dict[Hashable, int]:
        """A choice in the user's terms: its labels, or the values of its integers."""
        return self.selected(bits) if self.integers is None else self.integers.values(bits)

    def as_bits(self, x: Vector) -> Bits:
        """From a 0/1 vector, which may be labelled, or from the integers' values by name."""
        n = self.constraints.n
        if self.integers is not None and (values := self._integer_values(x)) is not None:
            return self.integers.bits(values)
        vector, known = np.asarray(x), self.labels or tuple(range(n))
        if isinstance(x, Mapping) and (entries := keyed_entries(x, self.labels, n, "x")):
            vector = np.zeros(n)
            vector[entries[0]] = as_finite_array(entries[1], "x")
        elif vector.shape == (n,) and (own := own_labels(x, "index", known)):
            has_names = self.labels is not None or set(own) == set(known)
            vector = vector[label_order(own, known)] if has_names else vector
        if vector.shape != (n,) or not ((vector == 0) | (vector == 1)).all():
            raise ValueError(f"x must be a vector of {n} zeros and ones, not {x!r}.")
        return vector.astype(np.uint8)

    def as_start(self, start: Choice, name: str = "start") -> Bits:
        """A feasible point, from what ``as_bits`` takes or from the chosen items."""
        readings = self._readings(start, name)
        first = next(readings)
        for bits in itertools.chain([first], readings):
            if self.contains(bits):
                return bits
        shown = self.shown(first)
        raise ValueError(
            f"{name} picks {shown if self.integers else list(shown)}, which breaks the constraints "
            f"(k={self.constraints.k}). Give a feasible 0/1 vector or list of items."
        )

    def _readings(self, start: Any, name: str) -> Iterator[Bits]:
        n = self.constraints.n
        if isinstance(start, Mapping) or self._integer_values(start) is not None:
            yield self.as_bits(start)
            return
        is_listed = isinstance(start, list | tuple | set)
        entries = list(start) if is_listed else np.atleast_1d(np.asarray(start)).tolist()
        is_vector = len(entries) == n and all(entry in (0, 1) for entry in entries)
        if is_vector:
            yield self.as_bits(start if np.ndim(start) else entries)
        if not is_vector or (n <= 2 and entries == list(range(n))):
            chosen = positions(entries, self.labels, n, name)
            yield np.isin(np.arange(n), chosen).astype(np.uint8)

    def _integer_values(self, x: Any) -> dict[Hashable, float] | None:
        """A mapping or a Series over the integers' names, and not over those of their bits."""
        if self.integers is None:
            return None
        names = self.integers.labels
        keys = x if isinstance(x, Mapping) else own_labels(x, "index", names)
        if keys is None or (set(keys) != set(names) and set(keys) <= set(self.labels or ())):
            return None
        return dict(x.items())
