"""Portfolios from a market, and their efficient frontier."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias, Unpack, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qchoose.common.checks import as_positive, as_real, checked_seed
from qchoose.io.tables.market import Market
from qchoose.io.tables.prices import read_prices
from qchoose.problems.alignment import aligned
from qchoose.problems.base import Problem
from qchoose.problems.constraints import Cardinality, LabelledOptions
from qchoose.problems.covariance import semidefinite
from qchoose.problems.holdings import Moments
from qchoose.problems.weighted import EqualWeightPortfolio, WeightedProblem, WeightRange
from qchoose.results.records import Status
from qchoose.results.result import Result, SolverSettings

MarketLike: TypeAlias = Market | pd.DataFrame | tuple[ArrayLike, ArrayLike]

FRONTIER_POINTS = 8


def portfolio(
    market: MarketLike,
    k: Cardinality,
    risk_aversion: float = 1.0,
    weights: WeightRange | None = None,
    **constraints: Unpack[LabelledOptions],
) -> Problem:
    """The problem of holding k assets with the least γ/2·wᵀΣw − μᵀw.

    Equal weights make a quadratic problem, with every guarantee. With free weights,
    :class:`Hybrid` searches quadratic models and is a heuristic.

    Args:
        market: a :class:`Market`, a DataFrame of prices, or the pair ``(sigma, mu)``
        k: how many assets to hold
        risk_aversion: γ
        weights: the least and the most weight of a held asset, which all add up to 1. By default
            they are equal. With a least weight of 0, k means at most k.
        **constraints: ``labels`` and the constraints of :class:`Problem`, on the choice

    Example:
        >>> market = np.diag([0.04, 0.04, 0.09]), [0.10, 0.06, 0.02]
        >>> result = qc.solve(qc.portfolio(market, 2, risk_aversion=4, weights=(0.1, 0.9)), seed=0)
        >>> {asset: round(weight, 3) for asset, weight in result.weights.items()}
        {0: 0.625, 1: 0.375}
        >>> round(result.expected_return, 3), round(result.volatility, 3)
        (0.085, 0.146)
    """
    market = _as_market(market, constraints)
    sigma, mu = market.sigma, market.mu
    if constraints.get("labels", ()) is not None:  # None asks for positions
        constraints["labels"] = market.labels
    if as_real(risk_aversion, "risk_aversion") < 0:
        raise ValueError(f"risk_aversion must not be negative, but is {risk_aversion:g}.")
    moments = Moments(mu, (sigma + sigma.T) / 2)
    if weights is None:
        return EqualWeightPortfolio(moments, float(risk_aversion), k, **constraints)
    moments = Moments(mu, semidefinite(moments.sigma))
    return WeightedProblem(
        risk_aversion * moments.sigma, mu, k, weight_range=weights, moments=moments, **constraints
    )


def efficient_frontier(
    market: MarketLike,
    k: Cardinality,
    risk_aversions: Iterable[float] | None = None,
    weights: WeightRange | None = None,
    *,
    solver: SolverSettings | None = None,
    device: str = "auto",
    device_options: Mapping[str, object] | None = None,
    seed: int | None = None,
    gate_error: float | None = None,
    **constraints: Unpack[LabelledOptions],
) -> list[Result]:
    """The best portfolio of k assets at each risk aversion, each solve starting from the last.

    With few assets the frontier has dents, and a sweep of the risk aversion passes over those.

    Args:
        market: as in :func:`portfolio`, and so are ``k``, ``weights`` and the constraints
        risk_aversions: by default eight, from nearly the highest return to nearly the least risk
        solver: as in :func:`solve`, and so are ``device``, ``device_options``, ``seed`` and
            ``gate_error``

    Example:
        >>> market = np.diag([0.09, 0.04, 0.01]), [0.12, 0.06, 0.02]
        >>> frontier = qc.efficient_frontier(market, 2, [0.5, 20], solver=qc.Exhaustive())
        >>> [result.selected for result in frontier]
        [(0, 1), (1, 2)]
    """
    from qchoose.solvers.solve import solve  # only now: stating a portfolio needs no PennyLane

    market, seed = _as_market(market, constraints), checked_seed(seed)
    if risk_aversions is None:
        balance = float(np.ptp(market.mu) / (np.diagonal(market.sigma).mean() or 1)) or 1.0
        risk_aversions = balance * np.geomspace(0.2, 60, FRONTIER_POINTS)
    results: list[Result] = []
    for number, gamma in enumerate([as_positive(g, "A risk aversion") for g in risk_aversions]):
        problem = portfolio(market, k, gamma, weights, **constraints)
        start = results[-1].x if results else None
        results.append(
            solve(
                problem,
                solver,
                device=device,
                device_options=device_options,
                seed=seed + number,
                start=start,
                gate_error=gate_error,
            )
        )
        if results[-1].status is Status.INTERRUPTED:
            break
    return results


def _as_market(market: MarketLike, options: LabelledOptions) -> Market:
    """Checked, and in the order of any ``labels`` among the options."""
    if isinstance(market, pd.DataFrame):
        market = read_prices(market)
    if isinstance(market, Market):
        sigma, mu, own = aligned(market.sigma, market.mu, market.labels)
        market = sigma, mu
        if own is not None:
            names = pd.Index(own, dtype=object, tupleize_cols=False)
            market = pd.DataFrame(sigma, names, names, copy=False), pd.Series(mu, names)
    if not isinstance(market, tuple | list) or len(market) != 2:
        raise ValueError(
            "market must be a Market, a DataFrame of prices or the pair (sigma, mu), not a "
            f"{type(market).__name__}. read_prices reads a file."
        )
    sigma, mu, labels = aligned(market[0], market[1], options.get("labels"))
    return Market(mu, sigma, cast(tuple[str, ...] | None, labels))
