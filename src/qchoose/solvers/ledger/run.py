"""One solve in progress, as a method sees it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol, Self, TypeVar

import numpy as np
from tqdm import tqdm

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.common.checks import OVERFLOW
from qchoose.devices.backend import Backend
from qchoose.heuristics.feasibility import drawn_member
from qchoose.problems.base import Problem
from qchoose.solvers.evidence import Findings
from qchoose.solvers.ledger.budget import Allowance, Spending, Stop
from qchoose.solvers.ledger.incumbents import Incumbents, Point

# The number of random draws to try, where a loss can be infinite on a choice.
REFUSED_DRAWS = 16


class Record(Protocol):
    """What one method records for the result, such as its rounds.

    Its constructor takes no arguments.
    """

    def result_fields(self) -> dict[str, Any]: ...

    def absorb(self, other: Self, queries: int) -> None:
        """Append the record of a spawned run, as though it began after ``queries``."""

    def spawned(self) -> Self:
        return type(self)()


Kind = TypeVar("Kind", bound=Record)


class Run:
    """One solve in progress. It holds the ledger, and counts every evaluation."""

    loss: Loss

    def __init__(
        self,
        problem: Problem,
        backend: Backend,
        rng: np.random.Generator,
        allowance: Allowance,
        keep: int,
        part_count: int = 1,
    ) -> None:
        self.problem, self.backend, self.rng, self.allowance = problem, backend, rng, allowance
        self.spent, self.progress = Spending(), Progress()
        self.incumbents, self.findings = Incumbents(keep, self.held), Findings(part_count)
        self.records: dict[type, Any] = {}

    def record(self, kind: type[Kind]) -> Kind:
        """Return this run's record of that kind."""
        if kind not in self.records:
            self.records[kind] = kind()
        return self.records[kind]

    @property
    def best(self) -> Point:
        """The best point of the current space."""
        return self.incumbents.by_part[-1]

    def enter(self, loss: Loss, start: Bits, value: float | None = None) -> None:
        """Begin on the next part of the feasible set."""
        self.loss = loss
        self.incumbents.credit(start, "classical")
        self.incumbents.enter(self._point(start, value))

    @contextmanager
    def apart(self, start: Bits) -> Iterator[None]:
        """Track the best point afresh from ``start``, and afterwards keep the better one."""
        self.enter(self.loss, start)
        try:
            yield
        finally:
            self.incumbents.merge_last_part()

    def check(self, queries: int = 0, circuits: int = 0) -> None:
        """Raise after Ctrl-C, or if the budget does not allow this much more."""
        self.allowance.check(self.spent.oracle_queries + queries, self.spent.circuits + circuits)

    def affords(self, queries: int, circuits: int) -> bool:
        try:
            self.check(queries, circuits)
        except Stop:
            return False
        return True

    def watch(self, share: float | None) -> None:
        """Check the budget and show progress, from within a long enumeration."""
        self.check()
        self.show_progress(enumerated=share)

    def spawn(self, count: int) -> Iterator["Run"]:
        """Yield independent runs from the best point, which share what is left of the budget."""
        for backend, rng in zip(self.backend.spawn(count), self.rng.spawn(count), strict=True):
            allowance = self.allowance.shared(self.spent, count)
            run = Run(self.problem, backend, rng, allowance, self.incumbents.keep)
            run.enter(self.loss, self.best.bits, self.best.loss)
            run.records |= {kind: own.spawned() for kind, own in self.records.items()}
            yield run

    def absorb(self, other: "Run") -> None:
        """Add a spawned run, as though it had run here just now."""
        queries = self.spent.oracle_queries
        self.incumbents.offer(other.best._replace(queries=queries + other.best.queries))
        self.incumbents.finders = other.incumbents.finders | self.incumbents.finders
        self.incumbents.ranking.add(other.incumbents.ranking.entries)
        for kind, own in other.records.items():
            self.record(kind).absorb(own, queries)
        self.spent.add(other.spent)
        self.allowance.forfeit(*other.allowance.forfeited)
        self.findings.absorb(other.findings)
        self.backend.absorb(other.backend)
        self.show_progress(other.spent.circuits)

    def evaluate(self, loss: Loss, bits: Bits) -> Floats:
        """Evaluate rows classically, and count them."""
        self.spent.add_evaluations(len(bits), loss.solves_weights)
        return loss.evaluate(bits)

    def held(self, bits: Bits) -> Bits:
        """Return the items of a choice whose weight is not 0."""
        held = self.problem.held(bits)
        if held is not bits:
            self.spent.add_evaluations(1, are_weight_solves=True)
        return held

    def trimmed(self, bits: Bits) -> Bits:
        """Drop a choice's items of weight 0, as far as the constraints allow."""
        held, is_feasible = self.held(bits), self.problem.formulation.contains
        if held is bits or is_feasible(held):
            return held
        for item in np.flatnonzero(bits != held):
            fewer = bits.copy()
            fewer[item] = 0
            bits = fewer if is_feasible(fewer) else bits
        return bits

    def marginal_costs(self, loss: Loss, bits: Bits) -> Floats:
        costs, evaluations = loss.marginal_costs(bits)
        self.spent.add_evaluations(evaluations, loss.solves_weights)
        return costs

    def consider(self, bits: Bits, value: float | None = None) -> float:
        """Keep a feasible point if it is the best so far, and return its true loss.

        It counts as found classically, unless it has been credited otherwise before.
        """
        self.incumbents.credit(bits, "classical")
        if (bits == self.best.bits).all():
            return self.best.loss
        value = self._value(bits, value)
        if not (self.loss.can_refuse and value == math.inf):
            self.incumbents.offer(self._point(bits, value))
        return value

    def feasible_point(self, space: Space) -> Bits | None:
        """Return a random feasible point, or ``None`` if a few draws give none."""
        for _ in range(REFUSED_DRAWS):
            bits, _, checks, _ = drawn_member(space, self.rng)
            self.spent.add_evaluations(checks)
            if bits is None or not self.loss.can_refuse or self._value(bits, None) < math.inf:
                return bits
        return None

    def random_start(self, space: Space) -> Bits:
        """Return a random feasible point, or else the best one so far."""
        bits = self.feasible_point(space)
        return self.best.bits if bits is None else bits

    def show_progress(self, circuits: int = 0, enumerated: float | None = None) -> None:
        if self.progress.is_shown:
            shown = self.problem.formulation.to_objective
            facts: dict[str, object] = {"queries": self.spent.oracle_queries}
            facts["best"] = f"{shown(self.incumbents.overall.loss):.6g}"
            if (bound := self.findings.interim_bound) is not None:
                facts["bound"] = f"{shown(bound.value):.6g}"
            if enumerated is not None:
                facts["enumerated"] = f"{enumerated:.0%}"
            self.progress.update(circuits, facts)

    def _value(self, bits: Bits, known: float | None) -> float:
        return float(self.evaluate(self.loss, bits[None])[0]) if known is None else known

    def _point(self, bits: Bits, value: float | None) -> Point:
        if not math.isfinite(value := self._value(bits, value)):
            raise ValueError(OVERFLOW)
        return Point(value, self.spent.oracle_queries, bits)


class Progress:
    def __init__(self) -> None:
        self._bar: tqdm | None = None

    @property
    def is_shown(self) -> bool:
        return self._bar is not None

    @contextmanager
    def shown(self) -> Iterator[None]:
        from tqdm import auto  # only now: in a notebook without widgets, the import warns

        with auto.tqdm(unit=" circuits", miniters=0) as self._bar:
            yield

    def update(self, circuits: int, facts: dict[str, object]) -> None:
        if self._bar is not None:
            self._bar.set_postfix(facts, refresh=False)
            self._bar.update(circuits)
