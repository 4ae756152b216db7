"""A compiled mean and its adjoint gradient, as a function that JAX can transform."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from qchoose.algebra.spaces.space import Floats

Pair = tuple[jax.Array, jax.Array]


def differentiable(
    mean: Callable[[Floats, bool], Floats], reference: Callable[[jax.Array], jax.Array]
) -> Callable[[jax.Array], jax.Array]:
    """``mean(angles, with_slopes)`` gives the value and the first derivatives, in either mode.

    Higher derivatives are those of ``reference``, which is the same function in plain JAX.
    """

    @jax.custom_jvp
    def value(angles: jax.Array) -> jax.Array:
        return _called(mean, angles, False)[0]

    @jax.custom_jvp
    def with_slopes(angles: jax.Array) -> jax.Array:
        return _called(mean, angles, True)

    @value.defjvp
    def first_order(points: tuple[jax.Array], moves: tuple[jax.Array]) -> Pair:
        both = with_slopes(*points)
        return both[0], both[1:] @ moves[0]

    @with_slopes.defjvp
    def higher_order(points: tuple[jax.Array], moves: tuple[jax.Array]) -> Pair:
        def plain(angles: jax.Array) -> jax.Array:
            return jnp.hstack(jax.value_and_grad(reference)(angles)).astype(angles.dtype)

        return jax.jvp(plain, points, moves)

    return value


def _called(
    mean: Callable[[Floats, bool], Floats], angles: jax.Array, with_slopes: bool
) -> jax.Array:
    if not isinstance(angles, jax.core.Tracer):
        return jnp.asarray(mean(np.array(angles, np.float64), with_slopes), angles.dtype)
    dtype, size = angles.dtype, 1 + with_slopes * len(angles)

    def on_bytes(given: jax.Array) -> np.ndarray:
        numbers = np.array(given).view(dtype).ravel().astype(np.float64)
        return mean(numbers, with_slopes).astype(dtype).view(np.uint8).reshape(size, -1)

    # Numbers cross as bytes: the callback's thread does not see a local float64 setting.
    shape = jax.ShapeDtypeStruct((size, dtype.itemsize), np.uint8)
    given = jax.lax.bitcast_convert_type(angles, np.uint8)
    answer = jax.pure_callback(on_bytes, shape, given, vmap_method="sequential")
    return jax.lax.bitcast_convert_type(answer, dtype)
