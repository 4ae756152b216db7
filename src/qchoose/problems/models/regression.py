"""Least squares on k columns: sparse regression and index tracking."""

import math
import warnings
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.objectives.least_squares import triangular
from qchoose.algebra.spaces.space import Floats
from qchoose.common.checks import as_finite_array
from qchoose.problems.base import Problem
from qchoose.problems.constraints import Cardinality, LabelledOptions
from qchoose.problems.holdings import Moments
from qchoose.problems.models.samples import samples_of
from qchoose.problems.weighted import LeastSquaresProblem, WeightRange, checked_range


def sparse_regression(
    X: ArrayLike, y: ArrayLike, k: Cardinality, **constraints: Unpack[LabelledOptions]
) -> Problem:
    """The problem of finding the k columns whose fit has the least mean squared residual.

    The fit has an intercept, and is as accurate as ``numpy.linalg.lstsq``. Columns may be
    collinear, and more than the rows.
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
    table, y, constraints["labels"], _ = samples_of(X, y, constraints.get("labels"), ("X", "y"))
    samples = np.column_stack([table, as_finite_array(y, "y")])
    centres = samples.mean(axis=0)
    deviations = samples - centres
    # A second pass takes out the rounding error of a large mean, which no column could fit.
    deviations = np.where(np.ptp(samples, axis=0) > 0, deviations - deviations.mean(axis=0), 0)
    return LeastSquaresProblem(
        triangular(deviations) / math.sqrt(len(y)), k, centres=centres, **constraints
    )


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
        index: the index's returns, and not its levels. A Series meets a DataFrame by date, and only
            the dates of both are used.
        k: how many assets to hold
        weights: the least and the most weight of a held asset. All add up to 1. With a least
            weight of 0, k means at most k.
        **constraints: ``labels`` and the constraints of :class:`Problem`

    Example:
        >>> returns = np.random.default_rng(0).normal(0, 0.01, size=(60, 8))  # synthetic
        >>> index = 0.7 * returns[:, 1] + 0.3 * returns[:, 4]
        >>> result = qc.solve(qc.index_tracking(returns, index, k=2, weights=(0.01, 1)), seed=0)
        >>> {asset: round(weight, 6) for asset, weight in result.weights.items()}
        {1: 0.7, 4: 0.3}
    """
    table, target, constraints["labels"], _ = samples_of(
        returns, index, constraints.get("labels"), ("returns", "index")
    )
    target = as_finite_array(target, "index")
    _check_are_returns(table, target)
    return LeastSquaresProblem(
        triangular(np.column_stack([table, target])) / math.sqrt(len(target)),
        k,
        weight_range=checked_range(weights),
        moments=Moments(table.mean(axis=0), np.atleast_2d(np.cov(table.T))),
        **constraints,
    )


def _check_are_returns(table: Floats, index: Floats) -> None:
    if table.min() > 0 and np.median(table) > 0.5:
        raise ValueError(
            "returns looks like prices. Give returns, such as prices.pct_change().dropna()."
        )
    if index.min() > 0 and np.median(index) > max(0.5, 5 * np.median(abs(table))):
        raise ValueError(
            "index looks like levels. Give its returns, such as index.pct_change().dropna()."
        )
    swings = table.std(axis=0)
    if index.std() > 10 * swings.max() or 0 < 60 * index.std() < swings.min():
        warnings.warn(
            "index and returns differ in size by far. Is only one of them in percent?", stacklevel=3
        )
