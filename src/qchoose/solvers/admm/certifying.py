"""The paper's parameters, run from the best point found, which gives its certificate."""

import numpy as np

from qchoose.algebra.spaces.space import Space
from qchoose.results.records import Status
from qchoose.solvers.admm.bounds import BETA_RATIO, sufficient_zeta
from qchoose.solvers.admm.splitting import Splitting
from qchoose.solvers.base import Minimiser
from qchoose.solvers.run import Outcome, Run

SCALE_SAMPLES = 32
CERTIFYING_STEPS = 50


def certify(
    run: Run, inner: Minimiser, space: Space, epsilon: float, delta: float, scale: float
) -> Outcome:
    best = run.best.bits
    final = Splitting(run, inner, space, best, scale)
    zeta = sufficient_zeta(final.loss, epsilon, delta)
    final.settle(zeta, BETA_RATIO * zeta, epsilon)
    certificate, converged = final.converge(
        zeta, BETA_RATIO * zeta, epsilon, delta, CERTIFYING_STEPS
    )
    if not converged:
        message = "The certifying steps hit their iteration limit. Raise epsilon or delta."
        return Outcome(best, Status.MAX_ITERATIONS, message, certificate=certificate)
    message = "The best point found is stationary. It need not be the optimum."
    return Outcome(best, Status.STATIONARY, message, certificate=certificate)


def spread(run: Run, space: Space) -> float:
    """The standard deviation of the loss over a few random feasible points."""
    points = space.sample(run.rng, SCALE_SAMPLES)
    values = run.evaluate(run.loss, points)
    size = float(abs(values).max()) or 1.0
    return max(float(np.std(values / size)), 1e-3) * size
