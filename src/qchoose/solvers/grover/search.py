"""One Grover adaptive search in progress: Algorithm 1 of the paper."""

import bisect
import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from pennylane.operation import Operator

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.registers.encoding import Encoding
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.solvers.grover import noise
from qchoose.solvers.grover.circuits import Circuits
from qchoose.solvers.grover.settings import SearchSettings
from qchoose.solvers.grover.stopping import ranking_choices, ranking_patience, rotation_choices
from qchoose.solvers.jobs.outcome import evaluate_shots
from qchoose.solvers.jobs.rounds import Rounds
from qchoose.solvers.jobs.sending import measure
from qchoose.solvers.ledger.run import Run
from qchoose.solvers.ledger.spending import Spending
from qchoose.templates.fixed_point_search import FixedPointSearch
from qchoose.templates.gates import fixed_point
from qchoose.templates.gates.lists import unrecorded
from qchoose.templates.grover_search import GroverSearch

TIE_MISS = 0.4


class Shots(NamedTuple):
    """A circuit's points, their true losses and their rounded ones, or infinity."""

    points: Bits
    values: Floats
    levels: Floats


class Search:
    """The incumbent is the best true value seen; the threshold is the least rounded one."""

    def __init__(
        self,
        solver: SearchSettings,
        run: Run,
        loss: Loss,
        space: Space,
        encoding: Encoding,
        start: Bits,
    ) -> None:
        self._solver, self._run, self._loss, self._space = solver, run, loss, space
        self.encoding = encoding
        self.circuits = Circuits(encoding, run.backend, solver.oracle, solver.form)
        noise.check_device(run, self.circuits)
        self._sampler = cache(partial(run.backend.sampler, self.circuits.wire_count))
        self._prepared = encoding.space.limited(None)
        self.incumbent, self._value = start, float(run.evaluate(loss, start[None])[0])
        self.threshold_is_feasible, self.rng = True, run.rng
        # The norm by which inexact queries can have moved the states, in all.
        self.oracle_error = 0.0
        self.size, self._state = encoding.space.size, space.limited(None)
        # The least level of a point that passes the rounded limits, and breaks the true ones.
        self._least_infeasible, self._ranking_threshold = math.inf, -math.inf
        if space.contains(start[None])[0]:
            self._threshold = int(encoding.integers.evaluate(start[None, space.open_items])[0])
        else:
            self._threshold = encoding.threshold_covering(self._value)
        self._number = run.record(Rounds).begin_search(encoding.width)

    @property
    def lower_bound(self) -> float:
        """The least loss that a point of the space can have, if none is below the threshold."""
        return self.encoding.least_unmarked(self._threshold)

    @property
    def marks_infeasible(self) -> bool:
        """Whether an infeasible point is marked, and so draws amplitude from any better one."""
        return self._least_infeasible < max(self._threshold, self._ranking_threshold)

    def descend(self, prep: list[Operator], patience: int, phase: str = "search") -> None:
        """Run rounds until ``patience`` of them in a row have not lowered the threshold."""
        idle = 0
        while idle < patience:
            choices = rotation_choices(idle, self.size, self._solver.xi)
            lowered = self.round(prep, int(self._run.rng.integers(choices)), phase)
            idle = 0 if lowered else idle + 1

    def settle_ties(self, prep: list[Operator], rounds: int) -> bool:
        """Sample among all points that could beat the incumbent, given the rounding error.

        Says whether so many turned up that a better one may have been missed.
        """
        choices, near = math.ceil(math.sqrt(self.size / 2)), []
        for _ in range(rounds if self._solver.follows_paper else 1):
            threshold = self.encoding.threshold_covering(self._value)
            if self._solver.follows_paper:
                shots = self._run_circuit(
                    prep, threshold, int(self._run.rng.integers(choices)), "ties"
                )
            else:  # these rounds do not depend on each other, so they are the shots of one job
                rotations = fixed_point.iterations_for(self.size, TIE_MISS)
                shots = self._run_circuit(prep, threshold, rotations, "ties", TIE_MISS, rounds)
            near += shots.values[(shots.levels < threshold) & np.isfinite(shots.values)].tolist()
            self._lower(shots)
        return bool((np.diff(np.sort(near)) > 1e-13 * np.abs(np.sort(near)[1:])).any())

    def rank(self, prep: list[Operator], count: int, failure: float) -> None:
        """Find the ``count`` best points, by sampling below the last of them until none is new."""
        run, solver, idle = self._run, self._solver, 0
        seen = np.array([*(bits for _, bits in run.incumbents.ranking.entries), self.incumbent])
        known = {bits.tobytes(): self._level(bits) for bits in seen[self._space.contains(seen)]}
        while True:
            levels = sorted(known.values())
            threshold = int(levels[count - 1]) if len(levels) >= count else self.encoding.high + 1
            below = bisect.bisect_left(levels, threshold)
            if idle >= ranking_patience(self.size, below, solver.xi, solver.shots, failure):
                break
            rotations = int(run.rng.integers(ranking_choices(idle, self.size, below, solver.xi)))
            shots, idle = self._run_circuit(prep, threshold, rotations, "ranking"), idle + 1
            self._lower(shots)
            for bits, value, level in zip(*shots, strict=True):
                if level < threshold and math.isfinite(value) and bits.tobytes() not in known:
                    known[bits.tobytes()], idle = level, 0
                elif level < threshold and not math.isfinite(value):
                    self._least_infeasible = min(self._least_infeasible, level)
        self._ranking_threshold = threshold

    def round(self, prep: list[Operator], rotations: int, phase: str = "search") -> bool:
        """One circuit at the threshold. Says whether it lowered the threshold."""
        return self._lower(self._run_circuit(prep, self._threshold, rotations, phase))

    def close(self, prep: list[Operator], miss: float) -> bool:
        """One fixed-point sequence, each shot of which misses any marked point at most so often."""
        rotations = fixed_point.iterations_for(self.size, miss)
        return self._lower(self._run_circuit(prep, self._threshold, rotations, "closing", miss))

    @property
    def centre(self) -> Bits | None:
        """The incumbent on the open items, if it is a member of the space."""
        is_inside = self._space.contains(self.incumbent[None])[0]
        return self.incumbent[self._space.open_items] if is_inside else None

    @property
    def quadratic(self) -> Polynomial | None:
        """The loss on the open items before rounding, if it has no higher degree."""
        return self._loss.restricted(self._space) if self._loss.degree == 2 else None

    def _level(self, bits: Bits) -> float:
        return float(self.encoding.integers.evaluate(bits[None, self._space.open_items])[0])

    def _run_circuit(
        self,
        prep: list[Operator],
        threshold: int,
        rotations: int,
        phase: str,
        miss: float | None = None,
        least_shots: int = 1,
    ) -> Shots:
        run, space, oracle = self._run, self._space, self.circuits.oracle(threshold)
        with unrecorded():
            if miss is None:
                circuit: Operator = GroverSearch(prep, oracle, rotations, subspace=True)
            else:
                circuit = FixedPointSearch(prep, oracle, rotations, miss)
        shots, is_new = self._measure(circuit, rotations, max(self._solver.shots, least_shots))
        self.oracle_error += rotations * len(shots) * getattr(oracle, "error", 0.0)

        points = space.expand(shots)
        outcome = evaluate_shots(run, self._loss, space, points, self.incumbent, self._value)
        if outcome.is_better:
            self.incumbent, self._value = outcome.best, outcome.value
        if is_new:
            # Limits are not in the state, so a shot that breaks only those shows no noise.
            run.spent.add(Spending(infeasible_shots=int((~self._state.contains(points)).sum())))
            outcome.record(run, self._number, phase, rotations, self.encoding.width)
        is_searched = self.encoding.space.contains(shots)
        levels = np.where(is_searched, self.encoding.integers.evaluate(shots), math.inf)
        return Shots(points, outcome.values, levels)

    def _measure(self, circuit: Operator, rotations: int, count: int) -> tuple[Bits, bool]:
        """The key wires of each shot, and whether the job is new."""
        run, keys = self._run, self.circuits.keys
        # Without a query the value wires are idle, and some devices refuse to measure those.
        witnesses = noise.witness_wires(run, self.circuits) if rotations else ()
        rows, is_new = measure(run, self._sampler((*keys, *witnesses)), circuit, rotations, count)
        shots, rest = rows[:, : len(keys)], rows[:, len(keys) :]
        noise.check_shots(run, self._prepared, shots, rest)
        return shots, is_new

    def _lower(self, shots: Shots) -> bool:
        levels = shots.levels
        if self._space.limits is not None:
            holds = self._space.limits.hold(shots.points)
            self._least_infeasible = min(
                self._least_infeasible, levels[~holds].min(initial=math.inf)
            )
            levels = np.where(holds, levels, math.inf)
        lowest = int(levels.argmin())
        if levels[lowest] >= self._threshold:
            return False
        self._threshold = int(levels[lowest])
        self.threshold_is_feasible = bool(np.isfinite(shots.values[lowest]))
        return True
