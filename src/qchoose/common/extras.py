"""Imports of optional dependencies."""

import importlib
from types import ModuleType


def install_hint(extra: str) -> str:
    """Return the sentence that tells a user how to install an extra."""
    return f'Install it from a clone of qchoose with: pip install ".[{extra}]"'


def require(module: str, extra: str) -> ModuleType:
    """Import ``module``, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"This needs {module.split('.')[0]}. {install_hint(extra)}") from error
