"""Sphinx settings for the API reference, which lists ``qchoose.__all__`` by folder."""

import enum
import inspect

import qchoose

project = "qchoose"
extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon"]
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
# scikit-learn writes this method, and its docstring links into that project's manual.
autodoc_default_options = {"exclude-members": "set_fit_request"}
napoleon_use_ivar = True

SECTIONS = {
    "problems": "Problems",
    "workflows": "Portfolios and scikit-learn",
    "solvers": "Solvers",
    "results": "Results",
    "templates": "Templates",
    "circuits": "Circuits of a problem",
    "devices": "Device",
    "learning": "Learning",
    "resources": "Resources",
    "io": "Files",
    "plots": "Plots",
}


def directive(name):
    value = getattr(qchoose, name)
    if not inspect.isclass(value):
        return f".. autofunction:: {name}\n"
    if issubclass(value, Exception):
        return f".. autoexception:: {name}\n"
    if issubclass(value, enum.Enum):
        return f".. autoclass:: {name}\n   :members:\n   :undoc-members:\n"
    return f".. autoclass:: {name}\n   :members:\n"


def list_public_names(app, docname, source):
    texts = {folder: f"{title}\n{'-' * len(title)}\n\n" for folder, title in SECTIONS.items()}
    for name in qchoose.__all__:
        texts[getattr(qchoose, name).__module__.split(".")[1]] += directive(name)
    source[0] = source[0].replace(".. public-names", "\n".join(texts.values()))


def setup(app):
    app.connect("source-read", list_public_names)
