"""The device's shots beside their control."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from qchoose.algebra.spaces.space import Floats
from qchoose.plots.style import ACCENT, CHOSEN, axes_or_new
from qchoose.results.control import Control
from qchoose.results.result import Result

_CURVES = (("device", CHOSEN, "-"), ("coin flips", "0.5", "-"), ("tilted coins", ACCENT, "--"))


def plot_control(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the distributions of the device's shots, of coin flips and of tilted coins.

    Each curve gives the share of repaired shots that are at least as good as a value, so higher is
    better. Several jobs hold different subproblems, so then a shot's value is its rank among the
    coin flips of its job.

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
