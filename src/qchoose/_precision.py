"""float64 in JAX for the length of a block, without touching its global flag."""

from contextlib import AbstractContextManager

import jax
import jax.experimental


def float64() -> AbstractContextManager[object]:
    # JAX 0.8 moved the context manager out of jax.experimental.
    home = jax if hasattr(jax, "enable_x64") else jax.experimental
    return home.enable_x64(True)
