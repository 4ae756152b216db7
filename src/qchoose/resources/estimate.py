"""What a solve would cost on a quantum computer."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from qchoose.algebra.spaces.space import Space
from qchoose.common.checks import as_positive
from qchoose.common.gate_counts import GateCounts
from qchoose.common.text import describe_size
from qchoose.devices.backend import Backend, DeviceLike
from qchoose.devices.kinds import LIGHTNING, SUBSPACE
from qchoose.devices.workload import describe_count
from qchoose.problems.base import Problem
from qchoose.resources.relaxed import relaxed_plans
from qchoose.results.result import SolverSettings
from qchoose.solvers.admm.minorant import closing_cost
from qchoose.solvers.base import Searches, Solver, spaces_to_solve
from qchoose.solvers.defaults import preference
from qchoose.solvers.fitting import fit_to_device
from qchoose.solvers.grover.gas import GAS, GroverSolver
from qchoose.solvers.grover.opening import admitted
from qchoose.solvers.grover.paper import QUERIES_TO_OPTIMUM
from qchoose.solvers.grover.planning import Plan
from qchoose.solvers.jobs.notice import expected_jobs, survival_text
from qchoose.solvers.qaoa.solver import QAOA
from qchoose.templates.costs import sign_flip, telling_wires

# Those of a binary step of ADMM from a relaxed start, as measured on the OR-Library sets.
RELAXED_STEP_ROTATIONS = 3


@dataclass(frozen=True, repr=False)
class Resources:
    """The quantum cost of a solve. With a range for k, the circuits are those of the largest part.

    Attributes:
        qubits: key, value and work wires
        value_wires: m
        search_size: the number of strings that the search is spread over
        oracle: the gates of one query
        diffusion: the gates of one reflection; each query comes with one
        solve: the gates of ``expected_queries`` rotations, with those that leave choices out in
            :class:`ADMM`; for :class:`QAOA`, of all its shots
        expected_queries: the queries until the solver stops
        query_bound: the paper's bound on the expected queries to the optimum, 2.46·√search_size
            (Eq. 58 for :class:`PenaltyGAS`). For :class:`PaperADMM` it is that times Theorem 12's
            iterations (Eq. 57); :class:`ADMM` and :class:`Hybrid` have none.
        solver: the solver that was counted
        device: the device that was asked about. Without one, this and the rest are ``None``.
        jobs: the jobs to expect there, within the solver's budget
        shots: the shots of each job
        two_qubit_gates: those of the longest circuit, with its routing if the machine tells its
            couplers
        gate_error: the error of each, if it is known; of a calibration, the median
        survival: the chance that none of them errs; for :class:`QAOA` on a calibrated machine, on
            the couplers that it uses
        effective_size: N_eff, for a search from a relaxed start; otherwise ``None``

    Example:
        >>> problem = qc.QuadraticProblem(np.sin(np.arange(144).reshape(12, 12)), np.ones(12), k=4)
        >>> resources = qc.estimate_resources(problem, qc.GAS(value_wires=10))
        >>> resources.qubits, resources.oracle.controlled_rotations, resources.oracle.cnots
        (22, {1: 120, 2: 660}, 1980)
    """

    qubits: int
    value_wires: int
    search_size: int
    oracle: GateCounts
    diffusion: GateCounts
    solve: GateCounts
    expected_queries: float
    query_bound: float | None
    solver: SolverSettings | None = None
    device: str | None = None
    jobs: float | None = None
    shots: int | None = None
    two_qubit_gates: float | None = None
    gate_error: float | None = None
    survival: float | None = None
    effective_size: float | None = None

    def __repr__(self) -> str:
        if self.value_wires or not self.solve.rotations:
            return "\n".join([*self._on_device(), *self._of_queries()])
        gates = f"two-qubit gates of all shots: {describe_count(self.solve.cnots)}"
        return "\n".join([*self._on_device(), f"qubits: {self.qubits}", gates])

    def _on_device(self) -> list[str]:
        if self.two_qubit_gates is None:
            return []
        solvers = [self.solver]
        while hasattr(solvers[-1], "inner"):
            solvers.append(getattr(solvers[-1], "inner", None))
        names = " with ".join(type(solver).__name__ for solver in solvers)
        return [
            f"solver: {names}, on {self.device}",
            f"jobs: about {self.jobs:,.0f}; shots a job: {self.shots:,}",
            f"longest circuit: {describe_count(self.two_qubit_gates)} two-qubit gates. "
            + survival_text(self.two_qubit_gates, self.gate_error, self.survival),
        ]

    def _of_queries(self) -> list[str]:
        shown = describe_count
        parts = (self.oracle, self.diffusion, self.solve)
        rows = {
            f"{controls}-controlled rotations": [
                p.controlled_rotations.get(controls, 0) for p in parts
            ]
            for controls in self.oracle.controlled_rotations
        }
        names = {"CNOTs": "cnots", "CNOT depth, at most": "cnot_depth", "rotations": "rotations"}
        for heading, name in (names | {"Toffolis": "toffolis", "T gates": "t_gates"}).items():
            rows[heading] = [getattr(part, name) for part in parts]
        bound = (
            "" if self.query_bound is None else f"; the paper's bound is {shown(self.query_bound)}"
        )
        sizes = [describe_size(own or 1) for own in (self.effective_size, self.search_size)]
        relaxed = ["relaxed start: N_eff = {} of N = {}".format(*sizes)]
        return [
            *(relaxed if self.effective_size else []),
            f"qubits: {self.qubits}, with {self.value_wires} value wires",
            f"expected queries: {shown(self.expected_queries)} to stop{bound}",
            f"{'':<24}{'oracle':>14}{'diffusion':>14}{'whole solve':>14}",
            *(
                f"{name:<24}" + "".join(f"{shown(c):>14}" for c in row)
                for name, row in rows.items()
            ),
        ]


def estimate_resources(
    problem: Problem,
    solver: SolverSettings | None = None,
    *,
    iterations: float | None = None,
    device: DeviceLike | None = None,
    device_options: Mapping[str, object] | None = None,
    gate_error: float | None = None,
) -> Resources:
    """Count the qubits, gates and queries of a solve, without building a circuit.

    With ``device``, they are those of the solver that :func:`solve` would run there. No job is
    sent. Otherwise the counts are for the solver's ``form``, by default ``"cnot"``, and its
    ``value_wires``, by default as wide as on ``qchoose.subspace``. Budgets count for ``jobs`` only,
    and every query is priced with a plain reflection about the start state.

    The cost of a relaxed start depends on the data. So that start is fitted, with the classical
    draws of a solve. Inside :class:`Hybrid` or :class:`PaperADMM` it is priced as the uniform
    state, which is an upper bound.

    Args:
        problem: any problem
        solver: as in :func:`solve`, but without a device the default is never :class:`Hybrid`. For
            that solver the circuits are those of its largest subproblem, without a proof's leaves.
        iterations: for the two ADMM solvers, the number of searches of the whole space; by default
            what was measured on small problems, and the closing search. For :class:`Hybrid`, the
            number of subproblems.
        device: as in :func:`solve`, and so are ``device_options`` and ``gate_error``

    Returns:
        the :class:`Resources` of the solve

    Raises:
        ValueError: if the solver runs no circuits, or the device is unknown
        pennylane.exceptions.DeviceError: if :func:`solve` would refuse that solver on that device

    Example:
        >>> problem = qc.QuadraticProblem(np.sin(np.arange(900).reshape(30, 30)), np.ones(30), k=3)
        >>> hard, soft = (qc.estimate_resources(problem, s) for s in (qc.GAS(), qc.PenaltyGAS()))
        >>> round(hard.query_bound), round(soft.query_bound)
        (157, 80609)
    """
    choices, rng = preference(problem, solver), np.random.default_rng(0)
    iterations = None if iterations is None else as_positive(iterations, "iterations")
    if device is None and device_options is None and gate_error is None:
        solver, backend = choices.whole, Backend(SUBSPACE, None, rng)
        spaces = spaces_to_solve(solver, problem)
        fitted = [] if iterations else relaxed_plans(problem, solver, backend, spaces)
        return _counted(problem, solver, backend, spaces, iterations, fitted)
    backend = Backend("auto" if device is None else device, device_options, rng, gate_error)
    solver, backend, spaces, work, _ = fit_to_device(problem, choices, backend, rng)
    fitted = [] if iterations else relaxed_plans(problem, solver, backend, spaces)
    counted = _counted(problem, solver, backend, spaces, iterations, fitted)
    if fitted:
        work = admitted(_largest(fitted), bool(solver.budget)) * len(fitted)
    assert work is not None
    return replace(
        counted,
        qubits=work.wires,
        device=backend.name,
        jobs=expected_jobs(work, solver.budget),
        shots=max(work.shots, backend.min_shots),
        two_qubit_gates=work.sent.two_qubit_gates,
        gate_error=backend.gate_error,
        survival=backend.survival_of(work),
    )


def _counted(
    problem: Problem,
    solver: Solver,
    backend: Backend,
    spaces: list[Space],
    iterations: float | None,
    fitted: list[Plan],
) -> Resources:
    loss = problem.loss(max(spaces, key=lambda space: space.size).weight)
    plan = solver.searches(backend, loss, spaces, iterations)
    if plan.solver.has_users_circuits:
        raise ValueError(
            "No formula has the gates of your own start or oracle. Solve a small problem, and read "
            "result.gates and result.oracle_queries."
        )
    if fitted:
        return replace(_of_relaxed(fitted, plan, problem), solver=solver)
    if isinstance(plan.solver, GroverSolver):
        return replace(
            _of_searches(plan.solver, plan, backend, plan.solver is solver), solver=solver
        )
    if not isinstance(sampler := plan.solver, QAOA):
        raise ValueError(
            "That solver runs no circuits of ours. Use GAS, PenaltyGAS, QAOA, ADMM or Hybrid."
        )
    if backend.name == SUBSPACE:  # which runs no gates, so count on a device that does
        backend = Backend(LIGHTNING, None, np.random.default_rng(0))
        plan = solver.searches(backend, loss, spaces, iterations)
        sampler = replace(sampler, form=sampler.form or "cnot")
    largest, none = max(plan.spaces, key=lambda space: space.size).reduced, GateCounts()
    each = (sampler.cost(backend, space.reduced)[0] for space in plan.spaces)
    gates = sum(each, none) * (plan.repeats * sampler.shots)
    return Resources(largest.n, 0, largest.size, none, none, gates, 0, None, solver)


def _of_searches(
    grover: GroverSolver, plan: Searches, backend: Backend, is_answer: bool
) -> Resources:
    parts = [grover.plan(backend, plan.loss, space, int(is_answer)) for space in plan.spaces]
    rotations = plan.repeats * sum(part.expected_work()[0] for part in parts)
    return _priced(parts, plan, rotations)


def _of_relaxed(parts: list[Plan], plan: Searches, problem: Problem) -> Resources:
    """ADMM's binary steps have a tiny N_eff, so nearly all its queries are below the minorant."""
    if parts[0].goal.models is None:
        return _priced(parts, plan, sum(part.expected_work()[0] for part in parts))
    inner, split = plan.solver, problem.largest_loss.split
    assert isinstance(inner, GAS)
    assert split is not None
    each = [closing_cost(inner, part.backend, split, part.setting.size) for part in parts]
    plan = plan._replace(
        closing_rotations=sum(own.rotations for own in each),
        left_out=max(own.left_out for own in each),
    )
    return _priced(parts, plan, RELAXED_STEP_ROTATIONS * plan.repeats * len(parts))


def _priced(parts: list[Plan], plan: Searches, rotations: float) -> Resources:
    largest = _largest(parts)
    closing = largest.goal.shots * plan.closing_rotations
    queries = largest.goal.shots * rotations + closing
    sizes = [part.searched.size for part in parts]
    roots = sum(math.sqrt(size) if size < 1e300 else math.inf for size in sizes)
    bound = plan.bound_repeats and plan.bound_repeats * QUERIES_TO_OPTIMUM * roots
    oracle, diffusion, width, qubits = largest.rotation
    solve = (oracle + diffusion) * queries
    if closing:
        solve += sign_flip(telling_wires(largest.searched)) * (plan.left_out * closing)
    counts = qubits, width, largest.searched.size, oracle, diffusion, solve, queries, bound
    return Resources(*counts, effective_size=largest.effective_size)


def _largest(parts: list[Plan]) -> Plan:
    return max(parts, key=lambda part: part.setting.size)
