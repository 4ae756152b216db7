"""The journal of paid jobs, from which a run resumes after an error, a budget or Ctrl-C.

With the same seed a solver repeats itself. So it is run again, and each circuit that the earlier
run sent is answered from that run's journal. This works for every solver, and keeps its guarantee.
"""

import copy
import dataclasses
import math
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from qchoose.devices.backend import Counts
from qchoose.problems.base import Problem
from qchoose.results.result import Result
from qchoose.solvers.ledger.run import Record, Run

# The settings that may change between a run and its resumption.
_FREE = ("max_queries", "max_circuits", "max_seconds", "executor")


class OutdatedJournal(Exception):
    """The earlier run sent other circuits than this one would. Nothing new has been sent."""


class Replay(NamedTuple):
    counts: Counts
    asked_shots: int


class Journal(Record):
    """Each job's fingerprint and counts, and an earlier run's jobs that are still to replay.

    If the device had asked for more shots, their number follows the fingerprint after a slash.
    """

    def __init__(self) -> None:
        self._jobs: list[tuple[str, Counts]] = []
        self._unused: dict[str, deque[Replay]] = {}
        self._may_be_outdated = False

    def resume(self, earlier: tuple[tuple[str, Counts], ...]) -> None:
        self._jobs += earlier
        self._may_be_outdated = True
        for key, counts in earlier:
            fingerprint, _, asked = key.partition("/")
            self._unused.setdefault(fingerprint, deque()).append(Replay(counts, int(asked or 0)))

    def replayed(self, key: str) -> Replay | None:
        if self._unused.get(key):
            return self._unused[key].popleft()
        if self._may_be_outdated and any(self._unused.values()):
            raise OutdatedJournal
        return None

    def add(self, key: str, counts: Counts, asked_shots: int) -> None:
        self._jobs.append((f"{key}/{asked_shots}" if asked_shots else key, counts))

    def clear(self) -> None:
        self._jobs = []

    def spawned(self) -> Self:
        self._may_be_outdated = False  # a start may send new jobs before the next one replays
        other = copy.copy(self)
        other.clear()
        return other

    def absorb(self, other: Self, queries: int) -> None:
        self._jobs += other.result_fields()["journal"]

    def result_fields(self) -> dict[str, Any]:
        return {"journal": tuple(self._jobs)}


def resumable(
    earlier: Result | None, problem: Problem, solvers: Iterable[object], seed: int | None
) -> Result | None:
    """Return ``earlier`` if one of ``solvers`` would repeat it, apart from the budgets."""
    if earlier is None or not earlier.journal:
        return None
    # ADMM's default for restarts changed in 0.4, so for older results only the circuits are
    # compared.
    free = (*_FREE, "restarts") if earlier.found_by is None else _FREE
    is_same = (
        seed in (None, earlier.seed)
        and _settings(earlier.solver, free) in (_settings(solver, free) for solver in solvers)
        and list(map(str, problem.labels or ())) == list(map(str, earlier.problem.labels or ()))
        and problem.formulation.constraints == earlier.problem.formulation.constraints
        and math.isclose(problem.objective(earlier.x), earlier.objective, rel_tol=1e-12)
    )
    return earlier if is_same else None


def resume(run: Run, earlier: Result) -> None:
    run.record(Journal).resume(earlier.journal)
    jobs = len(earlier.journal)
    run.findings.remark(f"It resumed a run of {jobs:,} jobs, which are not counted here.")


def _settings(solver: object, free: tuple[str, ...]) -> object:
    if not dataclasses.is_dataclass(solver):  # a file holds no function, so the circuits must tell
        return "function" if callable(solver) else solver
    names = (field.name for field in dataclasses.fields(solver) if field.name not in free)
    return type(solver).__name__, [_settings(getattr(solver, name), free) for name in names]
