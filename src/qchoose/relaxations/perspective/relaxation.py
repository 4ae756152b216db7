"""The perspective bound on a node, from programs on a growing set of its items."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.objectives.least_squares import LeastSquaresLoss
from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.weighted_loss import WeightedLoss
from qchoose.algebra.spaces.space import OPEN, Bits, Fixings, Floats, Space
from qchoose.common.threads import blas_threads_for
from qchoose.relaxations.base import Relaxation, Relaxed, Request, Work
from qchoose.relaxations.perspective.diagonal import spare_diagonal
from qchoose.relaxations.perspective.lagrangian import Dual, Model
from qchoose.relaxations.perspective.program import NEGLIGIBLE, Point, relaxed_point

# The counts and shares were found by trial; the `weighted_proofs` benchmark measures them.
# A program on more items would take seconds, and so would the diagonal of more than the second.
MAX_WORKING, MAX_TUNED = 600, 2000
MAX_PROGRAMS, ROOT_PROGRAMS, REFINEMENTS, TUNINGS = 8, 40, 4, 4
# The items that join the working set at once, and the unused ones that a node hands on.
JOINING, SPARE = 20, 3
# The root gets a new diagonal once it has this share of the items that the last one was made for.
RENEWAL = 0.9
# A program of this many variables takes the time of one ordinary node.
ORDINARY_VARIABLES = 100
# Values tie within the first share of themselves, plus the second of the terms that they add up.
TIE, TIE_OF_TERMS = 1e-9, 1e-11
_OUT_OF_REACH = 1e300

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class PerspectiveRelaxation(Relaxation):
    """``diagonal`` suits a node of ``tuned_items`` items, and all below it.

    ``point`` is the parent's, on the items that are likeliest to be of use. No loss is below
    ``floor``.
    """

    loss: WeightedLoss
    model: Model
    diagonal: Floats
    point: Point
    tuned_items: int = 0
    floor: float = -np.inf

    @classmethod
    def of(cls, loss: Loss, space: Space) -> "PerspectiveRelaxation | None":
        if not isinstance(loss, WeightedLoss) or loss.mandate is None:
            return None
        constant, floor = 0.0, -np.inf
        if isinstance(loss, LeastSquaresLoss):
            constant, floor = float((loss.factor[:, -1] ** 2).sum()), 0.0
        model = Model.of(loss.matrix, loss.vector, constant, loss.mandate, space)
        nowhere = Point(np.zeros(0, np.intp), np.zeros(0), np.zeros(0))
        return cls(loss, model, np.zeros(space.n), nowhere, floor=floor)

    def with_gain(self, gain: float) -> "PerspectiveRelaxation":
        """The same with the returns and costs scaled. The diagonal still suits it."""
        return replace(self, model=replace(self.model, gain=gain))

    def crude_bound(self, space: Space) -> float:
        return max(self._unpriced(space.fixings).bound, self.floor)

    def solve(self, request: Request) -> Relaxed | None:
        if request.space.weight > MAX_WORKING / 2:
            return None
        alive = np.count_nonzero(request.space.fixings)
        tunings = int(request.is_root and alive <= RENEWAL * self.tuned_items)
        if request.guide is not None and alive <= MAX_TUNED and self.model.stiffness:
            tunings = TUNINGS
        if not tunings:
            return self.relax(request)[0]
        tuned, found = self, []
        for number in range(tunings):
            relaxed, tuned = tuned.retuned(request, is_averaged=number > 0).relax(request)
            found.append(relaxed)
        best = max(found, key=lambda own: own.bound)
        return best._replace(work=Work(tunings, effort=sum(own.work.effort for own in found)))

    def tie_tolerance(self, incumbent: Bits) -> float:
        model, held = self.model, np.flatnonzero(incumbent)
        weights, value = self.loss.weigh(held)
        sizes = abs(weights)
        terms = sizes @ abs(model.matrix[held[:, None], held]) @ sizes
        terms += abs(model.vector[held]) @ sizes + model.constant + model.rules.idle_cost
        return TIE * abs(value) + TIE_OF_TERMS * float(terms + model.stiffness / 100)

    def _unpriced(self, fixings: Fixings) -> Dual:
        zeros = np.zeros(len(fixings))
        return self.model.dual(fixings, zeros, zeros, np.zeros(self.model.row_count))

    def retuned(self, request: Request, is_averaged: bool) -> "PerspectiveRelaxation":
        """The diagonal is worth most on the items that the relaxed point holds only in part."""
        fixings = request.space.fixings
        alive, (weights, shares) = np.flatnonzero(fixings), self.point.spread(len(fixings))
        worth = abs(weights)
        if self.tuned_items and worth.any():
            # The program may leave a share below its weight, which would make that item all.
            shares = np.clip(shares, worth / worth.sum() + NEGLIGIBLE, 1)
            worth = weights**2 * (1 / shares - 1)
        worth = np.where(fixings == 1, 1e-3, worth / (worth[alive].mean() or 1) + 0.1)[alive]
        diagonal = np.zeros(len(fixings))
        with blas_threads_for(len(alive)):
            diagonal[alive] = spare_diagonal(self.model.stiffened(alive), worth, request.check)
        if is_averaged:  # tuning to one point alone would only push the weights elsewhere
            diagonal = (diagonal + self.diagonal) / 2
        return replace(self, diagonal=diagonal, tuned_items=len(alive))

    def relax(self, request: Request) -> tuple[Relaxed, "PerspectiveRelaxation"]:
        """With the diagonal as it is. Also returns the successor."""
        model, fixings, n = self.model, request.space.fixings, request.space.n
        weights, shares = self.point.spread(n) * (fixings != 0)
        working, effort = self._first_items(fixings), 0.0
        best: tuple[Dual, Floats, Floats] | None = None
        for number in range(ROOT_PROGRAMS if request.is_root else MAX_PROGRAMS):
            request.check()
            items = np.flatnonzero(working)
            effort += max(0.5, (model.variable_count(items) / ORDINARY_VARIABLES) ** 2.5)
            if (found := relaxed_point(model, fixings, self.diagonal, items, weights)) is None:
                break
            weights, shares = found[0].spread(n)
            dual = model.dual(fixings, self.diagonal, weights, found[1])
            if best is None or dual.bound > best[0].bound:
                best = dual, weights, shares
            joining = _joining(dual, fixings, working, shares)
            if request.is_root:
                goes_on = len(joining) or (self.tuned_items and number < REFINEMENTS)
            else:
                goes_on = len(joining) and self._may_rule_out(request, dual, working)
            if not goes_on or dual.bound >= request.cutoff or len(items) > MAX_WORKING:
                break
            working[joining] = True
        best = best or (self._unpriced(fixings), weights, shares)
        return self._outcome(request.space, *best, effort)

    def _outcome(
        self, space: Space, dual: Dual, weights: Floats, shares: Floats, effort: float
    ) -> tuple[Relaxed, "PerspectiveRelaxation"]:
        """The guess holds the largest weights, and the tree is to branch on the largest."""
        model, fixings, items, sizes = self.model, space.fixings, space.open_items, abs(weights)
        is_kept = self._likely_items(fixings, dual.costs) | (shares + sizes > NEGLIGIBLE)
        is_kept[_joining(dual, fixings, is_kept, shares)] = True
        kept = np.flatnonzero(is_kept)
        successor = replace(self, point=Point(kept, weights[kept], shares[kept]))
        guess = model.cheapest(fixings, NEGLIGIBLE - sizes - shares * (sizes > NEGLIGIBLE))[0]
        relaxed = Relaxed(
            max(dual.bound, self.floor),
            shares[items],
            dual.reduced_costs[items] * (dual.bound >= self.floor),
            successor,
            guess.astype(np.uint8),
            (sizes + NEGLIGIBLE * shares)[items],
            Work(effort=effort),
        )
        return relaxed, successor

    def _may_rule_out(self, request: Request, dual: Dual, working: Mask) -> bool:
        """Whether more items could rule the node out. At best they cost the bound nothing."""
        costs = np.where(working, dual.costs, _OUT_OF_REACH)
        inside = self.model.cheapest(request.space.fixings, costs)[0]
        room = dual.costs[inside].sum() - dual.costs[dual.chosen].sum()
        return bool(room >= request.cutoff - dual.bound)

    def _first_items(self, fixings: Fixings) -> Mask:
        """The parent's that are left, and enough others to fill each count."""
        if not len(self.point.items):
            typical = 1 / max(sum(count.most for count in self.model.counts), 1)
            risks = self.model.matrix.mean(axis=1) + typical * self.model.matrix.diagonal() / 2
            return self._likely_items(fixings, risks - self.model.gain * self.model.vector)
        working = fixings == 1
        working[self.point.items] = fixings[self.point.items] != 0
        for items, least, _ in self.model.open_counts(fixings):
            missing = max(least, 1) - np.count_nonzero(working[items])
            working[items[~working[items]][: max(missing, 0)]] = True
        return working

    def _likely_items(self, fixings: Fixings, costs: Floats) -> Mask:
        likely = fixings == 1
        for items, _, most in self.model.open_counts(fixings):
            likely[items[costs[items].argsort()[: most + SPARE]]] = True
        return likely


def _joining(dual: Dual, fixings: Fixings, working: Mask, shares: Floats) -> NDArray[np.intp]:
    """The cheapest items outside the working set that beat one in use, or an empty place."""
    highest = dual.costs[(fixings == OPEN) & (shares > NEGLIGIBLE)].max(initial=-np.inf)
    is_cheaper = dual.costs < highest - 1e-12 * abs(highest)
    is_needed = dual.chosen & (dual.costs < 0)
    items = np.flatnonzero(~working & (fixings == OPEN) & (is_cheaper | is_needed))
    return items[dual.costs[items].argsort()[:JOINING]]
