"""Going on with a run that a paid device, a budget or Ctrl-C ended.

The seed makes a solver repeat itself, so it is run again, and each circuit that the earlier run
sent is answered from that run's journal. This works for every solver, and keeps its guarantee.
"""

import dataclasses
import math
from collections import defaultdict, deque

from qchoose.devices.backend import Counts
from qchoose.problems.base import Problem
from qchoose.results.result import Result
from qchoose.solvers.defaults import Preference


def can_resume(earlier: Result, problem: Problem, choices: Preference, seed: int | None) -> bool:
    """Whether this solve is the earlier one again, but for its budgets."""
    return (
        bool(earlier.journal)
        and seed in (None, earlier.seed)
        and _settings(earlier.solver) in (_settings(choices.whole), _settings(choices.cut))
        and problem.formulation.constraints == earlier.problem.formulation.constraints
        and math.isclose(problem.objective(earlier.x), earlier.objective, rel_tol=1e-12)
    )


def answers(earlier: Result) -> dict[str, deque[Counts]]:
    by_circuit: dict[str, deque[Counts]] = defaultdict(deque)
    for key, counts in earlier.journal:
        by_circuit[key].append(counts)
    return dict(by_circuit)


def _settings(solver: object) -> object:
    if not dataclasses.is_dataclass(solver):
        return solver
    free = ("max_queries", "max_circuits", "max_seconds", "executor")
    names = (field.name for field in dataclasses.fields(solver) if field.name not in free)
    return type(solver), [_settings(getattr(solver, name)) for name in names]
