"""The public surface as plain data, and what an older surface has lost in a newer one.

At a release: python tests/released/surface.py > tests/released/VERSION/surface.json
"""

import argparse
import ast
import enum
import inspect
import json
import textwrap

import qchoose as qc
from qchoose.cli.arguments import build_parser

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def describe():
    """One entry for each name, member and flag, under its dotted path."""
    surface = {}
    for name in qc.__all__:
        value = getattr(qc, name)
        is_callable = not isinstance(value, enum.EnumType) and not _is_private(value.__init__)
        surface[name] = _arguments(value) if is_callable else {}
        if inspect.isclass(value):
            surface[name]["bases"] = [b.__name__ for b in value.__mro__[1:] if _is_promised(b)]
            surface |= {f"{name}.{member}": entry for member, entry in _members(value)}
    commands = next(a for a in build_parser()._actions if a.dest == "command").choices
    for command, parser in {"": build_parser(), **commands}.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                surface[" ".join(f"qchoose {command} {flag}".split())] = _flag(action)
    return surface


def losses(old, new):
    """A sentence for each way in which a program written against ``old`` could break."""
    found = []
    for path, before in old.items():
        if path not in new:
            found.append(f"{path} is gone")
            continue
        after = new[path]
        for key in ("bases", "choices"):
            gone = set(before.get(key, ())) - set(after.get(key, ()))
            found += [f"{path} lost {name} from its {key}" for name in sorted(gone)]
        found += [
            f"{path} changed its {key}"
            for key in ("value", "takes_value")
            if before.get(key) != after.get(key)
        ]
        if after.get("required") and not before.get("required"):
            found.append(f"{path} is now required")
        if ("arguments" in before) != ("arguments" in after):
            found.append(f"{path} changed between an attribute and a function")
        elif "arguments" in before:
            found += _argument_losses(path, before["arguments"], after["arguments"])
    flags = {path for path, entry in new.items() if entry.get("required")}
    return found + [f"{path} is new and required" for path in sorted(flags - set(old))]


def _argument_losses(path, before, after):
    now = {name: (place, kind, required) for place, (name, kind, required) in enumerate(after)}
    for place, (name, kind, required) in enumerate(before):
        if name not in now:
            yield f"{path} lost the argument {name}"
            continue
        new_place, new_kind, now_required = now.pop(name)
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD") or (
            kind in POSITIONAL and new_place != place
        ):
            yield f"{path} moved the argument {name}"
        if now_required and not required:
            yield f"{path} now requires {name}"
    yield from (f"{path} now requires {name}" for name, entry in now.items() if entry[2])


def _arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        "arguments": [
            [p.name, p.kind.name, p.default is p.empty and p.kind.name not in VARIADIC]
            for p in parameters
        ]
    }


def _is_private(member):
    return ":meta private:" in (member.__doc__ or "")


def _is_promised(base):
    return base.__name__ in qc.__all__ or base.__name__ in (
        *("Operation", "Device", "RuntimeError", "FloatingPointError", "str"),
    )


def _members(cls):
    """What we declare on the class or its instances, but for interfaces marked private."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("qchoose")]
    inherited = {name for base in cls.__mro__ if base not in own for name in vars(base)}
    names = {name for base in own for name in (*vars(base), *_declared(base))}
    for name in sorted(names - inherited):
        versions = [vars(base)[name] for base in own if name in vars(base)]
        if name.startswith("_") or any(map(_is_private, versions)):
            continue
        value = getattr(cls, name, None)
        if isinstance(value, enum.Enum):
            yield name, {"value": value.value}
        else:
            yield name, _arguments(value) if inspect.isroutine(value) else {}


def _declared(cls):
    yield from inspect.get_annotations(cls)
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(cls)))):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield from [node.attr] * (getattr(node.value, "id", None) == "self")


def _flag(action):
    return {
        "takes_value": action.nargs != 0,
        "required": action.required and action.nargs != argparse.OPTIONAL,
        "choices": list(action.choices or ()),
    }


if __name__ == "__main__":
    lines = (f"{json.dumps(path)}: {json.dumps(entry)}" for path, entry in describe().items())
    print("{\n" + ",\n".join(lines) + "\n}")
