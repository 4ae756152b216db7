"""The weights of a chosen portfolio, as a differentiable JAX function."""

from functools import partial
from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from qchoose.common.checks import as_integer, is_traced
from qchoose.common.jit_cache import bounded_jit
from qchoose.common.precision import can_stage_float64, float64
from qchoose.learning.active_set import bounded_weights
from qchoose.learning.parity_weights import parity_weights
from qchoose.problems.alignment import in_one_order
from qchoose.problems.covariance import NOT_SEMIDEFINITE, TOLERATED
from qchoose.problems.mandates import WeightRange, asks_risk_parity, checked_range

Pair = tuple[jax.Array, jax.Array]

# Taken at import: inside a callback, subnormal numbers are off, and finfo then warns.
_EPSILON = {np.dtype(kind): float(jnp.finfo(kind).eps) for kind in ("float32", "float64")}
_NO_PARITY = (
    "Risk parity needs a positive semidefinite sigma, and a risk for each held asset and for each "
    "long mix of them."
)


def portfolio_weights(
    sigma: ArrayLike,
    mu: ArrayLike,
    x: ArrayLike,
    risk_aversion: ArrayLike = 1.0,
    weights: WeightRange | Literal["risk-parity"] = (0.0, 1.0),
    *,
    k: int | None = None,
) -> jax.Array:
    """The weights that minimise γ/2·wᵀΣw − μᵀw on the assets of the 0/1 vector ``x``.

    They lie in ``weights`` and add up to 1; the other assets get 0. The function solves in
    float64 and answers in JAX's default precision. It works under ``jax.jit`` and ``jax.vmap``,
    and is differentiable in Σ, μ and γ. Labelled inputs meet by label, in the order of ``sigma``.

    With ``weights="risk-parity"`` they are the weights that equalise the assets' risks, on which
    μ and γ have no bearing.

    A γΣ that is not convex in the held weights is refused, and under a transformation gives NaN.

    Args:
        k: the most ones that ``x`` has, as a Python integer. It saves time where ``x`` is traced.

    Returns:
        a weight for each of the n assets

    Raises:
        ValueError: if the shapes do not match, the held assets' bounds cannot add up to 1, or γΣ is
            not convex in their weights

    Example:
        >>> import jax
        >>> sigma, mu = np.diag([0.04, 0.04, 0.09]), np.array([0.10, 0.06, 0.02])
        >>> first = lambda mu: qc.portfolio_weights(sigma, mu, [1, 1, 0], 4.0)[0]
        >>> print(np.asarray(first(mu)).round(3), np.asarray(jax.grad(first)(mu)).round(3))
        0.625 [ 3.125 -3.125  0.   ]
    """
    _, (sigma, mu, x) = in_one_order(None, sigma=sigma, mu=mu, x=x)
    is_parity = asks_risk_parity(weights)
    (low, high), n = checked_range((0, 1) if is_parity else weights), np.shape(mu)[-1]
    if not is_traced(x):
        count = int(np.count_nonzero(x))
        if not count * low - 1e-12 <= 1 <= count * high + 1e-12 or count > (k or n):
            raise ValueError(
                f"x has {count} ones: more than k, or too many or too few for {weights}."
            )
        k = k or count
    sigma, mu = jnp.asarray(sigma, float), jnp.asarray(mu, float)
    flags, held = jax.lax.top_k(
        jax.lax.stop_gradient(jnp.asarray(x, float)), as_integer(k or n, "k", 1, n)
    )
    matrix = (sigma[held][:, held] + sigma[held][:, held].T) / 2
    if is_parity:
        found = parity_weights(matrix, flags > 0.5)
    else:
        matrix = matrix * risk_aversion
        found, _ = _solution(matrix, mu[held], flags > 0.5, low, high)
    is_nan = not is_traced(found) and jnp.isnan(found).any()
    if is_nan and jnp.isfinite(matrix).all() and jnp.isfinite(mu[held]).all():
        raise ValueError(_NO_PARITY if is_parity else NOT_SEMIDEFINITE)
    return jnp.zeros_like(mu).at[held].set(found)


@partial(jax.custom_jvp, nondiff_argnums=(3, 4))
def _solution(
    matrix: jax.Array, vector: jax.Array, held: jax.Array, low: float, high: float
) -> Pair:
    """The weights, and a factor F such that F·Fᵀ is their response to ``vector``.

    The product would hold huge entries for near twins, whose rounding would swamp the rest.
    """

    def solve(matrix: jax.Array, vector: jax.Array, held: jax.Array) -> Pair:
        with float64():
            return _in_float64(matrix, vector, held, low, high)

    if can_stage_float64() or not any(map(is_traced, (matrix, vector, held))):
        return solve(matrix, vector, held)
    return jax.pure_callback(
        solve, (vector, matrix), matrix, vector, held, vmap_method="sequential"
    )


@bounded_jit
def _in_float64(
    matrix: jax.Array, vector: jax.Array, held: jax.Array, low: float, high: float
) -> Pair:
    precision, matrix = (
        vector.dtype,
        jnp.where(jnp.outer(held, held), matrix, 0).astype(jnp.float64),
    )
    size = abs(matrix).max() * jnp.sqrt(held.sum().astype(matrix.dtype))
    curvatures, directions = _along_the_budget(matrix, held)
    convex = matrix - (directions * jnp.minimum(curvatures, 0)) @ directions.T
    weights, free = bounded_weights(convex, vector.astype(jnp.float64), held, low, high)
    validity = jnp.where(curvatures[0] < -TOLERATED * size, jnp.nan, 1)
    # Along a flat direction the weights are not unique, and are taken to stay as they are.
    curvatures, directions = _along_the_budget(convex, free)
    is_curved = curvatures > 8 * _EPSILON[precision] * size
    factor = directions * jnp.where(is_curved, jax.lax.rsqrt(abs(curvatures)), 0)
    return (validity * weights).astype(precision), (validity * factor).astype(precision)


def _along_the_budget(matrix: jax.Array, moving: jax.Array) -> Pair:
    """The eigensystem on the moves of the ``moving`` weights that keep their sum."""
    mask = moving.astype(matrix.dtype)
    projector = jnp.diag(mask) - jnp.outer(mask, mask) / jnp.maximum(mask.sum(), 1)
    curvatures, directions = jnp.linalg.eigh(projector @ matrix @ projector)
    return curvatures, projector @ directions


@_solution.defjvp
def _solution_jvp(
    low: float, high: float, primals: tuple[jax.Array, ...], tangents: tuple[jax.Array, ...]
) -> tuple[Pair, Pair]:
    # Written out, so that derivatives of every order run in the caller's precision.
    weights, factor = _solution(primals[0], primals[1], primals[2], low, high)
    slope = factor @ (factor.T @ (tangents[1] - tangents[0] @ weights))
    return (weights, factor), (slope, -factor @ (factor.T @ tangents[0] @ factor) / 2)
