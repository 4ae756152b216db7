"""The solver for noisy devices."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pennylane as qp
from numpy.typing import ArrayLike
from pennylane.typing import TensorLike

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.polynomial import typical_loss
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.circuits.lines import final_items, lines_of, network
from qchoose.common.checks import as_choice, as_finite_array, as_integer, as_positive
from qchoose.common.gate_counts import GateCounts
from qchoose.devices.backend import Backend
from qchoose.devices.workload import CircuitSize, Workload
from qchoose.heuristics.repair import Repair
from qchoose.problems.base import Problem
from qchoose.solvers.base import Minimiser, Traits, single_choice
from qchoose.solvers.evidence import Evidence
from qchoose.solvers.jobs.rounds import Rounds, evaluate_shots
from qchoose.solvers.jobs.sending import measure
from qchoose.solvers.ledger.budget import Budget, Spending
from qchoose.solvers.ledger.run import Run
from qchoose.solvers.qaoa.control import hold_contests
from qchoose.templates import costs
from qchoose.templates.gates.exchange import EXCHANGE_FORMS
from qchoose.templates.internals import Gates
from qchoose.templates.swap_network import SwapNetwork

MAX_SHOTS, MIN_LAYERS, MAX_LAYERS = 100_000, 3, 1000
# A subproblem is as large as possible while its circuit stays free of errors this often, but has at
# least four items. The values were found by trial, and the `fake_ibm` benchmark measures them.
LEAST_SURVIVAL, LEAST_ITEMS = 2 / 3, 4


@dataclass(frozen=True, kw_only=True)
class QAOA(Minimiser):
    """Sample one shallow circuit, repair each shot, and keep the best. It is for noisy devices.

    The circuit is a :class:`SwapNetwork` with fixed angles, and one wire for each item. A shot that
    breaks a constraint is repaired by greedy flips. There is no other search, and no guarantee.
    ``result.control`` tests the shots against noise.

    It solves a quadratic problem in one job, or in one for each count if the objective depends on
    the count. For other problems, make it the ``inner`` of :class:`Hybrid` or :class:`ADMM`.

    Args:
        shots: the shots of each job
        layers: by default half the items, and at least 3
        angles: a row of three for each layer, such as those trained on ``circuit``
        form: a form of :class:`SwapNetwork`; by default ``"xy"`` on PennyLane's own noiseless
            simulators, and ``"cnot"`` elsewhere
        max_circuits: as in :class:`GAS`, and so is ``max_seconds``

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(10), np.arange(10), k=4)
        >>> result = qc.solve(problem, qc.QAOA(), seed=0)
        >>> result.selected, result.circuits, result.control.beats_noise
        ((6, 7, 8, 9), 1, True)
    """

    shots: int = 1000
    layers: int | None = None
    angles: ArrayLike | None = field(default=None, repr=False)
    form: str | None = None
    max_circuits: int | None = None
    max_seconds: float | None = None
    traits = Traits(gives_bounds=False, takes_leaves=False, max_degree=2)

    def __post_init__(self) -> None:
        self._check(as_integer, "shots", 1, MAX_SHOTS)
        self._check(as_integer, "layers", 1, MAX_LAYERS)
        self._check(_as_angles, "angles", self.layers)
        self._check(as_choice, "form", EXCHANGE_FORMS)
        self._check(as_integer, "max_circuits")
        self._check(as_positive, "max_seconds")

    def circuit(self, problem: Problem, angles: TensorLike | None = None) -> None:
        """Queue the gates that a solve of ``problem`` sends, so that item i ends on wire i.

        Call it in a QNode to train the angles. No repair is applied, so the state also has
        infeasible strings.

        Args:
            problem: a quadratic problem with one objective for all its counts
            angles: trainable angles, in place of this solver's

        Example:
            >>> problem = qc.QuadraticProblem(np.eye(4), [1, 4, 2, 3], k=2)
            >>> @qp.qnode(qp.device("default.qubit"))
            ... def chances(angles):
            ...     qc.QAOA().circuit(problem, angles)
            ...     return qp.probs(wires=range(4))
            >>> f"{chances(qc.SwapNetwork.initial_angles(3)).argmax():04b}"
            '0101'
        """
        space, *others = self.spaces(problem)
        if others:
            raise ValueError("This problem has a circuit for each count. Give it a single k.")
        for item in np.flatnonzero(space.forced).tolist():
            qp.X(item)
        if space.size > 1:
            angles = self._angles(space.reduced) if angles is None else angles
            lines = lines_of(problem.loss(space.weight).restricted(space), space.reduced)
            wires = space.open_items[final_items(lines, len(angles))].tolist()
            for op in network(lines, angles, wires, self.form or "xy"):
                qp.apply(op)

    @property
    def budget(self) -> Budget:
        return Budget(None, self.max_circuits, self.max_seconds)

    def spaces(self, problem: Problem) -> list[Space]:
        if not self.traits.takes(problem.largest_loss):
            raise ValueError(
                "QAOA alone takes quadratic objectives only. For risk parity, free weights or a "
                "higher degree, use Hybrid(inner=QAOA()) or ADMM(inner=QAOA())."
            )
        whole = problem.formulation.whole_space
        return [whole] if problem.has_one_loss else problem.formulation.spaces

    def affordable_items(self, backend: Backend) -> int:
        def survives(n: int) -> bool:
            gates, _ = self.cost(backend, Space.of_weight(n, None))
            sent = gates.cnots * backend.routing(n, is_line=True)
            return backend.survival(sent) >= LEAST_SURVIVAL

        sizes = range(backend.longest_line(backend.kind.sampled_items), LEAST_ITEMS, -1)
        return int(min(next(filter(survives, sizes), LEAST_ITEMS), backend.max_wires))

    def cost(self, backend: Backend, space: Space) -> tuple[GateCounts, int]:
        """Return the gate counts of the circuit on a reduced space, and its total number of gates.

        :meta private:
        """
        layers, form = len(self._angles(space)), self._form(backend)
        lines = [costs.swap_network(len(items), layers, form) for items, _ in space.blocks]
        counts = GateCounts(
            cnots=sum(own.cnots for own, _ in lines),
            cnot_depth=max((own.cnot_depth for own, _ in lines), default=0),
            rotations=space.n + sum(own.rotations for own, _ in lines),
        )
        return counts, space.n + sum(total for _, total in lines)

    def workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        counts, gates = self.cost(backend, space.reduced)

        def line_circuit(wires: Sequence[Hashable]) -> Gates:
            # Only the angles depend on the objective.
            lines = lines_of(typical_loss(space.reduced.n), space.reduced)
            return network(lines, self._angles(space.reduced), wires, self._form(backend))

        return Workload(
            size=space.size,
            degree=2,
            wires=space.reduced.n,
            gates_per_rotation=gates,
            rotations=1,
            longest_circuit=1,
            circuit_size=lambda _: CircuitSize(counts.cnots, gates),
            has_budget=bool(self.budget),
            needs_gates=True,
            shots=self.shots,
            survives_noise=space.reduced.n <= self.affordable_items(backend),
            line_circuit=line_circuit,
        )

    def minimise(self, run: Run, loss: Loss, space: Space, start: Bits) -> Evidence:
        if space.size == 1:
            return single_choice(run, loss, space, start)
        cost, reduced = loss.restricted(space), space.reduced
        lines, angles = lines_of(cost, reduced), self._angles(reduced)
        wires = run.backend.wires(reduced.n)
        circuit = network(lines, angles, wires, self._form(run.backend))
        sample, (gates, _) = run.backend.sampler(reduced.n, wires), self.cost(run.backend, reduced)
        rows, is_new = measure(run, sample, circuit, self.shots, 0, gates)
        shots = rows[:, np.argsort(final_items(lines, len(angles)))]
        if is_new:
            run.spent.add(Spending(infeasible_shots=int((~reduced.contains(shots)).sum())))

        repair = Repair(cost, reduced)
        repaired = repair(shots)
        run.spent.add_evaluations(repair.evaluations)
        points = space.expand(np.unique(repaired, axis=0))
        found = _keep_best(run, loss, space, start, points, space.expand(shots), is_new)
        hold_contests(run, cost, reduced, lines, shots, repaired)
        return found

    def _angles(self, space: Space) -> Floats:
        if self.angles is not None:
            return np.array(self.angles)
        longest = max((len(items) for items, _ in space.blocks), default=0)
        return SwapNetwork.initial_angles(self.layers or max(longest // 2, MIN_LAYERS))

    def _form(self, backend: Backend) -> str:
        has_xy_gate = backend.kind.has_xy_gate and not backend.gate_error
        return self.form or ("xy" if has_xy_gate else "cnot")


def _keep_best(
    run: Run, loss: Loss, space: Space, start: Bits, points: Bits, measured: Bits, is_new: bool
) -> Evidence:
    threshold = float(run.evaluate(loss, start[None])[0])
    feasible = space.contains(points)
    outcome = evaluate_shots(run, loss, points, feasible, start, threshold, measured)
    search = run.record(Rounds).begin_search()
    if is_new:
        outcome.record(run, search, "sample", rotations=0, value_wires=0)
    if outcome.is_better:
        return Evidence(outcome.best, account="It is the best of the repaired shots.")
    if feasible.any():
        return Evidence(start, account="No repaired shot was better than the start.")
    return Evidence(start, account="No shot could be repaired to meet the limits: it is the start.")


def _as_angles(value: ArrayLike, name: str, layers: int | None) -> tuple[tuple[float, ...], ...]:
    angles = as_finite_array(value, name)
    if angles.ndim != 2 or angles.shape[1] != 3 or not 1 <= len(angles) <= MAX_LAYERS:
        raise ValueError(
            f"angles has shape {angles.shape}, but needs a row of three for each of 1 to "
            f"{MAX_LAYERS:,} layers, as SwapNetwork.initial_angles gives."
        )
    if layers not in (None, len(angles)):
        raise ValueError(
            f"angles has {len(angles)} rows, and layers is {layers}. Leave layers out."
        )
    return tuple(map(tuple, angles.tolist()))
