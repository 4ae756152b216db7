"""Results on screen."""

import itertools

import matplotlib.pyplot as plt
from support import random_quadratic, synthetic_market

import qchoose as qc

HOSTILE = ["<b>", "$x$", "=1+1", r"$\nope{$", "a\x1b[2J\nb", "_z"]


def test_the_trace_as_a_data_frame():
    result = qc.solve(random_quadratic(0, 12, 3), seed=0)
    frame = result.to_dataframe()
    assert (len(frame), frame.rotations.sum()) == (result.circuits, result.oracle_queries)


def test_labels_stay_text_everywhere():
    result = qc.solve(
        qc.RiskParityProblem(*synthetic_market(0, 6), 6, labels=HOSTILE), qc.Exhaustive()
    )
    page = result._repr_html_()
    assert "<b>" not in page
    assert "&lt;b&gt;" in page
    assert "$x$" not in page
    assert "\x1b" not in repr(result)
    graph = qc.solve(qc.densest_subgraph(itertools.pairwise(HOSTILE), 6))
    for ax, texts in (
        (qc.plot_risk(result), "get_yticklabels"),
        (qc.plot_subgraph(graph), "get_children"),
    ):
        ax.figure.canvas.draw()  # as maths, the fourth label would raise
        shown = [text.get_text() for text in getattr(ax, texts)() if isinstance(text, plt.Text)]
        assert shown[:4] == HOSTILE[:4]
