"""Weights of equal risk, as a differentiable JAX function."""

import jax
import jax.numpy as jnp
import numpy as np

from qchoose.algebra.objectives.weight_rules import are_equal_risks, equal_risk_amounts
from qchoose.problems.covariance import TOLERATED


def parity_weights(sigma: jax.Array, held: jax.Array) -> jax.Array:
    """For a symmetric ``sigma``. They are NaN unless it gives the held assets equal risks."""
    amounts = held * _amounts(jnp.where(jnp.outer(held, held), sigma, jnp.eye(len(held))))
    return amounts / amounts.sum()


@jax.custom_jvp
def _amounts(sigma: jax.Array) -> jax.Array:
    shape = jax.ShapeDtypeStruct(sigma.shape[:1], sigma.dtype)
    return jax.pure_callback(_in_float64, shape, sigma, vmap_method="sequential")


def _in_float64(given: np.ndarray) -> np.ndarray:
    sigma = np.asarray(given, np.float64)
    if np.isfinite(sigma).all() and (sigma.diagonal() > 0).all():
        sizes = np.sqrt(sigma.diagonal())
        values, vectors = np.linalg.eigh(sigma / np.outer(sizes, sizes))
        if values[0] >= -TOLERATED * np.sqrt(len(sigma)):
            correlations = (vectors * values.clip(0)) @ vectors.T
            amounts = equal_risk_amounts(correlations)
            if are_equal_risks(amounts * (correlations @ amounts)):
                return (amounts / sizes).astype(given.dtype)
    return np.full(len(sigma), np.nan, given.dtype)


@_amounts.defjvp
def _amounts_jvp(
    primals: tuple[jax.Array], tangents: tuple[jax.Array]
) -> tuple[jax.Array, jax.Array]:
    """From Σy = 1/y, in relative changes of y, whose system is well scaled."""
    amounts = _amounts(primals[0])
    system = primals[0] * jnp.outer(amounts, amounts) + jnp.eye(len(amounts))
    return amounts, -amounts * jnp.linalg.solve(system, amounts * (tangents[0] @ amounts))
