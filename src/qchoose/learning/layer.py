"""Selection as a differentiable JAX layer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Unpack

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.typing import ArrayLike

from qchoose.algebra.mandates.mandate import Mandate
from qchoose.common.checks import as_integer, as_positive
from qchoose.devices.backend import DeviceLike
from qchoose.learning.weights import portfolio_weights
from qchoose.problems.alignment import aligned, in_one_order
from qchoose.problems.base import Problem
from qchoose.problems.constraints import Cardinality, LabelledOptions, read_once
from qchoose.problems.covariance import semidefinite
from qchoose.problems.mandates import WeightRange, checked_range
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.problems.weighted import WeightedProblem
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
    weights: WeightRange | None = None,
    risk_aversion: float = 1.0,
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
        weights: the least and the most weight. The function then returns the weights of
            :func:`portfolio`, with ``risk_aversion``. Their derivative is the exact one for the
            choice, plus the perturbed one for a change of the choice.
        device: as in :func:`solve`
        on_result: called with the :class:`Result` of every solve, for instance to count queries
        **constraints: ``labels`` and the constraints of :class:`Problem`

    Returns:
        the function ``select``

    Raises:
        ValueError: if an argument is out of range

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
    if weights is None and risk_aversion != 1:
        raise ValueError("risk_aversion goes with weights. Without them, scale sigma.")
    gamma = as_positive(risk_aversion, "risk_aversion")
    constraints = read_once(constraints)
    run = partial(solve, solver=solver, device=device)
    layer = _Layer(k, constraints, weights, gamma, run, on_result, noise, samples, smooth)

    def select(sigma: ArrayLike, mu: ArrayLike, key: jax.Array) -> jax.Array:
        _, (sigma, mu) = in_one_order(constraints.get("labels"), sigma=sigma, mu=mu)
        sigma, mu = jnp.asarray(sigma, float), jnp.asarray(mu, float)
        # Shapes and constraints are checked here, where an error is not wrapped by a callback.
        layer.problem(np.zeros(sigma.shape), np.zeros(mu.shape))
        return _output(layer, sigma, mu, key)

    return select


@dataclass(frozen=True, eq=False)
class _Layer:
    k: Cardinality
    constraints: LabelledOptions
    weights: WeightRange | None
    gamma: float
    solve: Callable[..., Result]
    on_result: Callable[[Result], object] | None
    noise: float
    samples: int
    smooth: bool

    def problem(self, sigma: np.ndarray, mu: np.ndarray) -> Problem:
        if self.weights is None:
            return QuadraticProblem(sigma, mu, self.k, **self.constraints)
        matrix, vector, _ = aligned(sigma, mu, None)
        matrix = self.gamma * semidefinite((matrix + matrix.T) / 2)
        mandate = Mandate.of_range(*checked_range(self.weights), len(vector))
        return WeightedProblem(matrix, vector, self.k, mandate=mandate, **self.constraints)

    def choose(self, sigma: jax.Array, means: jax.Array, key: jax.Array) -> jax.Array:
        """The best choice for each row of ``means``, from solves outside JAX."""
        seeds = jax.random.bits(key, (len(means),), jnp.uint32)
        shape = jax.ShapeDtypeStruct(means.shape, means.dtype)
        return jax.pure_callback(self._solve, shape, sigma, means, seeds, vmap_method="sequential")

    def weigh(self, sigma: jax.Array, mu: jax.Array, x: jax.Array) -> jax.Array:
        """What the layer returns for the choice ``x``."""
        if self.weights is None:
            return x
        most = self.k if isinstance(self.k, int) else None
        own = portfolio_weights(sigma, mu, x, self.gamma, self.weights, k=most)
        return own.astype(mu.dtype) + 0 * x  # a NaN choice gives NaN weights

    def perturb(self, sigma: jax.Array, mu: jax.Array, key: jax.Array) -> tuple[jax.Array, ...]:
        """The shifts, the perturbed means, and what the layer returns at each of them."""
        noise_key, solver_key = jax.random.split(key)
        shifts = optax.perturbations.Normal().sample(noise_key, (self.samples, len(mu)), mu.dtype)
        means = mu + self.noise * shifts
        choices = self.choose(sigma, means, solver_key)
        return shifts, means, jax.vmap(partial(self.weigh, sigma))(means, choices)

    def _solve(self, sigma: ArrayLike, means: ArrayLike, seeds: ArrayLike) -> np.ndarray:
        sigma, means = np.asarray(sigma), np.asarray(means)
        choices = np.full_like(means, np.nan)
        for choice, mu, seed in zip(choices, means, np.asarray(seeds).tolist(), strict=True):
            if np.isfinite(sigma).all() and np.isfinite(mu).all():
                result = self.solve(self.problem(sigma, mu), seed=seed)
                if result.status is Status.INTERRUPTED:
                    raise KeyboardInterrupt
                if self.on_result is not None:
                    self.on_result(result)
                choice[:] = result.x
        return choices


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _output(layer: _Layer, sigma: jax.Array, mu: jax.Array, key: jax.Array) -> jax.Array:
    if layer.smooth:
        return layer.perturb(sigma, mu, key)[2].mean(axis=0)
    return layer.weigh(sigma, mu, layer.choose(sigma, mu[None], key)[0])


@_output.defjvp
def _output_jvp(
    layer: _Layer, primals: tuple[jax.Array, ...], tangents: tuple[jax.Array, ...]
) -> tuple[jax.Array, jax.Array]:
    sigma, mu, key = primals
    unperturbed = partial(layer.weigh, x=layer.choose(sigma, mu[None], key)[0])
    shifts, means, outputs = layer.perturb(*primals)
    kept = jax.vmap(partial(unperturbed, sigma))(means)
    value, exact = jax.jvp(unperturbed, (sigma, mu), tangents[:2])

    def gain(x: jax.Array) -> jax.Array:
        return x @ tangents[1] - layer.gamma * ((x @ tangents[0]) * x).sum(axis=-1) / 2

    # What the unperturbed choice gives is differentiated exactly, which lowers the variance.
    slope = exact + (gain(outputs) - gain(kept)) @ shifts / (layer.samples * layer.noise)
    return outputs.mean(axis=0) if layer.smooth else value, slope
