"""Our balanced split, in which x₁ can move, and an ADMM run on it with a growing ζ.

The paper's binary step sees neither the mean-variance term nor an asset's own variance. Both are
already quadratic in x₁, so this split puts them into that step. Its risks are aᵢ = x₁ᵢ·(d + C·x₂)ᵢ,
where d is the diagonal of Σ and C is the rest. The steps in y and w, and the inequalities, are the
paper's.
"""

import math
from functools import partial

import jax
import numpy as np

from qchoose.algebra.objectives.loss import Split
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.common.threads import blas_threads_for
from qchoose.solvers.admm.history import Step, Trajectory
from qchoose.solvers.admm.paper import BETA_RATIO
from qchoose.solvers.admm.steps import (
    Array,
    Iterate,
    admm_w_step,
    admm_x2_step,
    admm_y_step,
    call_step,
    disparity,
    disparity_form,
    rest_of_lagrangian,
    subgradient,
)
from qchoose.solvers.base import Minimiser
from qchoose.solvers.ledger.run import Run

# In units of the objective's standard deviation, ζ starts log-uniformly in this range, and grows by
# this factor until it passes 0.5. The values were found by trial, and the `admm` benchmark measures
# them as `ADMM(refine=False)`.
FIRST_ZETA, ZETA_GROWTH, MAX_STEPS = (0.002, 0.1), 1.5, 15


def explore(run: Run, inner: Minimiser, space: Space, start: Bits, scale: float) -> Bits:
    """Run ADMM on ``run.loss / scale``, until the growing penalty stops x₁ from changing."""
    assert run.loss.split is not None
    split, point = run.loss.split.divided_by(scale), Iterate.at(start)
    path = Trajectory(run, inner, space, split, lagrangian)
    zeta = math.exp(run.rng.uniform(*np.log(FIRST_ZETA)))
    for _ in range(MAX_STEPS):
        # The descent proof needs w = ζy, which a new ζ would break.
        old, beta = point._replace(y=point.w / zeta), BETA_RATIO * zeta
        x1 = path.binary_step(*x1_terms(split, old, beta), old.x1)
        with blas_threads_for(space.n):
            step = advance(split, old, x1, zeta, beta)
        path.record(step, zeta, beta)
        point, zeta = step.new, zeta * ZETA_GROWTH
        if (x1 == old.x1).all():
            break
    return point.x1.astype(np.uint8)


def lagrangian(split: Split, point: Iterate, zeta: Array, beta: Array) -> Array:
    risks = point.x1 * _exposures(split.sigma, point.x2)
    return disparity(risks, split.compared) + rest_of_lagrangian(split, point.x1, point, zeta, beta)


def x1_terms(split: Split, point: Iterate, beta: float) -> tuple[Floats, Floats]:
    _, x2, y, w = point
    form = disparity_form(_exposures(split.sigma, x2), split.compared) + beta * np.eye(len(x2))
    return form + split.tradeoff * split.sigma, split.tradeoff * split.mu + beta * (x2 + y) - w


def advance(split: Split, old: Iterate, x1: Floats, zeta: float, beta: float) -> Step:
    """Complete an iteration, after the binary step has given ``x1``."""
    # The step in x₂ is Eq. 26 with C in place of Σ, without f, and with a linear term from d.
    own = split.sigma.diagonal()
    others = split.sigma - np.diag(own)
    pull = old.w - others @ (disparity_form(x1, split.compared) @ own)
    k, pairs = split.weight, split.pairs
    x2 = admm_x2_step(others, split.mu, x1, old.y, pull, tradeoff=0, beta=beta, k=k, pairs=pairs)
    y = admm_y_step(x1, x2, old.w, zeta=zeta, beta=beta)
    new = Iterate(x1, x2, y, admm_w_step(x1, x2, y, old.w, beta=beta))
    sides = call_step(partial(subgradient, of=lagrangian), (split, new, old.y), zeta, beta)
    return jax.device_get(Step(old, new, *sides))


def _exposures(sigma: Array, x2: Array) -> Array:
    return sigma.diagonal() * (1 - x2) + sigma @ x2
