"""Constraints on weights, and the cost of trading to them."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qchoose.algebra.spaces.space import Floats


class Exposure(NamedTuple):
    """low ≤ coefficients·w ≤ high. An open end is ``None``."""

    name: str
    coefficients: tuple[float, ...]
    low: float | None
    high: float | None


class Sale(NamedTuple):
    """A holding that is no item any more, so that all of it is traded, at ``cost`` a unit."""

    name: Hashable
    weight: float
    cost: float


@dataclass(frozen=True, eq=False)
class Mandate:
    """A held item weighs from ``low`` to ``high``, and any other 0. The rest binds all items.

    The weights add up to ``budget``, their sizes to at most ``gross``, and those of the trades from
    ``previous`` to at most ``turnover``. ``None`` binds nothing. ``sales`` are trades too.
    """

    low: Floats
    high: Floats
    budget: float | None = 1.0
    exposures: tuple[Exposure, ...] = ()
    previous: Floats | None = None
    costs: Floats | None = None
    turnover: float | None = None
    gross: float | None = None
    sales: tuple[Sale, ...] = ()

    @classmethod
    def of_range(cls, low: float, high: float, n: int) -> "Mandate":
        return cls(np.full(n, float(low)), np.full(n, float(high)))

    @cached_property
    def plain_range(self) -> tuple[float, float] | None:
        """The range of every weight, if that and a sum of 1 are all that it asks."""
        asks_more = self.exposures or self.binds_trades or self.gross is not None
        if asks_more or self.budget != 1 or np.ptp(self.low) or np.ptp(self.high):
            return None
        return float(self.low[0]), float(self.high[0])

    @property
    def binds_trades(self) -> bool:
        return self.costs is not None or self.turnover is not None

    @cached_property
    def may_be_idle(self) -> bool:
        """Whether a best weight can be exactly 0 other than by chance."""
        has_kink = self.binds_trades or self.gross is not None
        touches_zero = (self.low == 0) | (self.high == 0)
        return bool((touches_zero | has_kink & (self.low < 0) & (self.high > 0)).any())

    @property
    def sales_turnover(self) -> float:
        return sum(abs(sale.weight) for sale in self.sales)

    @property
    def sales_cost(self) -> float:
        return sum(abs(sale.weight) * sale.cost for sale in self.sales)

    def trading_cost(self, weights: Floats) -> float:
        if self.costs is None or self.previous is None:
            return 0.0
        return float(self.costs @ abs(weights - self.previous)) + self.sales_cost
