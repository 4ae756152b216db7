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
from qchoose.problems.mandates import (
    Bounds,
    PortfolioOptions,
    as_mandate,
    split_options,
    warn_of_limits_on_weights,
)
from qchoose.problems.models.samples import deviations, refuse_categories, row_shares, samples_of
from qchoose.problems.returns.plausibility import drift_doubts, refuse_prices, warn_of
from qchoose.problems.weighted import LeastSquaresProblem


def sparse_regression(
    X: ArrayLike,
    y: ArrayLike,
    k: Cardinality,
    sample_weight: ArrayLike | None = None,
    fit_intercept: bool = True,
    positive: bool = False,
    **constraints: Unpack[LabelledOptions],
) -> Problem:
    """The problem of finding the k columns whose fit has the least mean squared residual.

    The fit is as accurate as ``numpy.linalg.lstsq``. Columns may be collinear, and more than the
    rows. ``result.weights`` has the coefficients, and ``result.intercept`` the rest.

    Args:
        X: the table, one row a sample. A DataFrame gives the labels.
        y: the target. A Series is aligned with a DataFrame by their index.
        k: how many columns to pick
        sample_weight: each row's weight in the mean. A Series is aligned as ``y`` is.
        fit_intercept: otherwise the intercept is 0
        positive: keep the coefficients from being negative. Then k means at most k.
        **constraints: ``labels`` and the constraints of :class:`Problem`

    Returns:
        a :class:`Problem` with an item for each column

    Raises:
        ValueError: if the table and the target do not match, or are not finite
        InfeasibleError: if the constraints plainly contradict each other

    Example:
        >>> X = np.random.default_rng(0).normal(size=(50, 8))
        >>> result = qc.solve(qc.sparse_regression(X, 1 + 2 * X[:, 3] - X[:, 5], k=2), seed=0)
        >>> {column: round(value, 6) for column, value in result.weights.items()}
        {3: 2.0, 5: -1.0}
    """
    given = samples_of(X, y, constraints.get("labels"), ("X", "y"))
    refuse_categories(given, ("X", "y"))
    constraints["labels"] = given.labels
    samples = np.column_stack([given.table, as_finite_array(given.target, "y")])
    shares = row_shares(sample_weight, X, y, len(samples))
    if fit_intercept:
        centres, rows = deviations(samples, shares)
    else:
        centres = np.zeros(samples.shape[1])
        rows = samples * np.sqrt(shares)[:, None]
    return LeastSquaresProblem(
        triangular(rows), k, centres=centres, positive=bool(positive), **constraints
    )


def index_tracking(
    returns: ArrayLike,
    index: ArrayLike,
    k: Cardinality,
    weights: Bounds = (0.0, 1.0),
    **constraints: Unpack[PortfolioOptions],
) -> Problem:
    """The problem of finding k assets and weights with the least mean squared tracking error.

    Args:
        returns: the assets' returns, one row a period. A DataFrame gives the labels.
        index: the index's returns, and not its levels. A Series meets a DataFrame by date, and only
            the dates of both are used.
        k: how many assets to hold
        weights: the least and the most weight of a held asset, as in :func:`portfolio`
        **constraints: the mandate and the constraints of :func:`portfolio`. ``costs`` are added to
            the squared error as they stand, so scale them to it, or limit ``turnover``.

    Returns:
        a :class:`Problem` with free weights, which a solve gives in ``result.weights``

    Raises:
        ValueError: if the returns and the index do not match, or are not finite
        InfeasibleError: if the constraints or the mandate plainly leave no portfolio

    Example:
        >>> returns = np.random.default_rng(0).normal(0, 0.01, size=(60, 8))  # synthetic
        >>> index = 0.7 * returns[:, 1] + 0.3 * returns[:, 4]
        >>> result = qc.solve(qc.index_tracking(returns, index, k=2, weights=(0.01, 1)), seed=0)
        >>> {asset: round(weight, 6) for asset, weight in result.weights.items()}
        {1: 0.7, 4: 0.3}
    """
    stated, options = split_options(constraints)
    given = samples_of(returns, index, options.get("labels"), ("returns", "index"))
    refuse_categories(given, ("returns", "index"))
    table, target, labels = given.table, as_finite_array(given.target, "index"), given.labels
    options["labels"] = labels
    _check_are_returns(table, target)
    names = [*map(repr, labels or range(table.shape[1])), "the index"]
    warn_of(drift_doubts(np.column_stack([table, target]), names))
    moments = Moments(table.mean(axis=0), np.atleast_2d(np.cov(table.T)))
    warn_of_limits_on_weights(options, k, moments.mu)
    return LeastSquaresProblem(
        triangular(np.column_stack([table, target])) / math.sqrt(len(target)),
        k,
        mandate=as_mandate(weights, stated, labels, table.shape[1]),
        moments=moments,
        **options,
    )


def _check_are_returns(table: Floats, index: Floats) -> None:
    refuse_prices(table, "returns")
    if index.min() > 0 and np.median(index) > max(0.5, 5 * np.median(abs(table))):
        raise ValueError(
            "index looks like levels. Give its returns, such as index.pct_change().dropna()."
        )
    swings = table.std(axis=0)
    if index.std() > 10 * swings.max() or 0 < 60 * index.std() < swings.min():
        warnings.warn(
            "index and returns differ in size by far. Is only one of them in percent?", stacklevel=3
        )
