"""The moves of a tabu search, whatever its loss.

A step is one move or two. The blocks of fixed weight are kept, by pairing a drop with an add. All
other constraints have a price that rises while they are broken, so a walk crosses infeasible points
between those that meet an equality or an assignment.

The compiled functions that call each other share this file, since Numba's cache sees no other.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.spaces.space import Floats, Indices
from qchoose.common.compiling import compiled, inlined

NO_MOVE = -1
# The factors on a row's price after a step that breaks it, only others, or none.
# Found by trial; the `public_instances` benchmark measures them.
RISE, EASE, FALL = 1.15, 0.995, 0.9
LEAST_PRICE, MOST_PRICE = 1e-6, 1e12
# Ties are broken by noise of this size.
JITTER = 1e-9


class Moves(NamedTuple):
    """Move m adds ``step[m]`` to ``item[m]``. A bit has one move, whose step changes its sign.

    Attributes:
        partners: the range of the moves that may follow it in one step
        siblings: the range of its item's moves
        is_swap: whether its block has a fixed weight
        barred_until: the time up to which it is tabu
    """

    item: Indices
    step: Floats
    partners: Indices
    siblings: Indices
    is_swap: NDArray[np.bool_]
    barred_until: Indices
    jitter: Floats


class Rows(NamedTuple):
    """The constraints, as sparse columns by item, with their present sums and prices."""

    starts: Indices
    numbers: Indices
    weights: Floats
    low: Floats
    high: Floats
    sums: Floats
    prices: Floats


class Walk(NamedTuple):
    """Each item has a value from 0 to its span, and a step s changes the loss by
    slope·s + curvature·s²/2.

    Attributes:
        scale: the size of a usual change, which prices and jitter are measured in
        tenures: the most steps for which a step up, and a step down, cannot be undone
        clock: the time, and the state of the random numbers
    """

    moves: Moves
    rows: Rows
    values: Floats
    spans: Floats
    curvatures: Floats
    scale: float
    tenures: Indices
    clock: Indices


class Shortlist(NamedTuple):
    """Room for the moves that may open a step: each with its change, and the slopes after it."""

    moves: Indices
    changes: Floats
    slopes: Floats

    @classmethod
    def empty(cls, length: int, items: int) -> "Shortlist":
        return cls(np.empty(length, np.intp), np.empty(length), np.empty((length, items)))


class Couplings(NamedTuple):
    """The pairs of a quadratic, in the one of three forms that is not empty."""

    dense: Floats
    starts: Indices
    partners: Indices
    entries: Floats
    factors: Floats
    sign: float


@inlined
def _draw(clock: Indices) -> float:
    """A number from 0 to 1, by the generator of Park and Miller."""
    clock[1] = clock[1] * 48271 % 2147483647
    return clock[1] / 2147483647


@inlined
def _excess(total: float, low: float, high: float) -> float:
    return max(low - total, total - high, 0.0)


@inlined
def _penalty_change(rows: Rows, item: int, step: float) -> float:
    change = 0.0
    for place in range(rows.starts[item], rows.starts[item + 1]):
        row = rows.numbers[place]
        total, low, high = rows.sums[row], rows.low[row], rows.high[row]
        after = _excess(total + step * rows.weights[place], low, high)
        change += rows.prices[row] * (after - _excess(total, low, high))
    return change


@inlined
def _shift_sums(rows: Rows, item: int, step: float) -> None:
    for place in range(rows.starts[item], rows.starts[item + 1]):
        rows.sums[rows.numbers[place]] += step * rows.weights[place]


@inlined
def _penalty(rows: Rows) -> float:
    total = 0.0
    for row in range(len(rows.sums)):
        total += rows.prices[row] * _excess(rows.sums[row], rows.low[row], rows.high[row])
    return total


@inlined
def shortlist(walk: Walk, slopes: Floats, chosen: Indices, changes: Floats) -> int:
    """Put the best moves to open a step with into ``chosen``, and say how many there are.

    In a block of fixed weight a step opens with a drop.
    """
    moves, rows, now = walk.moves, walk.rows, walk.clock[0]
    count, found = len(chosen), 0
    for place in range(count):
        changes[place] = np.inf
    for move in range(len(moves.item)):
        step = moves.step[move]
        if (step > 0 and moves.is_swap[move]) or moves.barred_until[move] > now:
            continue
        item = moves.item[move]
        if not 0 <= walk.values[item] + step <= walk.spans[item]:
            continue
        change = step * (slopes[item] + walk.curvatures[item] * step / 2) + moves.jitter[move]
        change += _penalty_change(rows, item, step)
        place = count
        while place and change < changes[place - 1]:
            place -= 1
            if place + 1 < count:
                chosen[place + 1], changes[place + 1] = chosen[place], changes[place]
        if place < count:
            chosen[place], changes[place] = move, change
            found += found < count
    return found


@inlined
def best_step(walk: Walk, firsts: Indices, slopes: Floats, afters: Floats) -> tuple[int, int]:
    """The two moves, given the slopes after each of ``firsts``. Either may be none."""
    moves, rows, now = walk.moves, walk.rows, walk.clock[0]
    items, steps, curvatures = moves.item, moves.step, walk.curvatures
    best, to_beat, penalty = (NO_MOVE, NO_MOVE), np.inf, _penalty(rows)
    for place in range(len(firsts)):
        first, after = firsts[place], afters[place]
        own, own_step, is_swap = items[first], steps[first], moves.is_swap[first]
        priced = _penalty_change(rows, own, own_step)
        opening = own_step * (slopes[own] + curvatures[own] * own_step / 2) + moves.jitter[first]
        opening += priced
        # No second move can save more than the whole penalty.
        relief = (penalty + priced) * (1 + 1e-9)
        second, least = NO_MOVE, to_beat - opening if is_swap else min(to_beat - opening, 0.0)
        _shift_sums(rows, own, own_step)
        for move in range(np.uint64(moves.partners[first, 0]), np.uint64(moves.partners[first, 1])):
            item, step = np.uint64(items[move]), steps[move]
            change = step * (after[item] + curvatures[item] * step / 2)
            if change - relief >= least or (is_swap and step < 0) or moves.barred_until[move] > now:
                continue
            if items[move] != own and 0 <= walk.values[item] + step <= walk.spans[item]:
                change += moves.jitter[move] + _penalty_change(rows, items[move], step)
                if change < least:
                    second, least = np.int64(move), change  # type: ignore[assignment]
        _shift_sums(rows, own, -own_step)
        is_step = second != NO_MOVE or (not is_swap and opening < to_beat)
        if is_step and opening + least < to_beat:
            best, to_beat = (first, second), opening + least
    return best


@inlined
def advance(walk: Walk, first: int, second: int) -> bool:
    """Take a step, and say whether it ends on a feasible point."""
    moves, rows, clock = walk.moves, walk.rows, walk.clock
    for move in (first, second):
        if move == NO_MOVE:
            continue
        item, step = moves.item[move], moves.step[move]
        walk.values[item] += step
        _shift_sums(rows, item, step)
        if walk.spans[item] == 1:
            moves.step[move] = -step
        until = clock[0] + 2 + np.intp(_draw(clock) * walk.tenures[np.intp(step < 0)])
        for sibling in range(moves.siblings[move, 0], moves.siblings[move, 1]):
            moves.jitter[sibling] = JITTER * walk.scale * _draw(clock)
            if moves.step[sibling] * step < 0:
                moves.barred_until[sibling] = until
    clock[0] += 1
    is_feasible = _penalty(rows) == 0
    least, most = LEAST_PRICE * walk.scale, MOST_PRICE * walk.scale
    for row in range(len(rows.sums)):
        factor = FALL if is_feasible else EASE
        if not rows.low[row] <= rows.sums[row] <= rows.high[row]:
            factor = RISE
        rows.prices[row] = min(max(rows.prices[row] * factor, least), most)
    return is_feasible


@inlined
def _add_pairs(couplings: Couplings, item: int, step: float, slopes: Floats) -> None:
    """Add ``step`` times the pairs of ``item`` to ``slopes``."""
    if len(couplings.dense):
        row = couplings.dense[item]
        for other in range(len(slopes)):
            slopes[other] += step * row[other]
    elif len(couplings.starts):
        for place in range(couplings.starts[item], couplings.starts[item + 1]):
            slopes[couplings.partners[place]] += step * couplings.entries[place]
    else:
        own = slopes[item]
        for factor in range(len(couplings.factors)):
            row = couplings.factors[factor]
            amount = couplings.sign * step * row[item]
            for other in range(len(slopes)):
                slopes[other] += amount * row[other]
        slopes[item] = own


@compiled
def walk_quadratic(
    walk: Walk, couplings: Couplings, slopes: Floats, steps: int, room: Shortlist, best: Floats
) -> bool:
    """Take ``steps``, from the ``slopes`` without the pairs. Says whether one was feasible.

    ``best`` then has the values of the best such point.
    """
    chosen, changes, afters = room
    moves, change, least = walk.moves, 0.0, np.inf
    for item in range(len(slopes)):
        if walk.values[item] != 0:
            _add_pairs(couplings, item, walk.values[item], slopes)
    for _ in range(steps):
        firsts = chosen[: shortlist(walk, slopes, chosen, changes)]
        for place in range(len(firsts)):
            first, after = firsts[place], afters[place]
            for item in range(len(slopes)):
                after[item] = slopes[item]
            _add_pairs(couplings, moves.item[first], moves.step[first], after)
        first, second = best_step(walk, firsts, slopes, afters)
        for move in (first, second):
            if move != NO_MOVE:
                item, step = moves.item[move], moves.step[move]
                change += step * (slopes[item] + walk.curvatures[item] * step / 2)
                _add_pairs(couplings, item, step, slopes)
                slopes[item] += step * walk.curvatures[item]
        if advance(walk, first, second) and change < least:
            least = change
            for item in range(len(best)):
                best[item] = walk.values[item]
    return least < np.inf
