"""Test whether a device's shots are better than noise. Nothing here affects the answer.

Each shot is paired with a classical random string of each kind. Both are repaired, and the better
one wins. If the two come from one distribution, each wins half of the contests that are no tie, so
a sign test is exact.

Noise need not give fair coins. A device that returns only zeros would beat those, since the repair
then builds a greedy choice. So a shot must also beat its own bits in a random order.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import bdtrc, betaln, expit, logit

from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.circuits.lines import Line
from qchoose.heuristics.repair import Repair
from qchoose.results.control import Control
from qchoose.solvers.ledger.budget import Spending
from qchoose.solvers.ledger.run import Record, Run

# A tilted coin has the odds of the circuit's start, times exp(−TILT · its field).
# Found by trial; the `sampler` benchmark measures it.
TILT = 5.0


class Job(NamedTuple):
    """The loss of each repaired string, which is infinite where the repair failed."""

    device: Floats
    coin_flips: Floats
    tilted_coins: Floats
    shuffled: Floats


class Contests(Record):
    """The contests of all jobs. ``sign`` and ``offset`` turn a loss into the user's objective."""

    def __init__(self) -> None:
        self.jobs: list[Job] = []
        self.evaluations, self.sign, self.offset = 0, 1.0, 0.0

    def add(self, run: Run, job: Job, evaluations: int) -> None:
        self.jobs.append(job)
        self.evaluations += evaluations
        self.sign, self.offset = run.problem.formulation.sign, run.problem.formulation.offset

    def absorb(self, other: Self, queries: int) -> None:
        if other.jobs:
            self.jobs += other.jobs
            self.evaluations += other.evaluations
            self.sign, self.offset = other.sign, other.offset

    def result_fields(self) -> dict[str, Any]:
        if not self.jobs:
            return {}
        device, coins, tilted, shuffled = map(np.concatenate, zip(*self.jobs, strict=True))

        def objectives(losses: Floats) -> Floats:
            return np.where(np.isfinite(losses), self.sign * losses + self.offset, np.nan)

        def p_value(rivals: Floats) -> float:
            wins, losses = int((device < rivals).sum()), int((device > rivals).sum())
            return sign_test(wins, losses, is_sequential=len(self.jobs) > 1)

        control = Control(
            device=objectives(device),
            coin_flips=objectives(coins),
            tilted_coins=objectives(tilted),
            job=np.repeat(np.arange(len(self.jobs)), [len(job.device) for job in self.jobs]),
            maximize=self.sign < 0,
            p_value=max(p_value(coins), p_value(shuffled)),
            tilted_p_value=p_value(tilted),
            evaluations=self.evaluations,
        )
        return {"control": control}


def hold_contests(
    run: Run, cost: Polynomial, space: Space, lines: Sequence[Line], shots: Bits, repaired: Bits
) -> None:
    """Record one job's shots on a reduced space, beside their classical rivals."""
    (rng,), repair = run.rng.spawn(1), Repair(cost, space)
    chances, shuffled = np.empty(space.n), shots.copy()
    for line in lines:
        chances[line.items] = expit(logit(line.density) - TILT * line.fields)
        shuffled[:, line.items] = rng.permuted(shots[:, line.items], axis=1)
    coins, tilted = ((rng.random(shots.shape) < own).astype(np.uint8) for own in (0.5, chances))
    strings = np.vstack([repaired, repair(np.vstack([coins, tilted, shuffled]))])
    # Each distinct string is evaluated once, so that equal strings tie exactly.
    rows, repeats = np.unique(strings, axis=0, return_inverse=True)
    losses = np.where(space.contains(rows), cost.evaluate(rows), np.inf)[repeats.ravel()]
    evaluations = repair.evaluations + len(rows)
    run.spent.add(Spending(classical_evaluations=evaluations))
    run.record(Contests).add(run, Job(*losses.reshape(4, -1)), evaluations)


def sign_test(wins: int, losses: int, is_sequential: bool) -> float:
    """Return a one-sided p-value against even odds.

    A solver decides from its shots when to stop sending jobs. So over several jobs, the p-value is
    the inverse of a likelihood ratio that is averaged over all better odds. By Ville's inequality,
    that is valid whenever the solver stops.
    """
    if wins <= losses:
        return 1.0
    if not is_sequential:
        return float(bdtrc(wins - 1, wins + losses, 0.5))
    above_even = 1 - bdtrc(wins, wins + losses + 1, 0.5)
    log_ratio = betaln(wins + 1, losses + 1) + (wins + losses + 1) * math.log(2)
    return min(math.exp(-log_ratio) / float(above_even), 1.0)
