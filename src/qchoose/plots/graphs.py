"""A chosen subgraph."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from qchoose.algebra.spaces.space import Floats, Indices
from qchoose.plots.style import AS_TEXT, CHOSEN, OTHER, axes_or_new, short
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.results.result import Result

MAX_DRAWN_NODES = 300


def plot_subgraph(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the graph of a :func:`densest_subgraph` problem, with the chosen nodes in the middle.

    Of a large graph, the 300 nodes most tied to the choice are drawn.

    Returns:
        the axes that were drawn on, which are ``ax`` or those of a new figure

    Raises:
        ValueError: if the problem is not quadratic

    Example:
        >>> problem = qc.densest_subgraph([(0, 1), (1, 2), (0, 2), (2, 3)], k=3)
        >>> [text.get_text() for text in qc.plot_subgraph(qc.solve(problem, seed=0)).texts]
        ['0', '1', '2']
    """
    problem, chosen = result.problem, np.flatnonzero(result.x)
    if not isinstance(problem, QuadraticProblem):
        raise ValueError("Only a quadratic problem is a graph. Build one with densest_subgraph.")
    ax = axes_or_new(ax)

    def edge_weights(rows: Indices, columns: Indices) -> Floats:
        return abs(problem.sigma_between(rows, columns) + problem.sigma_between(columns, rows).T)

    by_ties = np.argsort(-edge_weights(chosen, np.arange(problem.n)).sum(axis=0), kind="stable")
    others = by_ties[result.x[by_ties] == 0][: max(MAX_DRAWN_NODES - len(chosen), 0)]
    nodes = np.concatenate([chosen, others])
    weights = np.triu(edge_weights(nodes, nodes), 1)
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
        side = ("right", "center", "left")[np.digitize(x, (-0.8, 0.8))]
        ax.text(x, y, short(label), ha=side, va="center", bbox=box, **AS_TEXT)
    ax.set(
        title=f"{len(chosen)} of {problem.n} nodes, objective {result.objective:g}", aspect="equal"
    )
    ax.set_axis_off()
    return ax
