"""Signatures with their annotations as the source spells them, so that an alias keeps its name."""

import ast
import dataclasses
import importlib
import inspect
import re
import textwrap
from functools import cache

import qchoose


class Verbatim(str):
    def __repr__(self):
        return str(self)


@cache
def definition(value):
    return ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]


@cache
def definitions(module):
    return ast.parse(inspect.getsource(importlib.import_module(module))).body


def is_private(member):
    return ":meta private:" in (member.__doc__ or "")


def annotations(value):
    """The text of each annotation, by the argument's name or ``return``."""
    if not inspect.isclass(value):
        node = definition(inspect.unwrap(value))
        arguments = (own for own in ast.walk(node.args) if isinstance(own, ast.arg))
        found = {own.arg: own.annotation for own in arguments} | {"return": node.returns}
    elif dataclasses.is_dataclass(value) or issubclass(value, tuple):
        owners = (own for own in value.__mro__[::-1] if own.__module__.startswith("qchoose"))
        lines = (line for owner in owners for line in definition(owner).body)
        found = {
            line.target.id: line.annotation for line in lines if isinstance(line, ast.AnnAssign)
        }
    elif inspect.isfunction(value.__init__) and not is_private(value.__init__):
        return annotations(value.__init__) | {"return": None}
    else:
        return {}
    # A string is a forward reference.
    return {name: ast.unparse(node).replace("'", "") for name, node in found.items() if node}


def shown(default):
    """A solver that is a default shows only the settings that are not its own defaults."""
    if not dataclasses.is_dataclass(default):
        return default
    usual = vars(type(default)())
    settings = (f"{name}={own!r}" for name, own in vars(default).items() if own != usual[name])
    return Verbatim(f"{type(default).__name__}({', '.join(settings)})")


def signature(app, kind, name, value, options, arguments, returns):
    if kind not in ("function", "method", "class", "exception") or not arguments:
        return None
    if is_private(value.__init__):
        return "", ""
    if not (texts := annotations(value)):
        return None
    # Called on a template's class, inspect would give the signature of PennyLane's metaclass.
    is_built = inspect.isclass(value) and inspect.isfunction(value.__init__)
    parameters = [
        own.replace(
            annotation=Verbatim(texts[own.name]) if own.name in texts else own.empty,
            default=shown(own.default),
        )
        for own in inspect.signature(value.__init__ if is_built else value).parameters.values()
        if own.name != "self"
    ]
    return str(inspect.Signature(parameters)), texts.get("return") or ""


def aliases():
    """The name and the definition of each alias that a public signature leads to."""
    public = [getattr(qchoose, name) for name in qchoose.__all__]
    methods = [
        member
        for value in filter(inspect.isclass, public)
        for name, member in vars(value).items()
        if inspect.isfunction(member) and member.__doc__ and not name.startswith("_")
        if not is_private(member)
    ]
    waiting = [
        (text, value.__module__)
        for value in public + methods
        for text in annotations(value).values()
        if text
    ]
    found = {}
    while waiting:
        text, module = waiting.pop()
        for name in re.findall(r"(?<![\w.])[A-Z]\w+", text):
            if name not in found and (own := assignment(name, module)) and "TypeVar" not in own[0]:
                found[name] = own[0]
                waiting.append(own)
    return sorted(found.items())


def assignment(name, module):
    """What ``name`` stands for in one of our modules, and the module that says so."""
    for line in definitions(module):
        if isinstance(line, ast.ImportFrom) and line.module.startswith("qchoose"):
            if name in (alias.name for alias in line.names):
                return assignment(name, line.module)
        elif isinstance(line, ast.AnnAssign | ast.Assign):
            target = line.target if isinstance(line, ast.AnnAssign) else line.targets[0]
            if ast.unparse(target) == name:
                return ast.unparse(line.value).strip("'"), module
    return None


def setup(app):
    app.connect("autodoc-process-signature", signature)
