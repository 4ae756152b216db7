"""Hard constraints as a user states them, checked and resolved to positions."""

import math
import numbers
import operator
from collections.abc import Container, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.spaces.space import Floats
from qchoose.common.checks import as_finite_array, as_integer, as_real
from qchoose.problems.labels import (
    Labels,
    ambiguity,
    are_all,
    has_ids,
    keyed_entries,
    positions,
    readings,
)

Cardinality = int | tuple[int, int] | range | None
Items = Iterable[Hashable]
Quota = int | tuple[int | None, int | None]
Ends = float | tuple[float | None, float | None]
Weights = ArrayLike | Mapping[Hashable, float]
Groups = Mapping[str, tuple[Items, Quota]] | Iterable[tuple[Items, Quota]] | None
LinearLimits = Mapping[str, tuple[Weights, Ends]] | Iterable[tuple[Weights, Ends]] | None
Given = TypeVar("Given")

# The weights of all groups and limits, as one matrix.
MAX_CELLS = 50_000_000
# As a share of the row's size. It covers coefficients that a file rounded to ten digits.
RELATIVE = 1e-9
# Whole numbers and cents were not rounded, so a row of them is never missed by a cent.
OF_CENTS = 1e-3
# As a share of all the terms: what float64 can lose in adding them up and taking them away.
ROUNDING = 4e-15


class ConstraintOptions(TypedDict, total=False):
    """The keywords that a model hands on to its problem."""

    include: Items
    exclude: Items
    groups: Groups
    limits: LinearLimits


class LabelledOptions(ConstraintOptions, total=False):
    labels: Items | None


class SignedOptions(ConstraintOptions, total=False):
    maximize: bool


class Group(NamedTuple):
    name: str
    items: tuple[int, ...]
    low: int
    high: int


class Limit(NamedTuple):
    """An open end is ``None``."""

    name: str
    weights: tuple[float, ...]
    low: float | None
    high: float | None

    def ends(self) -> tuple[float, float]:
        """Both ends, with the tolerance added."""
        weights = np.array(self.weights)
        return (
            -math.inf if self.low is None else self.low - tolerance(weights, self.low),
            math.inf if self.high is None else self.high + tolerance(weights, self.high),
        )

    def shifted(self, constant: float, low: Floats, high: Floats) -> "Limit":
        """The limit on v − ``low``, where this one is on the sum over v plus ``constant``.

        The shift makes the row look smaller than it is, so its tolerance goes into the ends.
        """
        row, least, most = np.append(self.weights, constant), np.append(low, 1), np.append(high, 1)
        shift = float(row @ least)
        is_exact = not (row * least).any() or (row == row.round()).all()

        def moved(end: float | None, side: int) -> float | None:
            if end is None:
                return None
            if is_exact and (not shift or end == round(end)):
                return end - shift
            return end - shift + side * tolerance(row, end, least, most)

        return self._replace(low=moved(self.low, -1), high=moved(self.high, 1))


@dataclass(frozen=True)
class Constraints:
    """Checked constraints on 0-based positions. ``k`` is a count, an inclusive pair or ``None``."""

    n: int
    k: int | tuple[int, int] | None
    include: tuple[int, ...]
    exclude: tuple[int, ...]
    groups: tuple[Group, ...]
    limits: tuple[Limit, ...]

    @classmethod
    def parse(
        cls,
        n: int,
        labels: Labels | None,
        k: Cardinality,
        include: Items,
        exclude: Items,
        groups: Groups,
        limits: LinearLimits,
    ) -> "Constraints":
        grouped = named_pairs(read_once(groups), "group", "(items, quota)")
        limited = named_limits(read_once(limits))
        check_cell_count(n, len(grouped) + len(limited))
        return cls(
            n,
            as_cardinality(k, n),
            positions(include, labels, n, "include"),
            positions(exclude, labels, n, "exclude"),
            tuple(_group(*entry, labels, n) for entry in grouped),
            tuple(parse_limit(*entry, labels, n) for entry in limited),
        )

    @property
    def k_range(self) -> tuple[int, int]:
        if self.k is None:
            return 0, self.n
        return self.k if isinstance(self.k, tuple) else (self.k, self.k)


def read_once(value: Given) -> Given:
    """``value`` with each iterator in it as a list, for whoever will read it more than once."""
    if isinstance(value, Iterator):
        return cast(Given, list(map(read_once, value)))
    if not isinstance(value, Mapping | list | tuple):
        return value
    parts = list(value.values() if isinstance(value, Mapping) else value)
    if are_all(parts, numbers.Number):
        return value
    read = list(map(read_once, parts))
    if all(map(operator.is_, parts, read)):
        return value
    if isinstance(value, Mapping):
        return cast(Given, dict(zip(value, read, strict=True)))
    return cast(Given, read if isinstance(value, list) else tuple(read))


def check_cell_count(n: int, rows: int) -> None:
    if n * rows > MAX_CELLS:
        raise ValueError(
            f"Groups and limits times items pass the limit of {MAX_CELLS:,}. Keep fewer."
        )


def as_cardinality(k: Cardinality, n: int) -> int | tuple[int, int] | None:
    if k is None:
        return None
    if isinstance(k, range):
        if k.step != 1 or not k:
            raise ValueError(f"A range for k must be non-empty with step 1, not {k!r}.")
        k = (k[0], k[-1])
    if isinstance(k, tuple | list):
        if len(k) != 2:
            raise ValueError(f"A range for k is a pair (least, most), not {k!r}.")
        low = as_integer(0 if k[0] is None else k[0], "The least k", 0, n)
        return low, as_integer(n if k[1] is None else capped(k[1], n), "The most k", low, n)
    return as_integer(k, "k", 0, n)


def capped(k: Any, n: int) -> Any:
    """For a count that means "at most k", which cannot bind above n."""
    return n if isinstance(k, numbers.Real) and float(k) > n else k


def named_pairs(
    entries: Mapping[str, Any] | Iterable[Any] | None, kind: str, form: str
) -> list[tuple[str, Any, Any]]:
    named = entries.items() if isinstance(entries, Mapping) else enumerate(entries or ())
    listed: dict[str, Any] = {}
    for name, entry in named:
        if not isinstance(entry, tuple | list) or len(entry) != 2:
            raise ValueError(f"The {kind} {name!r} must be a pair {form}, not {entry!r}.")
        listed[distinct_name(str(name), listed)] = entry
    return [(name, first, second) for name, (first, second) in listed.items()]


def distinct_name(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "'"
    return name


def named_limits(limits: LinearLimits) -> list[tuple[str, Weights, Ends]]:
    return named_pairs(limits, "limit", "(weights, (least, most))")


def as_pair(ends: object, name: str) -> tuple[Any, Any]:
    """(least, most), which are equal for a single value."""
    if isinstance(ends, range) and ends and ends.step == 1:
        return ends[0], ends[-1]
    if not isinstance(ends, tuple | list):
        return ends, ends
    if len(ends) != 2:
        raise ValueError(f"{name} is a value or a pair (least, most), not {ends!r}.")
    return ends[0], ends[1]


def _group(name: str, members: Items, quota: Quota, labels: Labels | None, n: int) -> Group:
    if not readings(members, labels, n).members:
        raise ValueError(
            f"The group {name!r} has a number for each item, where it needs the items' names or a "
            "mask. To bound a sum of numbers, give it in limits=."
        )
    items, role = positions(members, labels, n, f"The group {name!r}"), f"The quota of {name!r}"
    least, most = as_pair(quota, role)
    low = as_integer(0 if least is None and quota is not None else least, role)
    return Group(
        name, items, low, max(len(items), low) if most is None else as_integer(most, role, low)
    )


def item_vector(
    values: Weights, labels: Labels | None, n: int, role: str, missing: float = 0.0
) -> Floats:
    """From a vector, or from a Series or a mapping, which may leave items out."""
    entries = keyed_entries(values, labels, n, role)
    if entries is None:
        vector = as_finite_array(cast(ArrayLike, values), role)
    else:
        vector = np.full(n, missing)
        vector[entries[0]] = as_finite_array(entries[1], role)
    if vector.shape != (n,):
        raise ValueError(
            f"{role} has weights of shape {vector.shape}. Give {n}, or a mapping from items."
        )
    return vector


def parse_limit(name: str, weights: Weights, ends: Ends, labels: Labels | None, n: int) -> Limit:
    role = f"The limit {name!r}"
    if readings(weights, labels, n).is_ambiguous and _look_like_names(weights, labels, n):
        raise ambiguity(role, weights, "groups= with {}")
    return _row(name, role, item_vector(weights, labels, n, role), ends)


def _look_like_names(weights: Any, labels: Labels | None, n: int) -> bool:
    """A limit takes no names, so floats are its numbers, and so are n integers beside no ids."""
    return are_all(weights, numbers.Integral) and (has_ids(labels) or len(weights) != n)


def parse_exposure(name: str, entries: Any, ends: Ends, labels: Labels | None, n: int) -> Limit:
    role, can_be = f"The exposure {name!r}", readings(entries, labels, n)
    if can_be.is_ambiguous:
        raise ambiguity(role, entries, "{}")
    if not can_be.numbers:
        entries = np.isin(np.arange(n), positions(entries, labels, n, role))
    return _row(name, role, item_vector(entries, labels, n, role), ends)


def _row(name: str, role: str, vector: Floats, ends: Ends) -> Limit:
    if not isinstance(ends, tuple | list):
        ends = as_real(ends, f"The value of {name!r}")
    low, high = (
        None if end is None or end == sign * math.inf else as_real(end, f"An end of {name!r}")
        for end, sign in zip(as_pair(ends, role), (-1, 1), strict=True)
    )
    if low is not None and high is not None and low > high:
        raise ValueError(f"{role} has its least, {low:g}, above its most, {high:g}. Swap them.")
    return Limit(name, tuple(vector.tolist()), low, high)


def tolerance(
    weights: Floats, end: float, low: Floats | float = 0, high: Floats | float = 1
) -> float:
    """How far Σ weightsᵢ·vᵢ may pass ``end``, for variables from ``low`` to ``high``."""
    extremes = np.array([weights * low, weights * high])
    positive, negative = extremes.max(axis=0).clip(0).sum(), (-extremes).max(axis=0).clip(0).sum()
    # The most that the terms add up to in size, where the sum meets the end. So a huge weight that
    # can never be held does not loosen the row.
    size = abs(end) + 2 * min(positive, negative)
    room = RELATIVE * min(size, positive + negative)
    if (np.round(weights, 2) == weights).all():
        room = min(room, OF_CENTS)
    return float(max(room, ROUNDING * (positive + negative)))
