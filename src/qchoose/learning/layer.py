"""Selection as a differentiable JAX layer."""

from collections.abc import Callable
from typing import Unpack

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.typing import ArrayLike

from qchoose._checks import as_integer, as_positive
from qchoose.devices.backend import DeviceLike
from qchoose.problems.constraints import Cardinality, LabelledOptions
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.results.records import Status
from qchoose.results.result import Result, SolverSettings
from qchoose.solvers.solve import solve


def selection_layer(
    k: Cardinality,
    solver: SolverSettings | None = None,
    *,
    noise: float = 0.1,
    samples: int = 32,
    smooth: bool = False,
    device: DeviceLike = "auto",
    on_result: Callable[[Result], object] | None = None,
    **constraints: Unpack[LabelledOptions],
) -> Callable[[ArrayLike, ArrayLike, jax.Array], jax.Array]:
    """Make a function ``select(sigma, mu, key)`` that returns the x minimising ½ xᵀΣx − μᵀx.

    It works under ``jax.jit``, ``jax.grad`` and ``jax.vmap``. Its derivative is that of the mean
    choice when Gaussian noise is added to μ (Berthet et al., 2020, as in ``optax.perturbations``).
    Mixed partial derivatives of the optimal value commute, so the same solves give the derivative
    in Σ too. A call costs one solve, and ``samples`` more when it is differentiated or smooth.
    Input that is not finite gives NaN, as elsewhere in JAX.

    Args:
        k: how many items to pick
        solver: any solver of quadratic problems; by default :class:`GAS`
        noise: the standard deviation of the perturbation, in the units of μ
        samples: the perturbed solves behind a derivative
        smooth: return the mean of the perturbed choices, in place of the 0/1 choice
        device: as in :func:`solve`
        on_result: called with the :class:`Result` of every solve, for instance to count queries
        **constraints: ``labels``, ``include``, ``exclude`` and ``groups``, as in :class:`Problem`

    Example:
        >>> import jax, jax.numpy as jnp
        >>> select = qc.selection_layer(1, qc.Exhaustive(), noise=1.0, samples=200)
        >>> sigma, mu, key = jnp.eye(3), jnp.array([0.0, 0.5, 0.2]), jax.random.key(0)
        >>> print(jax.jit(select)(sigma, mu, key))
        [0. 1. 0.]
        >>> print(jnp.sign(jax.grad(lambda mu: select(sigma, mu, key)[0])(mu)))
        [ 1. -1. -1.]
    """
    noise, samples = as_positive(noise, "noise"), as_integer(samples, "samples", 1)
    if "maximize" in constraints:
        raise ValueError("The layer minimises. To maximise, negate sigma and mu.")

    def solve_rows(sigma: ArrayLike, means: ArrayLike, seeds: ArrayLike) -> np.ndarray:
        sigma, means = np.asarray(sigma), np.asarray(means)
        choices = np.full_like(means, np.nan)
        for choice, mu, seed in zip(choices, means, np.asarray(seeds).tolist(), strict=True):
            if np.isfinite(sigma).all() and np.isfinite(mu).all():
                problem = QuadraticProblem(sigma, mu, k, **constraints)
                result = solve(problem, solver, device=device, seed=seed)
                if result.status is Status.INTERRUPTED:
                    raise KeyboardInterrupt
                if on_result is not None:
                    on_result(result)
                choice[:] = result.x
        return choices

    def choose(sigma: jax.Array, means: jax.Array, key: jax.Array) -> jax.Array:
        seeds = jax.random.bits(key, (len(means),), jnp.uint32)
        shape = jax.ShapeDtypeStruct(means.shape, means.dtype)
        return jax.pure_callback(solve_rows, shape, sigma, means, seeds, vmap_method="sequential")

    def perturb(
        sigma: jax.Array, mu: jax.Array, key: jax.Array
    ) -> tuple[jax.Array, jax.Array, jax.Array]:
        noise_key, solver_key = jax.random.split(key)
        shifts = optax.perturbations.Normal().sample(noise_key, (samples, len(mu)), mu.dtype)
        plain = choose(sigma, mu[None], key)[0]
        return plain, choose(sigma, mu + noise * shifts, solver_key), shifts

    @jax.custom_jvp
    def layer(sigma: jax.Array, mu: jax.Array, key: jax.Array) -> jax.Array:
        return (
            perturb(sigma, mu, key)[1].mean(axis=0) if smooth else choose(sigma, mu[None], key)[0]
        )

    @layer.defjvp
    def layer_jvp(
        primals: tuple[jax.Array, ...], tangents: tuple[jax.Array, ...]
    ) -> tuple[jax.Array, jax.Array]:
        plain, choices, shifts = perturb(*primals)

        def gain(x: jax.Array) -> jax.Array:
            return x @ tangents[1] - ((x @ tangents[0]) * x).sum(axis=-1) / 2

        # Subtracting the unperturbed choice leaves the mean as it is, and lowers the variance.
        slope = (gain(choices) - gain(plain)) @ shifts / (samples * noise)
        return choices.mean(axis=0) if smooth else plain, slope

    def select(sigma: ArrayLike, mu: ArrayLike, key: jax.Array) -> jax.Array:
        sigma, mu = jnp.asarray(sigma, float), jnp.asarray(mu, float)
        # Shapes and constraints are checked here, where an error is not wrapped by a callback.
        QuadraticProblem(np.zeros(sigma.shape), np.zeros(mu.shape), k, **constraints)
        return layer(sigma, mu, key)

    return select
