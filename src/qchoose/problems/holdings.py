"""The weights of a choice, with the return and the risk that they give."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.mandates.mandate import Exposure, Mandate, Sale
from qchoose.algebra.spaces.space import Floats

# A smaller change of a weight is the solver's rounding.
LEAST_TRADE = 1e-9


@dataclass(frozen=True, eq=False)
class Trades:
    """From the previous weights to the new ones, over all items and for what has left them."""

    changes: Floats
    cost: float
    sales: tuple[Sale, ...]

    @classmethod
    def of(cls, mandate: Mandate, weights: Floats) -> "Trades | None":
        if mandate.previous is None:
            return None
        changes = weights - mandate.previous
        changes = np.where(abs(changes) > LEAST_TRADE, changes, 0)
        return cls(changes, mandate.trading_cost(weights), mandate.sales)


@dataclass(frozen=True, eq=False)
class Holdings:
    """One entry for each held item. A regression has an intercept, and no returns or risks."""

    weights: Floats
    means: Floats | None = None
    risks: Floats | None = None
    intercept: float | None = None
    exposures: tuple[tuple[Exposure, float], ...] = ()
    trades: Trades | None = None

    @property
    def expected_return(self) -> float | None:
        return None if self.means is None else float(self.means @ self.weights)

    @property
    def volatility(self) -> float | None:
        return None if self.risks is None else float(np.sqrt(max(self.risks.sum(), 0)))

    @property
    def risk_shares(self) -> Floats | None:
        return None if self.risks is None else self.risks / (self.risks.sum() or 1)

    def columns(self) -> dict[str, Floats]:
        if self.means is None or self.risk_shares is None:
            return {"coefficient": self.weights}
        return {
            "weight": self.weights,
            "expected return": self.means,
            "risk share": self.risk_shares,
        }


@dataclass(frozen=True, eq=False)
class Moments:
    """The means and the covariance of the items, from which a result tells return and risk."""

    mu: Floats
    sigma: Floats

    def holdings(self, held: NDArray[np.intp], weights: Floats) -> Holdings:
        risks = weights * (self.sigma[np.ix_(held, held)] @ weights)
        return Holdings(weights, self.mu[held], risks)
