"""Portfolios from a market, and their efficient frontier."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Literal, TypeAlias, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.mandates.mandate import Mandate
from qchoose.common.checks import as_positive, as_real, checked_seed
from qchoose.io.tables.market import Market
from qchoose.problems.alignment import aligned
from qchoose.problems.base import Problem
from qchoose.problems.constraints import Cardinality, LabelledOptions, read_once
from qchoose.problems.covariance import semidefinite
from qchoose.problems.holdings import Moments
from qchoose.problems.labels import Labels
from qchoose.problems.mandates import (
    Bounds,
    MandateOptions,
    PortfolioOptions,
    as_mandate,
    asks_risk_parity,
    split_options,
    warn_of_limits_on_weights,
)
from qchoose.problems.portfolios import (
    EqualRiskPortfolio,
    EqualWeightPortfolio,
    SharpePortfolio,
    at_least_one,
)
from qchoose.problems.weighted import WeightedProblem
from qchoose.results.records import Status
from qchoose.results.result import Result, SolverSettings

if TYPE_CHECKING:
    import pandas as pd

    from qchoose.devices.backend import DeviceLike

MarketLike: TypeAlias = "Market | pd.DataFrame | tuple[ArrayLike, ArrayLike]"

FRONTIER_POINTS = 8


def portfolio(
    market: MarketLike,
    k: Cardinality,
    risk_aversion: float = 1.0,
    weights: Bounds | Literal["risk-parity"] | None = None,
    **constraints: Unpack[PortfolioOptions],
) -> Problem:
    """The problem of holding k assets with the least γ/2·wᵀΣw − μᵀw, plus any trading cost.

    Equal weights make a quadratic problem, which an oracle holds whole. With other weights or a
    mandate, :class:`Hybrid` searches quadratic models, and a classical bound gives the proof.

    Args:
        market: a :class:`Market`, a DataFrame of prices, or the pair ``(sigma, mu)``
        k: how many assets to hold. Where a weight may be 0, it means at most k.
        risk_aversion: γ
        weights: the least and the most weight of a held asset. Each is a number, a vector, a
            Series or a mapping; an asset that is left out has 0 and 1. By default the weights are
            equal. With ``"risk-parity"`` they equalise the assets' risks, and there is no mandate.
        **constraints: ``labels`` and the constraints of :class:`Problem`, which bind the choice,
            and the keywords below, which bind the weights

    Keyword Args:
        exposures: ``{name: (assets, (least, most))}`` keeps the assets' total weight in a range.
            With a number aᵢ for each asset in their place, it keeps Σ aᵢwᵢ there.
        previous: the weights before trading, or an earlier :class:`Result`
        costs: adds Σ costsᵢ·\\|wᵢ − previousᵢ\\|; a number, or one for each asset
        turnover: the most Σ \\|wᵢ − previousᵢ\\|, over all assets
        budget: Σ wᵢ, by default 1
        gross: the most Σ \\|wᵢ\\|

    Returns:
        a :class:`Problem` for :func:`solve`, with the assets as its labels

    Raises:
        ValueError: if the market's parts do not match, or an argument is out of range or names an
            unknown asset
        InfeasibleError: if the constraints or the mandate plainly leave no portfolio

    Example:
        >>> market = np.diag([0.04, 0.04, 0.09]), [0.10, 0.06, 0.02]
        >>> result = qc.solve(qc.portfolio(market, 2, risk_aversion=4, weights=(0.1, 0.9)), seed=0)
        >>> {asset: round(weight, 3) for asset, weight in result.weights.items()}
        {0: 0.625, 1: 0.375}
        >>> round(result.expected_return, 3), round(result.volatility, 3)
        (0.085, 0.146)
    """
    moments, stated, options = _read(market, constraints)
    if (gamma := as_real(risk_aversion, "risk_aversion")) < 0:
        raise ValueError(f"risk_aversion must not be negative, but is {risk_aversion:g}.")
    warn_of_limits_on_weights(options, k, moments.mu)
    if weights is None and not stated:
        return EqualWeightPortfolio(moments, gamma, k, **options)
    moments = Moments(moments.mu, semidefinite(moments.sigma))
    if asks_risk_parity(weights):
        if stated:
            raise ValueError(
                f"Risk parity settles the weights, so {min(stated)} cannot bind them. Give "
                "weights=(least, most), or bind the choice with groups and limits."
            )
        return EqualRiskPortfolio(moments, gamma, k, **options)
    mandate = _mandate(weights, k, stated, options, len(moments.mu))
    return WeightedProblem(
        gamma * moments.sigma, moments.mu, k, mandate=mandate, moments=moments, **options
    )


def max_sharpe(
    market: MarketLike,
    k: Cardinality,
    weights: Bounds | None = (0.0, 1.0),
    *,
    risk_free: float = 0.0,
    solver: SolverSettings | None = None,
    device: "DeviceLike" = "auto",
    device_options: Mapping[str, object] | None = None,
    seed: int | None = None,
    gate_error: float | None = None,
    **constraints: Unpack[PortfolioOptions],
) -> Result:
    """The portfolio of k assets with the highest Sharpe ratio, net of any trading cost.

    The result's ``objective`` is that ratio, and its ``bound``, ``gap`` and ``status`` are of the
    ratio too. ``result.problem`` can be solved again, as with ``keep=``.

    Args:
        market: as in :func:`portfolio`, and so are ``k``, ``weights``, the mandate and the
            constraints
        risk_free: the riskless return, for the period that μ is for
        solver: as in :func:`solve`, and so are ``device``, ``device_options``, ``seed`` and
            ``gate_error``

    Returns:
        the :class:`Result` of the solve

    Raises:
        ValueError: as in :func:`portfolio`, or if no portfolio is found that earns more than
            ``risk_free``
        InfeasibleError: as in :func:`solve`, and so is ``SolveError``

    Example:
        >>> market = np.diag([0.04, 0.01, 0.09]), [0.08, 0.03, 0.03]
        >>> result = qc.max_sharpe(market, 2, seed=0)
        >>> round(result.objective, 6), {a: round(w, 6) for a, w in result.weights.items()}
        (0.5, {0: 0.4, 1: 0.6})
    """
    from qchoose.solvers.solve import solve  # only now: stating a portfolio needs no PennyLane

    return solve(
        sharpe_portfolio(market, k, weights, risk_free, **constraints),
        solver,
        device=device,
        device_options=device_options,
        seed=seed,
        gate_error=gate_error,
    )


def sharpe_portfolio(
    market: MarketLike,
    k: Cardinality,
    weights: Bounds | None = (0.0, 1.0),
    risk_free: float = 0.0,
    **constraints: Unpack[PortfolioOptions],
) -> Problem:
    """The problem of :func:`max_sharpe`."""
    moments, stated, options = _read(market, constraints)
    warn_of_limits_on_weights(options, k, moments.mu)
    return SharpePortfolio(
        Moments(moments.mu, semidefinite(moments.sigma)),
        as_real(risk_free, "risk_free"),
        k,
        mandate=_mandate(weights, k, stated, options, len(moments.mu)),
        **options,
    )


def efficient_frontier(
    market: MarketLike,
    k: Cardinality,
    risk_aversions: Iterable[float] | None = None,
    weights: Bounds | Literal["risk-parity"] | None = None,
    *,
    solver: SolverSettings | None = None,
    device: str = "auto",
    device_options: Mapping[str, object] | None = None,
    seed: int | None = None,
    gate_error: float | None = None,
    **constraints: Unpack[PortfolioOptions],
) -> list[Result]:
    """The best portfolio of k assets at each risk aversion, each solve starting from the last.

    With few assets the true frontier is not convex, and such a sweep skips its non-convex parts.

    Args:
        market: as in :func:`portfolio`, and so are ``k``, ``weights``, the mandate and the
            constraints
        risk_aversions: by default eight, from nearly the highest return to nearly the least risk
        solver: as in :func:`solve`, and so are ``device``, ``device_options``, ``seed`` and
            ``gate_error``

    Returns:
        a :class:`Result` for each risk aversion

    Raises:
        ValueError: as in :func:`portfolio`
        InfeasibleError: as in :func:`solve`, and so is ``SolveError``

    Example:
        >>> market = np.diag([0.09, 0.04, 0.01]), [0.12, 0.06, 0.02]
        >>> frontier = qc.efficient_frontier(market, 2, [0.5, 20], solver=qc.Exhaustive())
        >>> [result.selected for result in frontier]
        [(0, 1), (1, 2)]
    """
    from qchoose.solvers.solve import solve  # only now: stating a portfolio needs no PennyLane

    weights, constraints = read_once((weights, constraints))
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


def _read(
    market: MarketLike, constraints: PortfolioOptions
) -> tuple[Moments, MandateOptions, LabelledOptions]:
    stated, options = split_options(constraints)
    market = _as_market(market, options)
    if options.get("labels", ()) is not None:  # None asks for positions
        options["labels"] = market.labels
    return Moments(market.mu, (market.sigma + market.sigma.T) / 2), stated, options


def _mandate(
    weights: object, k: Cardinality, stated: MandateOptions, options: LabelledOptions, n: int
) -> Mandate:
    if weights is None:
        least, most = np.atleast_1d(at_least_one(k, n))[[0, -1]]
        share = as_real(stated.get("budget", 1), "budget") / most
        if least < most or not share:
            raise ValueError(
                "Equal weights under a mandate need a single k, and a budget other than 0. Give "
                "weights=(least, most)."
            )
        weights = share, share
    return as_mandate(weights, stated, cast(Labels | None, options.get("labels")), n)


def _as_market(market: MarketLike, options: LabelledOptions) -> Market:
    """Checked, and in the order of any ``labels`` among the options."""
    is_pair = isinstance(market, tuple | list) and len(market) == 2
    sigma, mu = cast(tuple[ArrayLike, ArrayLike], market) if is_pair else _as_pair(market)
    sigma, mu, labels = aligned(sigma, mu, options.get("labels"))
    return Market(mu, sigma, cast(tuple[str, ...] | None, labels))


def _as_pair(market: MarketLike) -> tuple[ArrayLike, ArrayLike]:
    """Σ and μ, with their labels."""
    import pandas as pd  # only now, since it is slow to import

    from qchoose.io.tables.prices import read_prices

    if isinstance(market, pd.DataFrame):
        market = read_prices(market)
    if not isinstance(market, Market):
        raise ValueError(
            "market must be a Market, a DataFrame of prices or the pair (sigma, mu), not a "
            f"{type(market).__name__}. read_prices reads a file."
        )
    sigma, mu, labels = aligned(market.sigma, market.mu, market.labels)
    if labels is None:
        return sigma, mu
    names = pd.Index(labels, dtype=object, tupleize_cols=False)
    return pd.DataFrame(sigma, names, names, copy=False), pd.Series(mu, names)
