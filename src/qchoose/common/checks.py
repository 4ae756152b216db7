"""Checks that every folder shares: of arguments, and of optional dependencies."""

import importlib
import math
import numbers
import secrets
import sys
from collections.abc import Collection
from types import ModuleType
from typing import SupportsFloat, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

OVERFLOW = "The objective overflows float64. Scale the data down."


def is_traced(value: object) -> bool:
    """Whether JAX or Catalyst is tracing ``value``. It does not import JAX to find out."""
    jax = sys.modules.get("jax")
    return jax is not None and isinstance(value, jax.core.Tracer)


def as_integer(value: object, name: str, low: int = 0, high: int | None = None) -> int:
    """Return ``value`` as an ``int`` in ``low…high``, or say why it is not one."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be an integer, not {value!r}.")
    number = int(value)
    if number < low or (high is not None and number > high):
        allowed = f"at least {low}" if high is None else f"between {low} and {high}"
        raise ValueError(f"{name} must be {allowed}, not {number}.")
    return number


def as_real(value: object, name: str) -> float:
    """Return ``value`` as a finite ``float``."""
    try:
        number = math.nan if isinstance(value, str | bytes) else float(cast(SupportsFloat, value))
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{name} must be a finite real number, not {value!r}.")
    return number


def as_positive(value: object, name: str, below: float = math.inf) -> float:
    """Return ``value`` as a ``float`` strictly between 0 and ``below``."""
    number = as_real(value, name)
    if not 0 < number < below:
        limit = "" if math.isinf(below) else f" and below {below:g}"
        raise ValueError(f"{name} must be above 0{limit}, not {number:g}.")
    return number


def as_count(value: object, name: str) -> float:
    """Return ``value`` as a real number of at least 1. An integer stays one, however large."""
    is_whole = isinstance(value, numbers.Integral)
    number = as_integer(value, name, 1) if is_whole else as_real(value, name)
    if number < 1:
        raise ValueError(f"{name} must be at least 1, not {number:g}.")
    return number


def as_choice(value: object, name: str, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def as_finite_array(values: ArrayLike, name: str) -> NDArray[np.float64]:
    """Return a read-only float64 copy of ``values``, naming the first entry that is not finite."""
    if hasattr(values, "toarray"):
        values = values.toarray()
    try:
        if np.asarray(values).dtype.kind == "c":
            raise ValueError("it is complex")
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None
    if not np.isfinite(array).all():
        place = tuple(int(i) for i in np.argwhere(~np.isfinite(array))[0])
        raise ValueError(f"{name}{list(place)} is {array[place]}. Remove or fill that entry.")
    array.flags.writeable = False
    return array


def checked_seed(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else as_integer(seed, "seed")


def install_hint(extra: str) -> str:
    """Return the sentence that tells a user how to install an extra."""
    return f'Install it from a clone of qchoose with: pip install ".[{extra}]"'


def require(module: str, extra: str) -> ModuleType:
    """Import ``module``, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"This needs {module.split('.')[0]}. {install_hint(extra)}") from error
