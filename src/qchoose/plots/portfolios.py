"""Weights, risk shares and the efficient frontier."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from qchoose.algebra.spaces.space import Floats
from qchoose.plots.style import ACCENT, AS_TEXT, CHOSEN, OTHER, axes_or_new, short
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.problems.risk_parity import RiskParityProblem
from qchoose.results.result import Result


def held_risks(result: Result) -> Floats | None:
    """What each held item adds to the variance, if there is a positive one."""
    problem, held = result.problem, np.flatnonzero(result.x)
    if result.risk_shares and (result.volatility or isinstance(problem, RiskParityProblem)):
        return np.array(list(result.risk_shares.values()))
    if not isinstance(problem, QuadraticProblem):
        return None
    risks = problem.sigma_between(held, held).sum(axis=1)
    return risks if risks.sum() > 0 else None


def plot_risk(result: Result, ax: Axes | None = None) -> Axes:
    """Draw each held asset's share of the variance xᵀΣx, beside an even share.

    Returns:
        the axes that were drawn on, which are ``ax`` or those of a new figure

    Raises:
        ValueError: if the problem has no covariance, or the choice has no variance

    Example:
        >>> problem = qc.RiskParityProblem(np.diag([0.1, 0.2, 0.3, 0.4]), np.zeros(4), k=2)
        >>> len(qc.plot_risk(qc.solve(problem, qc.Exhaustive())).patches)
        2
    """
    risks = held_risks(result)
    if risks is None:
        raise ValueError("Risk shares need a covariance, and a choice with positive variance.")
    ax, places = axes_or_new(ax), np.arange(len(risks))
    ax.barh(places, 100 * risks / risks.sum(), color=CHOSEN)
    ax.set_yticks(places, [short(label) for label in result.selected], **AS_TEXT)
    ax.axvline(100 / len(risks), color=ACCENT, linestyle=":", label="even share")
    ax.set(
        xlabel="share of variance (%)", title="Risk contributions", ylim=(len(risks) - 0.4, -1.2)
    )
    ax.legend(loc="upper left")
    return ax


def plot_weights(result: Result, ax: Axes | None = None) -> Axes:
    """Draw each held asset's weight beside its share of the risk, or a regression's coefficients.

    Returns:
        the axes that were drawn on, which are ``ax`` or those of a new figure

    Raises:
        ValueError: if the result has no weights

    Example:
        >>> problem = qc.portfolio((np.diag([0.04, 0.04, 0.09]), [0.10, 0.06, 0.02]), 2)
        >>> [bar.get_width() for bar in qc.plot_weights(qc.solve(problem, qc.Exhaustive())).patches]
        [np.float64(0.5), np.float64(0.5), np.float64(0.5), np.float64(0.5)]
    """
    table = result.holdings()
    table = table.iloc[np.argsort(-abs(table.iloc[:, 0].to_numpy()), kind="stable")]
    ax, places = axes_or_new(ax), np.arange(len(table))
    if result.volatility is None:
        ax.barh(places, table["coefficient"], color=CHOSEN)
        ax.set(xlabel="coefficient", title=f"Mean squared residual {result.objective:.4g}")
    else:
        ax.barh(places - 0.2, table["weight"], 0.4, color=CHOSEN, label="weight")
        ax.barh(places + 0.2, table["risk share"], 0.4, color=ACCENT, label="risk share")
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.set_title(
            f"Expected return {result.expected_return:.2%}, volatility {result.volatility:.2%}"
        )
        ax.legend(loc="lower right")
    ax.set_yticks(places, [short(label) for label in table.index], **AS_TEXT)
    ax.set_ylim(len(table) - 0.4, -0.6)
    return ax


def plot_frontier(
    results: Sequence[Result], ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """Draw the portfolios of :func:`efficient_frontier`, and on new axes the single assets too.

    Returns:
        the axes that were drawn on, which are ``ax`` or those of a new figure

    Raises:
        ValueError: if there are no results, or they are not of portfolios

    Example:
        >>> market = np.diag([0.09, 0.04, 0.01]), [0.12, 0.06, 0.02]
        >>> frontier = qc.efficient_frontier(market, 2, solver=qc.Exhaustive())
        >>> qc.plot_frontier(frontier).get_xlabel()
        'volatility'
    """
    moments = getattr(results[0].problem, "moments", None) if results else None
    if moments is None or any(result.volatility is None for result in results):
        raise ValueError("A frontier needs results of portfolios, as efficient_frontier gives.")
    ax = axes_or_new(ax)
    if not ax.lines:
        ax.plot(
            np.sqrt(np.diagonal(moments.sigma)), moments.mu, ".", color=OTHER, label="single assets"
        )
    points = np.array(
        sorted((result.volatility or 0, result.expected_return or 0) for result in results)
    )
    ax.plot(*points.T, "o-", label=short(label or f"k = {results[0].problem.k}"))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="volatility", ylabel="expected return", title="Efficient frontier")
    for text in ax.legend().get_texts():
        text.set(**AS_TEXT)
    return ax
