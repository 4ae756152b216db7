"""The figure that ``--plot`` writes."""

import sys

from matplotlib.figure import Figure

from qchoose.io.writing import write_atomically
from qchoose.plots.control import plot_control
from qchoose.plots.graphs import plot_subgraph
from qchoose.plots.portfolios import held_risks, plot_risk, plot_weights
from qchoose.plots.searches import plot_search, plot_subgradient
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.results.result import Result
from qchoose.solvers.hybrid.solver import Hybrid


def write_plot(result: Result, path: str) -> None:
    problem, panels = result.problem, []
    if result.history is not None:
        panels += [plot_search, plot_subgradient]
    elif isinstance(result.solver, Hybrid) or (
        result.trace and not hasattr(result.solver, "inner") and result.control is None
    ):
        panels.append(plot_search)
    if result.control is not None:
        panels.append(plot_control)
    if result.weights is not None:
        panels.append(plot_weights)
    elif isinstance(problem, QuadraticProblem) and problem.maximize and not problem.mu.any():
        panels.append(plot_subgraph)
    elif problem.formulation.integers is None and held_risks(result) is not None:
        panels.append(plot_risk)
    if not panels:
        print("warning: this result has nothing to plot.", file=sys.stderr)
        return
    size = (5.5 * len(panels), 4.5)
    figure = Figure(figsize=size, layout="constrained")
    for panel, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        panel(result, ax)
    write_atomically(path, figure.savefig)
