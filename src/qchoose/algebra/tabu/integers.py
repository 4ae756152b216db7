"""Bits that stand for a whole number, which no search by single flips could move along."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qchoose.algebra.spaces.limits import Limits
from qchoose.algebra.spaces.space import Floats, Indices


class Integer(NamedTuple):
    """A number from 0 to ``span`` in binary. Its lowest digit comes first, and stands for it."""

    digits: Indices
    span: int

    @property
    def worth(self) -> Floats:
        return np.ldexp(1.0, np.arange(len(self.digits)))

    def spelt(self, value: float) -> Floats:
        return np.asarray(value // self.worth % 2)


class Slack(NamedTuple):
    """An integer that only makes up one equality, so that it is ``target − others·x``."""

    integer: Integer
    row: int
    target: float
    others: Floats


def slacks(limits: Limits, costs: Floats) -> Iterator[Slack]:
    """At most one a row. ``costs`` is the fixed cost of each item that may be a digit, or NaN."""
    is_alone = (np.count_nonzero(limits.weights, axis=0) == 1) & ~np.isnan(costs)
    for row in np.flatnonzero(np.isfinite(limits.high - limits.low)).tolist():
        weights, low, high = limits.weights[row], limits.low[row], limits.high[row]
        items = np.flatnonzero(is_alone & (weights != 0))
        items = items[np.argsort(abs(weights[items]), kind="stable")]
        if not 2 <= len(items) <= 52:
            continue
        integer, unit = Integer(items, 2 ** len(items) - 1), weights[items[0]]
        is_binary = all(
            (own[items] == own[items[0]] * integer.worth).all() for own in (weights, costs)
        )
        others = weights / unit
        others[items] = 0
        if is_binary and high - low < abs(unit) / 2 and (others == others.round()).all():
            yield Slack(integer, row, round((low + high) / 2 / unit), others)
