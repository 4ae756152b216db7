"""An Optax loop that does not lose its last good parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import optax

from qchoose.algebra.spaces.space import Floats
from qchoose.common.checks import as_integer


@dataclass(frozen=True, eq=False)
class Training:
    """The outcome of :func:`train`.

    Attributes:
        params: the last parameters at which the loss was finite
        losses: the loss before the first step and after each one

    Example:
        >>> import optax
        >>> qc.train(lambda x: x**2, 1.0, optax.sgd(0.25), steps=2).losses
        array([1.    , 0.25  , 0.0625])
    """

    params: optax.Params
    losses: Floats


class TrainingError(FloatingPointError):
    """The loss or its gradient is not finite. ``params`` and ``losses`` are the last good ones.

    Example:
        >>> import jax.numpy as jnp, optax
        >>> try:
        ...     qc.train(jnp.log, 1.5, optax.sgd(1.0), steps=10)
        ... except qc.TrainingError as error:
        ...     print(f"{error.params:.2f} after {len(error.losses) - 1} step")
        0.83 after 1 step
    """

    def __init__(self, message: str, params: optax.Params, losses: Floats) -> None:
        super().__init__(message)
        self.params, self.losses = params, losses

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (str(self), self.params, self.losses)


def train(
    loss: Callable[..., jax.Array],
    params: optax.Params,
    optimizer: optax.GradientTransformation,
    steps: int,
    *,
    key: jax.Array | None = None,
    jit: bool = True,
) -> Training:
    """Minimise ``loss`` with any Optax optimiser, those with a line search included.

    Args:
        loss: a JAX function ``loss(params)``, or ``loss(params, key)`` if a key is given
        params: the first parameters, as any pytree
        optimizer: the Optax optimiser
        steps: the number of updates
        key: a JAX random key, from which each step gets its own
        jit: whether to compile the step

    Returns:
        a :class:`Training`, with the last parameters and each step's loss

    Raises:
        ValueError: if ``steps`` or another argument is not valid
        TrainingError: at the first loss or gradient that is not finite

    Example:
        >>> import optax
        >>> training = qc.train(lambda x: (x - 3) ** 2, 0.0, optax.lbfgs(), steps=3)
        >>> print(f"{training.params:.3f}")
        3.000
    """
    steps = as_integer(steps, "steps")
    if not hasattr(optimizer, "update"):
        raise ValueError(f"optimizer must be such as optax.adam(0.05), not {optimizer!r}.")
    transformation = optax.with_extra_args_support(optimizer)

    def step(
        params: optax.Params, state: optax.OptState, number: int
    ) -> tuple[optax.Params, optax.OptState, jax.Array, jax.Array]:
        def value_fn(params: optax.Params) -> jax.Array:
            return loss(params) if key is None else loss(params, jax.random.fold_in(key, number))

        value, grad = jax.value_and_grad(value_fn)(params)
        updates, state = transformation.update(
            grad, state, params, value=value, grad=grad, value_fn=value_fn
        )
        is_smooth = jnp.array([jnp.isfinite(leaf).all() for leaf in jax.tree.leaves(grad)]).all()
        return optax.apply_updates(params, updates), state, value, is_smooth

    compiled = jax.jit(step) if jit else step
    good = params = jax.tree.map(jnp.asarray, params)
    state, losses = transformation.init(params), []
    for number in range(steps + 1):
        following, state, value, is_smooth = compiled(params, state, number)
        if np.isfinite(value):
            good = params
            losses.append(float(value))
        if not np.isfinite(value) or (number < steps and not is_smooth):
            fault = "The gradient is not finite" if np.isfinite(value) else f"The loss is {value}"
            raise TrainingError(
                f"{fault} after {number} steps. Lower the learning rate, or check the data. The "
                "last good parameters are in this error's .params.",
                good,
                np.array(losses),
            )
        params = following
    return Training(good, np.array(losses))
