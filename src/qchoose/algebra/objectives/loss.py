"""All that a solver may ask of an objective."""

import math
from typing import NamedTuple, Protocol

from qchoose.algebra.objectives.nearby import Nearby, from_marginal_costs
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Bits, Floats, Space, Traced


class Split(NamedTuple):
    """What ADMM splits: Eq. 2 with p assets ``compared``, on strings of ``weight`` ones."""

    sigma: Floats
    mu: Floats
    tradeoff: float
    compared: int
    weight: int

    @property
    def pairs(self) -> str:
        return "all" if self.compared == len(self.mu) else "held"

    def divided_by(self, scale: float) -> "Split":
        root = math.sqrt(scale)
        return self._replace(
            sigma=self.sigma / root, mu=self.mu / root, tradeoff=self.tradeoff / root
        )


class Loss(Protocol):
    """The objective in the minimising sign, without its constant. A subclass gets the defaults."""

    @property
    def degree(self) -> int:
        """That of the polynomials that an oracle holds."""

    @property
    def is_polynomial(self) -> bool:
        """Whether ``restricted`` works. Otherwise an oracle holds local models of the loss."""
        return True

    @property
    def solves_weights(self) -> bool:
        """Whether each evaluation is a convex solve, which a result counts apart."""
        return False

    @property
    def can_refuse(self) -> bool:
        """Whether a member of a space may be infeasible after all. Its loss is then infinite."""
        return False

    @property
    def split(self) -> Split | None:
        return None

    def evaluate(self, bits: Bits) -> Floats:
        """The loss of each row."""

    def traced(self, x: Traced) -> Traced:
        """The loss of one string of floats. Only a polynomial has one."""
        raise ValueError(
            "With free weights, a choice takes a convex solve, which cannot be traced. Leave "
            "weights= out, or call this through jax.pure_callback."
        )

    def restricted(self, space: Space) -> Polynomial:
        """The loss on ``space.reduced``. Only that polynomial is built."""

    def marginal_costs(self, bits: Bits) -> tuple[Floats, int]:
        """What holding each item costs near ``bits``, and the evaluations that it took to tell."""

    def nearby(self, bits: Bits) -> Nearby:
        """For a tabu search. A loss that can refuse a string must supply its own."""
        value, operations = float(self.evaluate(bits[None])[0]), 3e6 + 10 * int(bits.sum()) ** 3
        return from_marginal_costs(
            value, bits, self.marginal_costs, self.solves_weights, operations
        )


def is_quadratic(loss: Loss) -> bool:
    return loss.is_polynomial and loss.degree == 2
