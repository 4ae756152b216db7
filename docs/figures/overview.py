"""Draw the README's picture from a synthetic market: python docs/figures/overview.py"""

import itertools
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qp
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter

import qchoose as qc

BLUE, GREY = "tab:blue", "0.75"
KEY_WIRES, VALUE_WIRES = (4.2, 3.5, 2.8), (1.4, 0.7)


def draw_circuit(ax):
    for height in (*KEY_WIRES, *VALUE_WIRES):
        ax.plot([0, 10.6], [height] * 2, color="0.3", linewidth=1, zorder=0)
    for text, left, bottom in (
        ("Dicke state:\nall choices\nof k items", 0.4, 2.4),
        ("oracle:\n−1 where the\nobjective beats\na threshold", 3.5, 0.3),
        ("reflection\nabout the\nDicke state", 6.5, 2.4),
    ):
        ax.add_patch(Rectangle((left, bottom), 2.6, 4.6 - bottom, fc="#dbe9f6", ec=BLUE))
        ax.text(left + 1.3, (bottom + 4.6) / 2, text, ha="center", va="center")
    ax.add_patch(Rectangle((3.25, 0.05), 6.1, 4.8, fill=False, ec="0.4", linestyle="--"))
    ax.add_patch(Rectangle((9.9, 2.4), 0.8, 2.2, fc="white", ec="0.3"))
    ax.text(10.3, 3.5, "measure", rotation=90, ha="center", va="center")
    ax.text(6.3, -0.1, "one rotation, repeated", ha="center", va="top", color="0.3")
    for text, wires in (("one wire\nper item", KEY_WIRES), ("value\nwires", VALUE_WIRES)):
        ax.text(-0.2, np.mean(wires), text, ha="right", va="center")
    ax.set(xlim=(-1.7, 10.9), ylim=(-0.7, 5), title="The search never leaves the feasible choices")
    ax.axis("off")


def draw_probabilities(ax, problem, threshold):
    code = qc.encode(problem, value_wires=8)

    @qp.qnode(qp.device("lightning.qubit", wires=code.wires))
    def probabilities(rotations):
        qc.GroverSearch(code.prep(), code.oracle(threshold), rotations)
        return qp.probs(wires=code.key_wires)

    strings = itertools.product((0, 1), repeat=problem.n)
    choices = sorted(filter(problem.is_feasible, strings), key=problem.objective)
    places, ranks = np.dot(choices, 2 ** np.arange(problem.n)[::-1]), np.arange(len(choices)) + 1
    ax.bar(ranks - 0.2, probabilities(0)[places], 0.4, color=GREY, label="Dicke state")
    ax.bar(ranks + 0.2, probabilities(2)[places], 0.4, color=BLUE, label="after 2 rotations")
    ax.set(xlabel="portfolios, best first", ylabel="probability", xticks=[1, 5, 10, 15])
    ax.set_title("Picking 2 of 6 assets")
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    loadings, mu = rng.normal(0.1, 0.07, size=(300, 3)), rng.normal(0.08, 0.06, 300)
    sigma = loadings[:6] @ loadings[:6].T + 0.04 * np.eye(6)
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(10.5, 2.5), width_ratios=(2, 1), layout="constrained"
    )
    draw_circuit(left)
    draw_probabilities(right, qc.portfolio((sigma, mu[:6]), k=2, risk_aversion=4), -0.035)
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=130)
