"""Feature selection by relevance and redundancy."""

import warnings
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from qchoose.algebra.spaces.space import Floats
from qchoose.common.checks import as_finite_array, as_real
from qchoose.problems.constraints import LabelledOptions
from qchoose.problems.models.samples import deviations, row_shares, samples_of
from qchoose.problems.quadratic import QuadraticProblem

# Whole numbers with up to MAX_CLASSES values are classes. Up to MAX_CODES, they may be.
MAX_CLASSES, MAX_CODES = 20, 1000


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
    constant feature has no relevance, and is fully redundant. A feature of dtype ``category`` gets
    the largest correlation that any numbers for its categories would give.

    Args:
        features: the table X, one row a sample. A DataFrame gives the labels.
        target: the vector y. A Series is aligned with a DataFrame by their index.
        k: how many features to pick
        redundancy: the weight of the redundancy term
        categorical: whether y holds classes. By default text does, and so do whole numbers with at
            most 20 distinct values and, beyond two, five samples a value. Where other numbers
            repeat as classes do, a warning asks for this option.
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
    table, y, labels, has_categories, coded = samples_of(
        features, target, constraints.get("labels"), ("features", "target")
    )
    if not isinstance(k, int | np.integer):
        raise ValueError(f"k must be an integer, not {k!r}: the objective is a mean over k items.")
    constraints["labels"] = labels
    if categorical is None:
        cure = "Say which with categorical=True or categorical=False."
        categorical = has_categories or holds_classes(y, cure)
    shares = row_shares(sample_weight, features, target, len(y))
    if not shares.all():
        table, y, shares = table[shares > 0], y[shares > 0], shares[shares > 0]
    if len(set(y.tolist())) < 2:
        raise ValueError("target is constant, so no feature is relevant to it.")
    unit = _unit_columns(table, shares)
    indicators = {
        column: _indicators(table[:, column], shares, f"The feature {(labels or ())[column]!r}")
        for column in coded
    }
    if categorical:
        classes = _indicators(y.astype(str), shares, "target")
        relevance = _associations(classes, unit, indicators)
    else:
        direction = _unit_columns(as_finite_array(y, "target")[:, None], shares)[:, 0]
        relevance = abs(unit.T @ direction)
        relevance[coded] = [np.linalg.norm(own.T @ direction) for own in indicators.values()]
    overlap = abs(unit.T @ unit)
    for column, own in indicators.items():
        overlap[column] = overlap[:, column] = _associations(own, unit, indicators)
    constant = ~unit.any(axis=0)
    overlap[constant], overlap[:, constant] = 1, 1
    np.fill_diagonal(overlap, 0)
    pair_weight = as_real(redundancy, "redundancy") / max(k * (k - 1) / 2, 1)
    return QuadraticProblem(
        -pair_weight * overlap, -relevance / max(k, 1), int(k), maximize=True, **constraints
    )


def holds_classes(y: np.ndarray, cure: str) -> bool:
    """Guess whether the target holds classes, and warn with the ``cure`` where that is unsure."""
    if y.dtype.kind not in "iuf":
        return True
    values = np.unique(y)
    count, is_whole = len(values), bool((values == values.round()).all())
    are_classes = is_whole and count <= min(MAX_CLASSES, max(2, len(y) / 5))
    # Few integers are classes by custom, and two values correlate alike in either role.
    is_plain = count <= 2 or (are_classes and y.dtype.kind != "f")
    if not is_plain and count <= min(MAX_CODES if is_whole else MAX_CLASSES, len(y) / 5):
        roles = ("classes", "amounts") if are_classes else ("amounts", "classes")
        warnings.warn(
            f"The target has {count} distinct numbers, which are read as {roles[0]} but may be "
            f"{roles[1]}. {cure}",
            stacklevel=3,
        )
    return are_classes


def _indicators(values: np.ndarray, shares: Floats, role: str) -> csr_array:
    """Return a unit column for each class, with each row scaled by the root of its share."""
    names, classes = np.unique(values, return_inverse=True)
    if 2 * len(names) > len(values) and len(names) > 2:
        amounts = "with categorical=False" if role == "target" else "as floats"
        raise ValueError(
            f"{role} has {len(names)} classes in {len(values)} samples, so noise would look "
            f"relevant. Merge rare classes, or give numbers {amounts}."
        )
    entries = np.sqrt(shares / np.bincount(classes, shares)[classes])
    return csr_array((entries, (np.arange(len(values)), classes)))


def _associations(classes: csr_array, unit: Floats, indicators: dict[int, csr_array]) -> Floats:
    """Return each feature's first canonical correlation with the classes. For a number it is η."""
    values: Floats = np.linalg.norm(classes.T @ unit, axis=0)
    for column, own in indicators.items():
        # The largest singular value is 1, and belongs to the constant that both sides span.
        singular = np.linalg.svd((classes.T @ own).toarray(), compute_uv=False)
        values[column] = np.append(singular, 0)[1]
    return values


def _unit_columns(table: Floats, shares: Floats) -> Floats:
    rows = deviations(table, shares)[1]
    return rows / np.where(rows.any(axis=0), np.linalg.norm(rows, axis=0), 1)
