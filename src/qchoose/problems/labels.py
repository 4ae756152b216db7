"""Names of items: their checks and their lookup."""

import numbers
import operator
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Set
from typing import Any, NamedTuple, cast

import numpy as np

from qchoose.algebra.objectives.structured import MAX_DENSE_ITEMS

MAX_ITEMS = MAX_DENSE_ITEMS
# For a sparse matrix or a factor model: the items, and the numbers that are stored.
MAX_STRUCTURED_ITEMS, MAX_ENTRIES = 200_000, 10_000_000

Labels = tuple[Hashable, ...]


def check_item_count(n: int, limit: int = MAX_ITEMS) -> None:
    if n > limit:
        raise ValueError(f"There are {n:,} items, and the limit is {limit:,}. Keep fewer.")


def check_structured_size(n: int, entries: int = 0, name: str = "entries") -> None:
    check_item_count(n, MAX_STRUCTURED_ITEMS)
    if n > MAX_ITEMS and entries > MAX_ENTRIES:
        raise ValueError(
            f"There are {entries:,} {name} or more, and beyond {MAX_ITEMS:,} items the limit is "
            f"{MAX_ENTRIES:,}. Keep fewer."
        )


def as_labels(labels: Iterable[Hashable], n: int | None = None) -> Labels:
    """Return ``n`` distinct labels, with NumPy scalars as Python ones."""
    if isinstance(labels, str):
        raise ValueError(f"labels must be a list of names, not the single string {labels!r}.")
    names = tuple(label.item() if isinstance(label, np.generic) else label for label in labels)
    if n is not None and len(names) != n:
        raise ValueError(f"There are {len(names)} labels for {n} items. Give one label an item.")
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(f"The label {repeated[0]!r} occurs twice. Labels must be distinct.")
    return names


def types_in(values: Iterable[object]) -> set[type]:
    """To test in place of each value: ``isinstance`` is slow for an abstract class."""
    return set(map(type, values))


def are_all(values: Iterable[object], kind: type) -> bool:
    return all(issubclass(own, kind) for own in types_in(values))


def has_ids(labels: Labels | None) -> bool:
    """Whether a label is an integer, so that an integer is never a position."""
    return any(issubclass(own, numbers.Integral) for own in types_in(labels or ()))


def positions(items: object, labels: Labels | None, n: int, role: str) -> tuple[int, ...]:
    """Look items up by label, or by 0-based index where no label is an integer; or read a mask."""
    if isinstance(items, str) or not isinstance(items, Iterable):
        items = [items]
    items = _unmasked(items, labels, n, role)
    index = {label: place for place, label in enumerate(labels or ())}
    by_number = not has_ids(labels)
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
    if isinstance(items, Mapping) and all(map(_is_bit, items.values())):
        return [name for name, flag in items.items() if flag]
    if any(map(_is_flag, labels or ())):
        return entries
    is_binary = len(entries) == n > 2 and all(map(_is_bit, entries))
    if not is_binary and not any(map(_is_flag, entries)):
        return entries
    if not is_binary and not all(map(_is_flag, entries)):
        raise ValueError(f"{role} mixes True or False with other values. Give a mask, or items.")
    names = own_labels(items, "index", labels)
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
        names = own_labels(values, "index", labels)
        if names is None or (labels is None and not all(isinstance(x, int) for x in names)):
            return None
    entries = list(cast(Mapping[Hashable, float], values).items())
    index = {label: place for place, label in enumerate(labels or ())}
    places = [
        index[key] if key in index else positions([key], labels, n, role)[0] for key, _ in entries
    ]
    return places, [value for _, value in entries]


class Readings(NamedTuple):
    """What a collection can be: the names of some items, or a number for each.

    A mask and a mapping can be both and mean the same, so they are not ambiguous.
    """

    members: bool
    numbers: bool
    is_ambiguous: bool = False


def readings(entries: Any, labels: Labels | None, n: int) -> Readings:
    """The one rule for groups, limits and exposures."""
    if isinstance(entries, Mapping):
        return Readings(True, True)
    is_ordered = isinstance(entries, Collection) and not isinstance(entries, Set | str)
    values = list(entries) if is_ordered and getattr(entries, "ndim", None) != 0 else []
    if not values or not are_all(values, numbers.Real):
        return Readings(True, False)
    is_item, index = item_test(labels, n), own_labels(entries, "index", labels)
    is_keyed = index is not None and all(map(is_item, index))
    are_items = all(map(is_item, values))
    if not is_keyed and len(values) != n:
        # Where they can be neither, the likelier reading gives the better error.
        return Readings(True, not (are_items or are_all(values, numbers.Integral)))
    if all(map(_is_flag, values)) or (len(values) == n > 2 and set(values) <= {0, 1}):
        return Readings(True, True)
    are_members = are_items and len(set(values)) == len(values)
    # A Series over the items' names is no column of their positions.
    is_named = is_keyed and not are_all(index or (), numbers.Integral)
    return Readings(are_members, True, are_members and not is_named)


def ambiguity(role: str, entries: Any, as_members: str) -> ValueError:
    first = as_labels(list(entries)[:2])
    members = as_members.format(f"the set {{{', '.join(map(repr, first))}, …}}")
    return ValueError(
        f"{role} can be read as names of items, or as a number for each item. For the names, give "
        f"{members}. For the numbers, give a dict {{item: number}}, as a Series' to_dict() does."
    )


def item_test(labels: Labels | None, n: int) -> Callable[[object], bool]:
    """Whether :func:`positions` knows a name."""
    known, by_number = set(labels or ()), not has_ids(labels)

    def is_item(name: object) -> bool:
        is_index = by_number and isinstance(name, numbers.Integral) and 0 <= int(name) < n
        return is_index or name in known

    return is_item


def _is_flag(value: object) -> bool:
    return isinstance(value, bool | np.bool_)


def _is_bit(value: object) -> bool:
    return _is_flag(value) or (isinstance(value, numbers.Real) and value in (0, 1))


def own_labels(table: object, axis: str, known: Labels | None = None) -> Labels | None:
    """A pandas axis as labels. The default 0, 1, 2, … are labels only if ``known`` are those."""
    if not hasattr(table, "reindex") or not hasattr(table, axis):
        return None
    names = getattr(table, axis)
    is_default = type(names).__name__ == "RangeIndex" and list(names) == list(range(len(names)))
    if is_default and set(known or ()) != set(names):
        return None
    return as_labels(names)
