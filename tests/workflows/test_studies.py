"""Comparisons of solvers as a table, and their plot."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support import random_quadratic

import qchoose as qc

FAST = "qchoose.subspace"
PROBLEMS = {"small": random_quadratic(0, 8, 3), "large": random_quadratic(0, 20, 4)}


def test_each_row_is_the_solve_with_that_seed():
    solvers = {"ours": qc.GAS(), "all": qc.Exhaustive()}
    frame = qc.compare(PROBLEMS, solvers, seeds=[3, 5], device=FAST)
    assert len(frame) == 8
    for row in frame.itertuples():
        result = qc.solve(PROBLEMS[row.problem], solvers[row.solver], device=FAST, seed=row.seed)
        assert (row.n, row.k, row.size) == {"small": (8, 3, 56), "large": (20, 4, 4845)}[
            row.problem
        ]
        assert (row.objective, row.status, row.found_by) == (
            result.objective,
            result.status,
            result.found_by,
        )
        assert (row.queries, row.queries_to_best, row.circuits, row.cnots) == (
            result.oracle_queries,
            result.queries_to_best,
            result.circuits,
            result.gates.cnots,
        )
    assert frame.error.isna().all()
    with ThreadPoolExecutor(2) as pool:
        spread = qc.compare(PROBLEMS, solvers, seeds=[3, 5], device=FAST, executor=pool)
    assert spread.drop(columns="seconds").equals(frame.drop(columns="seconds"))


def test_a_failed_solve_keeps_its_row():
    def offline(problem, start):
        raise ConnectionError("no route")

    problems = [PROBLEMS["small"], random_quadratic(0, 200, 90)]
    solvers = {"ours": qc.GAS(), "offline": qc.Hybrid(inner=offline, prove=False)}
    with pytest.warns(UserWarning, match="exception in place"):
        frame = qc.compare(problems, solvers, seeds=1, device=FAST)
    assert frame.status.tolist() == ["failure_probability", "error", *["device_error"] * 2]
    assert frame.error.str.contains("enumerate|no route", na=False).tolist() == [False, *[True] * 3]
    assert frame.objective.isna().tolist() == [False, True, False, False]
    assert [line.get_xdata().tolist() for line in qc.plot_scaling(frame).lines] == [[56]]


@pytest.mark.filterwarnings("ignore:.*(interrupted|exception in place)")
def test_ctrl_c_ends_the_whole_comparison():
    def interrupt(search):
        raise KeyboardInterrupt

    solvers = {"first": qc.GAS(schedule=interrupt), "second": qc.GAS()}
    frame = qc.compare(PROBLEMS["small"], solvers, seeds=2, device=FAST)
    assert frame.status.tolist() == ["interrupted", *["error"] * 3]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((PROBLEMS, [qc.GAS()]), {}, "mapping from names"),
        ((PROBLEMS, {"a": qc.GAS(), "b": "lightning.qubit"}), {}, "device="),
        (([np.eye(2)], {"a": None}), {}, "QuadraticProblem"),
        ((PROBLEMS, {"a": None}), {"seed": 1}, "seeds"),
        ((PROBLEMS, {"a": None}, 0), {}, "at least 1"),
        ((PROBLEMS, {"a": None}), {"device": "lightning.qbit"}, "Did you mean"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        qc.compare(*arguments, **options)


def test_the_plot_has_each_solvers_mean_and_keeps_names_as_text():
    names = ["_$x^$"] * 4 + ["b"] * 2
    frame = pd.DataFrame({"solver": names, "size": [10, 10, 900, 900, 10, 900]})
    ax = qc.plot_scaling(frame.assign(queries=[1, 3, 40, 80, 0, 5]))
    assert [line.get_ydata().tolist() for line in ax.lines] == [[2, 60], [0, 5]]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_$x^$", "b"]
    assert (ax.get_xscale(), ax.get_yscale(), len(ax.collections)) == ("log", "symlog", 2)
    ax.figure.canvas.draw()
    for options, message in (({}, "no column 'queries'"), ({"y": "solver"}, "No solve has")):
        with pytest.raises(ValueError, match=message):
            qc.plot_scaling(frame, **options)


def test_admm_on_a_polynomial_is_plotted():
    problem = qc.PolynomialProblem({(0, 1, 2, 3): -1.0, (4, 5): 0.5}, 8, 4)
    result = qc.solve(problem, qc.ADMM(restarts=1), device=FAST, seed=0)
    assert result.objective in qc.plot_search(result).lines[-1].get_ydata()
