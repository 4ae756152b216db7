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


def is_part_of(old, new):
    """Whether every value of a document is in another, which may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and is_part_of(value, new[key]) for key, value in old.items())
    return old == new


def solved_again(result, name):
    # The file with a journal was written by a stand-in for a paid device.
    device = "qchoose.subspace" if result.journal else result.device
    # No file holds a user's own parts.
    solver = None if result.journal or "own-parts" in name else result.solver
    options = {"device_options": result.device_options, "seed": result.seed, "start": result.start}
    return qc.solve(result.problem, solver, device=device, **options)


@each("results/*.json")
def test_released_results_open_whole_and_repeat(path):
    result, stored = qc.load_result(path), json.loads(path.read_text())["result"]
    assert np.isclose(result.problem.objective(result.x), stored["objective"], atol=0)
    assert [entry.queries for entry in result.trace] == [e["queries"] for e in stored["trace"]]
    assert len(result.history or ()) == len((stored["history"] or {}).get("zeta", ()))
    assert (result.seed, result.oracle_queries) == (stored["seed"], stored["oracle_queries"])
    assert result.status in repr(result)
    again = solved_again(result, path.name)
    if path.name.startswith("v1") and type(result.solver) is not qc.ADMM:
        # The paper's two algorithms never change their rounds.
        assert again.selected == result.selected
        assert [(e.rotations, e.sample) for e in again.trace] == [
            (e.rotations, e.sample) for e in result.trace
        ]
    elif result.journal:
        assert again.objective <= result.objective
    else:
        assert np.isclose(again.objective, result.objective, rtol=1e-9, atol=0)


@each("results/v[2-9]-*.json")
def test_released_results_lose_nothing_when_saved_again(path, tmp_path):
    qc.save_result(qc.load_result(path), tmp_path / "again.json")
    old, new = (json.loads(file.read_text())["result"] for file in (path, tmp_path / "again.json"))
    assert is_part_of(old, new)
