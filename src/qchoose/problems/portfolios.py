"""Portfolios whose weights follow another rule than the least mean-variance objective."""

from functools import cached_property
from typing import Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.mandates.mandate import Mandate
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.objectives.structured import Quadratic
from qchoose.algebra.objectives.weight_rules import (
    EqualRiskLoss,
    SharpeLoss,
    are_equal_risks,
)
from qchoose.algebra.spaces.space import Bits, Floats, Traced
from qchoose.problems.base import Problem
from qchoose.problems.constraints import Cardinality, LabelledOptions, as_cardinality
from qchoose.problems.holdings import Holdings, Moments
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.problems.weighted import WeightedProblem

# A volatility this many times below the market's highest is rounding error, and so is a Sharpe
# ratio this many times the best risky asset's.
RISKLESS = 1e5


class EqualWeightPortfolio(QuadraticProblem):
    """Minimise γ/2·wᵀΣw − μᵀw, where w is x over its number of ones."""

    def __init__(
        self,
        moments: Moments,
        risk_aversion: float,
        k: Cardinality,
        **options: Unpack[LabelledOptions],
    ) -> None:
        self.moments, self.risk_aversion = moments, risk_aversion
        super().__init__(moments.sigma, moments.mu, at_least_one(k, len(moments.mu)), **options)
        most = self._most
        self._stored, self.mu = risk_aversion * moments.sigma / most**2, moments.mu / most

    @property
    def has_one_loss(self) -> bool:
        return len(self.formulation.spaces) == 1 and self.formulation.spaces[0].weight == self._most

    @cached_property
    def _most(self) -> int:
        return self.formulation.constraints.k_range[1]

    def loss(self, weight: int) -> Quadratic:
        if weight == self._most:
            return super().loss(weight)
        ratio = self._most / max(weight, 1)
        sign = self.formulation.sign
        return Polynomial.from_form(sign * ratio**2 * self.sigma, -sign * ratio * self.mu)

    def traced_loss(self, x: Traced) -> Traced:
        ratio, gain = self._most / x.sum().clip(1), self.formulation.sign * (x @ self.mu)
        return ratio**2 * (super().loss(self._most).traced(x) + gain) - ratio * gain

    def weights(self, x: ArrayLike) -> Floats:
        """The weights of the 0/1 vector ``x``."""
        bits = self.formulation.as_bits(x)
        return bits / max(int(bits.sum()), 1)

    def holdings(self, x: ArrayLike) -> Holdings:
        held = np.flatnonzero(x)
        return self.moments.holdings(held, self.weights(x)[held])


class EqualRiskPortfolio(WeightedProblem):
    """Minimise γ/2·wᵀΣw − μᵀw, where w gives every held asset the same share of the risk."""

    def __init__(
        self,
        moments: Moments,
        risk_aversion: float,
        k: Cardinality,
        **options: Unpack[LabelledOptions],
    ) -> None:
        self.risk_aversion, self._sigma = risk_aversion, moments.sigma
        k = at_least_one(k, len(moments.mu))
        super().__init__(risk_aversion * moments.sigma, moments.mu, k, moments=moments, **options)
        for item in _riskless(self, moments.sigma):
            raise ValueError(
                f"{_named(self, item)} has no risk, so it can bear no equal share. Exclude it."
            )

    def caveat(self, bits: Bits) -> str | None:
        shares = cast(Floats, self.held_risk_shares(bits))
        if are_equal_risks(shares):
            return None
        return (
            "No weights give these assets equal risks, since a long mix of them has no risk: their "
            f"shares run from {shares.min():.3g} to {shares.max():.3g}. Exclude one that hedges "
            "the others, or estimate sigma with shrinkage, as read_prices does by default."
        )

    @cached_property
    def _loss(self) -> EqualRiskLoss:
        return EqualRiskLoss(self.matrix, self.vector, None, self._sigma)


class SharpePortfolio(WeightedProblem):
    """Maximise (μᵀw − risk_free·Σw − trading cost) / √(wᵀΣw)."""

    maximises = True

    def __init__(
        self,
        moments: Moments,
        risk_free: float,
        k: Cardinality,
        *,
        mandate: Mandate,
        **options: Unpack[LabelledOptions],
    ) -> None:
        self.risk_free, excess = risk_free, moments.mu - risk_free
        if (mandate.budget or 0) <= 0:
            raise ValueError(
                "A Sharpe ratio does not settle the size of a book whose budget is not positive. "
                "Use portfolio or efficient_frontier."
            )
        super().__init__(moments.sigma, excess, k, mandate=mandate, moments=moments, **options)
        if np.maximum(excess * mandate.low, excess * mandate.high).max() <= 0:
            raise ValueError(self._no_gain)
        for item in _riskless(self, moments.sigma):
            alone = (np.arange(self.n) == item).astype(np.uint8)
            if not moments.sigma.any() or (self.is_feasible(alone) and self.objective(alone) > 0):
                raise ValueError(self._no_risk(item))

    def check_answer(self, bits: Bits) -> None:
        if (ratio := self.objective(bits)) <= 0:
            raise ValueError(self._no_gain)
        weights, variances = self.weights(bits), self.matrix.diagonal()
        is_risky = variances > (least := _least_variance(self.matrix))
        single_ratios = abs(self.vector[is_risky]) / np.sqrt(variances[is_risky])
        has_risk = weights @ self.matrix @ weights > least * weights.sum() ** 2
        if has_risk and (ratio <= RISKLESS * single_ratios.max() or bits[~is_risky].any()):
            return
        if not is_risky[largest := int(abs(weights).argmax())]:
            raise ValueError(self._no_risk(largest))
        raise ValueError(
            "Some portfolio has a gain and no risk, so the Sharpe ratio has no maximum. "
            "Estimate sigma with shrinkage, as read_prices does by default."
        )

    def _no_risk(self, item: int) -> str:
        return (
            f"{_named(self, item)} has no risk, so the Sharpe ratio has no maximum. Exclude it, "
            "and give its return as risk_free, or cap its weight."
        )

    @property
    def _no_gain(self) -> str:
        return (
            f"No portfolio was found whose net return is above risk_free = {self.risk_free:g}, so "
            "the Sharpe ratio ranks none. Give risk_free for the same period as the returns."
        )

    @cached_property
    def _loss(self) -> SharpeLoss:
        return SharpeLoss(self.matrix, self.vector, self.mandate)


def at_least_one(k: Cardinality, n: int) -> int | tuple[int, int]:
    counts = as_cardinality((1, n) if k is None else k, n)
    if not counts or counts == (0, 0):
        raise ValueError("A portfolio holds at least one asset. Raise k.")
    return (max(counts[0], 1), counts[1]) if isinstance(counts, tuple) else counts


def _least_variance(sigma: Floats) -> float:
    """Up to here a variance is none."""
    return float(sigma.diagonal().max()) / RISKLESS**2


def _riskless(problem: Problem, sigma: Floats) -> list[int]:
    """The assets without risk that are not excluded."""
    items = np.flatnonzero(sigma.diagonal() <= _least_variance(sigma)).tolist()
    return sorted(set(items) - set(problem.formulation.constraints.exclude))


def _named(problem: Problem, item: int) -> str:
    return f"The asset {(problem.labels or range(problem.n))[item]!r}"
