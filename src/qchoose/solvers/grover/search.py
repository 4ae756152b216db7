"""One Grover adaptive search in progress: Algorithm 1 of the paper."""

import math

import numpy as np
from pennylane.operation import Operator

from qchoose.algebra.encoding import Encoding
from qchoose.algebra.polynomial import Loss
from qchoose.algebra.space import Bits, Space
from qchoose.results.records import Round
from qchoose.solvers.grover.circuits import Circuits
from qchoose.solvers.grover.settings import SearchSettings
from qchoose.solvers.grover.stopping import rotation_choices
from qchoose.solvers.jobs import measure
from qchoose.solvers.run import Run
from qchoose.templates.gates.lists import unrecorded
from qchoose.templates.grover_search import GroverSearch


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
        self._encoding, self._number = encoding, run.searches
        self.circuits = Circuits(encoding, run.backend, solver.oracle, solver.form)
        self._sample = run.backend.sampler(self.circuits.wire_count, self.circuits.keys)
        self.incumbent, self._value = start, float(run.evaluate(loss, start[None])[0])
        self.threshold_is_feasible = True
        self._near_ties: set[float] = set()
        if space.contains(start[None])[0]:
            self._threshold = int(encoding.integers.evaluate(start[None, space.open_items])[0])
        else:
            self._threshold = encoding.threshold_covering(self._value)
        run.searches += 1
        run.value_wires = max(run.value_wires or 0, encoding.width)
        if loss is run.loss:
            run.rounding_bound = max(run.rounding_bound or 0.0, encoding.rounding_bound)

    @property
    def floor(self) -> float:
        """The least loss that a point of the space can have, if none is below the threshold."""
        return self._encoding.floor_at(self._threshold)

    def descend(self, prep: list[Operator], patience: int, phase: str = "search") -> None:
        """Run rounds until ``patience`` of them in a row have not lowered the threshold."""
        idle = 0
        while idle < patience:
            choices = rotation_choices(idle, self._encoding.space.size, self._solver.growth)
            lowered = self._round(prep, self._threshold, choices, phase)
            idle = 0 if lowered else idle + 1

    def settle_ties(self, prep: list[Operator], rounds: int) -> bool:
        """Sample among all points that could beat the incumbent, given the rounding error.

        Says whether so many turned up that a better one may have been missed.
        """
        choices = math.ceil(math.sqrt(self._encoding.space.size / 2))
        for _ in range(rounds):
            self._round(prep, self._encoding.threshold_covering(self._value), choices, "ties")
        near = np.sort(list(self._near_ties))
        return bool((np.diff(near) > 1e-13 * abs(near[1:])).any())

    def _round(self, prep: list[Operator], threshold: int, choices: int, phase: str) -> bool:
        run, space = self._run, self._space
        rotations = int(run.rng.integers(choices))
        with unrecorded():
            circuit = GroverSearch(prep, self.circuits.oracle(threshold), rotations)
        shots, is_new = measure(run, self._sample, circuit, rotations, self._solver.shots)

        points = space.expand(shots)
        feasible = space.contains(points)
        run.infeasible_shots += is_new * (len(points) - int(feasible.sum()))
        values = np.full(len(points), math.inf)
        values[feasible] = run.evaluate(self._loss, points[feasible])
        best, before = int(values.argmin()), self._value
        accepted = bool(values[best] < before and (points[best] != self.incumbent).any())
        is_true_loss = self._loss is run.loss
        if accepted:
            self.incumbent, self._value = points[best], float(values[best])
            run.consider(self.incumbent, self._value if is_true_loss else None)
        shown = run.problem.formulation.to_objective if is_true_loss else float
        entry = Round(
            self._number,
            phase,
            shown(before),
            rotations,
            tuple(np.flatnonzero(points[best]).tolist()),
            shown(values[best]) if feasible[best] else None,
            accepted,
            run.queries,
            self._encoding.width,
        )

        if is_new:
            run.record(entry)
        if phase == "ties":
            rounded = self._encoding.integers.evaluate(shots)
            self._near_ties.update(values[feasible & (rounded < threshold)].tolist())

        searched = self._encoding.space.contains(shots)
        levels = np.where(searched, self._encoding.integers.evaluate(shots), math.inf)
        lowest = int(levels.argmin())
        if levels[lowest] >= self._threshold:
            return False
        self._threshold, self.threshold_is_feasible = int(levels[lowest]), bool(feasible[lowest])
        return True
