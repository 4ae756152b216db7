"""A fingerprint of an operation. Python's ``hash`` will not do: it takes −1 for −2."""

import hashlib

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires


def digest(value: object) -> bytes:
    """Sixteen bytes that differ wherever the values do, and are the same in every process."""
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
