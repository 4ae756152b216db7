"""A space as a tabu search sees it: bits, and integers in place of their digits."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from qchoose.algebra.spaces.narrowing import Limits
from qchoose.algebra.spaces.space import Bits, Floats, Indices, Space, range_limits
from qchoose.heuristics.tabu.moves import JITTER, Moves, Rows, Walk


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


class Lattice:
    """An integer steps by one, and by the higher powers of two. A slack follows the other items.

    ``fixed_costs`` has the cost of each item that is in no pair, and NaN for the others.
    """

    def __init__(
        self, space: Space, integers: Sequence[Integer] = (), fixed_costs: Floats | None = None
    ) -> None:
        is_swap = np.array([k is not None for _, k in space.blocks])[space.block_of]
        self.spans = np.zeros(space.n)
        self.spans[space.open_items] = 1
        is_free = (self.spans == 1) & ~is_swap
        self.integers = [own for own in integers if own.span > 1 and is_free[own.digits].all()]
        for digits, span in self.integers:
            self.spans[digits], is_free[digits] = 0, False
            self.spans[digits[0]] = span
        limits = self._in_integers(space.rows or range_limits([], space.n))
        self.slacks: list[Slack] = []
        if fixed_costs is not None:
            self.slacks += slacks(limits, np.where(is_free, fixed_costs, np.nan))
        for (digits, span), row, target, others in self.slacks:
            self.spans[digits], limits.weights[row] = 0, others
            limits.low[row], limits.high[row] = target - span, target
        self._moves = _listed_moves(self.spans, np.where(is_swap, space.block_of, -1))
        self._limits = self._binding(limits, space.forced)
        self._columns = csc_array(self._limits.weights)

    @property
    def move_count(self) -> int:
        return len(self._moves.item)

    @property
    def is_unconstrained(self) -> bool:
        return not self._limits and not self._moves.is_swap.any()

    @property
    def entry_count(self) -> int:
        """The nonzero weights of the constraints."""
        return int(self._columns.nnz)

    def values(self, bits: Bits) -> Floats:
        values = bits.astype(np.float64)
        for integer in self.integers:
            values[integer.digits] = 0
            values[integer.digits[0]] = np.minimum(
                bits[integer.digits] @ integer.worth, integer.span
            )
        for slack in self.slacks:
            values[slack.integer.digits] = 0
        return values

    def bits(self, values: Floats) -> Bits:
        bits = (values != 0).astype(np.uint8)
        for integer in self.integers:
            bits[integer.digits] = integer.spelt(values[integer.digits[0]])
        for integer, _, target, others in self.slacks:
            bits[integer.digits] = integer.spelt(target - float(others @ values))
        return bits

    def walk_from(
        self,
        values: Floats,
        slopes: Floats,
        curvatures: Floats,
        tenures: tuple[float, float],
        rng: np.random.Generator,
    ) -> Walk:
        """It draws from the range ``tenures`` how long its moves stay tabu."""
        limits, columns, items = self._limits, self._columns, self._moves.item
        sizes = abs(slopes[items][slopes[items] != 0])
        scale = float(np.median(sizes)) if len(sizes) else 1.0
        moves = self._moves._replace(
            step=np.where(self.spans[items] == 1, 1 - 2 * values[items], self._moves.step),
            barred_until=np.zeros(len(items), dtype=np.intp),
            jitter=JITTER * scale * rng.random(len(items)),
        )
        rows = Rows(
            columns.indptr.astype(np.intp),
            columns.indices.astype(np.intp),
            columns.data,
            limits.low,
            limits.high,
            columns @ values,
            np.full(len(limits), scale),
        )
        shortest, longest = tenures
        tenure, is_open = shortest * (longest / shortest) ** rng.random(), self.spans > 0
        can_fall, can_rise = (is_open & (values > 0)).sum(), (is_open & (values < self.spans)).sum()
        most = np.array([min(tenure, can_fall // 2), min(2 * tenure, can_rise // 2)], np.intp)
        clock = np.array([0, rng.integers(1, 2**31 - 1)], dtype=np.intp)
        return Walk(moves, rows, values, self.spans, curvatures, scale, most, clock)

    def _in_integers(self, limits: Limits) -> Limits:
        """A row that counts an integer's digits only says what its span says, and is dropped."""
        weights, is_linear = limits.weights.copy(), np.ones(len(limits), dtype=bool)
        for integer in self.integers:
            own = weights[:, integer.digits]
            is_linear &= (own == own[:, :1] * integer.worth).all(axis=1)
            weights[:, integer.digits[1:]] = 0
        return Limits(weights, limits.low, limits.high)[is_linear]

    def _binding(self, limits: Limits, held: Bits) -> Limits:
        """The rows that a walk can break, in units of their usual weight."""
        weights, forced = limits.weights, limits.weights @ held
        least, most = (forced + side(weights, 0) @ self.spans for side in (np.minimum, np.maximum))
        can_break = (least < limits.low) | (most > limits.high)
        kept = limits[can_break & weights.any(axis=1)]
        units = np.array([np.median(abs(row[row != 0])) for row in kept.weights])
        return Limits(kept.weights / units[:, None], kept.low / units, kept.high / units)


def _listed_moves(spans: Floats, families: Indices) -> Moves:
    """Sorted by family: a block of fixed weight, or −1 for all the free items."""
    order = np.argsort(families, kind="stable")
    digits = np.frexp(spans[order])[1]
    counts = np.where(digits > 1, 2 * digits, digits)
    items, stops = order.repeat(counts), counts.cumsum().repeat(counts)
    starts = stops - counts.repeat(counts)
    ranks = np.arange(len(items)) - starts
    own = families[items]
    partners = [np.searchsorted(own, own, side="left"), np.searchsorted(own, own, side="right")]
    return Moves(
        items,
        (-1.0) ** ranks * 2.0 ** (ranks // 2),
        np.column_stack(partners),
        np.column_stack([starts, stops]),
        own >= 0,
        np.zeros(len(items), dtype=np.intp),
        np.zeros(len(items)),
    )
