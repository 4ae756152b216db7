"""Feature selection by relevance and redundancy."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.spaces.space import Floats
from qchoose.common.checks import as_finite_array, as_real
from qchoose.problems.constraints import LabelledOptions
from qchoose.problems.models.samples import deviations, row_shares, samples_of
from qchoose.problems.quadratic import QuadraticProblem


def feature_selection(
    features: ArrayLike,
    target: ArrayLike,
    k: int,
    *,
    redundancy: float = 1.0,
    categorical: bool | None = None,
    sample_weight: ArrayLike | None = None,
    **constraints: Unpack[LabelledOptions],
) -> QuadraticProblem:
    """The problem of finding k features that are relevant to a target and unlike each other.

    The objective, to be maximised, is the mean relevance of the chosen features minus
    ``redundancy`` times the mean absolute correlation of their pairs. Relevance is the absolute
    correlation with a numeric target, and the correlation ratio η with a categorical one. A
    constant feature has no relevance, and is fully redundant.

    Args:
        features: the table X, one row a sample. A DataFrame gives the labels.
        target: the vector y. A Series is aligned with a DataFrame by their index.
        k: how many features to pick
        redundancy: the weight of the redundancy term
        categorical: whether y holds classes. By default text does, and so do integers with at
            most 20 distinct values and, beyond two, five samples a value.
        sample_weight: each row's weight in the correlations
        **constraints: ``labels`` and the constraints of :class:`Problem`

    Returns:
        a :class:`QuadraticProblem` that maximises, with an item for each feature

    Raises:
        ValueError: if the table and the target do not match, or hold values that cannot be used
        InfeasibleError: if the constraints plainly contradict each other

    Example:
        >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 200))
        >>> table = np.column_stack([a, a + noise, b, noise])
        >>> qc.solve(qc.feature_selection(table, a + b, k=2), seed=0).selected
        (0, 2)
    """
    table, y, constraints["labels"], has_categories = samples_of(
        features, target, constraints.get("labels"), ("features", "target")
    )
    if not isinstance(k, int | np.integer):
        raise ValueError(f"k must be an integer, not {k!r}: the objective is a mean over k items.")
    if categorical is None:
        categorical = has_categories or holds_classes(y)
    shares = row_shares(sample_weight, features, target, len(y))
    if not shares.all():
        table, y, shares = table[shares > 0], y[shares > 0], shares[shares > 0]
    unit = _unit_columns(table, shares)
    if categorical:
        _, classes, counts = np.unique(y.astype(str), return_inverse=True, return_counts=True)
        if 2 * len(counts) > len(y) and len(counts) > 2:
            raise ValueError(
                f"target has {len(counts)} classes in {len(y)} samples, so noise would look "
                "relevant. Merge rare classes, or give numbers with categorical=False."
            )
        sums = np.zeros((len(counts), table.shape[1]))
        np.add.at(sums, classes, unit * np.sqrt(shares)[:, None])
        relevance = np.sqrt((sums**2 / np.bincount(classes, shares)[:, None]).sum(axis=0))
    else:
        relevance = abs(unit.T @ _unit_columns(as_finite_array(y, "target")[:, None], shares)[:, 0])
    if len(set(y.tolist())) < 2:
        raise ValueError("target is constant, so no feature is relevant to it.")
    overlap = abs(unit.T @ unit)
    constant = ~unit.any(axis=0)
    overlap[constant], overlap[:, constant] = 1, 1
    np.fill_diagonal(overlap, 0)
    pair_weight = as_real(redundancy, "redundancy") / max(k * (k - 1) / 2, 1)
    return QuadraticProblem(
        -pair_weight * overlap, -relevance / max(k, 1), int(k), maximize=True, **constraints
    )


def holds_classes(y: np.ndarray) -> bool:
    if y.dtype.kind in "iu":
        return len(set(y)) <= min(20, max(2, len(y) / 5))
    return y.dtype.kind != "f"


def _unit_columns(table: Floats, shares: Floats) -> Floats:
    rows = deviations(table, shares)[1]
    return rows / np.where(rows.any(axis=0), np.linalg.norm(rows, axis=0), 1)
