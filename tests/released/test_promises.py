"""What was released keeps working. The files in the version folders never change."""

import copy
import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from released.surface import describe, losses

import qchoose as qc

HERE = Path(__file__).parent


def each(pattern):
    paths = sorted(HERE.glob(f"*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda p: p.relative_to(HERE).as_posix())


@each("surface.json")
def test_no_released_name_argument_attribute_or_flag_is_lost(path):
    assert losses(json.loads(path.read_text()), describe()) == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.pop("read_edges"), "read_edges is gone"),
        (lambda s: s.pop("QuadraticProblem.sigma"), "QuadraticProblem.sigma is gone"),
        (lambda s: s.pop("Result.trace"), "Result.trace is gone"),
        (lambda s: s.pop("qchoose solve --seed"), "qchoose solve --seed is gone"),
        (lambda s: s["solve"]["arguments"].pop(), "solve lost the argument"),
        (lambda s: s["DickeState"]["arguments"].reverse(), "DickeState moved the argument k"),
        (lambda s: s["GAS"]["arguments"].append(["z", "KEYWORD_ONLY", True]), "GAS now requires z"),
        (lambda s: s["qchoose solve --solver"]["choices"].remove("gas"), "lost gas"),
        (lambda s: s["Status.EXACT"].update(value="proven"), "Status.EXACT changed its value"),
        (lambda s: s["SolveError"]["bases"].clear(), "SolveError lost RuntimeError"),
    ],
)
def test_the_guard_notices_a_break(change, message, surface):
    broken = copy.deepcopy(surface)
    change(broken)
    assert any(message in loss for loss in losses(surface, broken))


@pytest.fixture(scope="module")
def surface():
    return describe()


@each("programs/*.py")
def test_released_programs_print_the_same(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out == path.with_suffix(".txt").read_text("utf-8")


@each("results/*.json")
def test_released_results_open_whole_and_repeat(path):
    result, stored = qc.load_result(path), json.loads(path.read_text())["result"]
    assert np.isclose(result.problem.objective(result.x), stored["objective"])
    assert [entry.queries for entry in result.trace] == [e["queries"] for e in stored["trace"]]
    assert len(result.history or ()) == len((stored["history"] or {}).get("zeta", ()))
    assert (result.seed, result.oracle_queries) == (stored["seed"], stored["oracle_queries"])
    again = qc.solve(
        result.problem,
        result.solver,
        device=result.device,
        device_options=result.device_options,
        seed=result.seed,
        start=result.start,
    )
    assert again.selected == result.selected
    assert [(e.rotations, e.sample) for e in again.trace] == [
        (e.rotations, e.sample) for e in result.trace
    ]
