"""A quadratic model of any loss around a point, from its values within two flips."""

from dataclasses import dataclass

import numpy as np

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.nearby import flipped
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.solvers.ledger.run import Run


@dataclass(frozen=True, eq=False)
class ModelledLoss(Loss):
    """A loss whose shots are evaluated exactly, and whose oracle holds a quadratic model of it."""

    true: Loss
    model: Polynomial
    degree = 2

    @property
    def solves_weights(self) -> bool:
        return self.true.solves_weights

    @property
    def can_refuse(self) -> bool:
        return self.true.can_refuse

    def evaluate(self, bits: Bits) -> Floats:
        return self.true.evaluate(bits)

    def restricted(self, space: Space) -> Polynomial:
        return self.model.restricted(space.reduced)

    def marginal_costs(self, bits: Bits) -> tuple[Floats, int]:
        return self.true.marginal_costs(bits)


def flip_changes(run: Run, items: np.ndarray, bits: Bits) -> tuple[Floats, Floats]:
    """Return the first and second differences of ``run.loss`` under flips of ``items``.

    They count as classical evaluations.
    """
    first, second = np.triu_indices(len(items))
    values, batch = np.zeros((len(items), len(items))), max(1, 2**22 // len(bits))
    for start in range(0, len(first), batch):
        run.check()
        one, other = first[start : start + batch], second[start : start + batch]
        values[one, other] = run.evaluate(run.loss, flipped(bits, items[one], items[other]))
    centre = run.evaluate(run.loss, bits[None])[0]
    if (is_refused := np.isinf(values)).any():
        # An infeasible choice counts as twice as bad as the worst other, which keeps the model's
        # scale.
        others = np.append(values[first, second][~is_refused[first, second]], centre)
        values[is_refused] = others.max() + (np.ptp(others) or abs(centre) or 1.0)
    single = np.diagonal(values) - centre
    double = np.triu(values - centre - single[:, None] - single, 1)
    return single, double + double.T


def quadratic_in(bits: Bits, single: Floats, double: Floats) -> Polynomial:
    """Return the quadratic with these first and second differences at ``bits``."""
    sign = 1.0 - 2.0 * bits
    pairs = double * np.outer(sign, sign)
    return Polynomial(sign * single - pairs @ bits, pairs)


def second_order_model(run: Run, space: Space, bits: Bits) -> Polynomial:
    """Return the quadratic that equals the loss, up to a constant, within two flips."""
    n, free = len(bits), space.open_items
    single, double = np.zeros(n), np.zeros((n, n))
    single[free], double[np.ix_(free, free)] = flip_changes(run, free, bits)
    return quadratic_in(bits, single, double)
