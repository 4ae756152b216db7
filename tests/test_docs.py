"""The manual's examples run and print what it shows, and its references exist."""

import contextlib
import doctest
import inspect
import io
import itertools
import re
import shlex

import jax
import numpy as np
import pandas as pd
import pennylane as qp
import pytest
from support import ROOT

import qchoose as qc
from qchoose.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LINKING = [*PAGES, ROOT / "CHANGELOG.md", *sorted((ROOT / "tutorials").glob("[!.]*"))]
BLOCK = re.compile(r"```(python|sh)\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)
NEEDS_EXTRAS = re.compile(r"^from (dask|qiskit)", re.MULTILINE)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with the synthetic files that the examples read."""
    tickers = ["AAPL", "AMD", "CVX", "GE", "JPM", "KO", "MSFT", "XOM"]
    walk = np.random.default_rng(0).normal(0.0004, 0.01, (500, 8)).cumsum(axis=0)
    dates = pd.bdate_range("2024", periods=500, name="Date")
    pd.DataFrame(100 * np.exp(walk), dates, tickers).to_csv(tmp_path / "prices.csv")
    (tmp_path / "edges.csv").write_text("a,b\nb,c\na,c\nc,d\n")
    monkeypatch.chdir(tmp_path)
    had_x64 = jax.config.jax_enable_x64
    yield
    jax.config.update("jax_enable_x64", had_x64)  # some examples turn it on


def run_examples(page, with_extras=False, with_catalyst=False):
    namespace = {}
    for language, code, shown in BLOCK.findall(page.read_text(encoding="utf-8")):
        if NEEDS_EXTRAS.search(code) and not with_extras:
            continue
        if "@qp.qjit" in code and not with_catalyst:
            continue
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            if language == "python":
                exec(code, namespace)
            for line in re.findall(r"^qchoose (.*)", code, re.MULTILINE):
                assert main(shlex.split(line)) == 0, line
        if shown:
            matches = doctest.OutputChecker().check_output(
                shown, printed.getvalue(), doctest.ELLIPSIS
            )
            assert matches, printed.getvalue()
    return namespace


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, marks=pytest.mark.slow if p.stem == "learning" else ()) for p in PAGES],
    ids=lambda page: page.stem,
)
def test_examples(page, folder):
    run_examples(page)


@pytest.mark.catalyst
def test_the_compiled_algorithm_1_finds_the_optimum_from_every_start(folder):
    names = run_examples(ROOT / "docs/workflows.md", with_catalyst=True)
    problem, program = names["problem"], names["algorithm_1"]
    starts = [x for x in itertools.product([0, 1], repeat=8) if sum(x) == 3]
    least, compiled = min(map(problem.objective, starts)), program.compiled_function
    for seed, start in enumerate(starts[::4]):
        assert problem.objective(program(np.array(start), jax.random.PRNGKey(seed))) == least
    assert program.compiled_function is compiled
    # Without rotations, its 20 guesses in a row would miss the optimum half the time or more.
    assert sum(problem.objective(start) == least for start in starts) == 1


def test_algorithm_2_in_a_users_loop(folder):
    names = run_examples(ROOT / "docs/workflows.md")
    program, starts, zetas = names["algorithm_2"], names["choices"][::7], np.array([0.02, 0.3, 40])
    for zeta, start, *sides in zip(zetas, starts, *jax.vmap(program)(zetas, starts), strict=True):
        solver = qc.PaperADMM(zeta=zeta, epsilon=1e-9, max_iterations=5, inner=qc.Exhaustive())
        history = qc.solve(names["parity"], solver, start=start).history
        recorded = history.subgradient_norm, history.subgradient_bound
        np.testing.assert_allclose(sides, recorded, rtol=0, atol=1e-9)
        step = 1e-6 * zeta
        ahead, behind = (np.array(program(zeta + own, start)) for own in (step, -step))
        slopes = jax.jacrev(program)(zeta, start)
        np.testing.assert_allclose(slopes, (ahead - behind) / (2 * step), rtol=1e-5, atol=1e-8)
    assert (history.subgradient_norm > 1e-4).all()


@pytest.mark.slow
def test_examples_that_need_extras(folder, monkeypatch):
    pytest.importorskip("qiskit_ibm_runtime")
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        monkeypatch.setenv("DASK_SCHEDULER_ADDRESS", cluster.scheduler_address)
        for page in PAGES:
            if NEEDS_EXTRAS.search(page.read_text(encoding="utf-8")):
                run_examples(page, with_extras=True)


@pytest.mark.parametrize("page", LINKING, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_paper_map_names_real_files_and_tests():
    text = (ROOT / "docs" / "paper.md").read_text("utf-8")
    tests = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    files, names = re.findall(r"`(\w+/[\w/]+\.py)`", text), re.findall(r"`(test_\w+)`", text)
    assert files
    assert names
    assert [file for file in files if not (ROOT / "src" / "qchoose" / file).is_file()] == []
    assert [name for name in names if f"def {name}(" not in tests] == []


@pytest.mark.parametrize("name", qc.__all__)
def test_every_public_name_has_an_example(name):
    assert ">>>" in inspect.cleandoc(getattr(qc, name).__doc__)


@pytest.mark.parametrize("name", qc.__all__)
def test_functions_say_what_they_give_and_templates_show_what_they_are(name):
    value = getattr(qc, name)
    wanted = () if inspect.isclass(value) else ("Returns:", "Raises:")
    if inspect.isclass(value) and issubclass(value, qp.operation.Operator):
        wanted = ".. math::", "arxiv.org/abs/2603.14744", "─┤"
    assert [part for part in wanted if part not in value.__doc__] == []


def test_the_citation_and_the_changelog_are_of_this_release():
    assert f"\nversion: {qc.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {qc.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")


def test_the_terms_explain_each_phase_of_a_trace_and_each_row_of_a_summary():
    terms = (ROOT / "docs/terms.md").read_text("utf-8")
    phases = re.findall(r'``"(\w+)"``', qc.Round.__doc__)
    source = (ROOT / "src/qchoose/results/result.py").read_text("utf-8")
    rows = re.findall(r'(?:yield \(?\s*|^        \()"([a-z ]+)",', source, re.MULTILINE)
    assert {"tilted", "closing", "guarantee", "certificate"} <= {*phases, *rows}
    assert [word for word in (*phases, *rows) if f"`{word}`" not in terms] == []


def test_the_manual_stays_short():
    assert sum(len(page.read_text("utf-8").split()) for page in PAGES[1:]) < 24_000
