"""A mandate as a user states it, checked and resolved to positions."""

import math
import numbers
import warnings
from collections.abc import Container, Hashable, Iterable, Mapping, Sized
from typing import Any, Protocol, TypedDict

import numpy as np

from qchoose.algebra.mandates.mandate import Exposure, Mandate, Sale
from qchoose.algebra.spaces.space import Floats
from qchoose.common.checks import as_choice, as_real
from qchoose.common.text import listing, printable
from qchoose.problems.conflicts import InfeasibleError
from qchoose.problems.constraints import (
    Cardinality,
    Ends,
    Items,
    LabelledOptions,
    Weights,
    as_cardinality,
    capped,
    item_vector,
    named_limits,
    named_pairs,
    parse_exposure,
    parse_limit,
    read_once,
)
from qchoose.problems.labels import Labels, as_labels, item_test, own_labels

WeightRange = tuple[float, float]
Bounds = tuple[float | Weights, float | Weights]
Exposures = Mapping[str, tuple[Items | Weights, Ends]] | Iterable[tuple[Items | Weights, Ends]]

# Exposures times items.
MAX_CELLS = 5_000_000
# The tolerances are for weights of about 1.
MAX_BUDGET = 1000


class HasWeights(Protocol):
    """A result."""

    @property
    def weights(self) -> dict[Hashable, float] | None: ...


class MandateOptions(TypedDict, total=False):
    exposures: Exposures | None
    previous: Weights | HasWeights | None
    costs: float | Weights | None
    turnover: float | None
    budget: float
    gross: float | None


class PortfolioOptions(MandateOptions, LabelledOptions, total=False):
    """The keywords of a problem whose weights have a mandate."""


def split_options(options: PortfolioOptions) -> tuple[MandateOptions, LabelledOptions]:
    """Those that ask something of the weights, and the others."""
    names, options = MandateOptions.__annotations__, read_once(options)
    stated: Any = {name: own for name, own in options.items() if name in names and own is not None}
    others: Any = {name: own for name, own in options.items() if name not in names}
    if not stated.get("exposures"):
        stated.pop("exposures", None)
    if as_real(stated.get("budget", 1), "budget") == 1:
        stated.pop("budget", None)
    return stated, others


def as_mandate(weights: object, stated: MandateOptions, labels: Labels | None, n: int) -> Mandate:
    budget = as_real(stated.get("budget", 1.0), "budget")
    if budget and not 1 / MAX_BUDGET <= abs(budget) <= MAX_BUDGET:
        raise ValueError(f"budget is {budget:g}. Give weights as shares, and not as money.")
    (previous, gone), costs = _previous(stated, labels, n, budget), stated.get("costs")
    if previous is None and (needy := {"costs", "turnover"} & set(stated)):
        raise ValueError(
            f"{min(needy)} needs previous, the weights before trading. From cash, give {{}}."
        )
    costs, sales = _sales(gone, costs)
    if costs is not None:
        costs = _per_item(costs, labels, n, "costs", 0.0)
        if min([costs.min(), *(sale.cost for sale in sales)]) < 0:
            raise ValueError("costs must not be negative. Give a share of each trade, as 0.001.")
    exposures = named_pairs(
        stated.get("exposures"), "exposure", "(items or numbers, (least, most))"
    )
    if n * len(exposures) > MAX_CELLS:
        raise ValueError(f"Exposures times items pass the limit of {MAX_CELLS:,}. Keep fewer.")
    return Mandate(
        *_bounds(weights, labels, n, budget),
        budget,
        tuple(Exposure(*parse_exposure(*entry, labels, n)) for entry in exposures),
        previous,
        costs,
        _most(stated.get("turnover"), "turnover"),
        _most(stated.get("gross"), "gross"),
        sales,
    )


def asks_risk_parity(weights: object) -> bool:
    """Any other text is refused."""
    if isinstance(weights, str):
        as_choice(weights, "weights, unless it is a pair (least, most),", ["risk-parity"])
    return isinstance(weights, str)


def checked_range(weights: object, budget: float = 1.0) -> WeightRange:
    least, most = _as_ends(weights)
    low, high = as_real(least, "The least weight"), as_real(most, "The most weight")
    if low > high or (budget > 0 and (high <= 0 or low > budget)):
        raise InfeasibleError(
            f"Weights from {low:g} to {high:g} cannot add up to {budget:g}. Give shares, as "
            "(0.01, 0.3).",
            conflict=("weights", "budget"),
        )
    return low, high


def holdable_counts(mandate: Mandate) -> tuple[int, int]:
    """The least and the most items whose weights can add up to the budget."""
    budget, n = mandate.budget or 0.0, len(mandate.low)
    least = np.cumulative_sum(np.sort(mandate.low), include_initial=True)
    most = np.cumulative_sum(np.sort(mandate.high)[::-1], include_initial=True)
    room = 1e-12 * max(abs(budget), 1)
    counts = np.flatnonzero((least <= budget + room) & (most >= budget - room))
    if not len(counts):
        raise InfeasibleError(
            f"No count of {_described(mandate)}, up to {n}, adds up to {budget:g}. Widen them.",
            conflict=("weights", "budget"),
        )
    return int(counts[0]), int(counts[-1])


def holdable(k: Cardinality, mandate: Mandate) -> int | tuple[int, int]:
    """``k`` without the counts whose weights cannot add up to the budget."""
    (least, most), k = holdable_counts(mandate), as_cardinality(k, len(mandate.low))
    if k is None:
        return least, most
    low, high = k if isinstance(k, tuple) else (k, k)
    if high < least or (low > most and not mandate.may_be_idle):
        raise InfeasibleError(
            f"{high if high < least else low} {_described(mandate)} cannot add up to "
            f"{mandate.budget:g}. Widen the weights, or keep k from {least} to {most}.",
            conflict=("k", "weights", "budget"),
        )
    return (min(max(low, least), most), min(high, most)) if isinstance(k, tuple) else k


def warn_of_limits_on_weights(options: LabelledOptions, k: Cardinality, mu: Floats) -> None:
    """Warn of each limit whose ends suit a weighted mean, and not a sum over the chosen items."""
    n, labels = len(mu), options.get("labels")
    count = np.max(as_cardinality(capped(k, n), n) or n)
    for entry in named_limits(options.get("limits")):
        name, row, *ends = parse_limit(*entry, None if labels is None else tuple(labels), n)
        values, given = np.array(row), np.array([end for end in ends if end])
        if count < 2 or not len(given) or not (np.append(values, given) % 1).any():
            continue
        is_mean = ((values.min() <= given) & (given <= values.max())).any()
        is_nearer = (abs(given - values.mean()) < abs(given - count * values.mean())).all()
        if is_mean and (is_nearer or set(row) <= {0, 1} or np.array_equal(values, mu)):
            warnings.warn(
                f"The limit {name!r} binds the choice: it adds up its numbers over the chosen "
                "assets, whatever they weigh. For a limit on the weights, give it as exposures=.",
                stacklevel=3,
            )


def _described(mandate: Mandate) -> str:
    if np.ptp(mandate.low) or np.ptp(mandate.high):
        return "weights within their bounds"
    return f"weights from {mandate.low[0]:g} to {mandate.high[0]:g}"


def _as_ends(weights: object) -> tuple[Any, Any]:
    if not isinstance(weights, tuple | list) or len(weights) != 2:
        raise ValueError(
            f"weights must be a pair (least, most), such as (0.01, 0.3), not {weights!r}."
        )
    return weights[0], weights[1]


def _is_single(value: object) -> bool:
    return not isinstance(value, Mapping) and np.ndim(value) == 0  # type: ignore[arg-type]


def _per_item(values: Any, labels: Labels | None, n: int, role: str, missing: float) -> Floats:
    if _is_single(values):
        return np.full(n, as_real(values, role))
    return item_vector(values, labels, n, role, missing)


def _bounds(weights: object, labels: Labels | None, n: int, budget: float) -> tuple[Floats, Floats]:
    least, most = _as_ends(read_once(weights))
    if _is_single(least) and _is_single(most):
        checked_range(weights, budget)
    low = _per_item(least, labels, n, "The least weight", 0.0)
    high = _per_item(most, labels, n, "The most weight", max(budget, 1.0))
    if (low > high).any():
        item = int((low > high).argmax())
        raise ValueError(
            f"{labels[item] if labels else item!r} has its least weight, {low[item]:g}, above its "
            f"most, {high[item]:g}. To bar an asset, name it in exclude and give it any range."
        )
    return low, high


def _most(value: float | None, name: str) -> float | None:
    if value is None or (isinstance(value, numbers.Real) and value == math.inf):
        return None
    if (most := as_real(value, name)) < 0:
        raise ValueError(f"{name} is a sum of sizes, and must not be negative, but is {most:g}.")
    return most


def _previous(
    stated: MandateOptions, labels: Labels | None, n: int, budget: float
) -> tuple[Floats | None, dict[Hashable, float]]:
    """The weights of the items, and those of the holdings that have left the market."""
    previous: Any = stated.get("previous")
    if previous is None:
        return None, {}
    if not isinstance(previous, Sized):
        previous = getattr(previous, "weights", None)
    if previous is None:
        raise ValueError("previous must have a weight for each asset, or be a portfolio's result.")
    gone: dict[Hashable, float] = {}
    if labels is not None and (names := _names_of(previous, labels)):
        # 7203 for "7203" is the same asset misspelt, and stays an error.
        is_item, texts = item_test(labels, n), set(map(str, labels))
        gone = {
            name: as_real(previous[name], f"The previous weight of {name!r}")
            for name in names
            if not is_item(name) and str(name) not in texts
        }
        previous = _without(previous, gone)
    weights = item_vector(previous if len(previous) else {}, labels, n, "previous")
    if abs(total := weights.sum() + sum(gone.values())) > 10 * max(abs(budget), 1):
        warnings.warn(
            f"previous adds up to {total:g}, and the budget is {budget:g}. Give shares of "
            "the portfolio, and not percent or amounts of money.",
            stacklevel=4,
        )
    return weights, gone


def _sales(gone: dict[Hashable, float], costs: Any) -> tuple[Any, tuple[Sale, ...]]:
    """The costs of the items alone, and the sale of each holding that has left."""
    if not gone:
        return costs, ()
    if costs is None or _is_single(costs):
        rates = dict.fromkeys(gone, costs or 0.0)
    else:
        rates = {name: costs[name] for name in _names_of(costs) if name in gone}
        costs = _without(costs, rates)
    sales = tuple(
        Sale(name, weight, as_real(rates.get(name, 0.0), "costs"))
        for name, weight in gone.items()
        if weight
    )
    if sales:
        names = listing([printable(sale.name) for sale in sales], 8)
        is_free = any(sale.name not in rates for sale in sales)
        warnings.warn(
            f"previous holds {names}, which the market lacks. That is sold, and counts in the "
            f"turnover and {'the costs, where these name it' if is_free else 'any costs'}. If it "
            "is still there, check the spelling.",
            stacklevel=4,
        )
    return costs, sales


def _names_of(values: Any, labels: Labels | None = None) -> Labels:
    """The keys of a mapping or of a labelled Series."""
    if isinstance(values, Mapping):
        return as_labels(values)
    return own_labels(values, "index", labels) or ()


def _without(values: Any, names: Container[Hashable]) -> Any:
    if not names:
        return values
    return {name: value for name, value in values.items() if name not in names}
