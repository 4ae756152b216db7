"""The paper's parameters, run from the best point found, which gives its certificate."""

import numpy as np

from qchoose.algebra.spaces.space import Space
from qchoose.results.records import Status
from qchoose.solvers.admm.bounds import BETA_RATIO, sufficient_zeta
from qchoose.solvers.admm.splitting import Splitting
from qchoose.solvers.base import Minimiser
from qchoose.solvers.evidence import Evidence
from qchoose.solvers.ledger.run import Run

SCALE_SAMPLES = 32
CERTIFYING_STEPS = 50


def certify(
    run: Run, inner: Minimiser, space: Space, epsilon: float, delta: float, scale: float
) -> Evidence:
    best = run.best.bits
    final = Splitting(run, inner, space, best, scale)
    zeta = sufficient_zeta(final.split, epsilon, delta)
    final.settle(zeta, BETA_RATIO * zeta, epsilon)
    certificate, converged = final.converge(
        zeta, BETA_RATIO * zeta, epsilon, delta, CERTIFYING_STEPS
    )
    if not converged:
        message = "The certifying steps hit their iteration limit. Raise epsilon or delta."
        return Evidence(best, None, Status.MAX_ITERATIONS, message, certificate)
    message = "The best point found is stationary. It need not be the optimum."
    return Evidence(best, None, Status.STATIONARY, message, certificate)


def spread(run: Run, space: Space) -> float:
    """The standard deviation of the loss over a few random feasible points."""
    points = space.sample(run.rng, SCALE_SAMPLES)
    values = run.evaluate(run.loss, points)
    size = float(abs(values).max()) or 1.0
    return max(float(np.std(values / size)), 1e-3) * size
