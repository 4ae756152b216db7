"""All that the tree asks of a lower bound."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

from qchoose.algebra.spaces.space import Bits, Floats, Space

Values = TypeVar("Values", float, Floats)


class Relaxed(NamedTuple):
    """No member is below ``bound``. The arrays are over the node's open items.

    Holding an item of positive reduced cost, or leaving one of negative, adds its size to that.
    """

    bound: float
    point: Floats
    reduced_costs: Floats
    successor: "Relaxation"  # bounds the nodes below this one


class Relaxation(Protocol):
    """An immutable way to bound one loss on the parts of one space."""

    def crude_bound(self, space: Space) -> float:
        """A bound that is cheap at any size."""

    def solve(
        self, space: Space, check: Callable[[], None], is_root: bool, guide: Floats | None = None
    ) -> Relaxed | None:
        """Bound a node, unless it is too large. It calls ``check`` often, which may raise.

        ``guide`` is the point of an earlier solve of this node, to which it may tune itself.
        """

    def rounded_up(self, bounds: Values) -> Values:
        """The next values that the loss can take."""
        return bounds

    def tie_tolerance(self, incumbent: Bits) -> float:
        """A loss that is lower by less than this is no improvement."""
