"""Hard constraints, and the products of Dicke supports that they come to."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypedDict

from qchoose._checks import as_integer
from qchoose.algebra.pool import Range
from qchoose.algebra.space import Block, Space
from qchoose.problems.labels import Labels, positions

Cardinality = int | tuple[int, int] | range | None
Items = Iterable[Hashable]
Groups = Mapping[str, tuple[Items, int]] | Iterable[tuple[Items, int]] | None


class ConstraintOptions(TypedDict, total=False):
    """The keywords that a model hands on to its problem."""

    include: Items
    exclude: Items
    groups: Groups


class LabelledOptions(ConstraintOptions, total=False):
    labels: Items | None


class SignedOptions(ConstraintOptions, total=False):
    maximize: bool


class Group(NamedTuple):
    name: str
    items: tuple[int, ...]
    quota: int


@dataclass(frozen=True)
class Constraints:
    """Checked constraints on 0-based positions. ``k`` is a count, an inclusive pair or ``None``."""

    n: int
    k: int | tuple[int, int] | None
    include: tuple[int, ...]
    exclude: tuple[int, ...]
    groups: tuple[Group, ...]

    @classmethod
    def parse(
        cls,
        n: int,
        labels: Labels | None,
        k: Cardinality,
        include: Items,
        exclude: Items,
        groups: Groups,
    ) -> "Constraints":
        """Resolve labels, and name any contradiction."""
        constraints = cls(
            n,
            _cardinality(k, n),
            positions(include, labels, n, "include"),
            positions(exclude, labels, n, "exclude"),
            _groups(groups, labels, n),
        )
        constraints._check(labels or tuple(range(n)))
        return constraints

    def spaces(self) -> list[Space]:
        """The feasible set, as one space for each count that ``k`` allows."""
        blocks, rest, taken = self._layout()
        low, high = self._k_range()
        counts = range(max(low - taken, 0), min(high - taken, len(rest)) + 1)
        return [_space([*blocks, Block(rest, count)]) for count in counts]

    def whole_space(self) -> Space:
        """The feasible set as a single space."""
        blocks, rest, taken = self._layout()
        low, high = self._k_range()
        space = Space.of_ranges(blocks, [Range(rest, 0, len(rest))], low - taken, high - taken)
        assert space is not None
        return space

    def _k_range(self) -> tuple[int, int]:
        if self.k is None:
            return 0, self.n
        return self.k if isinstance(self.k, tuple) else (self.k, self.k)

    def _layout(self) -> tuple[list[Block], tuple[int, ...], int]:
        """The blocks whose weight is settled, the remaining items, and the settled weight."""
        inside, settled = set(self.include), {*self.include, *self.exclude}
        blocks = [Block(self.include, len(inside)), Block(self.exclude, 0)]
        for _, items, quota in self.groups:
            free = tuple(item for item in items if item not in settled)
            blocks.append(Block(free, quota - len(inside.intersection(items))))
        used = {item for block in blocks for item in block.items}
        rest = tuple(item for item in range(self.n) if item not in used)
        return blocks, rest, sum(block.k or 0 for block in blocks)

    def _check(self, names: Labels) -> None:
        both = sorted(set(self.include) & set(self.exclude))
        if both:
            raise ValueError(f"{names[both[0]]!r} is in both include and exclude. Keep it in one.")
        owner: dict[int, str] = {}
        for name, items, quota in self.groups:
            for item in items:
                if owner.setdefault(item, name) != name:
                    raise ValueError(
                        f"{names[item]!r} is in the groups {owner[item]!r} and {name!r}. "
                        "Groups must be disjoint."
                    )
            held = len(set(items) & set(self.include))
            available = len(set(items) - set(self.exclude))
            if held > quota:
                raise ValueError(
                    f"include holds {held} items of the group {name!r}, whose quota is {quota}. "
                    "Raise the quota or include fewer."
                )
            if available < quota:
                raise ValueError(
                    f"The group {name!r} has a quota of {quota} but only {available} items that "
                    "are not excluded. Lower the quota or add items."
                )
        _, rest, taken = self._layout()
        low, high = self._k_range()
        if taken > high:
            raise ValueError(
                f"include and the group quotas need {taken} items, but k allows {high}. "
                "Raise k or ask for fewer."
            )
        if taken + len(rest) < low:
            raise ValueError(
                f"exclude and the group quotas leave at most {taken + len(rest)} items, but k "
                f"needs {low}. Lower k, exclude fewer or raise a quota."
            )


def _space(blocks: list[Block]) -> Space:
    return Space(tuple(block for block in blocks if block.items))


def _cardinality(k: Cardinality, n: int) -> int | tuple[int, int] | None:
    if k is None:
        return None
    if isinstance(k, range):
        if k.step != 1 or not k:
            raise ValueError(f"A range for k must be non-empty with step 1, not {k!r}.")
        k = (k[0], k[-1])
    if isinstance(k, tuple | list):
        if len(k) != 2:
            raise ValueError(f"A range for k is a pair (least, most), not {k!r}.")
        low = as_integer(k[0], "The least k", 0, n)
        return low, as_integer(k[1], "The most k", low, n)
    return as_integer(k, "k", 0, n)


def _groups(groups: Groups, labels: Labels | None, n: int) -> tuple[Group, ...]:
    named = groups.items() if isinstance(groups, Mapping) else enumerate(groups or ())
    parsed = []
    for name, entry in named:
        if not isinstance(entry, tuple | list) or len(entry) != 2:
            raise ValueError(f"The group {name!r} must be a pair (items, quota), not {entry!r}.")
        items = positions(entry[0], labels, n, f"The group {name!r}")
        parsed.append(Group(str(name), items, as_integer(entry[1], f"The quota of {name!r}")))
    return tuple(parsed)
