"""Telling a file's format from its first lines, so that an error can name it."""

import re

_BINARY = {
    b"PAR1": "Parquet",
    b"ARROW1": "Arrow or Feather",
    b"\x89HDF": "HDF5",
    b"MATLAB": "MATLAB",
    b"\x93NUMPY": "NumPy",
    b"\x80\x04\x95": "pickle",
    b"\x80\x05\x95": "pickle",
    b"%PDF": "PDF",
    b"SQLite format": "SQLite",
    b"<stata_dta>": "Stata",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!": "RAR",
    b"\x28\xb5\x2f\xfd": "Zstandard",
}
_TEXT = {
    "Matrix Market": r"\A%{1,2}MatrixMarket",
    "KONECT": r"\A% *(a?sym|bip)\b",
    "GraphML": r"<graphml\b",
    "GEXF": r"<gexf\b",
    "HTML or XML": r"\A<(\?xml|!doctype|html)",
    "GML": r"^\s*graph\s*\[",
    "Pajek": r"^\*(vertices|network)\b",
    "DIMACS": r"^p[ \t]+(edges?|col|clq|sp)[ \t]+\d+[ \t]+\d+",
    "BiqCrunch": r"^\s*\d+ *= *(mdim|nblocks)",
    "qbsolv QUBO": r"^p[ \t]+qubo\b",
    "LP": r"^(maximi[sz]e|minimi[sz]e|subject to|such that) *$",
    "MPS": r"^ROWS\s*$",
    "Graphviz DOT": r"\A(strict +)?(di)?graph\b[^\n{]*\s*\{",
    "UCINET DL": r"\Adl[\s,]+n *=",
    "TSPLIB": r"^(NODE_COORD|EDGE_WEIGHT)_SECTION",
    "graph6": r"\A>>(graph|sparse)6<<",
    "JSON": r"\A(\{\s*\"|\[\s*[\[{])",
    "OR-Library bqp": r"\A\d+ *\n\s*\d+ +\d+ *\n\s*\d+ +\d+ +-?\d+ *\n\s*\d+ +\d+ +-?\d+ *$",
}
GRAPH_FORMATS = ("Matrix Market", "KONECT", "GraphML", "GEXF", "GML", "Pajek", "DIMACS")


def binary_format(content: bytes) -> str | None:
    return next((name for mark, name in _BINARY.items() if content.startswith(mark)), None)


def text_format(text: str) -> str | None:
    """The format's name, or ``None`` for what may be plain rows of cells."""
    # Runs of blank lines go, since the patterns would take quadratic time on them.
    head = re.sub(r"\n\s+", "\n", text[: 2**14]).lstrip()
    found = (name for name, form in _TEXT.items() if re.search(form, head, re.I | re.M))
    return next(found, None)
