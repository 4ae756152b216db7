"""Turns names in code font into links: ours to the reference, and PennyLane's to its manual.

PennyLane's addresses follow from its names, so a build needs no network, as intersphinx would.
"""

import inspect
import operator
import re

import pennylane as qp
from docutils import nodes
from sphinx import addnodes

import qchoose

PENNYLANE = "https://docs.pennylane.ai/en/stable/code/api/pennylane.{}.html"
# Those that signatures use without their module.
IMPORTED = {"Device": "devices.Device", "Operator": "operation.Operator", "Wires": "wires.Wires"}


def pennylane_link(name, content):
    """``None`` unless ``name`` is a class or a function of the installed PennyLane."""
    match = re.fullmatch(r"(?:qp|pennylane)\.([\w.]+)", name)
    path = match[1] if match else IMPORTED.get(name)
    try:
        value = operator.attrgetter(path)(qp) if path else None
    except AttributeError:
        return None
    if not callable(value) or inspect.ismodule(value):
        return None
    return nodes.reference("", "", content, refuri=PENNYLANE.format(path), internal=False)


def link_literals(app, doctree):
    for literal in list(doctree.findall(nodes.literal)):
        if isinstance(literal.parent, nodes.reference | addnodes.pending_xref | nodes.title):
            continue
        name = literal.astext().partition("(")[0]
        ours = name.removeprefix("qc.")
        # A bare lower-case word, such as `portfolio`, may be an argument or a value.
        if ours in qchoose.__all__ and (ours != name or not ours.isalpha() or ours[0].isupper()):
            target = {"refdomain": "py", "reftype": "obj", "reftarget": f"qchoose.{ours}"}
            literal.replace_self(addnodes.pending_xref("", literal.deepcopy(), **target))
        elif name.startswith("qp.") and (link := pennylane_link(name, literal.deepcopy())):
            literal.replace_self(link)


def link_missing(app, environment, node, content):
    return pennylane_link(node["reftarget"], content)


def setup(app):
    app.connect("doctree-read", link_literals)
    app.connect("missing-reference", link_missing)
