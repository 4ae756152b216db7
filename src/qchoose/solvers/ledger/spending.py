"""The work of a solve."""

from dataclasses import dataclass


@dataclass
class Spending:
    """Counters, under their names in ``Result``."""

    oracle_queries: int = 0
    circuits: int = 0
    shots: int = 0
    infeasible_shots: int = 0
    retries: int = 0
    classical_evaluations: int = 0
    weight_solves: int = 0

    def add(self, more: "Spending") -> None:
        for name, count in vars(more).items():
            setattr(self, name, getattr(self, name) + count)

    def add_evaluations(self, count: int, are_weight_solves: bool = False) -> None:
        self.classical_evaluations += count
        if are_weight_solves:
            self.weight_solves += count
