"""One function a figure. Each draws on ``ax``, or on a new figure, and returns the axes."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from qchoose._text import printable
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.problems.risk_parity import RiskParityProblem
from qchoose.results.result import Result
from qchoose.solvers.hybrid.solver import Hybrid

CHOSEN, OTHER, ACCENT = "tab:blue", "0.75", "tab:orange"
MAX_DRAWN_NODES = 300
# Labels are users' text, in which $ and \ mean nothing.
_AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def plot_search(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the threshold against the oracle queries, with every feasible sample.

    For ADMM, whose searches are on subproblems, it draws the true objective of each iterate. For
    :class:`Hybrid` it draws each subproblem's finds, the best so far, and the bound.

    Example:
        >>> result = qc.solve(qc.QuadraticProblem(np.eye(20), np.arange(20), k=5), seed=0)
        >>> qc.plot_search(result).get_xlabel()
        'oracle queries'
    """
    if isinstance(result.solver, Hybrid):
        return _plot_subproblems(result, ax)
    if result.history is not None:
        return _plot_iterates(result, ax)
    if not result.trace or hasattr(result.solver, "inner"):
        raise ValueError("This result has no search on the objective itself. Solve with GAS.")
    ax = _axes(ax)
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
    ax.axvline(math.sqrt(result.problem.size), color=ACCENT, linestyle=":", label="√C(n, k)")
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
    ax, problem = _axes(ax), result.problem
    finds = [entry for entry in result.trace if entry.accepted]
    queries = [entry.queries for entry in finds]
    values = [problem.objective(np.isin(np.arange(problem.n), entry.sample)) for entry in finds]
    if finds:
        best = (np.maximum if problem.maximize else np.minimum).accumulate(values)
        ax.plot(queries, values, ".", color=OTHER, label="find of a subproblem")
        ends = [*queries, result.oracle_queries]
        ax.step(ends, np.append(best, best[-1]), where="post", color=CHOSEN, label="best so far")
    ax.plot(result.queries_to_best, result.objective, "o", color=CHOSEN, label="returned")
    if result.bound is not None:
        ax.axhline(result.bound, color=ACCENT, linestyle=":", label="bound")
    ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    ax.set(xlabel="oracle queries", ylabel="objective", title="Subproblems", xlim=(-0.2, None))
    ax.legend()
    return ax


def _plot_iterates(result: Result, ax: Axes | None) -> Axes:
    assert result.history is not None
    ax, history = _axes(ax), result.history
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
    ax, steps = _axes(ax), np.arange(len(history))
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


def plot_risk(result: Result, ax: Axes | None = None) -> Axes:
    """Draw each held asset's share of the variance xᵀΣx, beside an even share.

    Example:
        >>> problem = qc.RiskParityProblem(np.diag([0.1, 0.2, 0.3, 0.4]), np.zeros(4), k=2)
        >>> len(qc.plot_risk(qc.solve(problem, qc.Exhaustive())).patches)
        2
    """
    problem, x = result.problem, result.x
    if not isinstance(problem, QuadraticProblem | RiskParityProblem) or x @ problem.sigma @ x <= 0:
        raise ValueError("Risk shares need a covariance, and a choice with positive variance.")
    risks = (problem.sigma @ x)[x == 1]
    ax, places = _axes(ax), np.arange(len(risks))
    ax.barh(places, 100 * risks / risks.sum(), color=CHOSEN)
    ax.set_yticks(places, [_short(label) for label in result.selected], **_AS_TEXT)
    ax.axvline(100 / len(risks), color=ACCENT, linestyle=":", label="even share")
    ax.set(
        xlabel="share of variance (%)", title="Risk contributions", ylim=(len(risks) - 0.4, -1.2)
    )
    ax.legend(loc="upper left")
    return ax


def plot_subgraph(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the graph of a :func:`densest_subgraph` problem, with the chosen nodes in the middle.

    Of a large graph, the 300 nodes most tied to the choice are drawn.

    Example:
        >>> problem = qc.densest_subgraph([(0, 1), (1, 2), (0, 2), (2, 3)], k=3)
        >>> [text.get_text() for text in qc.plot_subgraph(qc.solve(problem, seed=0)).texts]
        ['0', '1', '2']
    """
    problem, chosen = result.problem, np.flatnonzero(result.x)
    if not isinstance(problem, QuadraticProblem):
        raise ValueError("Only a quadratic problem is a graph. Build one with densest_subgraph.")
    ax = _axes(ax)
    weights = abs(problem.sigma + problem.sigma.T)
    by_ties = np.argsort(-(weights @ result.x), kind="stable")
    others = by_ties[result.x[by_ties] == 0][: max(MAX_DRAWN_NODES - len(chosen), 0)]
    nodes = np.concatenate([chosen, others])
    weights = np.triu(weights[np.ix_(nodes, nodes)], 1)
    inner = np.exp(2j * np.pi * np.arange(len(chosen)) / max(len(chosen), 1))
    # Each other node goes on an outer ring, in the order of the direction it is pulled in.
    pulls = np.angle(inner @ weights[: len(chosen), len(chosen) :])
    outer = 2.3 * np.exp(2j * np.pi * (np.argsort(np.argsort(pulls)) / max(len(others), 1) - 0.5))
    places = np.concatenate([inner, outer])
    points = np.column_stack([places.real, places.imag])

    edges = np.argwhere(weights)[::-1]
    inside = edges[:, 1] < len(chosen)
    order = np.argsort(inside, kind="stable")
    widths = np.where(inside, 0.8 + 1.7 * weights[tuple(edges.T)] / (weights.max() or 1), 0.4)
    colours = np.where(inside, CHOSEN, OTHER)
    ax.add_collection(
        LineCollection(
            points[edges[order]].tolist(),
            colors=colours[order].tolist(),
            linewidths=widths[order],
            zorder=1,
        )
    )
    ax.scatter(outer.real, outer.imag, s=20, color="0.55", zorder=2)
    ax.scatter(inner.real, inner.imag, s=70, color=CHOSEN, zorder=2)
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1}
    for label, (x, y) in zip(result.selected, 1.18 * points, strict=False):
        side = "left" if x > 0.8 else "right" if x < -0.8 else "center"
        ax.text(x, y, _short(label), ha=side, va="center", bbox=box, **_AS_TEXT)
    ax.set(
        title=f"{len(chosen)} of {problem.n} nodes, objective {result.objective:g}", aspect="equal"
    )
    ax.set_axis_off()
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # only now, since it picks a backend

    return plt.subplots(layout="constrained")[1]


def _short(label: object) -> str:
    text = printable(label)
    return text if len(text) <= 30 else text[:29] + "…"
