"""The semidefinite bound of a node: rounds of ADMM and new cuts, for as long as they pay."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qchoose.algebra.objectives.structured import Quadratic
from qchoose.algebra.spaces.space import Floats, Indices
from qchoose.relaxations.base import Relaxed, Request, Variant, Work
from qchoose.relaxations.semidefinite.cuts import ANCHOR
from qchoose.relaxations.semidefinite.program import Dual, Iterate, Program

# Each step takes an eigendecomposition, so beyond this a tree has too few nodes to close.
MAX_ITEMS = 160
# These, and the program's constants, were found by trial; the
# `large_graphs` benchmark measures them.
STEPS = 25


class Rounds(NamedTuple):
    """A node is branched on once ``hopeful`` rounds like the last would not rule it out."""

    least: int
    most: int
    hopeful: int


# From a cold start, the bound rises by fits and starts.
COLD, WARM = Rounds(12, 30, 20), Rounds(3, 20, 4)


@dataclass(frozen=True, eq=False)
class SemidefiniteRelaxation(Variant):
    """``iterate`` is where ADMM ended on a node above, whose open items were ``items``."""

    loss: Quadratic
    grid: float | None
    items: Indices | None = None
    iterate: Iterate | None = None

    def solve(self, request: Request) -> Relaxed:
        space, cutoff = request.space, request.cutoff
        program, effort = Program(self.loss.restricted(space), space.reduced), 1.0
        iterate, rounds = program.start(), COLD
        if self.items is not None and self.iterate is not None:
            kept = np.append(0, 1 + np.searchsorted(self.items, space.open_items))
            iterate, rounds = self.iterate.on(kept), WARM
        best = program.dual(iterate)
        for number in range(1, rounds.most + 1):
            request.check()
            iterate = program.advance(iterate.with_new_cuts(), STEPS)
            effort += STEPS * _step_effort(program, iterate)
            latest = program.dual(iterate)
            gain, best = latest.bound - best.bound, max(best, latest, key=lambda dual: dual.bound)
            if self.rounded_up(best.bound) >= cutoff:
                break
            missing = self._needed(cutoff) - best.bound
            if number >= rounds.least and rounds.hopeful * abs(gain) < missing:
                break
        point = np.clip((1 + iterate.primal[0, 1:] / ANCHOR) / 2, 0, 1)
        # Of items that are all settled, fixing one of the rarer kind leaves the fewest choices.
        priorities = point * (1 - point) + 0.01 * abs(point - point.mean())
        return Relaxed(
            best.bound,
            point,
            _reduced_costs(best, cutoff, program.diagonal.sum()),
            replace(self, items=space.open_items, iterate=iterate),
            space.expand(space.reduced.lowest(-point, -0.5)[None])[0],
            priorities,
            Work(effort=effort),
        )

    def _needed(self, cutoff: float) -> float:
        """The least bound that rounds up to the cutoff."""
        return self.rounded_up(cutoff) - self.grid if self.grid and cutoff < math.inf else cutoff


def _step_effort(program: Program, iterate: Iterate) -> float:
    size = len(iterate.primal)
    return 0.06 + (size / 110) ** 2 + len(iterate.cuts) / 50_000 + program.row_cells / 5e5


def _reduced_costs(dual: Dual, cutoff: float, trace: float) -> Floats:
    """By Cauchy and Schwarz, yᵀZy ≥ (aᵀy)² / aᵀZ⁻¹a, and holding an item makes y₀/ANCHOR + yᵢ = 2.

    Z is made definite at a known cost, since yᵀy is ``trace``.
    """
    room = cutoff - dual.bound
    if not 0 < room < math.inf:
        return np.zeros(len(dual.values) - 1)
    anchor, signs = dual.vectors[0] / ANCHOR, dual.vectors[1:]
    inverse = 1 / (dual.values + room / trace)
    with np.errstate(divide="ignore"):
        hold, leave = (4 / ((anchor + sign * signs) ** 2 @ inverse) for sign in (1, -1))
    lifts = (0.999 * np.maximum(hold, leave) - room).clip(0, 2 * room)
    return np.where(hold > leave, lifts, -lifts)
