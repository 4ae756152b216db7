"""Going on with a run that a paid device, a budget or Ctrl-C ended.

The seed makes a solver repeat itself, so it is run again, and each circuit that the earlier run
sent is answered from that run's journal. This works for every solver, and keeps its guarantee.
"""

import dataclasses
import math
from collections.abc import Iterable

from qchoose.problems.base import Problem
from qchoose.results.result import Result
from qchoose.solvers.jobs.journal import Journal
from qchoose.solvers.ledger.run import Run


def resumable(
    earlier: Result | None, problem: Problem, solvers: Iterable[object], seed: int | None
) -> Result | None:
    """``earlier``, if this solve by one of ``solvers`` is the same again but for its budgets."""
    if earlier is None or not earlier.journal:
        return None
    is_same = (
        seed in (None, earlier.seed)
        and _settings(earlier.solver) in map(_settings, solvers)
        and list(map(str, problem.labels or ())) == list(map(str, earlier.problem.labels or ()))
        and problem.formulation.constraints == earlier.problem.formulation.constraints
        and math.isclose(problem.objective(earlier.x), earlier.objective, rel_tol=1e-12)
    )
    return earlier if is_same else None


def resume(run: Run, earlier: Result) -> None:
    run.record(Journal).resume(earlier.journal)
    jobs = len(earlier.journal)
    run.findings.remark(f"It resumed a run of {jobs:,} jobs, which are not counted here.")


def _settings(solver: object) -> object:
    if not dataclasses.is_dataclass(solver):
        return solver
    free = ("max_queries", "max_circuits", "max_seconds", "executor")
    names = (field.name for field in dataclasses.fields(solver) if field.name not in free)
    return type(solver), [_settings(getattr(solver, name)) for name in names]
