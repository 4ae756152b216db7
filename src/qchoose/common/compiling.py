"""Numba's compiler, with its cache wherever there is a folder for one."""

from collections.abc import Callable
from typing import TypeVar

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., object])


def compiled(function: Function) -> Function:
    try:
        return numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:  # no folder is writable, so each process compiles anew
        return numba.njit(nogil=True)(function)


def inlined(function: Function) -> Function:
    """For a step of a compiled loop, where a call would cost more than the step."""
    return register_jitable(forceinline=True)(function)
