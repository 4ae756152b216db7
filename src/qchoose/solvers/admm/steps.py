"""The classical steps of Algorithm 2, as pure JAX functions.

With the risks aᵢ = x₁ᵢ(Σx₂)ᵢ of p compared assets, the paper's g(x₁, x₂) is their disparity,
2p·Σaᵢ² − 2(Σaᵢ)².
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import jax.scipy.linalg
import numpy as np
from jax.typing import ArrayLike

from qchoose.algebra.objectives.loss import Split
from qchoose.common.checks import as_choice, as_integer, is_traced
from qchoose.common.jit_cache import bounded_jit
from qchoose.common.precision import float64
from qchoose.problems.alignment import in_one_order

# An array of NumPy or JAX, or a number.
Array: TypeAlias = Any
Value = TypeVar("Value")

# Fewer items are padded to this many, and their x₂ step uses all rows of Σ. That costs
# microseconds, where compiling again for each n and k would cost a tenth of a second.
FEW_ITEMS = 32


class Iterate(NamedTuple):
    x1: Array
    x2: Array
    y: Array
    w: Array

    @classmethod
    def at(cls, bits: np.ndarray) -> "Iterate":
        """Return the first iterate of Algorithm 2."""
        x, zero = bits.astype(np.float64), np.zeros(len(bits))
        return cls(x, x, zero, zero)


Lagrangian: TypeAlias = Callable[[Split, Iterate, Array, Array], Array]


def admm_x1_terms(
    sigma: ArrayLike,
    x2: ArrayLike,
    y: ArrayLike,
    w: ArrayLike,
    *,
    beta: ArrayLike,
    k: int,
    pairs: str = "all",
) -> tuple[jax.Array, jax.Array]:
    """Return the binary subproblem of Eq. 25, as ½xᵀ·form·x − linear·x plus a constant.

    The arguments are those of :func:`admm_x2_step`, with the current ``x2``.

    Returns:
        ``form`` and ``linear``, which :class:`QuadraticProblem` takes as ``sigma`` and ``mu``

    Raises:
        ValueError: if the arrays differ in length or in labels, or ``k`` or ``pairs`` is not valid

    Example:
        >>> zero = np.zeros(2)
        >>> form, linear = qc.admm_x1_terms(np.eye(2), [1, 0], zero, zero, beta=10, k=1)
        >>> print(form.tolist(), linear)
        [[14.0, 0.0], [0.0, 10.0]] [10.  0.]
    """
    sigma, x2, y, w = _aligned(sigma=sigma, x2=x2, y=y, w=w)
    return call_step(_x1_terms, (sigma, x2, y, w), beta, _compared(x2, k, pairs))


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
    """Minimise Eq. 26 by a Cholesky solve, which gives (2Q + λΣ + βI)⁻¹(λμ + w + β(x₁ − y)).

    Like the other steps, it is compiled once for all problems of up to 32 assets, and once for each
    larger shape, of which it keeps the latest eight. It computes in float64 whatever JAX's x64 flag
    says, and works under ``jax.grad`` and ``jax.vmap``. Before JAX 0.8, ``jax.grad`` needs that
    flag on.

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

    Returns:
        the new x₂

    Raises:
        ValueError: if the arrays differ in length or in labels, ``pairs`` is not valid, or ``x1``
            has more than ``k`` nonzero entries

    Example:
        >>> zero = np.zeros(2)
        >>> print(qc.admm_x2_step(np.eye(2), zero, [1, 0], zero, zero, tradeoff=1, beta=5, k=1))
        [0.5 0. ]
    """
    sigma, mu, x1, y, w = _aligned(sigma=sigma, mu=mu, x1=x1, y=y, w=w)
    split = Split._make([sigma, mu, tradeoff, _compared(mu, k, pairs), k])
    if isinstance(x1, np.ndarray | list) and np.count_nonzero(x1) > k:
        raise ValueError(f"x1 has {np.count_nonzero(x1)} nonzero entries, but k is {k}.")
    rank = FEW_ITEMS if np.shape(mu)[-1] <= FEW_ITEMS else int(k)
    return call_step(partial(_x2_step, rank=rank), (split, x1, y, w), beta)


def admm_y_step(
    x1: ArrayLike, x2: ArrayLike, w: ArrayLike, *, zeta: ArrayLike, beta: ArrayLike
) -> jax.Array:
    """Minimise Eq. 27, which gives (w + β(x₁ − x₂)) / (ζ + β).

    Returns:
        the new slack y

    Raises:
        ValueError: if the arrays differ in length or in labels

    Example:
        >>> print(qc.admm_y_step([1, 0], [0.5, 0], [0, 2], zeta=1, beta=3))
        [0.375 0.5  ]
    """
    return call_step(_y_step, _aligned(x1=x1, x2=x2, w=w), zeta, beta)


def admm_w_step(
    x1: ArrayLike, x2: ArrayLike, y: ArrayLike, w: ArrayLike, *, beta: ArrayLike
) -> jax.Array:
    """Update the multiplier to w + β(x₁ − x₂ − y).

    Returns:
        the new multiplier w

    Raises:
        ValueError: if the arrays differ in length or in labels

    Example:
        >>> print(qc.admm_w_step([1, 0], [0.5, 0], [0.375, 0.5], [0, 2], beta=3))
        [0.375 0.5  ]
    """
    return call_step(_w_step, _aligned(x1=x1, x2=x2, y=y, w=w), beta)


def admm_subgradient(
    sigma: ArrayLike,
    mu: ArrayLike,
    x1: ArrayLike,
    x2: ArrayLike,
    y: ArrayLike,
    w: ArrayLike,
    previous_y: ArrayLike,
    *,
    tradeoff: ArrayLike,
    zeta: ArrayLike,
    beta: ArrayLike,
    k: int,
    pairs: str = "all",
) -> tuple[jax.Array, jax.Array]:
    """Evaluate both sides of Proposition 7, at the iterate that followed ``previous_y``.

    Returns:
        ‖d‖, for a subgradient d of Eq. 24 by automatic differentiation, and its bound
        (β + ζ/β)‖y − previous_y‖

    Raises:
        ValueError: if the arrays differ in length or in labels, or ``k`` or ``pairs`` is not valid

    Example:
        >>> x1, x2, y, zero = [1, 0], [0.5, 0], [0.375, 0], np.zeros(2)
        >>> norm, bound = qc.admm_subgradient(
        ...     np.eye(2), zero, x1, x2, y, y, zero, tradeoff=0, zeta=1, beta=3, k=1, pairs="held"
        ... )
        >>> print(f"{norm:.2f} {bound:.2f}")
        0.85 1.25
    """
    vectors = {"x1": x1, "x2": x2, "y": y, "w": w, "previous_y": previous_y}
    sigma, mu, *point, previous_y = _aligned(sigma=sigma, mu=mu, **vectors)
    split = Split._make([sigma, mu, tradeoff, _compared(mu, k, pairs), k])
    measure = partial(subgradient, of=lagrangian)
    return call_step(measure, (split, Iterate(*point), previous_y), zeta, beta)


def _aligned(**arrays: ArrayLike) -> list[Array]:
    """Put the arrays into one order of their labels. A number may stand for a whole vector."""
    aligned = list(in_one_order(None, **arrays)[1])
    shapes = (np.shape(jnp.asarray(own) if isinstance(own, list) else own) for own in aligned)
    lengths = {name: shape[-1] for name, shape in zip(arrays, shapes, strict=True) if shape}
    if len(set(lengths.values()) - {1}) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"Each array needs one entry for each asset, but {listed}.")
    return aligned


def _compared(vector: ArrayLike, k: int, pairs: str) -> int:
    n = np.shape(vector)[-1]
    k = as_integer(k, "k", 0, n)
    return n if as_choice(pairs, "pairs", ("all", "held")) == "all" else k


def call_step(function: Callable[..., Value], arrays: Sequence[object], *numbers: object) -> Value:
    """Call a compiled step on float64 copies, so that integers and floats share one compilation.

    All small problems share it too. Their arrays are padded with zeros, which stand for assets
    that have no risk or return, and are not held.
    """

    def cast(value: object) -> object:
        if isinstance(value, Split | Iterate):
            return type(value)._make(map(cast, value))
        if isinstance(value, np.ndarray | np.generic | float | int):
            return np.asarray(value, dtype=np.float64)
        is_ready = isinstance(value, jax.Array) and value.dtype == np.float64
        return value if is_ready else jnp.asarray(value, dtype=jnp.float64)

    with float64():
        arrays, numbers = list(map(cast, arrays)), tuple(map(cast, numbers))
        if not (n := _length_to_pad(arrays, numbers)):
            return function(*arrays, *numbers)
        padded = function(*jax.tree.map(_padded, arrays), *numbers)
        return jax.tree.map(partial(_cut, n=n), padded)


def _length_to_pad(arrays: Sequence[Array], numbers: Sequence[Array]) -> int | None:
    """Return the number of items if they are few, and nothing is traced or broadcast."""
    if any(map(is_traced, jax.tree.leaves([arrays, numbers]))):
        return None
    parts = [(own.sigma, own.mu) if isinstance(own, Split) else own for own in arrays]
    lengths = {length for leaf in jax.tree.leaves(parts) for length in leaf.shape or (0,)}
    is_plain = len(lengths) == 1 and not any(number.ndim for number in numbers)
    return max(lengths) if is_plain and max(lengths) < FEW_ITEMS else None


def _padded(array: Array) -> np.ndarray:
    padded = np.zeros((FEW_ITEMS,) * array.ndim)
    padded[tuple(map(slice, array.shape))] = array
    return padded


def _cut(array: jax.Array, n: int) -> jax.Array:
    items = (slice(n),) * array.ndim
    # JAX would compile the slice, and keep that program for each n.
    return array[items] if is_traced(array) else jax.device_put(np.asarray(array)[items])


def lagrangian(split: Split, point: Iterate, zeta: Array, beta: Array) -> Array:
    """Evaluate the augmented Lagrangian of Eq. 24."""
    risks = point.x1 * (split.sigma @ point.x2)
    return disparity(risks, split.compared) + rest_of_lagrangian(split, point.x2, point, zeta, beta)


def disparity(risks: Array, compared: Array) -> Array:
    # Centring avoids the cancellation in 2p·Σa² − 2(Σa)².
    mean = risks.sum() / (compared + (compared == 0))
    return 2 * compared * (((risks - mean) ** 2).sum() - (len(risks) - compared) * mean**2)


def rest_of_lagrangian(split: Split, x: Array, point: Iterate, zeta: Array, beta: Array) -> Array:
    """Add up the mean-variance term f at ``x``, the slack's term h, and the constraint's terms."""
    x1, x2, y, w = point
    mean_variance = split.tradeoff * (x @ split.sigma @ x / 2 - split.mu @ x)
    residual = x1 - x2 - y
    return mean_variance + zeta / 2 * y @ y + w @ residual + beta / 2 * residual @ residual


def disparity_form(exposures: Array, compared: Array) -> Array:
    """Return the matrix A such that ½xᵀAx is the disparity of the risks xᵢ·exposuresᵢ."""
    arrays = exposures.__array_namespace__()
    return 4 * (compared * arrays.diag(exposures**2) - arrays.outer(exposures, exposures))


@bounded_jit
def subgradient(
    split: Split, point: Iterate, previous_y: Array, zeta: Array, beta: Array, *, of: Lagrangian
) -> tuple[jax.Array, jax.Array]:
    slopes = jax.grad(of, argnums=1)(split, point, zeta, beta)
    # The feasible set is finite, so the subdifferential in x₁ contains 0.
    norm = _norm(jnp.concatenate([slopes.x2, slopes.y, slopes.w]))
    return norm, (beta + zeta / beta) * _norm(point.y - previous_y)


def _norm(vector: Array) -> jax.Array:
    """Return the norm, with a gradient of 0 and not NaN at the zero vector, where a run ends."""
    square = vector @ vector
    return jnp.where(square == 0, 0, jnp.sqrt(jnp.where(square == 0, 1, square)))


@bounded_jit
def _x1_terms(
    sigma: Array, x2: Array, y: Array, w: Array, beta: Array, compared: Array
) -> tuple[jax.Array, jax.Array]:
    return disparity_form(sigma @ x2, compared) + beta * jnp.eye(len(x2)), beta * (x2 + y) - w


@bounded_jit
def _x2_step(split: Split, x1: Array, y: Array, w: Array, beta: Array, rank: int) -> jax.Array:
    rank = min(rank, len(x1))
    sigma, held = split.sigma, jax.lax.top_k(jnp.abs(x1), rank)[1]
    # Q = 2p·rowsᵀ·rows − 2·total·totalᵀ, as one product.
    factors = jnp.vstack([x1[held, None] * sigma[held], x1 @ sigma])
    weights = jnp.append(jnp.full(rank, 4.0) * split.compared, -4.0)
    matrix = (factors.T * weights) @ factors + split.tradeoff * sigma + beta * jnp.eye(len(x1))
    right = split.tradeoff * split.mu + w + beta * (x1 - y)
    # The matrix is symmetric, and its transpose is already in LAPACK's memory order.
    return jax.scipy.linalg.cho_solve(jax.scipy.linalg.cho_factor(matrix.T, lower=True), right)


@bounded_jit
def _y_step(x1: jax.Array, x2: Array, w: Array, zeta: Array, beta: Array) -> jax.Array:
    return (w + beta * (x1 - x2)) / (zeta + beta)


@bounded_jit
def _w_step(x1: Array, x2: Array, y: Array, w: jax.Array, beta: Array) -> jax.Array:
    return w + beta * (x1 - x2 - y)
