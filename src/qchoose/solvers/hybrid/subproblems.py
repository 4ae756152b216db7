"""The best point so far, and the subproblems that the inner solver tries against it."""

from collections import Counter
from dataclasses import replace

import numpy as np

from qchoose.algebra.objectives.polynomial import Loss
from qchoose.algebra.objectives.weighted_loss import WeightedLoss
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.results.records import Status
from qchoose.solvers.base import Minimiser
from qchoose.solvers.exhaustive import Exhaustive
from qchoose.solvers.local_model import ModelledLoss, best_nearby, flip_changes, quadratic_in
from qchoose.solvers.run import Outcome, Run


class Subproblems:
    """One loss on one space. ``best`` and ``value`` are its incumbent."""

    def __init__(
        self, run: Run, loss: Loss, space: Space, start: Bits, inner: Minimiser, max_items: int
    ) -> None:
        self.run, self.loss, self.space = run, loss, space
        self.inner, self.max_items = inner, max_items
        self.best, self.value = start, self.evaluate(start)
        self.found_by = "start"

    @property
    def steps(self) -> Counter[str]:
        return self.run.steps

    def evaluate(self, bits: Bits) -> float:
        return float(self.run.evaluate(self.loss, bits[None])[0])

    def offer(self, bits: Bits, step: str = "classical_improvements") -> float:
        """Keep ``bits`` if it is the best, to the credit of ``step``. Returns its loss."""
        if np.array_equal(bits, self.best):
            return self.value
        value = self.evaluate(bits)
        if value < self.value:
            self.best, self.value, self.found_by = bits, value, step
            self.steps[step] += 1
            self.run.consider(bits, value if self.loss is self.run.loss else None)
        return value

    def solve(self, part: Space, start: Bits, failure_probability: float) -> Outcome:
        """Search ``part`` for a point better than ``start``, which may lie outside it."""
        self.run.check()
        if not isinstance(self.loss, WeightedLoss):
            return self._minimise(self.loss, part, start, failure_probability)
        changes = flip_changes(self.run, part.open_items, start)
        model = quadratic_in(start[part.open_items], *changes)
        bits = self._minimise(ModelledLoss(self.loss, model), part, start, failure_probability).bits
        # The model is exact for one swap and may mislead beyond, so that swap is kept in reserve.
        nearby = best_nearby(part, start, *changes)
        if nearby is not start and self.offer(nearby) < self.evaluate(bits):
            bits = nearby
        return Outcome(bits, Status.BEST_FOUND, "")

    def _minimise(
        self, loss: Loss, part: Space, start: Bits, failure_probability: float
    ) -> Outcome:
        pieces = [part]
        if not self.inner.takes_free_blocks and not part.has_fixed_weight and loss is self.loss:
            pieces = list(part.weighed_parts())
        inner = self.inner.failing_with(failure_probability / len(pieces))
        self.steps["subproblems"] += 1
        outcomes, before, bits = [], self.run.best, start
        try:
            for piece in pieces:
                solver = inner if piece.size > 1 else Exhaustive()
                outcomes.append(solver.minimise(self.run, loss, piece, bits))
                bits = outcomes[-1].bits
        finally:  # an early stop may come after the search has found something
            if self.loss is self.run.loss and self.run.best is not before:
                self.offer(self.run.best.bits, "improvements")
        if bits is not start:
            self.offer(bits, "improvements")
        self.run.show_progress()
        failures = [o.failure_bound for o in outcomes if o.failure_bound is not None]
        floors = [o.floor for o in outcomes if o.floor is not None]
        if min(len(failures), len(floors)) < len(outcomes):
            return replace(outcomes[-1], failure_bound=None, floor=None)
        return replace(outcomes[-1], failure_bound=sum(failures), floor=min(floors))
