"""Writes the reference into docs/reference: a page for each subject and for each public name."""

import enum
import inspect
from pathlib import Path

import pennylane as qp
from signatures import aliases

import qchoose

SUBJECTS = {
    "templates": "Templates",
    "circuits": "Circuits of a problem",
    "problems": "Problems",
    "workflows": "Portfolios and scikit-learn",
    "solvers": "Solvers",
    "admm": "The steps of Algorithm 2",
    "results": "Results",
    "devices": "The subspace simulator",
    "learning": "Learning",
    "resources": "Resources",
    "io": "Files",
    "plots": "Plots",
}
INTRODUCTION = """These names are the whole public interface. The examples assume
``import numpy as np``, ``import pennylane as qp`` and ``import qchoose as qc``."""


def subject_of(name):
    if name.startswith("admm_"):
        return "admm"
    if name == "compare":
        return "solvers"
    return "resources" if name == "GateCounts" else getattr(qchoose, name).__module__.split(".")[1]


def page(title, *paragraphs):
    return "\n\n".join([f"{title}\n{'=' * len(title)}", ".. currentmodule:: qchoose", *paragraphs])


def directive(head, *lines):
    return "\n   ".join([f".. {head}", *lines])


def entry(name):
    value = getattr(qchoose, name)
    if not inspect.isclass(value):
        return directive(f"autofunction:: {name}")
    if issubclass(value, Exception):
        return directive(f"autoexception:: {name}")
    if issubclass(value, qp.operation.Operation):
        kind = "It is a ``qp.operation.Operation``, for any ``qp.QNode``."
        return directive(f"autoclass:: {name}", ":members:") + f"\n\n{kind}"
    undocumented = [":undoc-members:"] if issubclass(value, enum.Enum) else []
    return directive(f"autoclass:: {name}", ":members:", *undocumented)


def pages():
    # The prefix keeps Resources and its subject apart where file names ignore case.
    files = {subject: f"about_{subject}" for subject in SUBJECTS}
    contents = directive("toctree::", ":maxdepth: 2", ":titlesonly:", "", *files.values(), "types")
    yield "index", page("Reference", INTRODUCTION, contents)
    by_subject = {subject: [] for subject in SUBJECTS}
    for name in qchoose.__all__:
        by_subject[subject_of(name)].append(name)
        yield name, page(name, entry(name))
    for subject, names in by_subject.items():
        table = directive("autosummary::", ":nosignatures:", "", *names)
        hidden = directive("toctree::", ":hidden:", "", *names)
        yield files[subject], page(SUBJECTS[subject], table, hidden)
    types = (directive(f"py:type:: {name}", f":canonical: {text}") for name, text in aliases())
    yield (
        "types",
        page("Type aliases", "Signatures use these names. They are not exported.", *types),
    )


def write(app):
    folder, texts = Path(app.srcdir, "docs", "reference"), dict(pages())
    folder.mkdir(exist_ok=True)
    for path in folder.glob("*.rst"):
        if path.stem not in texts:
            path.unlink()
    for name, text in texts.items():
        (folder / f"{name}.rst").write_text(text + "\n", encoding="utf-8")


def setup(app):
    app.connect("builder-inited", write)
