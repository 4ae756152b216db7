"""``jax.jit`` with a bounded memory. JAX itself keeps a program for every shape it has seen."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import jax
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# A program takes a few MB and tens of memory mappings, and a tenth of a second to compile again.
KEPT_PROGRAMS = 8


def bounded_jit(function: Function) -> Function:
    """Compile ``function`` for its latest few shapes. Its keyword arguments are static."""

    @functools.lru_cache(maxsize=KEPT_PROGRAMS)
    def program(shapes: Hashable, **static: Hashable) -> Callable[..., Any]:
        # JAX frees a program with its function, so each one gets a function object of its own.
        return jax.jit(functools.wraps(function)(lambda *arrays: function(*arrays, **static)))

    @functools.wraps(function)
    def call(*arrays: Any, **static: Hashable) -> Any:
        return program(tuple(map(np.shape, jax.tree.leaves(arrays))), **static)(*arrays)

    return call  # type: ignore[return-value]
