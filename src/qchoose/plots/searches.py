"""What a solve went through: its search, its subgradients, and its shots beside their control."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from qchoose.algebra.spaces.space import Floats
from qchoose.plots.style import ACCENT, CHOSEN, OTHER, axes_or_new
from qchoose.results.control import Control
from qchoose.results.result import Result
from qchoose.solvers.hybrid.solver import Hybrid

_CURVES = (("device", CHOSEN, "-"), ("coin flips", "0.5", "-"), ("tilted coins", ACCENT, "--"))


def plot_search(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the threshold against the oracle queries, with every feasible sample.

    For ADMM, whose searches are on subproblems, it draws the true objective of each iterate. For
    :class:`Hybrid`, and for ADMM on another objective than risk parity, it draws each subproblem's
    finds, the best so far, and any bound. With :class:`QAOA`, which makes no queries, it draws them
    against the jobs.

    Returns:
        the axes that were drawn on, which are ``ax`` or those of a new figure

    Raises:
        ValueError: if the result has no search to draw

    Example:
        >>> result = qc.solve(qc.QuadraticProblem(np.eye(20), np.arange(20), k=5), seed=0)
        >>> qc.plot_search(result).get_xlabel()
        'oracle queries'
    """
    if isinstance(result.solver, Hybrid):
        return _plot_subproblems(result, ax)
    if result.history is not None:
        return _plot_iterates(result, ax)
    if result.control is not None or hasattr(result.solver, "inner"):
        return _plot_subproblems(result, ax)
    if not result.trace:
        raise ValueError("This result has no search to draw, since it sent no circuit.")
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

    Returns:
        the axes that were drawn on, which are ``ax`` or those of a new figure

    Raises:
        ValueError: if the result has no ADMM iterations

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


def plot_control(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the distributions of the device's shots, of coin flips and of tilted coins.

    Each curve gives the share of repaired shots that are at least as good as a value, so higher is
    better. Several jobs hold different subproblems, so then a shot's value is its rank among the
    coin flips of its job.

    Returns:
        the axes that were drawn on, which are ``ax`` or those of a new figure

    Raises:
        ValueError: if no :class:`QAOA` job ran, so that the result has no control

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(10), np.arange(10), k=4)
        >>> qc.plot_control(qc.solve(problem, qc.QAOA(), seed=0)).get_title()
        'The device beats noise'
    """
    control = result.control
    if control is None:
        raise ValueError("This result has no control. Solve with QAOA, alone or as inner.")
    ax, losses, is_ranked = axes_or_new(ax), control.losses(), bool(control.job.any())
    sign = -1 if control.maximize and not is_ranked else 1
    for row, (label, color, style) in zip(
        _ranks(control) if is_ranked else losses, _CURVES, strict=True
    ):
        values, counts = np.unique(row[np.isfinite(row)], return_counts=True)
        shares = np.append(0, counts.cumsum())[: 2 * len(values)] / len(row)
        steps = sign * np.append(values[:1], values)
        ax.step(steps, shares, style, where="post", color=color, label=label)
    if is_ranked:
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(
        xlabel="coin flips of the same job that are better" if is_ranked else "objective",
        ylabel="repaired shots at least as good",
        title=f"The device {'beats' if control.beats_noise else 'does not beat'} noise",
        ylim=(0, 1.02),
    )
    ax.legend()
    return ax


def _ranks(control: Control) -> Floats:
    losses = control.losses()
    ranks = np.empty_like(losses)
    for job in np.unique(control.job):
        own = losses[:, control.job == job]
        ranks[:, control.job == job] = np.searchsorted(np.sort(own[1]), own) / own.shape[1]
    return np.where(np.isfinite(losses), ranks, np.inf)
