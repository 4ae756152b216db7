"""Problems from dimod's models."""

from typing import TYPE_CHECKING, Unpack

import numpy as np

from qchoose.problems.constraints import (
    Cardinality,
    SignedOptions,
)
from qchoose.problems.labels import check_item_count
from qchoose.problems.quadratic import QuadraticProblem

if TYPE_CHECKING:
    import dimod


def from_dimod(
    model: "dimod.BinaryQuadraticModel", k: Cardinality, **constraints: Unpack[SignedOptions]
) -> QuadraticProblem:
    """The problem of minimising a dimod ``BinaryQuadraticModel`` with k variables at 1.

    A spin model is converted, with +1 as picked. The objective equals the model's energy.

    Args:
        model: the binary quadratic model
        k: how many variables are 1, or ``None`` for no constraint
        **constraints: ``include``, ``exclude``, ``groups`` and ``maximize``

    Example:
        >>> import dimod
        >>> model = dimod.BQM({"a": -1, "b": -2, "c": -2}, {("b", "c"): 5}, 0.5, "BINARY")
        >>> qc.solve(qc.from_dimod(model, k=2), seed=0).objective
        -2.5
    """
    if not hasattr(model, "to_numpy_vectors"):
        raise ValueError(
            f"from_dimod takes a BinaryQuadraticModel, not a {type(model).__name__}. Pass the "
            "objective as one, and the constraints as k, include, exclude and groups."
        )
    labels = list(model.variables)
    check_item_count(len(labels))
    binary = model.change_vartype("BINARY", inplace=False)
    linear, (rows, columns, biases), offset = binary.to_numpy_vectors(variable_order=labels)
    sigma = np.zeros((len(labels), len(labels)))
    sigma[rows, columns] = sigma[columns, rows] = biases
    return QuadraticProblem(sigma, -linear, k, labels=labels, offset=offset, **constraints)
