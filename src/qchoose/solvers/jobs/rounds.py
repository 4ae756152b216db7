"""The trace of a solve's searches."""

from dataclasses import replace
from typing import Any, Self

from qchoose.results.records import Round
from qchoose.solvers.ledger.run import Record


class Rounds(Record):
    def __init__(self) -> None:
        self.trace: list[Round] = []
        self.searches = self.widest_register = 0

    def begin_search(self, value_wires: int) -> int:
        """Returns the number of the search."""
        self.searches += 1
        self.widest_register = max(self.widest_register, value_wires)
        return self.searches - 1

    def add(self, entry: Round) -> None:
        self.trace.append(entry)

    def absorb(self, other: Self, queries: int) -> None:
        for own in other.trace:
            self.add(replace(own, search=self.searches + own.search, queries=queries + own.queries))
        self.searches += other.searches
        self.widest_register = max(self.widest_register, other.widest_register)

    def result_fields(self) -> dict[str, Any]:
        return {"trace": tuple(self.trace), "value_wires": self.widest_register or None}
