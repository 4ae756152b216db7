"""Each tutorial runs from top to bottom, and is stored with its outputs."""

import json
import re
from itertools import pairwise

import pytest
from support import ROOT

each_tutorial = pytest.mark.parametrize(
    "path", sorted((ROOT / "tutorials").glob("*.ipynb")), ids=lambda path: path.stem
)


def figures(notebook):
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    assert not [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"]
    return sum("image/png" in output.get("data", {}) for output in outputs)


@each_tutorial
def test_stored_after_one_clean_run(path):
    notebook = json.loads(path.read_text("utf-8"))
    counts = [cell["execution_count"] for cell in notebook["cells"] if cell["cell_type"] == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert figures(notebook) > 0


@each_tutorial
def test_says_which_extra_it_needs(path):
    cells = json.loads(path.read_text("utf-8"))["cells"]
    assert re.search(r"This notebook needs .*extra", "".join(cells[0]["source"]))
    for before, cell in pairwise(cells):
        if "qp.qjit" in "".join(cell["source"]) and cell["cell_type"] == "code":
            assert "needs the `catalyst` extra" in "".join(before["source"])
            assert "Skipped" not in str(cell["outputs"])


def run(path, folder, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=folder, timeout=600)
    drawn = sum(
        "image/png" in o.get("data", {}) for c in notebook.cells for o in c.get("outputs", [])
    )
    assert drawn == figures(json.loads(path.read_text("utf-8")))
    return notebook


@pytest.mark.notebooks
@each_tutorial
def test_runs(path, tmp_path, monkeypatch):
    run(path, tmp_path, monkeypatch)


@pytest.mark.catalyst
def test_the_compiled_cell_runs(tmp_path, monkeypatch):
    notebook = run(ROOT / "tutorials/3_adaptive_search.ipynb", tmp_path, monkeypatch)
    (cell,) = (cell for cell in notebook.cells if "catalyst" in cell.metadata.get("tags", ()))
    assert "".join(output.text for output in cell.outputs).count("->") == 4
