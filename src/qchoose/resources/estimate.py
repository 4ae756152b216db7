"""What a solve would cost on a quantum computer."""

import math
from dataclasses import dataclass

import numpy as np

from qchoose.common.checks import as_positive
from qchoose.devices.backend import Backend
from qchoose.devices.kinds import SUBSPACE
from qchoose.problems.base import Problem
from qchoose.results.result import SolverSettings
from qchoose.solvers.base import spaces_to_solve
from qchoose.solvers.defaults import preference
from qchoose.solvers.grover.base import QUERIES_TO_OPTIMUM, GroverSolver
from qchoose.solvers.grover.cost import rotation_cost
from qchoose.templates.costs.counts import GateCounts


@dataclass(frozen=True, repr=False)
class Resources:
    """The quantum cost of a solve. With a range for k, the circuits are those of the largest part.

    Attributes:
        qubits: key, value and work wires
        value_wires: m
        search_size: the number of strings that the search is spread over
        oracle: the gates of one query
        diffusion: the gates of one reflection; each query comes with one
        solve: the gates of ``expected_queries`` rotations
        expected_queries: the queries until the solver stops
        query_bound: the paper's bound on the expected queries to the optimum, 2.46·√search_size
            (Eq. 58 for :class:`PenaltyGAS`). For :class:`PaperADMM` it is that times Theorem 12's
            iterations (Eq. 57); :class:`ADMM` and :class:`Hybrid` have none.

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

    def __repr__(self) -> str:
        def shown(count: float) -> str:
            return f"{count:,.0f}" if count < 1e9 else f"{count:.2e}"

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
        return "\n".join(
            [
                f"qubits: {self.qubits}, with {self.value_wires} value wires",
                f"expected queries: {shown(self.expected_queries)} to stop{bound}",
                f"{'':<24}{'oracle':>14}{'diffusion':>14}{'whole solve':>14}",
                *(
                    f"{name:<24}" + "".join(f"{shown(c):>14}" for c in row)
                    for name, row in rows.items()
                ),
            ]
        )


def estimate_resources(
    problem: Problem, solver: SolverSettings | None = None, *, iterations: float | None = None
) -> Resources:
    """Count the qubits, gates and queries of a solve, without building a circuit.

    The counts are for the solver's ``form``, by default ``"cnot"``, and its ``value_wires``, by
    default as wide as on ``qchoose.subspace``. Budgets are not considered, and every query is
    priced with a plain reflection about the uniform state.

    Args:
        problem: any problem
        solver: as in :func:`solve`, but the default is never :class:`Hybrid`. For that solver the
            circuits are those of its largest subproblem, and the proof's leaves are left out.
        iterations: for the two ADMM solvers, the number of searches of the whole space; by default
            what was measured on small problems. For :class:`Hybrid`, the number of subproblems.

    Example:
        >>> problem = qc.QuadraticProblem(np.sin(np.arange(900).reshape(30, 30)), np.ones(30), k=3)
        >>> hard, soft = (qc.estimate_resources(problem, s) for s in (qc.GAS(), qc.PenaltyGAS()))
        >>> round(hard.query_bound), round(soft.query_bound)
        (157, 80609)
    """
    solver = preference(problem, solver).whole
    spaces = spaces_to_solve(solver, problem)
    backend = Backend(SUBSPACE, None, np.random.default_rng(0))
    plan = solver.searches(
        backend,
        problem.loss(max(spaces, key=lambda space: space.size).weight),
        spaces,
        None if iterations is None else as_positive(iterations, "iterations"),
    )
    if not isinstance(grover := plan.solver, GroverSolver):
        raise ValueError(
            "That solver runs no circuits of ours. Use GAS, PenaltyGAS, ADMM or Hybrid."
        )
    space = max(plan.spaces, key=lambda space: space.size)
    searched, parts = grover.searched(space), [grover.searched(part) for part in plan.spaces]
    queries = plan.repeats * grover.shots * sum(grover.expected_work(part)[0] for part in parts)
    roots = sum(math.sqrt(part.size) if part.size < 1e300 else math.inf for part in parts)
    bound = plan.bound_repeats and plan.bound_repeats * QUERIES_TO_OPTIMUM * roots
    limit = grover.max_width(backend, space)
    oracle, diffusion, width, qubits = rotation_cost(
        grover, plan.loss, space, limit, grover.form or "cnot"
    )
    solve = (oracle + diffusion) * queries
    return Resources(qubits, width, searched.size, oracle, diffusion, solve, queries, bound)
