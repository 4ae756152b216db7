"""Least squares on k columns: sparse regression and index tracking."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.spaces.space import Floats
from qchoose.common.checks import as_finite_array
from qchoose.problems.base import Problem
from qchoose.problems.constraints import Cardinality, LabelledOptions
from qchoose.problems.holdings import Moments
from qchoose.problems.labels import as_labels, check_item_count
from qchoose.problems.models.samples import target_vector
from qchoose.problems.weighted import WeightedProblem, WeightRange, checked_range


def sparse_regression(
    X: ArrayLike, y: ArrayLike, k: Cardinality, **constraints: Unpack[LabelledOptions]
) -> Problem:
    """The problem of finding the k columns whose fit has the least mean squared residual.

    The fit has an intercept. Columns may be collinear, and more than the rows.
    ``result.weights`` has the coefficients, and ``result.intercept`` the rest.

    Args:
        X: the table, one row a sample. A DataFrame gives the labels.
        y: the target. A Series is aligned with a DataFrame by their index.
        k: how many columns to pick
        **constraints: ``labels`` and the constraints of :class:`Problem`

    Example:
        >>> X = np.random.default_rng(0).normal(size=(50, 8))
        >>> result = qc.solve(qc.sparse_regression(X, 1 + 2 * X[:, 3] - X[:, 5], k=2), seed=0)
        >>> {column: round(value, 6) for column, value in result.weights.items()}
        {3: 2.0, 5: -1.0}
    """
    table, target = _samples(X, y, ("X", "y"), constraints)
    centres = np.append(table.mean(axis=0), target.mean())
    table = np.where(np.ptp(table, axis=0) > 0, table - centres[:-1], 0)
    return _least_squares(table, target - centres[-1], k, None, None, centres, constraints)


def index_tracking(
    returns: ArrayLike,
    index: ArrayLike,
    k: Cardinality,
    weights: WeightRange = (0.0, 1.0),
    **constraints: Unpack[LabelledOptions],
) -> Problem:
    """The problem of finding k assets and weights with the least mean squared tracking error.

    Args:
        returns: the assets' returns, one row a period. A DataFrame gives the labels.
        index: the index's returns. A Series is aligned with a DataFrame by their index.
        k: how many assets to hold
        weights: the least and the most weight of a held asset. All add up to 1.
        **constraints: ``labels`` and the constraints of :class:`Problem`

    Example:
        >>> returns = np.random.default_rng(0).normal(0, 0.01, size=(60, 8))  # synthetic
        >>> index = 0.7 * returns[:, 1] + 0.3 * returns[:, 4]
        >>> result = qc.solve(qc.index_tracking(returns, index, k=2, weights=(0.01, 1)), seed=0)
        >>> {asset: round(weight, 6) for asset, weight in result.weights.items()}
        {1: 0.7, 4: 0.3}
    """
    table, target = _samples(returns, index, ("returns", "index"), constraints)
    if table.min() > 0 and np.median(table) > 0.5:
        raise ValueError(
            "returns looks like prices. Give returns, such as prices.pct_change().dropna()."
        )
    moments = Moments(table.mean(axis=0), np.atleast_2d(np.cov(table.T)))
    return _least_squares(table, target, k, checked_range(weights), moments, None, constraints)


def _samples(
    table: ArrayLike, target: ArrayLike, names: tuple[str, str], options: LabelledOptions
) -> tuple[Floats, Floats]:
    check_item_count(np.shape(table)[-1] if np.ndim(table) == 2 else 0)
    columns = as_finite_array(table, names[0])
    vector = as_finite_array(target_vector(target, table, names[1]), names[1])
    if columns.ndim != 2 or len(columns) < 2 or not columns.size or vector.shape != (len(columns),):
        raise ValueError(
            f"{names[0]} has shape {columns.shape} and {names[1]} {vector.shape}. They must be "
            "(rows, columns) and (rows,), with at least 2 rows."
        )
    labels = options.get("labels", getattr(table, "columns", None))
    options["labels"] = None if labels is None else as_labels(labels, columns.shape[1])
    return columns, vector


def _least_squares(
    table: Floats,
    target: Floats,
    k: Cardinality,
    weights: WeightRange | None,
    moments: Moments | None,
    centres: Floats | None,
    options: LabelledOptions,
) -> WeightedProblem:
    matrix, vector = 2 * table.T @ table / len(table), 2 * target @ table / len(table)
    offset = float(np.mean(target**2))
    return WeightedProblem(
        matrix,
        vector,
        k,
        weight_range=weights,
        offset=offset,
        moments=moments,
        centres=centres,
        **options,
    )
