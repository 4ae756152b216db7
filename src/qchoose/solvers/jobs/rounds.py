"""The trace of a solve: what the shots of each job found, whichever circuit they came from."""

import math
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Floats
from qchoose.results.records import Round
from qchoose.solvers.ledger.run import Record, Run


class Rounds(Record):
    def __init__(self) -> None:
        self.trace: list[Round] = []
        self.searches = self.widest_register = 0
        # The size of the last closing search, for the answer and for a subproblem.
        self.closing_sizes: dict[bool, float] = {}

    def begin_search(self) -> int:
        """Begin a new search in the trace, and return its number."""
        self.searches += 1
        return self.searches - 1

    def note_register(self, value_wires: int) -> None:
        self.widest_register = max(self.widest_register, value_wires)

    def note_closing(self, size: float, is_answer: bool) -> None:
        self.closing_sizes[is_answer] = size

    def add(self, entry: Round) -> None:
        self.trace.append(entry)

    def absorb(self, other: Self, queries: int) -> None:
        for own in other.trace:
            self.add(replace(own, search=self.searches + own.search, queries=queries + own.queries))
        self.searches += other.searches
        self.note_register(other.widest_register)
        self.closing_sizes |= other.closing_sizes

    def result_fields(self) -> dict[str, Any]:
        return {
            "trace": tuple(self.trace),
            "value_wires": self.widest_register or None,
            "effective_size": self.closing_sizes.get(True, self.closing_sizes.get(False)),
        }


class Outcome(NamedTuple):
    """The best shot, and whether it beats the incumbent, whose loss is ``threshold``.

    ``values`` has the loss of every shot, which is infinite for one that is not feasible.
    """

    values: Floats
    best: Bits
    value: float
    threshold: float
    is_better: bool
    is_objective: bool

    def record(
        self, run: Run, search: int, phase: str, rotations: int, value_wires: int, **facts: Any
    ) -> None:
        """Add the job to the trace. ``facts`` are further fields of its ``Round``."""
        shown = run.problem.formulation.to_objective if self.is_objective else float
        entry = Round(
            search=search,
            phase=phase,
            threshold=shown(self.threshold),
            rotations=rotations,
            sample=tuple(np.flatnonzero(self.best).tolist()),
            objective=shown(self.value) if math.isfinite(self.value) else None,
            accepted=self.is_better,
            queries=run.spent.oracle_queries,
            value_wires=value_wires,
            **facts,
        )
        run.record(Rounds).add(entry)
        run.show_progress(1)


def evaluate_shots(
    run: Run,
    loss: Loss,
    points: Bits,
    feasible: np.ndarray,
    incumbent: Bits,
    threshold: float,
    measured: Bits | None = None,
) -> Outcome:
    """Evaluate and rank the feasible shots, and keep the best if it beats the incumbent.

    Where ``points`` were repaired, the device is credited only with one that was ``measured`` as it
    is.
    """
    values = np.full(len(points), math.inf)
    values[feasible] = run.evaluate(loss, points[feasible])
    order, is_objective = values.argsort(kind="stable"), loss is run.loss
    best, value = points[order[0]], float(values[order[0]])
    is_better = value < threshold and bool((best != incumbent).any())
    if is_objective:
        run.incumbents.ranking.add((values[place], points[place]) for place in order)
    if is_better:
        if measured is None or (measured == best).all(axis=1).any():
            run.incumbents.credit(best, "device")
        run.consider(best, value if is_objective else None)
    return Outcome(values, best, value, threshold, is_better, is_objective)
