"""float64 in JAX for the length of a block, without touching its global flag."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import jax
import jax.experimental

# The processes in which JAX is safe to use. A forked worker inherits the set, but is not in it.
_safe_in = {os.getpid()}


def float64() -> AbstractContextManager[object]:
    _check_not_forked()
    # JAX 0.8 moved the context manager out of jax.experimental.
    home = jax if hasattr(jax, "enable_x64") else jax.experimental
    return home.enable_x64(True)


def can_stage_float64() -> bool:
    """Whether a block of ``float64`` can be part of a caller's ``jax.jit``."""
    return bool(jax.__version_info__ >= (0, 8) or jax.config.read("jax_enable_x64"))


def traced_in_float64(function: Callable[[jax.Array], jax.Array], x: jax.Array) -> jax.Array:
    """Compute in float64 where that can be staged, and answer in the caller's precision."""
    with float64() if can_stage_float64() else nullcontext():
        value = function(x.astype(float))
    return value if value.dtype == bool else value.astype(float)


def _check_not_forked() -> None:
    if os.getpid() in _safe_in:
        return
    # JAX has no public way to ask this without starting.
    from jax._src.xla_bridge import backends_are_initialized

    if backends_are_initialized():
        raise ValueError(
            "This process was forked after JAX had started, so JAX would hang here. Use "
            'ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")).'
        )
    _safe_in.add(os.getpid())
