"""What all figures share."""

from typing import Any

from matplotlib.axes import Axes

from qchoose.common.text import printable

CHOSEN, OTHER, ACCENT = "tab:blue", "0.75", "tab:orange"
# Labels are users' text, in which $ and \ mean nothing.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # only now, since it picks a backend

    return plt.subplots(layout="constrained")[1]


def short(label: object) -> str:
    text = printable(label)
    return text if len(text) <= 30 else text[:29] + "…"
