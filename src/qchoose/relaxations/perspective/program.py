"""The quadratic program that suggests weights and multipliers for the bound.

With z for how far an item is held, the perspective of d·w²/2 is d·w²/2z. Near |w| = t·z that is
d·(|w| − t·z)²/2 + d·t·|w| − d·t²·z/2, a convex quadratic in the weights and z together.
"""

from typing import NamedTuple

import numpy as np

from qchoose.algebra.qp import Program
from qchoose.algebra.spaces.space import OPEN, Fixings, Floats, Indices
from qchoose.relaxations.perspective.lagrangian import Model

NEGLIGIBLE = 1e-9
PROXIMAL = (1e-6, 1e-3)
LONG_MOVE = 0.9


class Point(NamedTuple):
    """The weights and the z of some items. All others have 0."""

    items: Indices
    weights: Floats
    shares: Floats

    def spread(self, n: int) -> tuple[Floats, Floats]:
        both = np.zeros((2, n))
        both[:, self.items] = self.weights, self.shares
        return both[0], both[1]


def relaxed_point(
    model: Model, fixings: Fixings, diagonal: Floats, items: Indices, earlier: Floats
) -> tuple[Point, Floats] | None:
    """The optimum on ``items`` near the ``earlier`` weights, and its multipliers.

    Rows that those items cannot meet are broken at a high price. That lifts the bound out of reach,
    or else shows which other items would help.
    """
    program, to_weights = _program(model, fixings, diagonal, items, earlier)
    attempts = (
        program.attempt(proximal, 1.0, soft)
        for proximal in PROXIMAL
        for soft in (0, model.row_count)
    )
    if (found := next(filter(None, attempts), None)) is None:
        return None
    point = Point(items, to_weights @ found.point, found.point[: len(items)])
    prices = found.multipliers[: model.row_count]
    prices[0] += model.stiffness * (point.weights.sum() - model.budget)
    return point, prices


def _program(
    model: Model, fixings: Fixings, diagonal: Floats, items: Indices, earlier: Floats
) -> tuple[Program, Floats]:
    """Its variables are each z, and then the size of each move. The matrix gives their weights."""
    rules, limits, m = model.rules, model.limits, len(items)
    owner, below, above, slopes = rules.moves(items)
    signs, reach = np.where(below < 0, -1.0, 1.0), above - below
    places, moves, spared = np.arange(m), m + np.arange(len(owner)), diagonal[items]
    weights = np.zeros((m, m + len(owner)))
    weights[places, places], weights[owner, moves] = rules.anchor[items], signs
    sizes, least = abs(weights), abs(rules.anchor[items])
    most = least + np.bincount(owner, reach, m)
    tangents = np.minimum(_level(model, fixings, diagonal, earlier) / (spared**0.5 + 1e-150), most)
    tangents = np.maximum(tangents, least)
    sums = np.hstack([rules.at_anchor[:, items], slopes * signs])

    pull = model.gain * model.vector[items] + model.stiffness * model.budget
    linear = model.gain * sums[0] - pull @ weights + (spared * tangents) @ sizes
    linear[:m] -= spared * tangents**2 / 2
    sizes[places, places] -= tangents
    hessian = weights.T @ (model.stiffened(items) - np.diag(spared)) @ weights
    hessian += (sizes.T * spared) @ sizes

    is_open, counts = fixings[items] == OPEN, model.open_counts(fixings)
    on_shares = np.zeros((len(limits) + len(counts), len(linear)))
    on_shares[: len(limits), :m] = limits.weights[:, items]
    for row, count in zip(on_shares[len(limits) :], counts, strict=True):
        row[:m] = np.bincount(count.items, minlength=len(fixings))[items]
    # An item moves only as far as it is held. For a long move that seldom binds, and takes time.
    tied = np.flatnonzero(is_open[owner] & (reach < LONG_MOVE * max(abs(model.budget), 1)))
    links = np.zeros((len(tied), len(linear)))
    links[np.arange(len(tied)), owner[tied]] = reach[tied]
    links[np.arange(len(tied)), m + tied] = -1
    least_held, most_held = np.array([own[1:] for own in counts], dtype=np.float64).T
    return Program(
        hessian,
        linear,
        np.vstack([sums[1:], on_shares, links]),
        np.concatenate([~is_open, 0 * reach, rules.low, limits.low, least_held, 0 * tied]),
        np.concatenate([np.ones(m), reach, rules.high, limits.high, most_held, tied + np.inf]),
    ), weights


def _level(model: Model, fixings: Fixings, diagonal: Floats, weights: Floats) -> float:
    """The best z for given weights is min(1, √d·|w| / level), where they fill the places left."""
    places = sum(count.most for count in model.counts) - np.count_nonzero(fixings == 1)
    used = np.flatnonzero((fixings == OPEN) & (abs(weights) > NEGLIGIBLE))
    if not 0 < places < len(used):
        return 0.0
    needs = np.sort(abs(weights[used]) * diagonal[used] ** 0.5)
    levels = needs.cumsum()[::-1][:places] / np.arange(places, 0, -1)
    return float(levels[(needs[::-1][:places] <= levels).argmax()])
