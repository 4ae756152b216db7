"""Sums of Pauli Z strings, evaluated on bit strings."""

from collections.abc import Hashable, Sequence

import numpy as np
import pennylane as qp
from pennylane.typing import TensorLike

from qchoose.algebra.spaces.space import Bits
from qchoose.devices.subspace.tensors import alike, plus, times

ZTerms = Sequence[tuple[Sequence[Hashable], TensorLike]]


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
