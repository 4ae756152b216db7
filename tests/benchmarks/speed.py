"""Wall time and memory against peers. None of it is a quantum speed-up: all runs are simulated."""

import math

import numpy as np
import peers
import pennylane as qp
from harness import RUNS, heading, isolated, median_seconds, row, timed
from support import (
    dense_monomials,
    integer_quadratic,
    known_optima,
    known_problem,
    optimum,
    random_quadratic,
    synthetic_market,
)

import qchoose as qc

SUBSPACE, LIGHTNING = "qchoose.subspace", "lightning.qubit"


def _choose(name, problem, seed):
    if name == "Qiskit":
        return peers.grover_optimizer(problem, seed)
    if name in ("SCIP", "bare enumeration"):
        return (peers.scip if name == "SCIP" else peers.bare_enumeration)(problem)
    if name == "Exhaustive":
        return qc.solve(problem, qc.Exhaustive()).x
    return qc.solve(problem, qc.GAS(), device=name, seed=seed).x


def _runs(name, problems):
    warm_ups = {
        SUBSPACE: random_quadratic(0, 26, 6),
        "SCIP": qc.QuadraticProblem(*synthetic_market(0, 4), 2),  # its model needs a covariance
    }
    _choose(name, warm_ups.get(name, integer_quadratic(0, 4, 2)), 0)
    return [timed(_choose, name, problem, seed) for seed, problem in enumerate(problems)]


def qiskit():
    """Whole solves at n = 8, k = 3, with synthetic integer coefficients from −3 to 3. The peer is
    qiskit-optimization's GroverOptimizer on Aer: 10 value qubits, 8 idle rounds, penalty 15,
    optimisation level 2."""
    problems = [integer_quadratic(seed) for seed in range(20)]
    heading("solver", "median s, first 3", "times faster", "optimal", "peak memory")
    peer = None
    for name, count in (("Qiskit", 3), (LIGHTNING, 20), (SUBSPACE, 20)):
        runs, memory = isolated(_runs, name, problems[:count])
        seconds = np.median([seconds for seconds, _ in runs[:3]])
        peer = peer or seconds
        optimal = sum(
            x.sum() == problem.k and problem.objective(x) == optimum(problem)
            for (_, x), problem in zip(runs, problems, strict=False)
        )
        row(name, seconds, peer / seconds, f"{optimal} of {count}", memory)


def rotation():
    """One rotation at n = 12, k = 4 with 8 value wires on lightning.qubit, for a dense synthetic
    quadratic. The textbook circuit has PennyLane's own controlled gates and QFT."""
    n, k, m = 12, 4, 8
    keys, values, monomials = (
        list(range(n)),
        [n + m - 1, *range(n, n + m - 1)],
        dense_monomials(n, 2),
    )
    coeffs = np.random.default_rng(0).choice([-7, -5, -3, -1, 1, 3, 5, 7], len(monomials))

    def dictionary():
        for place, wire in enumerate(values):
            qp.Hadamard(wire)
            for coeff, monomial in zip(coeffs, monomials, strict=True):
                phase = qp.PhaseShift(math.pi * coeff / 2**place, wire)
                if monomial:
                    qp.ctrl(phase, monomial)
        qp.adjoint(qp.QFT.compute_decomposition)(wires=qp.wires.Wires(values))

    def dicke():
        for wire in keys[-k:]:
            qp.X(wire)
        for length in range(n, 1, -1):
            for t in range(1, min(k, length - 1) + 1):
                a, b = length - 1 - t, length - 1
                qp.CNOT([a, b])
                qp.ctrl(qp.RY(2 * math.acos(math.sqrt(t / length)), a), [b, a + 1][: 1 + (t > 1)])
                qp.CNOT([a, b])

    def textbook():
        dicke()
        dictionary(), qp.Z(values[0]), qp.adjoint(dictionary, lazy=False)()
        qp.adjoint(dicke, lazy=False)(), qp.FlipSign([0] * n, keys), dicke()

    def ours(form):
        state = qc.DickeState(k, keys, form="cnot" if form == "cnot" else "textbook")
        qc.GroverSearch(
            state, qc.DictionaryOracle(coeffs, monomials, 0, keys, values, form=form), 1
        )

    def qnode(build, wires):
        def circuit():
            build()
            return qp.probs(wires=keys)

        return qp.QNode(circuit, qp.device(LIGHTNING, wires=wires), diff_method=None)

    circuits = {
        "textbook": qnode(textbook, n + m),
        "`cnot` form": qnode(lambda: ours("cnot"), n + m),
        "`kickback` form, device with fixed wires": qnode(lambda: ours("kickback"), n + m),
        "`kickback` form, as `solve` runs it": qnode(lambda: ours("kickback"), None),
    }
    assert np.allclose([circuit() for circuit in circuits.values()], circuits["textbook"]())
    heading("circuit", "seconds", "times faster")
    times = median_seconds(circuits.values(), turns=15)
    for name, seconds in zip(circuits, times, strict=True):
        row(name, seconds, times[0] / seconds)


def _known(number, k):
    wanted = (f"orlib/port{number}.txt", k)
    return next(r for r in known_optima("quadratic") if (r["file"], r["k"]) == wanted)


def whole_search():
    """Whole solves of 10 of port1 after a warm-up, with GAS on qchoose.subspace."""
    heading("solver", "seconds", "in bare enumerations", "optimal", "peak memory")
    known = _known(1, 10)
    problem, bare = known_problem(known), None
    for name in ("bare enumeration", SUBSPACE, "SCIP", "Exhaustive"):
        runs, memory = isolated(_runs, name, [problem] * RUNS)
        seconds = np.median([seconds for seconds, _ in runs])
        bare = bare or seconds
        optimal = sum(np.flatnonzero(x).tolist() == known["selected"] for _, x in runs)
        row(name, seconds, seconds / bare, f"{optimal} of {RUNS}", memory)


def linear_solve():
    """ADMM's x₂ step at n = 500, k = 20, from Σ to the solution, against solving a matrix of that
    size that is already built."""
    import scipy.linalg

    (sigma, mu), x1 = synthetic_market(0, 500), (np.arange(500) < 20).astype(float)
    zero, matrix = np.zeros(500), sigma + np.eye(500)

    def numpy_solve():
        return scipy.linalg.cho_solve((np.linalg.cholesky(matrix), True), mu, check_finite=False)

    def step():
        return qc.admm_x2_step(
            sigma, mu, x1, zero, zero, tradeoff=1, beta=1, k=20
        ).block_until_ready()

    peer, ours = median_seconds([numpy_solve, step], turns=10, repeats=200)
    heading("NumPy Cholesky solve, ms", "`admm_x2_step`, ms", "ratio")
    row(1e3 * peer, 1e3 * ours, ours / peer)
