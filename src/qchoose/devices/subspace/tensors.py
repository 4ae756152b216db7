"""The few array operations that ``qp.math`` lacks for some interface."""

import numpy as np
import pennylane as qp
from autograd.extend import defvjp, primitive
from pennylane.typing import TensorLike


def alike(*values: TensorLike) -> list[TensorLike]:
    """The values, such that they can be multiplied: Torch takes no NumPy array as a factor."""
    if qp.math.get_interface(*values) != "torch":
        return list(values)
    import torch

    tensors = [v if torch.is_tensor(v) else torch.as_tensor(np.array(v)) for v in values]
    return [t if t.is_complex() else t.double() for t in tensors]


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
