"""The course of a solve. Each draws on ``ax``, or on a new figure, and returns the axes."""

import math

import numpy as np
from matplotlib.axes import Axes

from qchoose.plots.style import ACCENT, CHOSEN, OTHER, axes_or_new
from qchoose.results.result import Result
from qchoose.solvers.hybrid.solver import Hybrid


def plot_search(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the threshold against the oracle queries, with every feasible sample.

    For ADMM, whose searches are on subproblems, it draws the true objective of each iterate. For
    :class:`Hybrid` it draws each subproblem's finds, the best so far, and the bound. With
    :class:`QAOA`, which makes no queries, it draws them against the jobs.

    Example:
        >>> result = qc.solve(qc.QuadraticProblem(np.eye(20), np.arange(20), k=5), seed=0)
        >>> qc.plot_search(result).get_xlabel()
        'oracle queries'
    """
    if isinstance(result.solver, Hybrid):
        return _plot_subproblems(result, ax)
    if result.history is not None:
        return _plot_iterates(result, ax)
    if result.control is not None:
        return _plot_subproblems(result, ax)
    if not result.trace or hasattr(result.solver, "inner"):
        raise ValueError("This result has no search on the objective itself. Solve with GAS.")
    ax = axes_or_new(ax)
    seen = [
        (entry.queries, entry.objective) for entry in result.trace if entry.objective is not None
    ]
    ax.plot(*np.reshape(seen, (-1, 2)).T, ".", color=OTHER, label="sample")
    after = [entry.objective if entry.accepted else entry.threshold for entry in result.trace]
    queries = [0, *(entry.queries for entry in result.trace)]
    ax.step(
        queries,
        np.array([result.trace[0].threshold, *after]),
        where="post",
        color=CHOSEN,
        label="threshold",
    )
    ax.axvline(
        math.sqrt(result.problem.formulation.whole_space.size),
        color=ACCENT,
        linestyle=":",
        label="√C(n, k)",
    )
    ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    ax.set(
        xlabel="oracle queries",
        ylabel="objective",
        title="Grover adaptive search",
        xlim=(-0.2, None),
    )
    ax.legend()
    return ax


def _plot_subproblems(result: Result, ax: Axes | None) -> Axes:
    ax, problem = axes_or_new(ax), result.problem
    finds = [entry for entry in result.trace if entry.accepted]
    by_job = result.control is not None
    spent = [entry.search + 1 if by_job else entry.queries for entry in finds]
    total = (
        max((e.search + 1 for e in result.trace), default=0) if by_job else result.oracle_queries
    )
    values = [problem.objective(np.isin(np.arange(problem.n), entry.sample)) for entry in finds]
    if finds:
        best = (np.maximum if problem.maximize else np.minimum).accumulate(values)
        ax.plot(spent, values, ".", color=OTHER, label="find of a subproblem")
        ends = [*spent, total]
        ax.step(ends, np.append(best, best[-1]), where="post", color=CHOSEN, label="best so far")
    ax.plot(
        total if by_job else result.queries_to_best,
        result.objective,
        "o",
        color=CHOSEN,
        label="returned",
    )
    if result.bound is not None:
        ax.axhline(result.bound, color=ACCENT, linestyle=":", label="bound")
    if by_job:
        ax.locator_params(axis="x", integer=True)
    else:
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    ax.set(
        xlabel="jobs" if by_job else "oracle queries",
        ylabel="objective",
        title="Subproblems",
        xlim=(-0.2, None),
    )
    ax.legend()
    return ax


def _plot_iterates(result: Result, ax: Axes | None) -> Axes:
    assert result.history is not None
    ax, history = axes_or_new(ax), result.history
    for start in np.unique(history.start):
        steps = np.flatnonzero(history.start == start)
        ax.plot(steps, history.objective[steps], ".-", color=CHOSEN, label=None if start else "x₁")
    ax.axhline(result.objective, color=ACCENT, linestyle=":", label="returned")
    ax.set(xlabel="iteration", ylabel="objective", title="ADMM iterates, one line a start")
    ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax


def plot_subgradient(result: Result, ax: Axes | None = None) -> Axes:
    """Draw ADMM's subgradient norm under its bound from Proposition 7, marking changes of ζ.

    Example:
        >>> problem = qc.RiskParityProblem(np.diag([0.1, 0.2, 0.3, 0.4]), np.zeros(4), k=2)
        >>> qc.plot_subgradient(qc.solve(problem, qc.PaperADMM(), seed=0)).get_yscale()
        'log'
    """
    history = result.history
    if history is None:
        raise ValueError("This result has no ADMM iterations. Solve risk parity with ADMM.")
    ax, steps = axes_or_new(ax), np.arange(len(history))
    for start in np.unique(history.start):
        run = history.start == start
        names = (None, None) if start else ("bound (β + ζ/β)‖Δy‖", "‖d‖")
        ax.plot(steps[run], history.subgradient_bound[run], "_--", color=ACCENT, label=names[0])
        ax.plot(steps[run], history.subgradient_norm[run], ".-", color=CHOSEN, label=names[1])
    if history.zeta_changed.any():
        changed = steps[history.zeta_changed]
        along_bottom = ax.get_xaxis_transform()
        ax.plot(
            changed,
            [0.02] * len(changed),
            "|",
            color="0.4",
            transform=along_bottom,
            label="ζ changed",
        )
    if result.certificate is not None:
        ax.axhline(result.certificate.epsilon, color="0.4", linestyle=":", label="ε")
    ax.set(xlabel="iteration", ylabel="norm", yscale="log", title="Subgradient of the Lagrangian")
    ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax
