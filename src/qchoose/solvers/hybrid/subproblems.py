"""The incumbent of a hybrid solve, and the subproblems that the inner solver tries against it."""

from enum import StrEnum
from itertools import compress
from typing import Any, Self

import numpy as np

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.heuristics.neighbourhoods import best_nearby
from qchoose.results.records import Decomposition
from qchoose.solvers.base import Minimiser
from qchoose.solvers.evidence import Evidence, joint_bound
from qchoose.solvers.exhaustive import Exhaustive
from qchoose.solvers.ledger.incumbents import Ranking
from qchoose.solvers.ledger.run import Record, Run
from qchoose.solvers.local_model import ModelledLoss, flip_changes, quadratic_in


class Tally(Record):
    """The counters of a hybrid solve, under their names in ``Decomposition``."""

    def __init__(self) -> None:
        self.max_items = self.subproblems = self.leaves = self.nodes = self.fixed_items = 0
        self.improvements = self.classical_improvements = 0
        self.polish_steps = self.polish_improvements = 0

    def allow_items(self, count: int) -> None:
        self.max_items = max(self.max_items, count)

    def note_fixed(self, count: int) -> None:
        self.fixed_items = count

    def count_subproblem(self) -> None:
        self.subproblems += 1

    def count_leaf(self) -> None:
        self.leaves += 1

    def count_nodes(self, count: int) -> None:
        self.nodes += count

    def count_polish(self, steps: int) -> None:
        self.polish_steps += steps

    def count_improvement(self, by_subproblem: bool, by_polish: bool) -> None:
        self.polish_improvements += by_polish
        if by_subproblem:
            self.improvements += 1
        else:
            self.classical_improvements += 1

    def absorb(self, other: Self, queries: int) -> None:
        for name, count in vars(other).items():
            own = getattr(self, name)
            setattr(self, name, max(own, count) if name == "max_items" else own + count)

    def result_fields(self) -> dict[str, Any]:
        return {"decomposition": Decomposition(**vars(self))}


class Origin(StrEnum):
    START = "The start was not improved."
    SUBPROBLEM = "A subproblem found it."
    CLASSICAL = "Classical work found it."
    POLISH = "The classical tabu search found it."


class Subproblems:
    """The subproblems of one loss on one space. ``best`` is the incumbent, of loss ``value``."""

    def __init__(
        self, run: Run, loss: Loss, space: Space, start: Bits, inner: Minimiser, max_items: int
    ) -> None:
        self.run, self.loss, self.space = run, loss, space
        self.inner, self.max_items = inner, max_items
        self.best, self.value, self.origin = start, self.evaluate(start), Origin.START
        # If it is not the objective, the loss is an outer solver's subproblem.
        self.is_objective = loss is run.loss
        # Unlike the run's ranking, this one holds choices of this space only.
        keep = run.incumbents.keep if self.is_objective else 1
        self.ranking = Ranking(keep, run.held)
        self.ranking.add([(self.value, start)])
        self.tally = run.record(Tally)
        self.tally.allow_items(max_items)

    def evaluate(self, bits: Bits) -> float:
        return float(self.run.evaluate(self.loss, bits[None])[0])

    def offer(self, bits: Bits, origin: Origin = Origin.CLASSICAL) -> float:
        """Keep ``bits`` if it is the best so far, and return its loss."""
        if np.array_equal(bits, self.best):
            return self.value
        value = self.evaluate(bits)
        self.ranking.add([(value, bits)])
        if self.is_objective:
            self.run.incumbents.ranking.add([(value, bits)])
        if value < self.value:
            self.best, self.value, self.origin = bits, value, origin
            self.tally.count_improvement(origin is Origin.SUBPROBLEM, origin is Origin.POLISH)
            self.run.consider(bits, value if self.is_objective else None)
        return value

    def catch_up(self) -> None:
        """Take over the points that inner solvers and spawned runs have given to the run."""
        if not self.is_objective:
            return
        entries = self.run.incumbents.ranking.entries
        inside = self.space.contains(np.array([bits for _, bits in entries]))
        self.ranking.add(compress(entries, inside))
        if self.run.best.loss < self.value:
            self.value, _, self.best = self.run.best
            self.origin = Origin.SUBPROBLEM

    def solve(self, part: Space, start: Bits, failure_probability: float) -> Evidence:
        """Search ``part`` for a point better than ``start``, which may lie outside it."""
        self.run.check()
        if self.inner.traits.takes(self.loss):
            return self._minimise(self.loss, part, start, failure_probability)
        changes = flip_changes(self.run, part.open_items, start)
        model = quadratic_in(start[part.open_items], *changes)
        bits = self._minimise(ModelledLoss(self.loss, model), part, start, failure_probability).bits
        # The model is exact for one swap and may mislead beyond, so the best swap is tried too.
        nearby = best_nearby(part, start, *changes)
        if nearby is not start and self.offer(nearby) < self.evaluate(bits):
            bits = nearby
        return Evidence(bits)

    def enumerate(self, part: Space) -> None:
        """Enumerate ``part`` classically, without a subproblem for the device."""
        self.offer(Exhaustive().minimise(self.run, self.loss, part, self.best).bits)

    def _minimise(self, loss: Loss, part: Space, start: Bits, failure: float) -> Evidence:
        pieces = [part]
        takes_whole = self.inner.traits.takes_free_blocks or part.has_fixed_weight
        if not takes_whole and loss is self.loss:
            pieces = list(part.weighed_parts())
        inner = self.inner.failing_with(failure / len(pieces))
        self.tally.count_subproblem()
        found, before, bits = [], self.run.best, start
        try:
            for piece in pieces:
                solver = inner if piece.size > 1 else Exhaustive()
                found.append(solver.minimise(self.run, loss, piece, bits))
                bits = found[-1].bits
        finally:  # an early stop may come after the search has found something
            if self.is_objective and self.run.best is not before:
                self.offer(self.run.best.bits, Origin.SUBPROBLEM)
        if bits is not start:
            self.offer(bits, Origin.SUBPROBLEM)
        self.run.show_progress()
        return Evidence(bits, joint_bound(found))
