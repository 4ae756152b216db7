"""The relaxed start: odds under which every choice below a threshold is likely.

Let f(x) = c·x + ½xᵀAx on bits, where a diagonal has made A convex along the directions that keep
each block's count. Then f lies above its tangent at any real point p that keeps the counts. A limit
w·x ≤ b joins that tangent with a multiplier ν ≥ 0, so on every feasible choice

    f(x) ≥ g·x − ½pᵀAp − ν·b,   where g = c + Ap + νw.

Give each choice the probability exp(−β g·x)/Z. Any feasible x with f(x) ≤ y then has a probability
of at least 1/N_eff, where

    log N_eff = log Z + β(y + ½pᵀAp + ν·b).

That holds for any p, ν ≥ 0 and β ≥ 0, so a poor fit only makes N_eff larger. For a given β, the
best p is the distribution's own mean, whatever y is. So one ladder of β serves every threshold.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qchoose.algebra.objectives.bounds import FLOAT_ERROR, centred, common_unit, float_error
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.odds import Odds
from qchoose.algebra.spaces.space import Floats, Space
from qchoose.common.threads import blas_threads_for
from qchoose.common.watch import report
from qchoose.relaxations.convexity import convexifying_diagonal

# Beyond this, a fit would take many minutes.
MAX_ITEMS = 3000
# The lowest β, in units of the objective's spread, and the factor from each rung to the next.
FIRST_BETA, RUNG_FACTOR, MAX_RUNGS = 0.3, 1.35, 200
# Newton's method ends once a step gains less than this in log N_eff.
MAX_STEPS, LEAST_GAIN = 30, 2e-3
# The diagonals that are tried after the first. Run the `relaxed_portfolios` benchmark.
TURNS = 3


class Cover(NamedTuple):
    """Every feasible choice at or below a threshold has log_odds·x ≥ ``least``.

    Its probability is then at least exp(−``log_size``).
    """

    odds: Odds
    log_size: float
    least: float


class Rung(NamedTuple):
    """The fit at one β, where log N_eff is ``offset`` + β·y."""

    beta: float
    point: Floats
    multipliers: Floats
    log_odds: Floats
    mean: Floats
    log_total: float
    offset: float


class Covering:
    """The fits of one quadratic on a reduced space, whose blocks each have a fixed weight.

    ``count`` is told of each distribution that is evaluated.
    """

    def __init__(
        self, quadratic: Polynomial, space: Space, count: Callable[[int], None] = lambda _: None
    ) -> None:
        shifted = centred(quadratic, space)
        self._space, self._count, self._constant = space, count, shifted.constant
        self._lost = float_error(space, quadratic, shifted)
        self._unit = float(max(abs(shifted.pairs).max(), 1e-4 * abs(shifted.linear).max())) or 1.0
        self._scaled = shifted.map(lambda c: c / self._unit)
        self._grid, self._origin = common_unit(quadratic), quadratic.constant
        self._weights = np.ones(space.n)
        self._first = self._best = self._latest = self._new_ladder()

    def below(self, ceiling: float) -> float:
        """Return a threshold that covers all below ``ceiling``, and on a grid none of its ties."""
        slack = 1e4 * (self._lost + FLOAT_ERROR * abs(ceiling))
        if self._grid is None or not 4 * slack < self._grid:
            return ceiling
        steps = math.ceil((ceiling - slack - self._origin) / self._grid) - 1
        return self._origin + steps * self._grid + slack

    def cover(self, threshold: float) -> Cover:
        """Return the distribution with the least N_eff for a threshold."""
        return self._best.cover(self._level(threshold))

    def tuned(self, threshold: float, enough: float = 2) -> Cover:
        """Return the same after trying further diagonals, until N_eff is at most ``enough``.

        The best diagonal is cheapest on the items that the distribution is unsure of. So the two
        are fitted in turn.
        """
        level = self._level(threshold)
        for _ in range(TURNS):
            if self.cover(threshold).log_size <= math.log(enough):
                break
            mean = self._latest.best(level).mean
            doubt = np.maximum(mean * (1 - mean), 1e-9)
            doubt = doubt / doubt.mean() + 0.02
            is_first = self._latest is self._first
            self._weights = doubt + 0.3 if is_first else (self._weights + doubt) / 2
            self._latest = self._new_ladder()
            self._best = min(self._best, self._latest, key=lambda own: own.cover(level).log_size)
        return self.cover(threshold)

    def colder(self, threshold: float, rungs: int) -> Odds:
        """Return the distribution so many rungs above the best one, which draws better choices."""
        return Odds(self._best.best(self._level(threshold), rungs).log_odds, self._space)

    def _level(self, threshold: float) -> float:
        lost = self._lost + FLOAT_ERROR * abs(threshold)
        return (threshold - self._constant + lost) / self._unit

    def _new_ladder(self) -> "Ladder":
        with blas_threads_for(self._space.n):
            diagonal = convexifying_diagonal(self._scaled.pairs, self._space, self._weights, report)
        return Ladder(self._scaled, diagonal, self._space, self._count)


class Ladder:
    """The fits for one diagonal, at rising β. A rung is fitted when it is first needed."""

    def __init__(
        self, quadratic: Polynomial, diagonal: Floats, space: Space, count: Callable[[int], None]
    ) -> None:
        self._space, self._count = space, count
        self._hessian = quadratic.pairs + np.diag(diagonal)
        self._slope = quadratic.linear - diagonal / 2
        self._largest = max(abs(self._hessian).max(), abs(self._slope).max())
        self._rows, self._ends = _half_spaces(space)
        self._member = np.eye(len(space.blocks))[space.block_of]
        self._counts = np.array([block.k for block in space.blocks], dtype=np.float64)
        point = self._with_counts(np.zeros(space.n))
        fields = quadratic.linear + quadratic.pairs @ point
        spread = math.sqrt(space.weight) * np.std(fields) + space.weight * np.std(quadratic.pairs)
        first = self._at(FIRST_BETA / (float(spread) or 1), point, np.zeros(len(self._ends)))
        self._rungs = [self._fitted(first)]

    def best(self, level: float, further: int = 0) -> Rung:
        """Return the rung with the least N_eff, or one ``further`` up. N_eff is convex in β."""
        number = 0
        while number + 1 < MAX_RUNGS:
            here, above = (self._log_size(self._rung(number + up), level) for up in (0, 1))
            # Once huge items have dropped out, N_eff is flat until β is large enough for the rest.
            is_plateau = here > 1 and above < here + 10 * LEAST_GAIN
            is_plateau = is_plateau and self._relaxed_value(self._rung(number + 1)) > level
            if here <= 0 or not (above < here - LEAST_GAIN or is_plateau):
                break
            number += 1
        return self._rung(max(number + further, 0))

    def cover(self, level: float) -> Cover:
        rung = self.best(level)
        log_size = self._log_size(rung, level)
        least = rung.log_total - log_size
        # Each angle of the circuit is off by a float64 step, in an amplitude of 1/√N_eff or more.
        log_size += FLOAT_ERROR * self._space.n * math.exp(min(log_size / 2, 300))
        return Cover(Odds(rung.log_odds, self._space), log_size, least)

    def _relaxed_value(self, rung: Rung) -> float:
        """While this is above the threshold, a larger β lowers N_eff."""
        return float((self._slope + self._hessian @ rung.mean / 2) @ rung.mean)

    def _log_size(self, rung: Rung, level: float) -> float:
        """Return log N_eff, with what float64 can have lost in each of its terms."""
        reach = self._space.weight + abs(rung.point).sum()
        sizes = self._largest * reach**2 + abs(level) + rung.multipliers @ (abs(self._ends) + reach)
        lost = FLOAT_ERROR * self._space.n * (rung.beta * sizes + abs(rung.log_odds).max() * reach)
        return float(rung.offset + rung.beta * level + lost)

    def _rung(self, number: int) -> Rung:
        while len(self._rungs) <= number:
            beta, point, multipliers, *_ = self._rungs[-1]
            self._rungs.append(self._fitted(self._at(RUNG_FACTOR * beta, point, multipliers)))
        return self._rungs[number]

    def _at(self, beta: float, point: Floats, multipliers: Floats) -> Rung:
        self._count(1)
        pull = self._hessian @ point
        log_odds = -beta * (self._slope + pull + multipliers @ self._rows)
        log_total, mean = Odds(log_odds, self._space).moments()
        offset = log_total + beta * (point @ pull / 2 + multipliers @ self._ends)
        return Rung(beta, point, multipliers, log_odds, mean, log_total, float(offset))

    def _fitted(self, rung: Rung) -> Rung:
        """Lower the offset by Newton's method, and halve any step that does not."""
        for _ in range(MAX_STEPS):
            report()
            move, change = self._newton_step(rung)
            for length in 0.5 ** np.arange(12):
                point = self._with_counts(rung.point + length * move)
                trial = self._at(rung.beta, point, (rung.multipliers + length * change).clip(0))
                if trial.offset < rung.offset:
                    break
            if not trial.offset < rung.offset - LEAST_GAIN:
                return min(rung, trial, key=lambda own: own.offset)
            rung = trial
        return rung

    def _newton_step(self, rung: Rung) -> tuple[Floats, Floats]:
        """Aim for a point that is its own mean, and for a mean on each limit that binds.

        The covariance is taken as that of independent coins, given the count of each block.
        """
        n, excess = self._space.n, self._rows @ rung.mean - self._ends
        binds = (rung.multipliers > 0) | (excess > 0)
        rows, variances = self._rows[binds], np.maximum(rung.mean * (1 - rung.mean), 1e-12)
        weighted = variances[:, None] * np.hstack([self._hessian, rows.T])
        shares = variances[:, None] * self._member / (variances @ self._member)
        response = rung.beta * (weighted - shares @ (self._member.T @ weighted))
        matrix = np.vstack([response, rows @ response])
        # The ridge keeps a multiplier's step finite where the mean hardly responds to it.
        matrix += np.diag(np.append(np.ones(n), np.full(len(rows), 1e-3 * rung.beta)))
        with blas_threads_for(n):
            step = np.linalg.solve(matrix, np.append(rung.mean - rung.point, excess[binds]))
        change = np.zeros(len(binds))
        change[binds] = step[n:]
        return step[:n], change

    def _with_counts(self, point: Floats) -> Floats:
        """Return the nearest point that keeps each count, as the tangent needs."""
        missing = (self._counts - point @ self._member) / self._member.sum(axis=0)
        return point + missing[self._space.block_of]


def _half_spaces(space: Space) -> tuple[Floats, Floats]:
    """Return the limits as rows·x ≤ ends, with entries of at most 1 in size."""
    if space.limits is None:
        return np.zeros((0, space.n)), np.zeros(0)
    weights, low, high = space.limits.weights, space.limits.low, space.limits.high
    rows, ends = np.vstack([weights, -weights]), np.append(high, -low)
    rows, ends = rows[np.isfinite(ends)], ends[np.isfinite(ends)]
    ends += FLOAT_ERROR * abs(rows).sum(axis=1)
    # What all items of a block weigh alike is a constant, and would drown their differences.
    for items, (_, k) in zip(space.positions, space.blocks, strict=True):
        common = rows[:, items].mean(axis=1)
        rows[:, items] -= common[:, None]
        ends -= (k or 0) * common
    sizes = abs(rows).max(axis=1)
    return rows[sizes > 0] / sizes[sizes > 0, None], ends[sizes > 0] / sizes[sizes > 0]
