"""How the cost of several solvers grows."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qchoose.plots.style import AS_TEXT, axes_or_new, short

# The band holds the middle 80% of the solves.
SPREAD = (0.1, 0.9)


def plot_scaling(
    frame: pd.DataFrame, x: str = "size", y: str = "queries", ax: Axes | None = None
) -> Axes:
    """Draw a line for each solver through its mean ``y`` at each ``x``.

    A band around it holds the middle 80% of the seeds and problems. An axis is logarithmic if its
    values are positive and span more than a factor of ten. Solves that failed are left out.

    Args:
        frame: what :func:`compare` returns, or any table with a ``solver`` column
        x: the column on the horizontal axis, such as ``"size"`` or ``"n"``
        y: the column on the vertical axis, such as ``"queries_to_best"`` or ``"cnots"``
        ax: the axes to draw on

    Returns:
        the axes that were drawn on, which are ``ax`` or those of a new figure

    Raises:
        ValueError: if a column is missing, or no row has a number in both

    Example:
        >>> problems = [qc.QuadraticProblem(np.eye(n), np.arange(n), k=3) for n in (14, 40)]
        >>> qc.plot_scaling(qc.compare(problems, {"default": qc.GAS()}, seeds=2)).get_xscale()
        'log'
    """
    columns = list(getattr(frame, "columns", ()))
    if missing := [name for name in ("solver", x, y) if name not in columns]:
        raise ValueError(f"frame has no column {missing[0]!r}. Its columns are {columns}.")
    frame = frame[frame["error"].isna()] if "error" in columns else frame
    numbers = (pd.to_numeric(frame[name], errors="coerce").to_numpy(float) for name in (x, y))
    points = pd.DataFrame(dict(zip("xy", numbers, strict=True)))
    points = points.assign(solver=frame["solver"].to_numpy()).dropna(subset=["x", "y"])
    if points.empty:
        raise ValueError(f"No solve has a number for both {x!r} and {y!r}. Pick other columns.")

    ax, lines, names = axes_or_new(ax), [], []
    for name, own in points.groupby("solver", sort=False, dropna=False):
        values = own.groupby("x")["y"]
        means, (low, high) = values.mean(), map(values.quantile, SPREAD)
        lines += ax.plot(means.index, means, "o-", label=short(name))
        ax.fill_between(means.index, low, high, color=lines[-1].get_color(), alpha=0.2, lw=0)
        names.append(short(name))
    for set_scale, values in ((ax.set_xscale, points["x"]), (ax.set_yscale, points["y"])):
        positive = values[values > 0]
        if values.min() >= 0 and positive.max() > 10 * positive.min():
            set_scale("log" if np.all(values > 0) else "symlog")
    ax.set_xlabel(short(x), **AS_TEXT)
    ax.set_ylabel(short(y), **AS_TEXT)
    # Before 3.10, Matplotlib would drop a name that starts with an underscore.
    for text, name in zip(ax.legend(lines, [" "] * len(lines)).get_texts(), names, strict=True):
        text.set(text=name, **AS_TEXT)
    return ax
