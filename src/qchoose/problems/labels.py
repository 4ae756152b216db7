"""Names of items: their checks, their lookup, and alignment of labelled arrays."""

import numbers
import operator
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.spaces.space import Floats
from qchoose.common.checks import as_finite_array

if TYPE_CHECKING:
    import pandas as pd

MAX_ITEMS = 10_000

Labels = tuple[Hashable, ...]


def check_item_count(n: int) -> None:
    if n > MAX_ITEMS:
        raise ValueError(f"There are {n:,} items, and the limit is {MAX_ITEMS:,}. Keep fewer.")


def as_labels(labels: Iterable[Hashable], n: int) -> Labels:
    """Return ``n`` distinct labels, with NumPy scalars as Python ones."""
    if isinstance(labels, str):
        raise ValueError(f"labels must be a list of {n} names, not the single string {labels!r}.")
    names = tuple(label.item() if isinstance(label, np.generic) else label for label in labels)
    if len(names) != n:
        raise ValueError(f"There are {len(names)} labels for {n} items. Give one label an item.")
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(f"The label {repeated[0]!r} occurs twice. Labels must be distinct.")
    return names


def positions(items: object, labels: Labels | None, n: int, role: str) -> tuple[int, ...]:
    """Look items up by label, or by 0-based index where no label is an integer; or read a mask."""
    if isinstance(items, str) or not isinstance(items, Iterable):
        items = [items]
    items = _unmasked(items, labels, n, role)
    index = {label: place for place, label in enumerate(labels or ())}
    by_number = not any(isinstance(label, numbers.Integral) for label in index)
    found = set()
    for item in items:
        is_number = isinstance(item, numbers.Integral) and not isinstance(item, bool)
        number = operator.index(cast(int, item)) if is_number else -1
        if isinstance(item, Hashable) and item in index:
            found.add(index[item])
        elif by_number and 0 <= number < n:
            found.add(number)
        else:
            known = f"labels such as {list(labels[:4])}" if labels else f"indices 0 to {n - 1}"
            raise ValueError(f"{role} names {item!r}, which is not an item. Use {known}.")
    return tuple(sorted(found))


def _unmasked(items: Iterable[object], labels: Labels | None, n: int, role: str) -> list[object]:
    """The items that a mask picks. Anything else stays as it is."""
    entries = list(items)
    if isinstance(items, Mapping) and all(map(_is_flag, items.values())):
        return [name for name, flag in items.items() if flag]
    if any(map(_is_flag, labels or ())):
        return entries
    is_binary = len(entries) == n > 2 and all(
        isinstance(e, numbers.Real) and e in (0, 1) for e in entries
    )
    if not is_binary and not any(map(_is_flag, entries)):
        return entries
    if not is_binary and not all(map(_is_flag, entries)):
        raise ValueError(f"{role} mixes True or False with other values. Give a mask, or items.")
    names = own_labels(items, "index")
    if names is not None and (labels is not None or set(names) == set(range(n))):
        return [name for name, flag in zip(names, entries, strict=True) if flag]
    if len(entries) != n:
        raise ValueError(f"{role} is a mask of {len(entries)} entries, but there are {n} items.")
    return [name for name, flag in zip(labels or range(n), entries, strict=True) if flag]


def keyed_entries(
    values: object, labels: Labels | None, n: int, role: str
) -> tuple[list[int], list[float]] | None:
    """The positions and values of a mapping or a labelled Series; ``None`` for a plain vector."""
    if not isinstance(values, Mapping):
        names = own_labels(values, "index")
        if names is None or (labels is None and not all(isinstance(x, int) for x in names)):
            return None
    entries = list(cast(Mapping[Hashable, float], values).items())
    index = {label: place for place, label in enumerate(labels or ())}
    places = [
        index[key] if key in index else positions([key], labels, n, role)[0] for key, _ in entries
    ]
    return places, [value for _, value in entries]


def _is_flag(value: object) -> bool:
    return isinstance(value, bool | np.bool_)


def aligned(
    sigma: ArrayLike, mu: ArrayLike, labels: Iterable[Hashable] | None
) -> tuple[Floats, Floats, Labels | None]:
    """Check Σ and μ, and bring a labelled DataFrame and Series into one order."""
    check_item_count(max(getattr(sigma, "shape", ()), default=0))
    labels = labels if labels is None or isinstance(labels, str) else tuple(labels)
    order = own_labels(sigma, "columns") or own_labels(mu, "index")
    if order is not None:
        if labels is None:
            labels = order
        elif set(labels) == set(order):
            order = as_labels(labels, len(order))
        if own_labels(sigma, "columns"):
            sigma = reordered(sigma, "columns", order, "sigma's columns")
            if own_labels(sigma, "index"):
                sigma = reordered(sigma, "index", order, "sigma's rows")
        if own_labels(mu, "index"):
            mu = reordered(mu, "index", order, "mu")
    matrix, vector = as_finite_array(sigma, "sigma"), as_finite_array(mu, "mu")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"sigma must be a square n × n matrix, but has shape {matrix.shape}.")
    if vector.shape != (len(matrix),):
        raise ValueError(
            f"mu must have shape ({len(matrix)},) to match sigma, but has shape {vector.shape}."
        )
    return matrix, vector, None if labels is None else as_labels(labels, len(vector))


def own_labels(table: object, axis: str) -> Labels | None:
    """A pandas axis as labels, unless it is the default 0, 1, 2, …"""
    if not hasattr(table, "reindex") or not hasattr(table, axis):
        return None
    names = getattr(table, axis)
    if type(names).__name__ == "RangeIndex" and list(names) == list(range(len(names))):
        return None
    return as_labels(names, len(names))


def reordered(table: "pd.DataFrame | pd.Series", axis: str, order: Labels, name: str) -> ArrayLike:
    odd = set(getattr(table, axis)) ^ set(order)
    if odd:
        raise ValueError(
            f"The labels of {name} do not match the others: {sorted(map(str, odd))[:5]} are on one "
            "side only. Give sigma's rows, its columns and mu the same labels."
        )
    return table.reindex(**{axis: list(order)})
