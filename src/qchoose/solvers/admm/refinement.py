"""Descent on a polynomial of any degree, with quadratic oracles only.

Around a point u, the loss is written in the flips x ⊕ u and cut off at degree 2. That model is
exact for every single swap. The points s swaps from u form a product of two Dicke states, one on
the held items and one on the others, so the model is searched two swaps away first: those
points are both the most accurate and the cheapest in queries.

The model's coefficients are the values of all single swaps, so the device is asked for two swaps or
more only. A single swap is found classically, the most promising first.
"""

from collections.abc import Iterator
from functools import partial

from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.heuristics.descent import SwapDescent, even_risk_starts
from qchoose.heuristics.neighbourhoods import shell
from qchoose.solvers.base import Minimiser
from qchoose.solvers.ledger.run import Run
from qchoose.solvers.local_model import second_order_model

# Restarts end once this many descents have reached the best point. The first ones start from assets
# of similar risk. The values were found by trial, and the `admm` benchmark measures them.
AGREEMENT, MAX_EVEN_STARTS = 8, 24


def refine(run: Run, inner: Minimiser, space: Space, points: list[Bits], restarts: int) -> None:
    """Descend from ``points`` and from further starts, and then widen the search at the best."""

    def evaluate(rows: Bits) -> Floats:
        run.check()
        values = run.evaluate(run.loss, rows)
        for bits, value in zip(rows, values.tolist(), strict=True):
            run.consider(bits, value)
        return values

    descent = SwapDescent(space, evaluate, partial(run.marginal_costs, run.loss))
    alike = even_risk_starts(run.loss.split, space, min(restarts, MAX_EVEN_STARTS))
    for point in (*points, *alike):
        descent.descend(point)
    ends = []
    for _ in range(restarts):
        ends.append(descent.descend(run.random_start(space))[1])
        if sum(value <= run.best.loss for value in ends) >= AGREEMENT:
            break
    better: Bits | None = run.best.bits
    while better is not None:
        better = _wider_step(run, inner, space, *descent.descend(better))


def _wider_step(run: Run, inner: Minimiser, space: Space, bits: Bits, value: float) -> Bits | None:
    model = second_order_model(run, space, bits)
    for region in _regions(space, bits):
        candidate = inner.minimise(run, model, region, bits).bits
        if (candidate != bits).any() and run.consider(candidate) < value:
            return candidate
    return None


def _regions(space: Space, bits: Bits) -> Iterator[Space]:
    for items, k in space.blocks:
        if k is not None and min(k, len(items) - k) >= 2:
            yield shell(bits, items, 2).limited(space.rows)
    yield space
