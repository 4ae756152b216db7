"""The templates' data and wires: their checks, and their fingerprint."""

import hashlib
from collections.abc import Hashable, Iterable
from typing import TypeAlias

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.common.checks import as_integer, is_traced

WiresLike: TypeAlias = Wires | Iterable[Hashable] | Hashable


def is_constant(value: object) -> bool:
    """Whether no gradient can flow through ``value``, so that its zeros may be dropped."""
    return type(value) is np.ndarray or isinstance(value, float | int | np.number)


def as_data(value: TensorLike) -> TensorLike:
    """Stack a list, and make constants float64 and read-only, so that their gates can be kept."""
    if isinstance(value, list | tuple | range):
        value = np.array(value) if all(map(is_constant, value)) else qp.math.stack(value)
    if not is_constant(value):
        return value
    array = np.asarray(value)
    if np.iscomplexobj(array) or not np.isfinite(array).all():
        raise ValueError(f"Coefficients, thresholds and angles must be finite and real: {value}.")
    if array.dtype != np.float64 or array.flags.writeable:
        array = array.astype(np.float64)
        array.flags.writeable = False
    return array


def alike(*values: TensorLike) -> list[TensorLike]:
    """The values, such that they can be multiplied: Torch takes no NumPy array as a factor."""
    if qp.math.get_interface(*values) != "torch":
        return list(values)
    import torch

    tensors = [v if torch.is_tensor(v) else torch.as_tensor(np.array(v)) for v in values]
    return [t if t.is_complex() else t.double() for t in tensors]


def check_shape(value: TensorLike, shape: tuple[int, ...], name: str, reason: str) -> None:
    # JAX rebuilds pytrees around placeholders that have no shape.
    given = tuple(getattr(value, "shape", shape))
    if shape not in (given, given[1:]):
        raise ValueError(
            f"{name} has shape {given}, but needs {shape}, or a batch axis before that: {reason}."
        )


def as_threshold(value: TensorLike) -> TensorLike:
    threshold = as_data(value)
    check_shape(threshold, (), "threshold", "it is a single number")
    return threshold


def as_iterations(value: TensorLike) -> TensorLike:
    """A count, which may be traced."""
    if getattr(value, "shape", None) == () and not is_traced(value):
        value = value.item()
    if not is_traced(value):
        return as_integer(value, "iterations")
    if value.shape or value.dtype.kind not in "iu":
        raise ValueError(f"iterations must be one integer, not {value.aval}.")
    return value


def batch_last(vectors: TensorLike) -> TensorLike:
    """So that an entry of a batch of vectors is the batch of that entry."""
    return qp.math.transpose(vectors) if qp.math.ndim(vectors) == 2 else vectors


def as_wires(wires: WiresLike, name: str) -> Wires:
    try:
        register = Wires(() if wires is None else wires)
    except qp.wires.WireError as error:
        raise ValueError(f"{name} must be distinct wire labels: {error}") from None
    if not register and name != "work_wires":
        raise ValueError(f"{name} is empty. Give at least one wire.")
    return register


def frozen(value: object) -> object:
    if isinstance(value, list | tuple | range | np.ndarray):
        return tuple(map(frozen, value))
    return value


def digest(value: object) -> bytes:
    """Sixteen bytes that differ wherever the values do, and are the same in every process.

    Python's ``hash`` will not do: it takes −1 for −2.
    """
    if is_traced(value):
        return digest(str(id(value)))
    known = getattr(value, "digest", None)
    if isinstance(known, bytes):
        return known
    if isinstance(value, Operator):
        # The default prints the data, and NumPy prints long arrays with their middle left out.
        data = [
            str(id(d)) if qp.math.is_abstract(d) else np.asarray(qp.math.unwrap([d])[0])
            for d in value.data
        ]
        settings = [*value.hyperparameters.items(), getattr(value, "operands", ())]
        return digest([value.name, value.wires, settings, data])
    if isinstance(value, np.ndarray):
        content = f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif isinstance(value, tuple) and all(type(entry) is int for entry in value):
        content = repr(value).encode()
    elif isinstance(value, list | tuple):
        content = b"".join([b"(", *map(digest, value)])
    else:
        content = repr(value.labels if isinstance(value, Wires) else value).encode()
    return hashlib.blake2b(content, digest_size=16).digest()
