"""Passes over all members of a space, in bounded memory, on threads or on any executor."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.enumeration.kernel import COLLECT, HISTOGRAM, MINIMUM, Prefix, Tables, walk
from qchoose.algebra.enumeration.layout import Guide, Layout
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.common.machine import core_count, outcome_of
from qchoose.common.watch import report

POLL_SECONDS = 0.1


class Request(NamedTuple):
    """One pass: ``room`` is the number of bins, or of points that a shard may store."""

    mode: int
    ceiling: float
    room: int
    origin: float = 0.0
    bin_width: float = 1.0


class Findings(NamedTuple):
    histogram: NDArray[np.int64]
    values: Floats
    picks: NDArray[np.int16]
    overflowed: bool


@dataclass(frozen=True)
class Tail:
    """All members below some ceiling, with ``values`` in ascending order."""

    values: Floats
    order: NDArray[np.intp]
    starts: NDArray[np.intp]
    pieces: list[tuple[Layout, NDArray[np.int16]]]

    def bits(self, rank: int) -> Bits:
        place = self.order[rank]
        piece = int(np.searchsorted(self.starts, place, side="right")) - 1
        layout, picks = self.pieces[piece]
        return layout.bits(picks[place - self.starts[piece]])

    def draw(self, ceiling: float, count: int, rng: np.random.Generator) -> Bits:
        """Draw uniformly from the members below a lower ceiling."""
        ranks = rng.integers(np.searchsorted(self.values, ceiling), size=count)
        return np.array([self.bits(rank) for rank in ranks])

    def below(self, ceiling: float) -> Bits:
        """The members below a lower ceiling, in no order."""
        is_below = np.zeros(len(self.values), dtype=bool)
        is_below[self.order[: np.searchsorted(self.values, ceiling)]] = True
        masks = np.split(is_below, self.starts[1:-1])
        pieces = zip(self.pieces, masks, strict=True)
        return np.concatenate([layout.bits(picks[mask]) for (layout, picks), mask in pieces])


class Enumeration:
    """Passes over one polynomial on one space. Subtrees that lie above the ceiling are cut."""

    def __init__(
        self,
        polynomial: Polynomial,
        space: Space,
        executor: Executor | None = None,
        guide: Guide | None = None,
    ) -> None:
        self._layouts = [Layout.build(polynomial, part, guide) for part in space.weighed_parts()]
        self._executor = executor

    def histogram(self, origin: float, bin_width: float, ceiling: float) -> NDArray[np.int64]:
        """Count the members below ``ceiling`` in bins. No value may be below ``origin``."""
        bins = math.ceil((ceiling - origin) / bin_width)
        counts = np.zeros(bins, dtype=np.int64)
        for _, found in self._pass(Request(HISTOGRAM, ceiling, bins, origin, bin_width)):
            counts += found.histogram
        return counts

    def tail(self, ceiling: float, capacity: int) -> Tail | None:
        """List the members below ``ceiling``, or return ``None`` if there are too many."""
        return self._gather(Request(COLLECT, ceiling, capacity), capacity)

    def minimum(
        self, ceiling: float = math.inf, on_better: Callable[[Bits], object] | None = None
    ) -> tuple[float, Bits] | None:
        """The least value below ``ceiling`` and a member that has it, if there is one."""
        best = None
        for layout, found in self._pass(Request(MINIMUM, ceiling, 1)):
            if len(found.values) and (best is None or found.values[0] < best[0]):
                best = float(found.values[0]), layout.bits(found.picks[0])
                if on_better is not None:
                    on_better(best[1])
        return best

    def least(self, count: int) -> list[Bits]:
        """The ``count`` members of least value, or all if there are fewer."""
        best: list[tuple[float, Layout, NDArray[np.int16]]] = []
        for layout, found in self._pass(Request(MINIMUM, math.inf, count)):
            best += [
                (value, layout, own) for value, own in zip(found.values, found.picks, strict=True)
            ]
            best = sorted(best, key=lambda entry: entry[0])[:count]
        return [layout.bits(picks) for _, layout, picks in best]

    def _gather(self, request: Request, capacity: int) -> Tail | None:
        pieces, values, starts = [], [], [0]
        for layout, found in self._pass(request):
            starts.append(starts[-1] + len(found.values))
            if found.overflowed or starts[-1] > capacity:
                return None
            pieces.append((layout, found.picks))
            values.append(found.values)
        joined = np.concatenate(values)
        order = np.argsort(joined, kind="stable")
        return Tail(joined[order], order, np.array(starts), pieces)

    def _pass(self, request: Request) -> Iterator[tuple[Layout, Findings]]:
        tasks = [(layout, shard) for layout in self._layouts for shard in layout.shards()]
        cancelled = np.zeros(1, dtype=np.uint8)
        if len(tasks) == len(self._layouts):
            for number, (layout, shard) in enumerate(tasks):
                if number:
                    report(number / len(tasks))
                yield layout, _run_shard(layout.tables, request, shard, cancelled)
            return
        with ExitStack() as stack:
            pool = self._executor or stack.enter_context(ThreadPoolExecutor(core_count()))
            # A short queue bounds the memory, and lets Ctrl-C or an overflow end the pass early.
            window = 256 if self._executor else 4 * core_count()
            waiting: deque[Future[Findings]] = deque()
            stack.callback(cancelled.fill, 1)
            stack.callback(lambda: [future.cancel() for future in waiting])
            for number, (layout, _) in enumerate(tasks):
                for later, shard in tasks[number + len(waiting) : number + window]:
                    waiting.append(pool.submit(_run_shard, later.tables, request, shard, cancelled))
                report(number / len(tasks))
                while not waiting[0].done() and not wait([waiting[0]], POLL_SECONDS).done:
                    report(number / len(tasks))
                yield layout, outcome_of(waiting.popleft())


def _run_shard(
    tables: Tables, request: Request, shard: tuple[int, int, int], cancelled: Bits
) -> Findings:
    counting = request.mode == HISTOGRAM
    histogram = np.zeros(request.room if counting else 0, dtype=np.int64)
    values = np.empty(0 if counting else request.room)
    picks = np.empty((len(values), len(tables.first)), dtype=np.int16)
    stored = 0
    if len(tables.first):
        # Arrays that crossed a process boundary may be read-only, which Numba would recompile for.
        arrays = (np.require(array, requirements=["C", "W"]) for array in tables[1:])
        stored = walk(
            Tables(float(tables.constant), *arrays),
            Prefix.empty(tables),
            request.mode,
            float(request.ceiling),
            shard,
            float(request.origin),
            1 / request.bin_width,
            histogram,
            values,
            picks,
            np.require(cancelled, requirements="W"),
        )
    elif tables.constant < request.ceiling:  # the space has a single member
        if counting:
            histogram[int((tables.constant - request.origin) / request.bin_width)] = 1
        else:
            values[0], stored = tables.constant, 1
    kept = max(stored, 0)
    return Findings(histogram, values[:kept].copy(), picks[:kept].copy(), stored < 0)
