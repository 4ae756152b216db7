"""The history of a solve's ADMM steps."""

from dataclasses import fields
from typing import Any, Self

import numpy as np

from qchoose.results.records import History
from qchoose.solvers.ledger.run import Record


class Iterations(Record):
    def __init__(self) -> None:
        self.steps: list[dict[str, float]] = []

    @property
    def starts(self) -> int:
        return int(self.steps[-1]["start"]) + 1 if self.steps else 0

    def add(self, step: dict[str, float]) -> None:
        has_changed = bool(self.steps) and self.steps[-1]["zeta"] != step["zeta"]
        self.steps.append(step | {"zeta_changed": has_changed})

    def absorb(self, other: Self, queries: int) -> None:
        earlier = self.starts
        self.steps += [step | {"start": earlier + step["start"]} for step in other.steps]

    def result_fields(self) -> dict[str, Any]:
        columns = (np.array([step[field.name] for step in self.steps]) for field in fields(History))
        return {"history": History(*columns) if self.steps else None}
