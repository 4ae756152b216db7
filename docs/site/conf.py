"""Sphinx settings. The sources are the clone's own pages, so their links work in both places."""

import shutil
import sys
from pathlib import Path

import qchoose

sys.path.insert(0, str(Path(__file__).parent))

project, release = "qchoose", qchoose.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "links",
    "reference",
    "signatures",
]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md", "docs/reference/*", "tutorials/*"]
exclude_patterns = [".*", "build", "src", "tests"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests run them

autodoc_typehints = "none"  # signatures.py writes them
autodoc_inherit_docstrings = False
# scikit-learn writes this method, and its docstring links into that project's manual.
autodoc_default_options = {"exclude-members": "set_fit_request"}
autosummary_generate = False
napoleon_use_ivar = True
napoleon_use_rtype = False
add_module_names = False
maximum_signature_line_length = 90

html_theme = "furo"
html_title = f"qchoose {release}"
html_show_copyright = False
html_static_path, html_css_files = ["static"], ["site.css"]
copybutton_exclude = ".gp, .go"

GUIDES = {
    "The method": [
        *("paper", "templates", "workflows", "solvers", "relaxed", "extending"),
        *("hybrid", "learning", "terms"),
    ],
    "Your problem": ["problems", "portfolios", "data", "results"],
    "Devices": ["devices", "hardware"],
    "Measurements": ["performance", "gates", "simulation"],
}
CONTENTS = {
    "README": {
        "Start": ["tutorials/README"],
        **{caption: [f"docs/{page}" for page in pages] for caption, pages in GUIDES.items()},
        "Project": ["docs/reference/index", "CHANGELOG", "docs/contributing"],
    },
    "tutorials/README": {"": ["*"]},
}


def add_contents(app, page, source):
    """The sidebar, which is left out of the Markdown so that a clone shows no markup."""
    for caption, pages in CONTENTS.get(page, {}).items():
        options = [":hidden:", ":glob:", *([f":caption: {caption}"] if caption else [])]
        source[0] += "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def add_start_page(app, error):
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_start_page)
