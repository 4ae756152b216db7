"""Results on screen."""

import itertools
import re
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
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


def printed(result, row):
    return re.search(f"^{row} +(.*)", repr(result), re.MULTILINE)[1]


def test_the_summary_says_in_plain_words_what_is_guaranteed():
    problem = qc.QuadraticProblem(np.sin(np.arange(400).reshape(20, 20)), np.ones(20), k=3)
    search = qc.solve(problem, seed=0)
    assert (search.failure_bound, search.status) == (pytest.approx(7e-4), "failure_probability")
    assert printed(search, "guarantee") == "optimal, with a probability of at least 99.93%"
    assert repr(search).index("optimal") < repr(search).index("failure_probability")
    likely = "optimal, with a probability of at least"
    for changes, words in [
        (
            {"failure_bound": 1.234e-20},
            f"{likely} 99.{'9' * 17}87%",
        ),
        ({"failure_bound": 0.5}, f"{likely} 50%"),
        ({"bound": search.objective - 0.25, "failure_bound": 0.0}, "within 0.25 of the optimum"),
    ]:
        assert printed(replace(search, **changes), "guarantee") == words
    assert printed(qc.solve(problem, qc.Exhaustive()), "guarantee") == "optimal"
    stopped = qc.solve(problem, qc.GAS(max_queries=3), seed=0)
    assert printed(stopped, "guarantee").startswith("none")
