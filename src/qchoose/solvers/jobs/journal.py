"""The jobs that were paid for."""

import copy
from collections import deque
from typing import Any, NamedTuple, Self

from qchoose.devices.backend import Counts
from qchoose.solvers.ledger.run import Record


class Replay(NamedTuple):
    counts: Counts
    asked_shots: int


class Journal(Record):
    """Each job's fingerprint and counts, and those of an earlier run that are still to use.

    If the device had asked for more shots, their number follows the fingerprint after a slash.
    """

    def __init__(self) -> None:
        self._jobs: list[tuple[str, Counts]] = []
        self._unused: dict[str, deque[Replay]] = {}

    def resume(self, earlier: tuple[tuple[str, Counts], ...]) -> None:
        self._jobs += earlier
        for key, counts in earlier:
            fingerprint, _, asked = key.partition("/")
            self._unused.setdefault(fingerprint, deque()).append(Replay(counts, int(asked or 0)))

    def replayed(self, key: str) -> Replay | None:
        return self._unused[key].popleft() if self._unused.get(key) else None

    def add(self, key: str, counts: Counts, asked_shots: int) -> None:
        self._jobs.append((f"{key}/{asked_shots}" if asked_shots else key, counts))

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
