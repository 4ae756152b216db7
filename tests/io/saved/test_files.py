"""Results in files."""

import json
import os
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from support import random_quadratic, synthetic_market

import qchoose as qc
from qchoose.io.saved.files import VERSION, _digest

CASES = {
    "gas": lambda: qc.solve(
        random_quadratic(
            0,
            8,
            (3, 4),
            labels=[("a", 1), 5, 0, None, "é", 2.5, "x", "y"],
            include=[5],
            exclude=[0],
            groups={"g": (["x", "y"], 1)},
            maximize=True,
            offset=2.0,
        ),
        qc.GAS(shots=2, value_wires=9),
        device="qchoose.subspace",
        device_options={"max_strings": 1e6},
    ),
    "warm": lambda: qc.solve(random_quadratic(0, 15, 1), qc.GAS(warm_start=np.ones(14)), start=[3]),
    "qubo": lambda: qc.solve(qc.PolynomialProblem({(0, 1, 2): -1.5, (): 4, (3,): 1}, 17, None)),
    "admm": lambda: qc.solve(qc.RiskParityProblem(*synthetic_market(0, 8), 3, 0.2, "held")),
    "hybrid": lambda: qc.solve(
        random_quadratic(0, 40, (3, 5)), qc.Hybrid(max_items=8, effort=0.02)
    ),
    "paper": lambda: qc.solve(
        qc.RiskParityProblem(*synthetic_market(0, 8), 3), qc.PaperADMM(inner=qc.Exhaustive())
    ),
}


@pytest.fixture
def saved(tmp_path):
    qc.save_result(qc.solve(random_quadratic(0, 12, 3), seed=0), tmp_path / "run.json")
    return tmp_path / "run.json"


def repeat(run):
    return qc.solve(
        run.problem,
        run.solver,
        device=run.device,
        device_options=run.device_options,
        seed=run.seed,
        start=run.start,
    )


@pytest.mark.parametrize("case", CASES)
def test_a_saved_result_comes_back_whole_and_repeats(case, tmp_path):
    result = CASES[case]()
    qc.save_result(result, tmp_path / "run.json")
    loaded = qc.load_result(tmp_path / "run.json")
    for field in fields(result):
        before, after = getattr(result, field.name), getattr(loaded, field.name)
        if field.name == "history" and before is not None:
            assert before.to_dataframe().equals(after.to_dataframe())
        elif field.name != "problem":
            assert np.all(before == after)
    assert repr(loaded) == repr(result)
    again = repeat(loaded)
    assert (again.trace, again.selected, again.objective) == (
        result.trace,
        result.selected,
        result.objective,
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut off"),
        (lambda text: "", "cut off"),
        (lambda text: "[]", "not a qchoose result"),
        (lambda text: text.replace('"version": 5', '"version": 6'), "version 6.*Upgrade"),
        (lambda text: text.replace('"seed": 0', '"seed": 1'), "checksum"),
    ],
)
def test_newer_and_damaged_files(saved, change, message):
    saved.write_text(change(saved.read_text()))
    with pytest.raises(ValueError, match=message):
        qc.load_result(saved)


def test_a_reformatted_file_still_opens(saved):
    saved.write_text(json.dumps(json.loads(saved.read_text()), indent=2, sort_keys=True), "utf-16")
    assert qc.load_result(saved).seed == 0


def test_a_failed_save_leaves_the_old_file(saved, monkeypatch):
    before = saved.read_bytes()

    def full_disk(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        qc.save_result(replace(qc.load_result(saved), seed=9), saved)
    assert (saved.read_bytes(), list(saved.parent.iterdir())) == (before, [saved])


def test_secrets_and_live_objects_are_not_saved(saved):
    options = {"api_token": "hunter2", "backend": object(), "level": 2}
    with pytest.warns(UserWarning, match=r"\['api_token', 'backend'\] are not saved"):
        qc.save_result(replace(qc.load_result(saved), device_options=options), saved)
    assert qc.load_result(saved).device_options == {"level": 2}


def test_the_draft_of_a_private_file_is_private(saved, monkeypatch):
    saved.chmod(0o600)
    modes = []
    monkeypatch.setattr(os, "fsync", lambda handle: modes.append(os.fstat(handle).st_mode & 0o777))
    qc.save_result(qc.load_result(saved), saved)
    assert modes == [saved.stat().st_mode & 0o777] == [0o600]


def test_version_2_gets_back_the_sense_offset_and_groups_that_it_left_out(tmp_path):
    options = {"maximize": True, "offset": 10.0, "groups": {1: ([0], 0), "1": ([5], 0)}}
    problem = qc.QuadraticProblem.from_factors(np.c_[:6.0], np.ones(6), np.arange(6), 2, **options)
    result = qc.solve(problem, device="qchoose.subspace", start=[1, 2], seed=0)
    qc.save_result(result, path := tmp_path / "run.json")
    document = json.loads(path.read_text())
    saved = document["result"]["problem"]
    del saved["maximize"], saved["offset"]
    saved["groups"][1][0] = "1"
    for later in ("control", "gate_error", "found_by", "effective_size", "gates"):
        del document["result"][later]
    path.write_text(json.dumps(document | {"version": 2, "sha256": _digest(document["result"], 2)}))
    again = qc.solve(qc.load_result(path).problem, qc.Exhaustive())
    assert (again.selected, again.objective) == ((3, 4), 28.5)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0", "0.4.0", "0.5.0", None])
def test_a_changed_version_is_refused(release, saved):
    folder = Path(__file__).parents[2] / "released" / str(release) / "results"
    texts = [path.read_text() for path in sorted(folder.glob("*.json"))] or [saved.read_text()]
    document = next(own for own in map(json.loads, texts) if "sha256" in own)
    for version in set(range(1, VERSION + 1)) - {document["version"]}:
        saved.write_text(json.dumps(document | {"version": version}))
        with pytest.raises(ValueError, match="its version does not match"):
            qc.load_result(saved)
