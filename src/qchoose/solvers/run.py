"""The ledger of one solve: its counters, its trace and its best point."""

import math
import threading
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from qchoose.algebra.polynomial import Loss
from qchoose.algebra.space import Bits, Floats
from qchoose.devices.backend import Backend
from qchoose.problems.base import Problem
from qchoose.results.records import Certificate, Round, Status


@dataclass(frozen=True)
class Outcome:
    """The answer of a solver on one space."""

    bits: Bits
    status: Status
    message: str
    failure_bound: float | None = None
    certificate: Certificate | None = None


class Point(NamedTuple):
    """A feasible point, its true loss, and the queries spent when it was first seen."""

    loss: float
    queries: int
    bits: Bits


class Stop(Exception):
    """Ends a solve early, from however deep within it."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status


class Run:
    """All that a solve has spent and found. It outlives an interruption."""

    loss: Loss

    def __init__(self, problem: Problem, backend: Backend, rng: np.random.Generator) -> None:
        self.problem, self.backend, self.rng = problem, backend, rng
        self.began = time.perf_counter()
        self.queries = self.circuits = self.shots = self.infeasible_shots = 0
        self.evaluations = self.searches = 0
        self.bests: list[Point] = []
        self.value_wires: int | None = None
        self.rounding_bound: float | None = None
        self.trace: list[Round] = []
        self.iterations: list[dict[str, float]] = []
        self.bar: tqdm | None = None
        self.ctrl_c = threading.Event()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began

    @property
    def best(self) -> Point:
        """The best point of the space in hand."""
        return self.bests[-1]

    def enter(self, loss: Loss, start: Bits) -> None:
        """Begin on the next part of the feasible set."""
        self.loss = loss
        self.bests.append(Point(self._true_loss(start), self.queries, start))

    def evaluate(self, loss: Loss, bits: Bits) -> Floats:
        """Evaluate rows classically, and count them."""
        self.evaluations += len(bits)
        return loss.evaluate(bits)

    def consider(self, bits: Bits, value: float | None = None) -> float:
        """Keep a feasible point if it is the best so far. Returns its true loss."""
        if (bits == self.best.bits).all():
            return self.best.loss
        value = self._true_loss(bits) if value is None else value
        if value < self.best.loss:
            self.bests[-1] = Point(value, self.queries, bits)
        return value

    def _true_loss(self, bits: Bits) -> float:
        value = float(self.evaluate(self.loss, bits[None])[0])
        if not math.isfinite(value):
            raise ValueError("The objective overflows float64. Scale the data down.")
        return value

    def record(self, entry: Round) -> None:
        self.trace.append(entry)
        if self.bar is not None:
            best = self.problem.formulation.to_objective(min(point.loss for point in self.bests))
            self.bar.set_postfix(queries=self.queries, best=f"{best:.6g}", refresh=False)
            self.bar.update()
