"""One walk of a tabu search: wholly compiled on a quadratic, and step by step on any other loss."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.nearby import Nearby
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.objectives.structured import FactorLoss, Quadratic, SparseLoss, as_quadratic
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.common.compiling import compiled
from qchoose.heuristics.tabu import moves
from qchoose.heuristics.tabu.lattice import Integer, Lattice
from qchoose.heuristics.tabu.moves import NO_MOVE, Couplings, Shortlist, Walk

# Found by trial; the `public_instances` benchmark measures all of these.
# The moves that may open a step. Among very many moves they are fewer, since each takes a pass.
SHORTLIST, SHORT_SHORTLIST, MANY_MOVES = 8, 3, 20_000
# The steps for which a move stays tabu. Among many moves it is up to a share of them.
TENURES, LONG_TENURE = (3, 20), 0.1
# Where steps are slow, a walk does better by looking at more moves, and by staying near.
SLOW_SHORTLIST, SLOW_TENURES = 12, (2, 6)
# A walk's most operations, which keep it to about a tenth of a second.
MAX_OPERATIONS = 1e8
# What a step costs beside its moves, if it is compiled and if it is not.
COMPILED_STEP, INTERPRETED_STEP = 3000, 3e5
# A walk ends where the loss refuses this many steps.
MAX_REFUSALS = 16

# The steps of the compiled walk, each on its own, for a loss that is valued in between.
_shortlist = compiled(moves.shortlist)
_best_step = compiled(moves.best_step)
_advance = compiled(moves.advance)


class Trip(NamedTuple):
    """The best feasible point of a walk, if it met one, and what the walk took.

    Attributes:
        evaluations: the moves that were valued
        solves: the solves for weights
        operations: a count that goes with the time, at about a billion a second
    """

    bits: Bits | None
    steps: int
    evaluations: int
    solves: int
    operations: float


class Walker(Protocol):
    def walk(self, start: Bits, rng: np.random.Generator, check: Callable[[], None]) -> Trip:
        """``start`` has the blocks' weights, and may break any other constraint."""


def walker_for(loss: Loss, space: Space, integers: Sequence[Integer]) -> Walker:
    quadratic = as_quadratic(loss)
    if quadratic is None:
        return AnyWalker(loss, Lattice(space))
    return QuadraticWalker(quadratic, Lattice(space, integers, _fixed_costs(quadratic)))


def _fixed_costs(loss: Quadratic) -> Floats | None:
    if not isinstance(loss, Polynomial):
        return None
    return np.where(loss.pairs.any(axis=1), np.nan, loss.linear)


class QuadraticWalker:
    def __init__(self, loss: Quadratic, lattice: Lattice) -> None:
        self._lattice, self._linear, self._couplings = lattice, loss.linear, _couplings(loss)
        for slack in lattice.slacks:
            self._linear = self._linear - loss.linear[slack.integer.digits[0]] * slack.others
        self._curvatures = np.zeros(len(loss.linear))
        for digits, _ in lattice.integers:
            self._curvatures[digits[0]] = loss.pairs_among(digits[:2])[0, 1] / 2
        self._count = SHORTLIST if lattice.move_count < MANY_MOVES else SHORT_SHORTLIST
        if lattice.is_unconstrained and not lattice.integers:  # one flip after another will do
            self._count = 1
        one_pass = 2.5 * lattice.move_count + 4 * lattice.entry_count
        one_pass += 0.5 * (len(loss.linear) + self._couplings.factors.size)
        self._step_cost = COMPILED_STEP + (self._count + 1) * one_pass

    def walk(self, start: Bits, rng: np.random.Generator, check: Callable[[], None]) -> Trip:
        lattice, values = self._lattice, self._lattice.values(start)
        slopes, held = self._linear + self._curvatures * (values - 0.5), np.flatnonzero(values)
        tenures = TENURES[0], max(TENURES[1], LONG_TENURE * lattice.move_count)
        walk, best = (
            lattice.walk_from(values, slopes, self._curvatures, tenures, rng),
            values.copy(),
        )
        steps = math.ceil(min(10 * lattice.move_count, MAX_OPERATIONS / self._step_cost))
        room = Shortlist.empty(self._count, len(slopes))
        has_met = moves.walk_quadratic(walk, self._couplings, slopes, steps, room, best)
        evaluations = steps * (self._count + 1) * lattice.move_count
        operations = (steps + len(held) / self._count) * self._step_cost + INTERPRETED_STEP
        return Trip(lattice.bits(best) if has_met else None, steps, evaluations, 0, operations)


def _couplings(loss: Quadratic) -> Couplings:
    no_matrix, no_indices = np.zeros((0, 0)), np.zeros(0, dtype=np.intp)
    empty = Couplings(no_matrix, no_indices, no_indices, np.zeros(0), no_matrix, 1.0)
    if isinstance(loss, FactorLoss):
        return empty._replace(factors=loss.loadings.T.copy(), sign=loss.sign)
    if isinstance(loss, SparseLoss):
        starts, partners = (own.astype(np.intp) for own in (loss.pairs.indptr, loss.pairs.indices))
        return empty._replace(starts=starts, partners=partners, entries=loss.pairs.data)
    assert isinstance(loss, Polynomial)
    return empty._replace(dense=np.require(loss.pairs, requirements=["C", "W"]))


class AnyWalker:
    """The loss estimates each step's moves, and gives the value of the point that it reaches."""

    def __init__(self, loss: Loss, lattice: Lattice) -> None:
        self._loss, self._lattice = loss, lattice
        self._solves, self._operations = 0, 0.0

    def walk(self, start: Bits, rng: np.random.Generator, check: Callable[[], None]) -> Trip:
        self._solves, self._operations = 0, 0.0
        lattice, here = self._lattice, self._visit(start)
        values, no_curvature = lattice.values(start), np.zeros(len(start))
        walk = lattice.walk_from(values, here.costs, no_curvature, SLOW_TENURES, rng)
        best, least, steps = None, math.inf, 0
        while steps < lattice.move_count and self._operations < MAX_OPERATIONS:
            check()
            steps += 1
            if (found := self._next_step(walk, here, rng)) is None:
                break
            first, second, here = found
            if _advance(walk, first, second) and here.value < least:
                best, least = lattice.bits(walk.values), here.value
        evaluations = steps * (SLOW_SHORTLIST + 1) * lattice.move_count
        return Trip(best, steps, evaluations, self._solves, self._operations)

    def _next_step(
        self, walk: Walk, here: Nearby, rng: np.random.Generator
    ) -> tuple[int, int, Nearby] | None:
        """The best step that the loss does not refuse, among the first few."""
        items, (chosen, changes, _) = walk.moves.item, Shortlist.empty(SLOW_SHORTLIST, 0)
        firsts = chosen[: _shortlist(walk, here.costs, chosen, changes)]
        afters, solves = here.costs_after(items[firsts])
        self._solves += solves
        for _ in range(MAX_REFUSALS):
            first, second = _best_step(walk, firsts, here.costs, afters)
            if first == NO_MOVE:
                break
            bits = self._lattice.bits(walk.values)
            bits[[items[move] for move in (first, second) if move != NO_MOVE]] ^= 1
            if (there := self._visit(bits)).value < math.inf:
                return first, second, there
            # Either move may be to blame.
            if second == NO_MOVE or rng.random() < 1 / 3:
                firsts, afters = firsts[firsts != first], afters[firsts != first]
            else:
                afters[firsts == first, items[second]] = walk.moves.step[second] * math.inf
        return None

    def _visit(self, bits: Bits) -> Nearby:
        nearby = self._loss.nearby(bits)
        self._solves += nearby.solves
        self._operations += INTERPRETED_STEP + nearby.operations + 20 * self._lattice.entry_count
        return nearby
