"""A scikit-learn selector."""

from typing import TYPE_CHECKING, Any, Literal, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from qchoose.algebra.spaces.space import Floats
from qchoose.common.checks import as_choice, as_finite_array, as_integer, require
from qchoose.problems.alignment import label_order
from qchoose.problems.base import Problem
from qchoose.problems.constraints import Items, LabelledOptions, read_once
from qchoose.problems.labels import as_labels
from qchoose.problems.mandates import Bounds
from qchoose.problems.models.features import feature_selection, holds_classes
from qchoose.problems.models.regression import sparse_regression
from qchoose.problems.models.samples import (
    check_table_size,
    is_categorical,
    paired_rows,
    row_shares,
    target_vector,
    with_category_codes,
)
from qchoose.problems.returns.estimates import covariance, shrinkage_doubts
from qchoose.problems.returns.plausibility import drift_doubts, refuse_prices, unit_doubts, warn_of
from qchoose.results.result import SolverSettings
from qchoose.solvers.solve import solve
from qchoose.workflows.portfolios import portfolio

try:
    from sklearn.base import BaseEstimator
    from sklearn.feature_selection import SelectorMixin
    from sklearn.utils import check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError:  # the name must still import, as in "from qchoose import *"
    if not TYPE_CHECKING:

        class SelectorMixin:
            def __new__(cls, *_: object, **__: object) -> Self:
                require("sklearn.utils.validation", "sklearn")
                raise ImportError("Selector needs scikit-learn 1.6 or later. Upgrade it.")

        BaseEstimator = object

OBJECTIVES = ("auto", "regression", "relevance", "portfolio")


class Selector(SelectorMixin, BaseEstimator):
    """Keep the best k columns, as a scikit-learn selector. It needs the ``sklearn`` extra.

    Args:
        k: how many columns to keep; all, if there are fewer
        objective: ``"regression"`` for :func:`sparse_regression`, ``"relevance"`` for
            :func:`feature_selection`, or ``"portfolio"`` for :func:`portfolio` on a table of
            returns. ``"auto"`` takes the first for a numeric target, the second for classes, and
            the third if there is no target, as in a skfolio pipeline.
        risk_aversion: as in :func:`portfolio`, and so is ``weights``
        fit_intercept: as in :func:`sparse_regression`, and so is ``positive``. With that, fewer
            than k columns may be kept.
        redundancy: as in :func:`feature_selection`
        constraints: a dict of the constraints of :class:`Problem`, by column name or number
        solver: as in :func:`solve`, and so is ``device``
        random_state: the seed

    Attributes:
        result_: the :class:`Result` of the fit
        support_: whether each column is kept

    Example:
        >>> X = np.random.default_rng(0).normal(size=(50, 8))
        >>> qc.Selector(2).fit(X, X[:, 3] - X[:, 5]).get_support(indices=True)
        array([3, 5])
    """

    def __init__(
        self,
        k: int = 10,
        *,
        objective: str = "auto",
        risk_aversion: float = 1.0,
        weights: Bounds | Literal["risk-parity"] | None = None,
        fit_intercept: bool = True,
        positive: bool = False,
        redundancy: float = 1.0,
        constraints: LabelledOptions | None = None,
        solver: SolverSettings | None = None,
        device: str = "qchoose.subspace",
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.k, self.objective, self.constraints = k, objective, constraints
        self.risk_aversion, self.weights, self.redundancy = risk_aversion, weights, redundancy
        self.fit_intercept, self.positive = fit_intercept, positive
        self.solver, self.device, self.random_state = solver, device, random_state

    def fit(
        self, X: ArrayLike, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Solve for the columns of ``X``, which may be sparse.

        A Series meets it by index. ``sample_weight`` needs a target.
        """
        objective = as_choice(self.objective, "objective", OBJECTIVES)
        if y is None and objective in ("regression", "relevance"):
            raise ValueError(
                f"Selector(objective={objective!r}) requires y to be passed, but the target y is "
                'None. Call fit(X, y), or use objective="portfolio".'
            )
        check_table_size(X)
        X, coded = with_category_codes(X)
        # A later fit must not find an iterator spent. Anything else stays the same object.
        self.constraints, self.weights = read_once((self.constraints, self.weights))
        checks: dict[str, Any] = {
            "dtype": np.float64,
            "ensure_min_samples": 2,
            "accept_sparse": "csr",
        }
        if objective == "portfolio" or y is None:
            if sample_weight is not None:
                raise ValueError("sample_weight goes with a target, and not with a portfolio.")
            table, target = validate_data(self, X, **checks), None
        else:
            table, target = validate_data(self, *paired_rows(X, y, "y"), **checks)
        names = getattr(self, "feature_names_in_", None)
        options: LabelledOptions = {"labels": names}
        options |= self.constraints or {}
        order = list(range(table.shape[1]))
        if names is not None and options["labels"] is not None:
            order = label_order(as_labels(names), as_labels(options["labels"]))
        table = as_finite_array(table[:, order], "X")
        k = min(as_integer(self.k, "k", 1), table.shape[1])
        if target is None:
            market = _moments(table, options["labels"], getattr(X, "index", None))
            problem = portfolio(market, k, self.risk_aversion, self.weights, **options)
        else:
            shares = row_shares(sample_weight, X, y, len(table))
            features = _with_categories(table, [order.index(column) for column in coded])
            problem = self._supervised(features, target, is_categorical(y), k, shares, options)
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        self.result_ = solve(problem, self.solver, device=self.device, seed=seed)
        if self.result_.status == "interrupted":
            raise KeyboardInterrupt
        self.support_ = self.result_.x[np.argsort(order)] == 1
        return self

    def _supervised(
        self,
        table: ArrayLike,
        target: np.ndarray,
        has_categories: bool,
        k: int,
        shares: Floats,
        options: LabelledOptions,
    ) -> Problem:
        has_classes = self.objective != "regression" and (has_categories or _holds_classes(target))
        if self.objective == "regression" or (self.objective == "auto" and not has_classes):
            return sparse_regression(
                table, target, k, shares, self.fit_intercept, self.positive, **options
            )
        return feature_selection(
            table,
            target,
            k,
            redundancy=self.redundancy,
            categorical=has_classes,
            sample_weight=shares,
            **options,
        )

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = self.objective in ("regression", "relevance")
        return tags


def _holds_classes(target: np.ndarray) -> bool:
    values = target_vector(target)
    cure = 'For classes, give y the dtype "category"; for amounts, set objective="regression".'
    return holds_classes(values, cure) and len(set(values.tolist())) > 1


def _with_categories(table: Floats, columns: list[int]) -> ArrayLike:
    """Give these columns back their dtype, which scikit-learn's checks took away."""
    if not columns:
        return table
    return cast(ArrayLike, pd.DataFrame(table).astype(dict.fromkeys(columns, "category")))


def _moments(returns: Floats, labels: Items | None, index: object) -> tuple[Floats, Floats]:
    """Return Σ and μ, after the checks that :func:`read_returns` makes too."""
    refuse_prices(returns, "X")
    n, dates = returns.shape[1], None
    names = list(map(repr, range(n) if labels is None else as_labels(labels, n)))
    if isinstance(index, pd.DatetimeIndex):
        dates = np.unique(index.dropna().tz_localize(None))
    sigma = covariance(returns, True).matrix
    cure = 'To keep each volatility, give portfolio a read_returns(X, shrinkage="correlation").'
    warn_of(
        drift_doubts(returns, names)
        + unit_doubts(returns, names, dates, "If they are, divide them by 100.")
        + shrinkage_doubts(returns, sigma, names, 1, cure)
    )
    return sigma, returns.mean(axis=0)
