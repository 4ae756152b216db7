"""A small convex quadratic over weights, by an active-set method that JAX can trace.

It is ½ wᵀAw − bᵀw with low ≤ w ≤ high and Σw = 1, on the slots that a mask holds (Nocedal and
Wright, 2006, Algorithm 16.3). A must be positive semidefinite where Σw = 0. A callback to DAQP
would leave a compiled training step once for each element of a ``vmap``.
"""

import jax
import jax.numpy as jnp

# Keeps a singular A solvable. In units of A's size, it costs the value at most this much.
RIDGE = 1e-12


def bounded_weights(
    matrix: jax.Array, vector: jax.Array, held: jax.Array, low: float, high: float
) -> tuple[jax.Array, jax.Array]:
    """The weights, and which of them are free, and not at an end."""
    size, count = len(vector), jnp.maximum(held.sum(), 1)
    # A count that cannot meet the range gets the nearest range that it can.
    least, most = jnp.minimum(low, 1 / count), jnp.maximum(high, 1 / count)
    unit = jnp.maximum(abs(matrix * jnp.outer(held, held)).max(), abs(vector * held).max())
    unit = jnp.where(unit > 0, unit, 1)
    matrix, vector = matrix / unit + RIDGE * jnp.eye(size), vector / unit

    def on_face(side: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The minimiser where ``side`` pins weights to an end, and the slopes there."""
        free = held & (side == 0)
        pinned = jnp.where(held & (side != 0), jnp.where(side < 0, least, most), 0)
        inner = jnp.where(jnp.outer(free, free), matrix, jnp.eye(size))
        border = free.astype(matrix.dtype)
        system = jnp.block([[inner, border[:, None]], [border, 1.0 - free.any()]])
        right = jnp.append(jnp.where(free, vector - matrix @ pinned, 0), 1 - pinned.sum())
        solution = jnp.linalg.solve(system, right)
        weights = jnp.where(free, solution[:-1], pinned)
        return weights, matrix @ weights - vector + solution[-1]

    State = tuple[jax.Array, jax.Array, jax.Array, jax.Array]

    def step(state: State) -> State:
        weights, side, _, steps = state
        target, slopes = on_face(side)
        move = target - weights
        is_outside = (target < least - 1e-13) | (target > most + 1e-13)
        is_outside &= held & (side == 0) & ((held & (side == 0)).sum() > 1)
        room = jnp.where(is_outside, (jnp.where(move < 0, least, most) - weights) / move, jnp.inf)
        blocking, is_blocked = _first(room == room.min()), is_outside.any()
        regret = side * slopes
        leaving, can_leave = _first(regret == regret.max()), regret.max() > 1e-13
        pinned = jnp.where(blocking, jnp.sign(move), side)
        side = jnp.where(is_blocked, pinned, jnp.where(can_leave & leaving, 0, side))
        weights = jnp.where(is_blocked, weights + jnp.maximum(room.min(), 0) * move, target)
        return weights, side, is_blocked | can_leave, steps + 1

    start = (
        (held / count).astype(matrix.dtype),
        jnp.zeros_like(vector),
        jnp.array(True),
        jnp.array(0),
    )
    found, side, *_ = jax.lax.while_loop(lambda s: s[2] & (s[3] < 20 * size + 20), step, start)
    return found, held & (side == 0)


def _first(flags: jax.Array) -> jax.Array:
    """The first true flag alone. argmin would not compile inside a caller's float32 jit."""
    return flags & ~(jnp.tri(len(flags), k=-1, dtype=bool) & flags).any(axis=1)
