"""All that the tree asks of a lower bound."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

from qchoose.algebra.spaces.space import Bits, Floats, Space

Values = TypeVar("Values", float, Floats)


class Request(NamedTuple):
    """A node to bound. A bound of ``cutoff`` rules it out, so none need be higher.

    ``check`` is to be called often, and may raise. ``guide`` is the point of an earlier solve of
    this node, to which a relaxation may tune itself, as it may to the ``incumbent``.
    """

    space: Space
    check: Callable[[], None]
    is_root: bool
    cutoff: float = math.inf
    guide: Floats | None = None
    incumbent: Bits | None = None


class Work(NamedTuple):
    """The nodes that a solve bounded, and the choices that it evaluated.

    ``effort`` is what it takes of the tree's budget, in ordinary nodes. A visit takes at least 1.
    """

    nodes: int = 1
    evaluations: int = 0
    effort: float = 0.0


class Relaxed(NamedTuple):
    """No member is below ``bound``. The arrays are over the node's open items.

    Holding an item of positive reduced cost, or leaving one of negative, adds its size to that.
    ``guess`` is a string of all items that may be a good member. The tree branches on the item of
    the highest priority, which by default is the most fractional one.
    """

    bound: float
    point: Floats
    reduced_costs: Floats
    successor: "Relaxation"  # bounds the nodes below this one
    guess: Bits | None = None
    priorities: Floats | None = None
    work: Work = Work()


class Relaxation(Protocol):
    """An immutable way to bound one loss on the parts of one space."""

    def crude_bound(self, space: Space) -> float:
        """A bound that is cheap at any size."""

    def solve(self, request: Request) -> Relaxed | None:
        """Bound a node, unless it is too large."""

    def rounded_up(self, bounds: Values) -> Values:
        """The next values that the loss can take."""
        return bounds

    def tie_tolerance(self, incumbent: Bits) -> float:
        """A loss that is lower by less than this is no improvement. It may take one evaluation."""

    def stronger(self, space: Space) -> "Relaxation | None":
        """A slower bound to try on ``space`` if a tree stalls with this one."""
        return None


@dataclass(frozen=True, eq=False)
class Variant(Relaxation):
    """It bounds nodes in its own way, and leaves the rest to ``plain``."""

    plain: Relaxation

    def crude_bound(self, space: Space) -> float:
        return self.plain.crude_bound(space)

    def rounded_up(self, bounds: Values) -> Values:
        return self.plain.rounded_up(bounds)

    def tie_tolerance(self, incumbent: Bits) -> float:
        return self.plain.tie_tolerance(incumbent)

    def stronger(self, space: Space) -> Relaxation | None:
        return self.plain.stronger(space)
