"""The steps of a hybrid solve."""

from typing import Any, Self

from qchoose.results.records import Decomposition
from qchoose.solvers.ledger.run import Record


class Tally(Record):
    """Its counts have their names in ``Decomposition``."""

    def __init__(self) -> None:
        self.max_items = self.subproblems = self.leaves = self.nodes = self.fixed_items = 0
        self.improvements = self.classical_improvements = 0
        self.polish_steps = self.polish_improvements = 0

    def allow_items(self, count: int) -> None:
        self.max_items = max(self.max_items, count)

    def note_fixed(self, count: int) -> None:
        self.fixed_items = count

    def count_subproblem(self) -> None:
        self.subproblems += 1

    def count_leaf(self) -> None:
        self.leaves += 1

    def count_nodes(self, count: int) -> None:
        self.nodes += count

    def count_polish(self, steps: int) -> None:
        self.polish_steps += steps

    def count_improvement(self, by_subproblem: bool, by_polish: bool) -> None:
        self.polish_improvements += by_polish
        if by_subproblem:
            self.improvements += 1
        else:
            self.classical_improvements += 1

    def absorb(self, other: Self, queries: int) -> None:
        for name, count in vars(other).items():
            own = getattr(self, name)
            setattr(self, name, max(own, count) if name == "max_items" else own + count)

    def result_fields(self) -> dict[str, Any]:
        return {"decomposition": Decomposition(**vars(self))}
