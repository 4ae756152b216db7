"""One Grover adaptive search in progress: its threshold, its incumbent, and one round."""

import math
from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple, Protocol

import numpy as np
from pennylane.operation import Operator

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.circuits.grover import Circuits
from qchoose.circuits.starts import WarmStart, has_fixed_counts
from qchoose.devices.noise import Noise
from qchoose.solvers.jobs.rounds import Rounds, evaluate_shots
from qchoose.solvers.jobs.sending import measure
from qchoose.solvers.ledger.budget import Spending
from qchoose.solvers.ledger.run import Run

_SO = "so its searches prove nothing, and any bound is a classical one."
KNOWN_NOISE = f"The device is known to be noisy, {_SO}"
SHOWN_NOISE = f"The device returned shots that only noise can cause, {_SO}"
NOT_INDEPENDENT = (
    "The device restarts from one random state for each job, so the rounds are not independent "
    "and no failure bound holds. Seed it with an integer, or give its name and solve(seed=...)."
)


class Shots(NamedTuple):
    """A circuit's points, with their true losses and their rounded ones, the levels.

    A loss is infinite where the point is not feasible, and a level where it was not searched.
    """

    points: Bits
    values: Floats
    levels: Floats
    meets_limits: np.ndarray

    @property
    def lowest(self) -> float:
        """The least level within the true limits."""
        return float(self.levels[self.meets_limits].min(initial=math.inf))


class Schedule(Protocol):
    """Which circuits a search runs, and when it stops. A size is that of the searched set."""

    @property
    def failure(self) -> float: ...

    @property
    def shots(self) -> int: ...

    @property
    def growth(self) -> float:
        """ξ, by which a range of rotations grows after a miss."""

    @property
    def covers_ranges(self) -> bool:
        """Whether one search takes a whole range of k."""

    def descend(self, search: "Search", is_answer: bool) -> float:
        """Search to the stopping rule, and return the most chance of a missed optimum."""

    def sample_ties(self, search: "Search", count: int) -> Iterator[Shots]:
        """``count`` tries at the points that could beat the incumbent, given the rounding."""

    def expected_work(self, searched: Space, is_answer: bool) -> tuple[float, float]:
        """The mean rotations and circuits. An outer solver's subproblem is not the answer."""

    def most_rotations(self, size: int) -> int:
        """Those of the longest circuit that a search is expected to send."""


class Search:
    """The incumbent is the best true value seen; the threshold is the least rounded one."""

    def __init__(
        self, run: Run, loss: Loss, space: Space, circuits: Circuits, start: Bits, shots: int
    ) -> None:
        self.run, self._loss, self.space, self._shots = run, loss, space, shots
        self.circuits, self.encoding, self.rng = circuits, circuits.encoding, run.rng
        self.searched, self.size = self.encoding.space, self.encoding.space.size
        self.uniform = circuits.uniform()
        self._check_device()
        self._sampler = cache(partial(run.backend.sampler, len(circuits.wires)))
        # Limits are not in the state, so a shot that breaks only those shows no noise.
        self._prepared, self._state = self.searched.limited(None), space.limited(None)
        self.incumbent, self._value = start, float(run.evaluate(loss, start[None])[0])
        is_inside = space.contains(start[None])[0]
        self.threshold = int(self.level(start)) if is_inside else self.covering_threshold
        self.threshold_is_feasible = True
        # Choices below the threshold that the oracle does not mark, as their ones on the keys.
        self.left_out: tuple[tuple[int, ...], ...] = ()
        # The norm by which inexact queries can have moved the states, in all.
        self.oracle_error = 0.0
        # The least level of a point that passes the rounded limits, and breaks the true ones.
        self.least_infeasible = math.inf
        self._number = run.record(Rounds).begin_search(self.encoding.width)

    @property
    def covering_threshold(self) -> int:
        """One that marks every point whose true loss beats the incumbent's."""
        return self.encoding.threshold_covering(self._value)

    @property
    def centre(self) -> Bits | None:
        """The incumbent on the open items, if it is a member of the space."""
        is_inside = self.space.contains(self.incumbent[None])[0]
        return self.incumbent[self.space.open_items] if is_inside else None

    @property
    def quadratic(self) -> Polynomial | None:
        """The loss on the open items before rounding, if it has no higher degree."""
        return self._loss.restricted(self.space) if self._loss.degree == 2 else None

    def warm_state(self, start: WarmStart) -> list[Operator] | None:
        """An outer solver's subproblem that does not suit a ramp gets none."""
        if isinstance(start, tuple):
            return self.circuits.trained(start)
        cost = self.quadratic if start and has_fixed_counts(self.searched) else None
        return None if cost is None else self.circuits.ramped(cost)

    def level(self, bits: Bits) -> float:
        return float(self.encoding.integers.evaluate(bits[None, self.space.open_items])[0])

    def sample(
        self,
        prep: list[Operator],
        threshold: int,
        rotations: int,
        phase: str,
        miss: float | None = None,
        least_shots: int = 1,
    ) -> Shots:
        """One round: amplify what is below ``threshold``, measure, and check each shot."""
        run = self.run
        circuit = self.circuits.search(prep, threshold, rotations, miss, self.left_out)
        keys, is_new = self._measure(circuit, rotations, max(self._shots, least_shots))
        error = getattr(self.circuits.oracle(threshold), "error", 0.0)
        self.oracle_error += rotations * len(keys) * error

        points, limits = self.space.expand(keys), self.space.limits
        is_in_state = self._state.contains(points)
        meets_limits = np.ones(len(points), bool) if limits is None else limits.hold(points)
        feasible = is_in_state & meets_limits
        outcome = evaluate_shots(run, self._loss, points, feasible, self.incumbent, self._value)
        if outcome.is_better:
            self.incumbent, self._value = outcome.best, outcome.value
        if is_new:
            run.spent.add(Spending(infeasible_shots=int((~is_in_state).sum())))
            outcome.record(
                run, self._number, phase, rotations, self.encoding.width, len(self.left_out)
            )
        is_searched = self.searched.contains(keys)
        levels = np.where(is_searched, self.encoding.integers.evaluate(keys), math.inf)
        self.least_infeasible = levels[~meets_limits].min(initial=self.least_infeasible)
        return Shots(points, outcome.values, levels, meets_limits)

    def lower_to(self, shots: Shots) -> bool:
        """Take the lowest shot's level as the threshold, and say so, if it is lower."""
        if shots.lowest >= self.threshold:
            return False
        self.threshold = int(shots.lowest)
        lowest = (shots.meets_limits & (shots.levels == self.threshold)).argmax()
        self.threshold_is_feasible = bool(np.isfinite(shots.values[lowest]))
        return True

    def _check_device(self) -> None:
        backend, findings = self.run.backend, self.run.findings
        if backend.noise is Noise.PRESENT:
            findings.discredit_searches(KNOWN_NOISE)
        elif not backend.has_independent_jobs(len(self.circuits.wires)):
            findings.discredit_searches(NOT_INDEPENDENT)
            findings.warn(NOT_INDEPENDENT)

    def _measure(self, circuit: Operator, rotations: int, count: int) -> tuple[Bits, bool]:
        """The key wires of each shot, and whether the job is new.

        Without a constraint the keys would never show noise. So where that is unknown, the value
        wires are measured too, unless no query has used them: some devices refuse idle wires.
        """
        run, wires = self.run, self.circuits.keys
        is_witnessed = rotations and run.backend.noise is Noise.UNKNOWN
        measured = (*wires, *(self.circuits.value_wires if is_witnessed else ()))
        rows, is_new = measure(run, self._sampler(measured), circuit, rotations, count)
        keys, witnesses = rows[:, : len(wires)], rows[:, len(wires) :]
        if witnesses.any() or not self._prepared.contains(keys).all():
            run.findings.discredit_searches(SHOWN_NOISE)
        return keys, is_new
