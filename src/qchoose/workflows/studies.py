"""Many solvers on many problems, as one table."""

import contextlib
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import pandas as pd

from qchoose.common.checks import as_integer
from qchoose.problems.base import Problem
from qchoose.results.records import Status
from qchoose.results.result import Result, SolverSettings
from qchoose.solvers.batch import solve_many
from qchoose.solvers.defaults import preference

_FIELDS = {
    "objective": "objective",
    "status": "status",
    "found_by": "found_by",
    "queries": "oracle_queries",
    "queries_to_best": "queries_to_best",
    "circuits": "circuits",
}
COLUMNS = ["problem", "solver", "seed", "n", "k", "size", *_FIELDS, "cnots", "seconds", "error"]


def compare(
    problems: Iterable[Problem] | Mapping[Hashable, Problem],
    solvers: Mapping[Hashable, SolverSettings | None],
    seeds: int | Iterable[int] = 10,
    **options: Any,
) -> pd.DataFrame:
    """Solve every problem with every solver and every seed, and return one row for each solve.

    A solve that fails keeps its row, with the status ``"error"`` and the exception's text in
    ``error``. So does each solve that Ctrl-C has kept from running. If a device fails midway, the
    row has the status ``"device_error"``, and the figures so far.

    Args:
        problems: the problems, or a mapping from names to problems. Otherwise they are numbered.
        solvers: a mapping from names to solvers. ``None`` stands for the default.
        seeds: the seeds, or their number m for 0 to m − 1
        options: those of :func:`solve_many`, such as ``device`` and ``executor``

    Returns:
        a DataFrame with the columns ``problem``, ``solver``, ``seed``, ``n``, ``k``, ``size`` (the
        number of feasible choices), ``objective``, ``status``, ``found_by``, ``queries``,
        ``queries_to_best``, ``circuits``, ``cnots``, ``seconds`` and ``error``

    Raises:
        ValueError: before any solve, if a problem, a solver or an option is not valid

    Example:
        >>> problems = [qc.QuadraticProblem(np.eye(n), np.arange(n), k=2) for n in (16, 20)]
        >>> frame = qc.compare(problems, {"ours": qc.GAS(), "all": qc.Exhaustive()}, seeds=3)
        >>> len(frame), frame.groupby("size").objective.max().to_dict()
        (12, {120: -28.0, 190: -36.0})
    """
    problems = [problems] if isinstance(problems, Problem) else problems
    named = dict(problems.items() if isinstance(problems, Mapping) else enumerate(problems))
    if not isinstance(solvers, Mapping):
        raise ValueError('solvers must be a mapping from names, such as {"hard": qc.GAS()}.')
    if "seed" in options:
        raise ValueError("compare takes seeds, as a number or a list, in place of seed.")
    seeds = list(seeds if isinstance(seeds, Iterable) else range(as_integer(seeds, "seeds", 1)))
    for problem in named.values():
        for solver in solvers.values():
            preference(problem, solver)
    facts = {name: {"n": own.n, "k": own.k, "size": _size(own)} for name, own in named.items()}
    cases = [(name, seed) for name in named for seed in seeds]
    batch, options["seed"] = [named[name] for name, _ in cases], [seed for _, seed in cases]

    rows, is_stopped = [], False
    for label, solver in solvers.items():
        outcomes: list[Result | BaseException] = [KeyboardInterrupt() for _ in cases]
        if not is_stopped:
            outcomes = solve_many(batch, solver, **options)
        is_stopped = any(map(_is_interrupted, outcomes))
        for (name, seed), outcome in zip(cases, outcomes, strict=True):
            case = {"problem": name, "solver": label, "seed": seed}
            rows.append(case | facts[name] | _figures(outcome))
    return pd.DataFrame(rows, columns=COLUMNS)


def _size(problem: Problem) -> float:
    """Where the choices under a limit are too many to count, those that ignore it stand in."""
    size = problem.formulation.whole_space.size
    with contextlib.suppress(ValueError):
        size = problem.size
    return size if size < 2**63 else float(min(size, 10**308))


def _is_interrupted(outcome: Result | BaseException) -> bool:
    is_cut_short = isinstance(outcome, Result) and outcome.status is Status.INTERRUPTED
    return is_cut_short or isinstance(outcome, KeyboardInterrupt)


def _figures(outcome: Result | BaseException) -> dict[str, object]:
    result = outcome if isinstance(outcome, Result) else getattr(outcome, "result", None)
    error = None if result is outcome else f"{type(outcome).__name__}: {outcome}"
    if not isinstance(result, Result):
        return {"status": "error", "error": error}
    return {column: getattr(result, name) for column, name in _FIELDS.items()} | {
        "status": str(result.status),
        "cnots": result.gates.cnots if result.gates else float("nan"),
        "seconds": result.seconds,
        "error": error,
    }
