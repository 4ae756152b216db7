"""What a solve would cost on a quantum computer."""

import math
from dataclasses import dataclass, replace

import numpy as np

from qchoose.common.checks import as_positive
from qchoose.devices.backend import Backend
from qchoose.devices.kinds import SUBSPACE
from qchoose.problems.base import Problem
from qchoose.problems.higher_order import PolynomialProblem
from qchoose.problems.risk_parity import RiskParityLoss
from qchoose.resources import formulas
from qchoose.resources.counts import GateCounts
from qchoose.resources.queries import query_cost
from qchoose.results.result import SolverSettings
from qchoose.solvers.admm.balanced import ADMM
from qchoose.solvers.admm.bounds import iteration_bound, sufficient_zeta
from qchoose.solvers.admm.paper import TYPICAL_SEARCHES, PaperADMM
from qchoose.solvers.base import Minimiser, Solver
from qchoose.solvers.defaults import preference
from qchoose.solvers.grover.base import QUERIES_TO_OPTIMUM, GroverSolver
from qchoose.solvers.hybrid.neighbourhoods import FAILURE_PROBABILITY
from qchoose.solvers.hybrid.solver import Hybrid
from qchoose.solvers.inner import typical_loss
from qchoose.templates.gates.lists import unrecorded

_NO_CIRCUITS = "That solver runs no circuits of ours. Use GAS, PenaltyGAS, ADMM or Hybrid."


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
    grover = getattr(solver, "inner", solver)
    if isinstance(solver, Hybrid):
        return _cut_resources(problem, solver, problem.loss(problem.n).degree, iterations)
    if isinstance(grover, Hybrid):
        searches = solver.searches() if isinstance(solver, ADMM) else TYPICAL_SEARCHES
        cut = _cut_resources(problem, grover, 2, None)
        return _repeated(cut, as_positive(iterations or searches, "iterations"))
    if not isinstance(grover, GroverSolver):
        raise ValueError(_NO_CIRCUITS)
    if iterations is not None:
        if grover is solver:
            raise ValueError("iterations goes with ADMM, PaperADMM and Hybrid only.")
        iterations = as_positive(iterations, "iterations")
    spaces = solver.spaces(problem)
    space = max(spaces, key=lambda space: space.size)
    loss, searched = problem.loss(space.weight), grover.searched(space)
    sizes = [grover.searched(part).size for part in spaces]
    queries = grover.shots * sum(grover.expected_work(grover.searched(part))[0] for part in spaces)
    to_optimum = QUERIES_TO_OPTIMUM * sum(math.sqrt(s) if s < 1e300 else math.inf for s in sizes)
    bound: float | None = to_optimum
    if isinstance(solver, PaperADMM):
        assert isinstance(loss, RiskParityLoss)
        zeta = solver.zeta or sufficient_zeta(loss, solver.epsilon, solver.delta)
        bound = to_optimum * iteration_bound(loss, zeta, solver.beta_for(zeta), solver.epsilon)
        queries *= iterations or TYPICAL_SEARCHES
    elif isinstance(solver, ADMM):
        bound, queries = None, queries * (iterations or solver.searches())

    method, form = (
        getattr(grover, "dicke_method", "linear"),
        "cnot" if grover.form in (None, "cnot") else "textbook",
    )
    with unrecorded():
        oracle, width, qubits = query_cost(grover, loss if grover is solver else None, space)
        diffusion = formulas.diffusion(searched, method, form)
    solve = (oracle + diffusion) * queries
    return Resources(qubits, width, searched.size, oracle, diffusion, solve, queries, bound)


def _cut_resources(
    problem: Problem, solver: Hybrid, degree: int, subproblems: float | None
) -> Resources:
    """The cost of the largest subproblem, and of a descent and a spell without progress."""
    spaces, backend = solver.spaces(problem), Backend(SUBSPACE, None, np.random.default_rng(0))
    space, loss = max(spaces, key=lambda space: space.size), typical_loss(degree, degree)
    part = solver.typical_subproblem(backend, loss, space)
    monomials, coeffs = typical_loss(max(part.n, 1), degree).monomials()
    terms = dict(zip(monomials, coeffs.tolist(), strict=True))
    typical = PolynomialProblem(terms, max(part.n, 1), part.weight // (2 - part.has_fixed_weight))
    inner = solver.inner
    if not isinstance(inner, Solver):
        raise ValueError(_NO_CIRCUITS)
    if isinstance(inner, Minimiser):
        inner = inner.failing_with(FAILURE_PROBABILITY)
    count = subproblems or math.sqrt(len(spaces)) * solver.expected_subproblems(
        backend, loss, space
    )
    return _repeated(estimate_resources(typical, inner), as_positive(count, "iterations"))


def _repeated(one: Resources, times: float) -> Resources:
    queries = one.expected_queries * times
    return replace(one, solve=one.solve * times, expected_queries=queries, query_bound=None)
