"""Arrays of any interface: what ``qp.math`` lacks, and the means of sums of Pauli Z strings."""

from collections.abc import Hashable, Sequence

import numpy as np
import pennylane as qp
from autograd.extend import defvjp, primitive
from pennylane.typing import TensorLike

from qchoose.algebra.spaces.space import Bits
from qchoose.templates.arguments import alike

ZTerms = Sequence[tuple[Sequence[Hashable], TensorLike]]


def times(first: TensorLike, second: TensorLike) -> TensorLike:
    first, second = alike(first, second)
    return first * second


def plus(first: TensorLike, second: TensorLike) -> TensorLike:
    first, second = alike(first, second)
    return first + second


def binned(weights: TensorLike, bins: np.ndarray, size: int) -> TensorLike:
    """The sum of the weights in each bin."""
    interface = qp.math.get_interface(weights)
    if interface == "jax":
        return qp.math.zeros(size, like="jax", dtype=weights.dtype).at[bins].add(weights)
    if interface == "torch":
        return weights.new_zeros(size).index_add(0, alike(weights, bins)[1].long(), weights)
    return _bincount(weights, bins, size)


@primitive
def _bincount(weights: np.ndarray, bins: np.ndarray, size: int) -> np.ndarray:
    return np.bincount(bins, weights, size)


defvjp(_bincount, lambda _, weights, bins, size: lambda slopes: slopes[bins])


def z_sum(terms: ZTerms, bits: Bits, position: dict[Hashable, int]) -> TensorLike:
    """Σ coeff·Z⊗…⊗Z on each row of ``bits``. A wire without a position is in \\|0⟩.

    All terms on up to two wires make one quadratic form, so their number costs little.
    """
    n = bits.shape[1]
    signs = np.ones((len(bits), n + 1))
    signs[:, :n] -= 2.0 * bits
    total: TensorLike = np.zeros(len(bits))
    cells: dict[tuple[int, ...], TensorLike] = {}
    for wires, coeff in terms:
        places = sorted(position[wire] for wire in wires if wire in position)
        if len(places) > 2:
            total = plus(total, times(coeff, signs[:, places].prod(axis=1)))
        else:
            cell = (*places, n, n)[:2]
            cells[cell] = plus(cells[cell], coeff) if cell in cells else coeff
    if not cells:
        return total
    table = np.full((n + 1, n + 1), len(cells))
    table[tuple(np.array(list(cells)).T)] = np.arange(len(cells))
    form = qp.math.stack(alike(*cells.values(), 0.0))[table]
    signs, form = alike(signs, form)
    return plus(total, qp.math.sum(qp.math.dot(signs, form) * signs, axis=1))


def z_mean(
    terms: ZTerms, distribution: tuple[Bits, TensorLike], position: dict[Hashable, int]
) -> TensorLike:
    bits, probabilities = distribution
    return qp.math.sum(times(probabilities, z_sum(terms, bits, position)))
