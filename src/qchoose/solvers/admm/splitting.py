"""One run of ADMM iterations from one starting point."""

from functools import partial

import jax
import numpy as np

from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.common.threads import blas_threads_for
from qchoose.results.records import ALL_CHOICES, TRIED_CHOICES, Certificate
from qchoose.solvers.admm.bounds import iteration_bound
from qchoose.solvers.admm.iterations import Iterations
from qchoose.solvers.admm.steps import Iterate, Model, advance, in_float64
from qchoose.solvers.base import Minimiser
from qchoose.solvers.ledger.run import Run

SETTLING_STEPS = 100
FEW_ITEMS = 32


class Splitting:
    """The iterate (x₁, x₂, y, w) for ``run.loss / scale``. Every step goes into the history."""

    def __init__(
        self,
        run: Run,
        inner: Minimiser,
        space: Space,
        start: Bits,
        scale: float = 1.0,
        balanced: bool = False,
    ) -> None:
        assert run.loss.split is not None
        self._run, self._inner, self._space, self._scale = run, inner, space, scale
        self.split = split = run.loss.split.divided_by(scale)
        self._model = Model(split.sigma, split.mu, split.tradeoff, split.compared, float(balanced))
        x, zero = start.astype(np.float64), np.zeros(len(start))
        self._point = Iterate(x, x, zero, zero)
        self._number = run.record(Iterations).starts
        self.has_moved = self._searched_all = False

    @property
    def bits(self) -> Bits:
        return np.asarray(self._point.x1).astype(np.uint8)

    def settle(self, zeta: float, beta: float, epsilon: float) -> None:
        """Iterate x₂, y and w to the stopping rule while x₁ stays, which takes no queries."""
        for _ in range(SETTLING_STEPS):
            self._run.spent.add_evaluations(1)
            if _meets_stopping_rule(self._advance(self.bits, zeta, beta), beta, epsilon):
                break

    def step(self, zeta: float, beta: float) -> dict[str, float]:
        """One iteration of Algorithm 2."""
        run, before = self._run, self.bits
        run.check()
        # The descent proof needs w = ζy, which a new ζ would break.
        self._point = self._point._replace(y=self._point.w / zeta)
        queries = run.spent.oracle_queries
        found = self._inner.minimise(run, self._binary_subproblem(beta), self._space, before)
        bits, self._searched_all = found.bits, found.is_conclusive
        self.has_moved |= bool((bits != before).any())
        record = self._advance(bits, zeta, beta)
        record["objective"] = run.problem.formulation.to_objective(run.consider(bits))
        record["queries"] = run.spent.oracle_queries - queries
        run.record(Iterations).add(record | {"zeta": zeta, "beta": beta, "start": self._number})
        return record

    def converge(
        self, zeta: float, beta: float, epsilon: float, delta: float, max_iterations: int
    ) -> tuple[Certificate, bool]:
        """Iterate to Algorithm 2's stopping rule. Also says whether the rule was met."""
        count, converged = 0, False
        while count < max_iterations and not converged:
            record = self.step(zeta, beta)
            count, converged = count + 1, _meets_stopping_rule(record, beta, epsilon)
        measured = (record["subgradient_norm"], record["consistency"])
        bound = iteration_bound(self.split, zeta, beta, epsilon)
        covers = ALL_CHOICES if self._searched_all else TRIED_CHOICES
        settings = (epsilon, delta, zeta, beta, self._scale)
        return Certificate(*measured, count, bound, *settings, covers), converged

    def _advance(self, bits: Bits, zeta: float, beta: float) -> dict[str, float]:
        # Any k from the weight on gives the same step, and each new one is compiled anew.
        step = partial(advance, k=len(bits) if len(bits) <= FEW_ITEMS else self.split.weight)
        with blas_threads_for(len(bits)):
            self._point, measured = jax.device_get(
                in_float64(step, self._model, self._point, bits, zeta, beta)
            )
        return {name: float(value) for name, value in measured.items()}

    def _binary_subproblem(self, beta: float) -> Polynomial:
        """Eq. 25: the Lagrangian as a quadratic in x₁."""
        split, balanced = self.split, float(self._model.balanced)
        _, x2, y, w = map(np.asarray, self._point)
        own = balanced * np.diagonal(split.sigma)
        exposure = own + split.sigma @ x2 - own * x2
        weight = balanced * split.tradeoff
        return Polynomial.from_form(
            weight * split.sigma - 4 * np.outer(exposure, exposure),
            2 * split.compared * exposure**2 - weight * split.mu + w + beta * (0.5 - x2 - y),
        )


def _meets_stopping_rule(record: dict[str, float], beta: float, epsilon: float) -> bool:
    return record["slack_change"] < epsilon / (beta + 1)
