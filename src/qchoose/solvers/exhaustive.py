"""Classical enumeration, the reference for every other solver."""

import math
from dataclasses import dataclass

import numpy as np

from qchoose.algebra.enumeration.least import least_members
from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.common.checks import as_positive
from qchoose.devices.workload import MAX_STRINGS, describe_seconds, enumeration_seconds
from qchoose.solvers.base import Minimiser
from qchoose.solvers.evidence import Basis, Evidence, LowerBound
from qchoose.solvers.ledger.budget import Budget
from qchoose.solvers.ledger.run import Run

# A pass over more choices than this may be interrupted, so it reports each find at once.
MANY = 10**7
# This is about the time of one convex solve for ten weights.
WEIGHT_SOLVE_SECONDS = 5e-5
_TOO_WIDE = (
    "The terms differ so widely in size that float64 cannot order the best choices. Exclude the "
    "largest items, or state a large penalty as a constraint."
)


@dataclass(frozen=True, kw_only=True)
class Exhaustive(Minimiser):
    """Visit every feasible choice, or rule it out by a bound, classically and in float64.

    It uses no device and no rounding. Each choice counts as one classical evaluation.

    Args:
        max_choices: refuse a quadratic problem with more choices than this; for a higher degree,
            a fiftieth of it, and with free weights about a fifty-thousandth
        max_seconds: stop after this time, with the best choice so far

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(30), np.arange(30), k=3)
        >>> result = qc.solve(problem, qc.Exhaustive())
        >>> result.selected, result.oracle_queries, result.classical_evaluations >= problem.size
        ((27, 28, 29), 0, True)
    """

    max_choices: float = MAX_STRINGS
    max_seconds: float | None = None
    uses_device = False

    def __post_init__(self) -> None:
        self._check(as_positive, "max_choices")
        self._check(as_positive, "max_seconds")

    @property
    def budget(self) -> Budget:
        return Budget(max_seconds=self.max_seconds)

    def minimise(self, run: Run, loss: Loss, space: Space, start: Bits) -> Evidence:
        run.check()
        seconds = enumeration_seconds(space.size, loss.degree)
        if not loss.is_polynomial:
            seconds = min(space.size, 1e300) * WEIGHT_SOLVE_SECONDS
        if seconds > enumeration_seconds(self.max_choices, 2):
            raise ValueError(
                f"Enumeration can take {describe_seconds(seconds)} here. Use "
                "Hybrid(inner=Exhaustive()), or raise Exhaustive(max_choices=...)."
            )
        if loss.is_polynomial:
            found, doubt = _least_by_walking(run, loss, space)
        else:
            found, doubt = _least_by_listing(run, loss, space), 0.0
        for bits in found if run.incumbents.keep > 1 else ():
            run.consider(bits)
        least = float(loss.evaluate(found[0][None])[0]) if found else math.inf
        is_outside = not space.contains(start[None])[0]
        is_start_best = not found or (is_outside and loss.evaluate(start[None])[0] <= least)
        best = start if is_start_best else found[0]
        run.consider(best)
        if doubt:
            return Evidence(best, LowerBound(least - doubt, Basis.OPEN_TREE), account=_TOO_WIDE)
        return Evidence(best, LowerBound(least, Basis.ENUMERATION))


def _least_by_walking(run: Run, loss: Loss, space: Space) -> tuple[list[Bits], float]:
    """Find the best choices by a compiled pass.

    Also return by how much float64's rounding could hide a better one.
    """

    def expanded(bits: Bits) -> Bits:
        return space.expand(bits[None])[0]

    if space.size == 1:
        run.spent.add_evaluations(1)
        return [space.forced] if space.contains(space.forced[None])[0] else [], 0.0
    count = run.incumbents.keep if loss is run.loss else 1
    hand_over = (lambda bits: run.consider(expanded(bits))) if space.size > MANY else None
    found, doubt = least_members(loss.restricted(space), space.reduced, count, hand_over)
    run.spent.add_evaluations(space.size)
    return list(map(expanded, found)), doubt


def _least_by_listing(run: Run, loss: Loss, space: Space) -> list[Bits]:
    """Find the best choice by evaluating each. The others go into the run's ranking."""
    least, best, members = math.inf, [], space.reduced.members()
    for start in range(0, len(members), 4096):
        run.check()
        rows = space.expand(members[start : start + 4096])
        rows = rows[space.contains(rows)]
        values = run.evaluate(loss, rows)
        order = np.argsort(values, kind="stable")
        run.incumbents.ranking.add(zip(values[order], rows[order], strict=True))
        if len(rows) and values[order[0]] < least:
            least, best = values[order[0]], [rows[order[0]]]
            run.consider(best[0], least)
    return best
