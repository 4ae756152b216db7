"""The best point so far, and the subproblems that the inner solver tries against it."""

from collections import Counter
from dataclasses import replace

import numpy as np

from qchoose.algebra.polynomial import Loss
from qchoose.algebra.space import Bits, Space
from qchoose.solvers.base import Minimiser
from qchoose.solvers.exhaustive import Exhaustive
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
        pieces = list(part.fixed_weight_parts()) if part.pool else [part]
        if not self.inner.takes_free_blocks and not part.has_fixed_weight:
            pieces = list(part.fixed_weight_parts())
        inner = self.inner.failing_with(failure_probability / len(pieces))
        self.steps["subproblems"] += 1
        outcomes, before, bits = [], self.run.best, start
        try:
            for piece in pieces:
                solver = inner if piece.size > 1 else Exhaustive()
                outcomes.append(solver.minimise(self.run, self.loss, piece, bits))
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
