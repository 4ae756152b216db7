"""The jobs that were paid for."""

import copy
from collections import deque
from typing import Any, Self

from qchoose.devices.backend import Counts
from qchoose.solvers.ledger.run import Record


class Journal(Record):
    """Each job's fingerprint and counts, and those of an earlier run that are still to use."""

    def __init__(self) -> None:
        self._jobs: list[tuple[str, Counts]] = []
        self._unused: dict[str, deque[Counts]] = {}

    def resume(self, earlier: tuple[tuple[str, Counts], ...]) -> None:
        self._jobs += earlier
        for key, counts in earlier:
            self._unused.setdefault(key, deque()).append(counts)

    def replayed(self, key: str) -> Counts | None:
        return self._unused[key].popleft() if self._unused.get(key) else None

    def add(self, key: str, counts: Counts) -> None:
        self._jobs.append((key, counts))

    def clear(self) -> None:
        self._jobs = []

    def spawned(self) -> Self:
        other = copy.copy(self)
        other.clear()
        return other

    def absorb(self, other: Self, queries: int) -> None:
        self._jobs += other.result_fields()["journal"]

    def result_fields(self) -> dict[str, Any]:
        return {"journal": tuple(self._jobs)}
