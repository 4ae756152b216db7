"""The formulas, against counts from real decompositions and against the paper."""

import math
import warnings

import numpy as np
import pennylane as qp
import pennylane.estimator as qre
import pytest
from support import (
    cnot_cost,
    decomposed,
    dense_monomials,
    random_quadratic,
    synthetic_market,
    whole_gates,
)

import qchoose as qc

ROTATIONS = {"RX", "RY", "RZ", "PhaseShift"}


def generic(count):
    """Coefficients none of whose rotations is zero."""
    return np.random.default_rng(0).uniform(0.1, 0.9, count)


def assert_matches(counts, op, exact=True):
    cnots, depth = cnot_cost([op])
    assert counts.cnots == cnots if exact else cnots <= counts.cnots <= 1.3 * cnots
    assert depth <= counts.cnot_depth <= 3 * depth
    gates = decomposed(
        whole_gates([op]),
        {*ROTATIONS, "CNOT", "Toffoli", "RelativeToffoli", "H", "X", "Z", "S", "T", "GlobalPhase"},
    )
    assert counts.toffolis == sum("Toffoli" in gate.name for gate in gates)
    rotations = sum(gate.name in ROTATIONS for gate in gates)
    assert rotations <= counts.rotations <= 1.1 * rotations


@pytest.mark.parametrize(
    ("n", "degree", "m", "form"),
    [
        *((*size, "cnot") for size in [(5, 2, 3), (12, 2, 10), (7, 3, 4), (6, 4, 5), (7, 6, 2)]),
        *((*size, form) for size in [(6, 2, 4), (5, 4, 3)] for form in ("textbook", "kickback")),
    ],
)
def test_dense_oracles(n, degree, m, form):
    monomials = dense_monomials(n, degree)[1:]
    coeffs = generic(len(monomials))
    problem = qc.PolynomialProblem(dict(zip(monomials, coeffs, strict=True)), n, degree)
    resources = qc.estimate_resources(problem, qc.GAS(value_wires=m, form=form))
    op = qc.DictionaryOracle(coeffs, monomials, 0.3, range(n), range(n, n + m), form=form)
    assert_matches(resources.oracle, op)
    assert resources.qubits == len({wire for gate in op.decomposition() for wire in gate.wires})


def test_a_sparse_oracle_is_counted_as_it_is():
    monomials = [(i, (i + 3) % 14) for i in range(14)]
    problem = qc.PolynomialProblem(dict(zip(monomials, generic(14), strict=True)), 14, 4)
    counts = qc.estimate_resources(problem, qc.GAS(value_wires=6)).oracle
    assert counts.controlled_rotations == {2: 6 * 14}
    assert_matches(
        counts, qc.DictionaryOracle(generic(14), monomials, 0.3, range(14), range(14, 20))
    )


def test_the_arithmetic_oracle():
    monomials = dense_monomials(5, 2)[1:]
    op = qc.ArithmeticOracle([-1] * 15, monomials, 0, range(5), range(5, 9), range(9, 16))
    resources = qc.estimate_resources(
        random_quadratic(0, 5, 2), qc.GAS(value_wires=4, oracle="arithmetic")
    )
    assert (resources.qubits, resources.oracle.cnots) == (16, cnot_cost([op])[0])
    # Two passes of 15 additions, each with m − 1 carries; and the pairs' ANDs, set and cleared.
    assert resources.oracle.toffolis == 2 * (15 * 3 + 10 * 2)
    assert resources.oracle.rotations == 0


@pytest.mark.parametrize("form", ["cnot", "textbook"])
@pytest.mark.parametrize("method", ["linear", "short-depth", "split"])
@pytest.mark.parametrize(("n", "k"), [(2, 1), (4, 1), (7, 3), (16, 3), (16, 8), (21, 19)])
def test_diffusions(n, k, method, form):
    solver = qc.GAS(dicke_method=method, form=form)
    counts = qc.estimate_resources(random_quadratic(0, n, k), solver).diffusion
    assert_matches(
        counts, qc.DickeDiffusion(k, range(n), ["w"], method=method, form=form, subspace=True)
    )


def test_t_gates_are_the_estimators():
    counts = qc.estimate_resources(random_quadratic(0, 8, 3)).diffusion
    rotations = qre.estimate(qre.Prod([(qre.RY(), counts.rotations)])).gate_counts["T"]
    assert counts.t_gates == rotations + 4 * counts.toffolis


@pytest.mark.parametrize("n", [9, 500])
def test_table_1_and_equations_57_and_58(n):
    m, k = 12, 5
    problem, inner = qc.RiskParityProblem(*synthetic_market(0, n), k), qc.GAS(value_wires=m)
    soft = qc.estimate_resources(problem, qc.PenaltyGAS(value_wires=m))
    hybrid = qc.estimate_resources(problem, qc.PaperADMM(inner=inner))
    assert soft.oracle.controlled_rotations == {d: m * math.comb(n, d) for d in (1, 2, 3, 4)}
    assert hybrid.oracle.controlled_rotations == {1: m * n, 2: m * math.comb(n, 2)}
    assert np.isclose(soft.query_bound, 2.46 * 2 ** (n / 2))
    assert np.isclose(
        qc.estimate_resources(problem, inner).query_bound, 2.46 * math.comb(n, k) ** 0.5
    )


def test_table_1_counts_the_textbook_gates():
    monomials = dense_monomials(6, 4)[1:]
    gates = qc.PhaseEncoding(
        generic(len(monomials)), monomials, range(6), range(6, 15), form="textbook"
    ).decomposition()
    problem = qc.RiskParityProblem(*synthetic_market(0, 6), 4)
    counts = qc.estimate_resources(problem, qc.GAS(value_wires=9)).oracle.controlled_rotations
    assert counts == {d: sum(len(gate.wires) == d + 1 for gate in gates) for d in (1, 2, 3, 4)}


def test_the_admm_bound_scales_as_equation_57():
    def bound(n=200, k=4, epsilon=1e-3, delta=1e-3):
        problem = qc.RiskParityProblem(np.eye(n), np.ones(n), k)
        solver = qc.PaperADMM(epsilon=epsilon, delta=delta)
        return qc.estimate_resources(problem, solver).query_bound / math.comb(n, k) ** 0.5

    ratios = np.array([bound(n=400), bound(k=16), bound(epsilon=5e-4), bound(delta=5e-4)]) / bound()
    assert np.allclose(ratios, [2**6, 4**1.5, 2**2, 2], rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("solver", [qc.GAS(), qc.GAS(shots=8), qc.PenaltyGAS()])
def test_expected_queries_and_width_match_real_runs(solver):
    problem = random_quadratic(0, 15, 5)
    results = qc.solve_many([problem] * 25, solver, seed=0)
    resources = qc.estimate_resources(problem, solver)
    assert 0.8 < np.mean([r.oracle_queries for r in results]) / resources.expected_queries < 1.2
    assert resources.value_wires == results[0].value_wires


def test_no_circuit_is_built(monkeypatch):
    monkeypatch.setattr(qc.DictionaryOracle, "__init__", None)
    monkeypatch.setattr(qc.DickeState, "__init__", None)
    resources = qc.estimate_resources(
        random_quadratic(0, 500, 50), qc.GAS(dicke_method="short-depth")
    )
    assert resources.search_size == math.comb(500, 50)
    assert "CNOTs" in repr(resources)
    with pytest.raises(ValueError, match="no circuits"):
        qc.estimate_resources(random_quadratic(0, 5, 2), qc.Exhaustive())


def sent(problem, solver):
    """The preparation and the oracle of a solve's closing circuit, without what it leaves out."""
    device, tapes = qp.device("qchoose.subspace", seed=0), []
    execute = device.execute
    device.execute = lambda circuits, *args, **kwargs: tapes.extend(circuits) or execute(circuits)
    with warnings.catch_warnings(action="ignore"):
        qc.solve(problem, solver, device=device, seed=0)
    settings = tapes[-1].operations[0].hyperparameters
    (oracle,) = settings["oracle"]
    return settings["prep"], oracle.parts[0] if oracle.name == "LeaveOut" else oracle


RANGES = {"groups": [([0, 1, 2], (0, 1)), ([3, 4, 5], (1, 2))]}
LIMITS = {"limits": [([3, 1, 4, 1, 5, 2, 6, 5], (7, 11))]}
FACTORS = np.random.default_rng(0).uniform(0.5, 1, (6, 2)), np.ones(6), np.sin(np.arange(6))


@pytest.mark.parametrize(
    ("problem", "solver"),
    [
        (random_quadratic(0, 8, (2, 4), **RANGES), qc.GAS(value_wires=12)),
        (random_quadratic(0, 8, 3, **RANGES, **LIMITS), qc.GAS(value_wires=12)),
        (qc.QuadraticProblem.from_factors(*FACTORS, 3), qc.GAS(oracle="squares", value_wires=14)),
        pytest.param(
            qc.RiskParityProblem(*synthetic_market(0, 5), 2),
            qc.GAS(oracle="squares", value_wires=18),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_estimates_equal_the_circuits_that_a_solve_sends(problem, solver):
    (prep, oracle), estimate = sent(problem, solver), qc.estimate_resources(problem, solver)
    assert (estimate.oracle.cnots, estimate.qubits) == (cnot_cost([oracle])[0], len(oracle.wires))
    once, twice = (cnot_cost([qc.GroverSearch(prep, oracle, r, subspace=True)])[0] for r in (1, 2))
    assert estimate.diffusion.cnots + estimate.oracle.cnots == twice - once


def test_the_signal_and_the_lookup_oracle():
    problem, monomials = random_quadratic(0, 5, 2), dense_monomials(5, 2)[1:]
    signal = qc.estimate_resources(problem, qc.GAS(oracle="signal", value_wires=3))
    op = qc.SignalOracle(generic(15), monomials, 0, range(5), [5], 3)
    assert (signal.qubits, signal.oracle.cnots) == (6, cnot_cost([op])[0])
    solver = qc.GAS(oracle="lookup", value_wires=12)
    lookup, (_, op) = qc.estimate_resources(problem, solver), sent(problem, solver)
    toffolis = {"RelativeToffoli", "TemporaryAND"}
    gates = decomposed([op], {"CNOT", "X", "Z", "Adjoint(TemporaryAND)", *toffolis})
    assert (lookup.qubits, lookup.oracle.toffolis) == (
        len(op.wires),
        sum(g.name in toffolis for g in gates),
    )
    assert cnot_cost([op])[0] <= lookup.oracle.cnots


@pytest.mark.parametrize("form", ["textbook", "lookup"])
def test_the_t_gates_of_an_adder_oracle_are_the_estimators(form):
    monomials, wires = dense_monomials(6, 2)[1:], (range(6), range(6, 16), range(16, 43))
    op = qc.ArithmeticOracle([-1] * len(monomials), monomials, 0, *wires, form=form)
    basics = {"T", "CNOT", "X", "Z", "S", "Hadamard"}
    known = {"Toffoli", "TemporaryAND", "Adjoint(TemporaryAND)", "Adjoint(T)", "PauliX", "PauliZ"}
    gates = decomposed([op], known | basics)
    theirs = qre.estimate(lambda: [qp.apply(gate) for gate in gates], gate_set=basics)()
    solver = qc.GAS(oracle="arithmetic" if form == "textbook" else form, value_wires=10)
    ours = qc.estimate_resources(random_quadratic(0, 6, 3), solver).oracle
    assert ours.t_gates == theirs.gate_counts["T"]
