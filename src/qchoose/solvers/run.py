"""The ledger of one solve: its counters, its trace and its best point."""

import math
import time
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from qchoose.algebra.objectives.polynomial import Loss
from qchoose.algebra.objectives.weighted_loss import WeightedLoss
from qchoose.algebra.spaces.feasibility import drawn_member
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.devices.backend import Backend, Counts
from qchoose.problems.base import Problem
from qchoose.results.records import Certificate, Round, Status
from qchoose.solvers.budget import Budget

_COUNTERS = (
    "queries",
    "circuits",
    "shots",
    "infeasible_shots",
    "evaluations",
    "searches",
    "retries",
    "weight_solves",
)


@dataclass(frozen=True)
class Outcome:
    """The answer of a solver on one space.

    Unless the solver failed, which has the chance ``failure_bound``, no member of the space has a
    loss below ``floor``. A heuristic has no such bound.
    """

    bits: Bits
    status: Status
    message: str
    failure_bound: float | None = None
    certificate: Certificate | None = None
    floor: float | None = None


class Point(NamedTuple):
    """A feasible point, its true loss, and the queries spent when it was first seen."""

    loss: float
    queries: int
    bits: Bits


class Run:
    """All that a solve has spent and found. It outlives an interruption."""

    loss: Loss

    def __init__(
        self, problem: Problem, backend: Backend, rng: np.random.Generator, budget: Budget
    ) -> None:
        self.problem, self.backend, self.rng, self.budget = problem, backend, rng, budget
        self.began = time.time()  # unlike perf_counter, it means the same in a worker
        self.queries = self.circuits = self.shots = self.infeasible_shots = 0
        self.evaluations = self.searches = self.retries = self.weight_solves = 0
        # The jobs that were paid for, and by circuit those of an earlier run that are still to use.
        self.journal: list[tuple[str, Counts]] = []
        self.replay: dict[str, deque[Counts]] = {}
        self.notes: set[str] = set()
        self.keep, self.skipped_parts = 1, False
        self._ranked: dict[bytes, tuple[float, Bits]] = {}
        self.bests: list[Point] = []
        self.value_wires: int | None = None
        self.rounding_bound: float | None = None
        self.trace: list[Round] = []
        self.iterations: list[dict[str, float]] = []
        self.bar: tqdm | None = None
        self.ctrl_c = False
        # What a hybrid solver has proven so far, and its steps by their name in Decomposition.
        self.floor: float | None = None
        self.failure_bound: float | None = None
        self.steps: Counter[str] = Counter()
        self.share_error = 0.0
        self._parts = 1

    @property
    def seconds(self) -> float:
        return time.time() - self.began

    @property
    def best(self) -> Point:
        """The best point of the space in hand."""
        return self.bests[-1]

    def enter(self, loss: Loss, start: Bits) -> None:
        """Begin on the next part of the feasible set."""
        self.loss = loss
        self.bests.append(Point(self._true_loss(start), self.queries, start))
        self.rank(start[None], [self.best.loss])

    @contextmanager
    def apart(self, start: Bits) -> Iterator[None]:
        """Track the best point afresh from ``start``, and afterwards keep the better one."""
        self.enter(self.loss, start)
        try:
            yield
        finally:
            own = self.bests.pop()
            self.bests[-1] = min(self.best, own, key=lambda point: point.loss)

    def check(self, queries: int = 0, circuits: int = 0) -> None:
        """Raise after Ctrl-C, or if the budget does not allow this much more."""
        if self.ctrl_c:
            raise KeyboardInterrupt
        self.budget.check(
            (self.queries + queries) * self._parts,
            (self.circuits + circuits) * self._parts,
            self.seconds,
        )

    def watch(self, share: float | None) -> None:
        """Called from within a long classical pass."""
        self.check()
        self.show_progress(survey=share)

    def spawn(self, count: int) -> list["Run"]:
        """Independent runs on the same loss, which share what is left of the budget equally."""
        left = replace(
            self.budget,
            max_queries=self.budget.max_queries and self.budget.max_queries - self.queries,
            max_circuits=self.budget.max_circuits and self.budget.max_circuits - self.circuits,
        )
        runs = []
        for backend, rng in zip(self.backend.spawn(count), self.rng.spawn(count), strict=True):
            runs.append(Run(self.problem, backend, rng, left))
            runs[-1].follow(self, count)
        return runs

    def follow(self, parent: "Run", parts: int) -> None:
        """Take over the clock, the loss and the best point, as one of ``parts`` spawned runs."""
        self.began, self.loss, self._parts = parent.began, parent.loss, parts
        self.keep = parent.keep
        self.bests, self.replay = [parent.best._replace(queries=0)], parent.replay

    def absorb(self, other: "Run") -> None:
        """Add a spawned run, as though it had run here just now."""
        if other.best.loss < self.best.loss:
            self.bests[-1] = other.best._replace(queries=self.queries + other.best.queries)
        for entry in other.trace:
            self.trace.append(
                replace(
                    entry, search=self.searches + entry.search, queries=self.queries + entry.queries
                )
            )
        runs = self.iterations[-1]["start"] + 1 if self.iterations else 0
        self.iterations += [step | {"start": runs + step["start"]} for step in other.iterations]
        for name in _COUNTERS:
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.steps.update(other.steps)
        self.journal += other.journal
        self.notes |= other.notes
        for loss, bits in other.ranking():
            self.rank(bits[None], [loss])
        self.value_wires = max(self.value_wires or 0, other.value_wires or 0) or None
        self.share_error = max(self.share_error, other.share_error)
        self.show_progress(other.circuits)

    def evaluate(self, loss: Loss, bits: Bits) -> Floats:
        """Evaluate rows classically, and count them."""
        self.evaluations += len(bits)
        self.weight_solves += len(bits) * isinstance(getattr(loss, "true", loss), WeightedLoss)
        return loss.evaluate(bits)

    def consider(self, bits: Bits, value: float | None = None) -> float:
        """Keep a feasible point if it is the best so far. Returns its true loss."""
        if (bits == self.best.bits).all():
            return self.best.loss
        value = self._true_loss(bits) if value is None else value
        self.rank(bits[None], [value])
        if value < self.best.loss:
            self.bests[-1] = Point(value, self.queries, bits)
        return value

    def rank(self, points: Bits, losses: Iterable[float]) -> None:
        """Note feasible points with their true losses, for the ranking."""
        if self.keep > 1:
            for bits, loss in zip(points, losses, strict=True):
                self._ranked[bits.tobytes()] = float(loss), bits
            if len(self._ranked) > 4 * self.keep:
                self._ranked = {entry[1].tobytes(): entry for entry in self.ranking()}

    def ranking(self) -> list[tuple[float, Bits]]:
        return sorted(self._ranked.values(), key=lambda entry: entry[0])[: self.keep]

    def feasible_point(self, space: Space) -> Bits | None:
        """A random feasible point, if a few draws give one."""
        found = drawn_member(space, self.rng)
        self.evaluations += found.checks
        return found.bits

    def random_start(self, space: Space) -> Bits:
        """A random feasible point, or else the best one so far."""
        bits = self.feasible_point(space)
        return self.best.bits if bits is None else bits

    def _true_loss(self, bits: Bits) -> float:
        value = float(self.evaluate(self.loss, bits[None])[0])
        if not math.isfinite(value):
            raise ValueError("The objective overflows float64. Scale the data down.")
        return value

    def record(self, entry: Round) -> None:
        self.trace.append(entry)
        self.show_progress(1)

    def show_progress(self, circuits: int = 0, survey: float | None = None) -> None:
        if self.bar is not None:
            best = self.problem.formulation.to_objective(min(point.loss for point in self.bests))
            shown = {"queries": self.queries, "best": f"{best:.6g}"}
            if self.floor is not None:
                shown["bound"] = f"{self.problem.formulation.to_objective(self.floor):.6g}"
            if survey is not None:
                shown["survey"] = f"{survey:.0%}"
            self.bar.set_postfix(shown, refresh=False)
            self.bar.update(circuits)
