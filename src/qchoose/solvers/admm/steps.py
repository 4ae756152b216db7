"""The classical steps of Algorithm 2, as pure JAX functions.

With aᵢ = x₁ᵢ·(d + C·x₂)ᵢ, both splits minimise 2p·Σaᵢ² − 2(Σaᵢ)² plus the mean-variance term. The
paper has d = 0 and C = Σ, with that term on x₂. The balanced split moves it, and Σ's diagonal d,
to x₁, where they are already quadratic.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import jax.scipy.linalg
import numpy as np
from jax.typing import ArrayLike

from qchoose.common.checks import as_choice, as_integer
from qchoose.common.precision import float64
from qchoose.problems.alignment import in_one_order

Array: TypeAlias = jax.Array | np.ndarray
Value = TypeVar("Value")


class Model(NamedTuple):
    sigma: Array
    mu: Array
    tradeoff: Array | float
    compared: Array | float
    balanced: Array | float = 0.0


class Iterate(NamedTuple):
    x1: Array
    x2: Array
    y: Array
    w: Array


def admm_x2_step(
    sigma: ArrayLike,
    mu: ArrayLike,
    x1: ArrayLike,
    y: ArrayLike,
    w: ArrayLike,
    *,
    tradeoff: ArrayLike,
    beta: ArrayLike,
    k: int,
    pairs: str = "all",
) -> jax.Array:
    """The minimiser of Eq. 26, (2Q + λΣ + βI)⁻¹(λμ + w + β(x₁ − y)), by a Cholesky solve.

    Like the other steps, it is compiled once for each shape, computes in float64 whatever JAX's
    x64 flag says, and works under ``jax.grad`` and ``jax.vmap``. Before JAX 0.8, ``jax.grad``
    needs that flag on.

    Args:
        sigma: the covariance Σ
        mu: the expected returns μ
        x1: the new binary iterate
        y: the current slack
        w: the current multiplier
        tradeoff: λ
        beta: β
        k: the number of nonzero entries of ``x1``, as a Python integer. Q has rank at most k, and
            is built from k rows of Σ.
        pairs: as in :class:`RiskParityProblem`

    Example:
        >>> zero = np.zeros(2)
        >>> print(qc.admm_x2_step(np.eye(2), zero, [1, 0], zero, zero, tradeoff=1, beta=5, k=1))
        [0.5 0. ]
    """
    _, (sigma, mu, x1, y, w) = in_one_order(None, sigma=sigma, mu=mu, x1=x1, y=y, w=w)
    n = np.shape(mu)[-1]
    k = as_integer(k, "k", 0, n)
    if isinstance(x1, np.ndarray | list) and np.count_nonzero(x1) > k:
        raise ValueError(f"x1 has {np.count_nonzero(x1)} nonzero entries, but k is {k}.")
    compared = n if as_choice(pairs, "pairs", ("all", "held")) == "all" else k
    model = Model._make([sigma, mu, tradeoff, compared, 0.0])
    return in_float64(partial(x2_step, k=k), model, x1, y, w, beta)


def admm_y_step(
    x1: ArrayLike, x2: ArrayLike, w: ArrayLike, *, zeta: ArrayLike, beta: ArrayLike
) -> jax.Array:
    """The minimiser of Eq. 27, (w + β(x₁ − x₂)) / (ζ + β).

    Example:
        >>> print(qc.admm_y_step([1, 0], [0.5, 0], [0, 2], zeta=1, beta=3))
        [0.375 0.5  ]
    """
    return in_float64(_y_step, *in_one_order(None, x1=x1, x2=x2, w=w)[1], zeta, beta)


def admm_w_step(
    x1: ArrayLike, x2: ArrayLike, y: ArrayLike, w: ArrayLike, *, beta: ArrayLike
) -> jax.Array:
    """The multiplier update, w + β(x₁ − x₂ − y).

    Example:
        >>> print(qc.admm_w_step([1, 0], [0.5, 0], [0.375, 0.5], [0, 2], beta=3))
        [0.375 0.5  ]
    """
    return in_float64(_w_step, *in_one_order(None, x1=x1, x2=x2, y=y, w=w)[1], beta)


def in_float64(function: Callable[..., Value], *arguments: object) -> Value:
    """Call ``function`` on float64 copies, so that integers and floats share one compilation."""

    def cast(value: object) -> object:
        if isinstance(value, Model | Iterate):
            return type(value)._make(map(cast, value))
        if isinstance(value, np.ndarray | np.generic | float | int):
            return np.asarray(value, dtype=np.float64)
        return jnp.asarray(value, dtype=jnp.float64)

    with float64():
        return function(*map(cast, arguments))


def lagrangian(model: Model, point: Iterate, zeta: Array, beta: Array) -> jax.Array:
    """Eq. 24."""
    x1, x2, y, w = point
    own = model.balanced * jnp.diagonal(model.sigma)
    risks = x1 * (own + model.sigma @ x2 - own * x2)
    # Centring avoids the cancellation in 2p·Σa² − 2(Σa)².
    mean = risks.sum() / jnp.maximum(model.compared, 1)
    disparity = (
        2 * model.compared * (((risks - mean) ** 2).sum() - (len(x1) - model.compared) * mean**2)
    )
    held = model.balanced * x1 + (1 - model.balanced) * x2
    mean_variance = model.tradeoff * (held @ model.sigma @ held / 2 - model.mu @ held)
    residual = x1 - x2 - y
    return (
        disparity + mean_variance + zeta / 2 * y @ y + w @ residual + beta / 2 * residual @ residual
    )


@partial(jax.jit, static_argnames="k")
def x2_step(model: Model, x1: Array, y: Array, w: Array, beta: Array, k: int) -> jax.Array:
    sigma, n = model.sigma, len(x1)
    own = model.balanced * jnp.diagonal(sigma)
    held = jax.lax.top_k(jnp.abs(x1), k)[1]
    rows = x1[held, None] * (
        sigma[held] - own[held, None] * jax.nn.one_hot(held, n, dtype=sigma.dtype)
    )
    total = x1 @ sigma - x1 * own
    # Q = 2p·rowsᵀ·rows − 2·total·totalᵀ, as one product.
    factors = jnp.vstack([rows, total])
    weights = jnp.append(jnp.full(k, 4.0) * model.compared, -4.0)
    curvature = (1 - model.balanced) * model.tradeoff
    matrix = (factors.T * weights) @ factors + curvature * sigma + beta * jnp.eye(n)
    own_risk_slope = (weights * jnp.append((x1 * own)[held], x1 @ own)) @ factors
    right = curvature * model.mu + w + beta * (x1 - y) - own_risk_slope
    # The matrix is symmetric, and its transpose is already in LAPACK's memory order.
    return jax.scipy.linalg.cho_solve(jax.scipy.linalg.cho_factor(matrix.T, lower=True), right)


@jax.jit
def _y_step(x1: jax.Array, x2: Array, w: Array, zeta: Array, beta: Array) -> jax.Array:
    return (w + beta * (x1 - x2)) / (zeta + beta)


@jax.jit
def _w_step(x1: Array, x2: Array, y: Array, w: jax.Array, beta: Array) -> jax.Array:
    return w + beta * (x1 - x2 - y)


@partial(jax.jit, static_argnames="k")
def advance(
    model: Model, old: Iterate, x1: Array, zeta: Array, beta: Array, k: int
) -> tuple[Iterate, dict[str, jax.Array]]:
    """Steps 2–5 of Algorithm 2 after the binary step gave ``x1``, with all that is recorded."""
    x2 = x2_step(model, x1, old.y, old.w, beta, k)
    y = _y_step(x1, x2, old.w, zeta, beta)
    new = Iterate(x1, x2, y, _w_step(x1, x2, y, old.w, beta))
    value, slopes = jax.value_and_grad(lagrangian, argnums=1)(model, new, zeta, beta)
    norm = jnp.linalg.norm
    slack_change = norm(y - old.y)
    return new, {
        "lagrangian": value,
        "descent": lagrangian(model, old, zeta, beta) - value,
        "guaranteed_descent": (beta / 2 - zeta**2 / beta)
        * (norm(x2 - old.x2) ** 2 + slack_change**2),
        # The feasible set is finite, so the subdifferential in x₁ contains 0.
        "subgradient_norm": norm(jnp.concatenate([slopes.x2, slopes.y, slopes.w])),
        "subgradient_bound": (beta + zeta / beta) * slack_change,
        "primal_residual": norm(x1 - x2 - y),
        "consistency": norm(x1 - x2),
        "slack_change": slack_change,
    }
