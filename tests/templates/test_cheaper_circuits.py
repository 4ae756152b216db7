"""The circuits that save gates or queries, with real gates, against their truth tables."""

import numpy as np
import pennylane as qp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare
from support import (
    cnot_cost,
    decomposed,
    dense_monomials,
    dicke_vector,
    index_of,
    polynomial_values,
    state_after,
    strings,
)

import qchoose as qc
from qchoose.devices.subspace import shells
from qchoose.templates.gates import fixed_point, signal

FAST = "qchoose.subspace"
BASICS = {"CNOT", "Toffoli", "RX", "RY", "RZ", "PhaseShift", "Hadamard", "PauliX", "PauliZ", "T"}


def random_state(wires, seed=0):
    state = np.random.default_rng(seed).normal(size=2**wires)
    return state / np.linalg.norm(state)


@pytest.mark.parametrize("wires", [1, 2, 3, 4, 5, 6, 7, 10, 13])
@pytest.mark.parametrize(
    ("work", "options"),
    [
        (0, {}),
        (1, {}),
        (1, {"clean": True}),
        (2, {"method": "log-depth"}),
        (2, {"method": "log-depth", "clean": True}),
    ],
)
def test_the_multi_controlled_z(wires, work, options):
    state = random_state(wires + work).reshape(2**wires, -1)
    if options.get("clean"):
        state[:, 1:] = 0
    state /= np.linalg.norm(state)
    gates = decomposed(
        [qc.MultiControlledZ(range(wires), range(wires, wires + work), **options)], BASICS
    )
    after = state_after([qp.StatePrep(state.ravel(), range(wires + work)), *gates], wires + work)
    state[-1] *= -1
    assert np.allclose(after, state.ravel())


def test_gate_counts_of_the_reflection():
    def cost(wires, work, **options):
        return cnot_cost([qc.MultiControlledZ(range(wires), list("ab")[:work], **options)])

    # Qiskit's counts for Khattar and Gidney's circuits
    assert [cost(w, 1, clean=c)[0] for c in (False, True) for w in (12, 32)] == [114, 354, 60, 180]
    depths = [cost(w, 2, clean=True, method="log-depth")[1] for w in (32, 128, 512)]
    assert depths[2] - depths[1] <= 1.2 * (depths[1] - depths[0]) < 100
    assert cnot_cost([qc.DickeDiffusion(4, range(12), subspace=True)])[0] == 226


@pytest.mark.parametrize("method", ["linear", "short-depth", "split"])
@pytest.mark.parametrize(("n", "k"), [(2, 1), (3, 0), (5, 5), (7, 2), (8, 4), (9, 7), (11, 5)])
def test_the_diffusion_inside_the_subspace(n, k, method):
    state, dicke = random_state(n) * (dicke_vector(n, k) > 0), dicke_vector(n, k)
    state /= np.linalg.norm(state)
    assert np.allclose(state_after([qc.DickeState(k, range(n), method)], n), dicke)
    op = qc.DickeDiffusion(k, range(n), method=method, subspace=True)
    assert np.allclose(
        state_after([qp.StatePrep(state, range(n)), op], n), 2 * (dicke @ state) * dicke - state
    )


def test_the_split_state_is_no_deeper_than_qokits():
    assert cnot_cost([qc.DickeState(4, range(12), "split")])[1] <= 47
    assert cnot_cost([qc.DickeState(8, range(32), "split")])[1] <= 161


def signs_of(oracle, n):
    """The oracle's diagonal where its other wires are in |0⟩."""
    wires = len(oracle.wires)
    return state_after([*map(qp.Hadamard, range(n)), oracle], wires)[:: 2 ** (wires - n)] * 2 ** (
        n / 2
    )


def small_polynomial(seed, n, degree):
    monomials = dense_monomials(n, degree)
    coeffs = np.random.default_rng(seed).integers(-1, 2, len(monomials))
    return coeffs, monomials, polynomial_values(coeffs, monomials, strings(n))


@pytest.mark.parametrize(("seed", "degree"), [(0, 2), (1, 3)])
def test_the_lookup_oracles_truth_table(seed, degree):
    coeffs, monomials, values = small_polynomial(seed, 4, degree)
    oracle = qc.ArithmeticOracle(
        coeffs, monomials, 1, range(4), range(4, 7), range(7, 20), form="lookup"
    )
    assert np.allclose(signs_of(oracle, 4), np.where((values - 1) % 8 >= 4, -1, 1))


@pytest.mark.slow
def test_the_lookup_oracle_halves_the_toffolis():
    monomials = dense_monomials(12, 2)[1:]
    counts = []
    for form in ("textbook", "lookup"):
        oracle = qc.ArithmeticOracle(
            [-1] * 78, monomials, 0, range(12), range(12, 22), range(22, 49), form=form
        )
        toffolis = {"Toffoli", "RelativeToffoli", "TemporaryAND", "Adjoint(TemporaryAND)"}
        counts.append(
            sum(gate.name in toffolis for gate in decomposed([oracle], BASICS | toffolis))
        )
    assert counts[0] == 3072
    assert counts[1] < 0.52 * counts[0]


@settings(max_examples=8)
@given(st.integers(0, 999), st.sampled_from(["cnot", "textbook"]))
def test_the_squares_oracles_truth_table(seed, form):
    plain, one, other = (small_polynomial(seed + step, 3, d) for step, d in enumerate((2, 1, 2)))
    squares = [(*one[:2], 2, 1), (*other[:2], -1, None)]
    values = plain[2] + 2 * strings(3)[:, 1] * one[2] ** 2 - other[2] ** 2
    oracle = qc.SquaresOracle(
        *plain[:2], squares, 1, range(3), range(3, 10), range(10, 14), form=form
    )
    assert np.allclose(signs_of(oracle, 3), np.where(values < 1, -1, 1))
    tape = qp.tape.QuantumScript(
        [qc.GroverSearch([*map(qp.Hadamard, range(3))], oracle, 1)], [qp.probs(range(3))]
    )
    assert np.allclose(*(qp.execute([tape], qp.device(d))[0] for d in (FAST, "lightning.qubit")))


@pytest.mark.parametrize(("seed", "bits"), [(0, 4), (3, 4), (2, 6)])
def test_the_signal_oracle_is_within_its_error(seed, bits):
    coeffs, monomials, values = small_polynomial(seed, 3, 3)
    oracle = qc.SignalOracle(coeffs, monomials, 1, range(3), [3], bits)
    exact = np.kron(np.where(values < 1, -1, 1), [1, 0]) / 8**0.5
    distance = np.linalg.norm(state_after([*map(qp.Hadamard, range(3)), oracle], 4) - exact)
    assert distance <= oracle.error + 1e-12 < 1e-5


def test_the_signal_phases_give_the_polynomial_that_pennylanes_give():
    angles = np.linspace(0.1, 3, 9)
    powers = (
        np.polynomial.Polynomial.fit(np.cos(angles), signal.sign_polynomial(2, angles), 7)
        .convert()
        .coef
    )
    powers[::2] = 0

    def response(phases, angle):
        gates = [gate for p in phases for gate in (qp.RZ(-2 * p, 0), qp.RX(-2 * angle, 0))][:-1]
        return qp.matrix(qp.tape.QuantumScript(gates))[0, 0].real

    theirs, ours = qp.poly_to_angles(0.9 * powers, "QSP", "iterative"), signal.sign_phases(2)[0]
    assert np.allclose(
        [response(theirs, a) for a in angles], [0.9 * response(ours, a) for a in angles]
    )


@pytest.mark.parametrize("form", ["cnot", "kickback"])
@pytest.mark.parametrize(
    ("prep", "size"), [([qc.DickeState(2, range(6))], 15), ([*map(qp.Hadamard, range(6))], 64)]
)
def test_the_fixed_point_search_never_misses_more_than_it_says(prep, size, form):
    rows = strings(6, 2 if size == 15 else None)
    values, iterations = rows @ [0, 1, 2, 3, 4, 5], fixed_point.iterations_for(size, 0.05)
    for threshold in (0, 2, 3, 6, 9):
        oracle = qc.DictionaryOracle(
            np.arange(6), [(i,) for i in range(6)], threshold, range(6), range(6, 11), form=form
        )
        tape = qp.tape.QuantumScript(
            [qc.FixedPointSearch(prep, oracle, iterations, 0.05)], [qp.probs(range(6))]
        )
        gates, fast = (qp.execute([tape], qp.device(d))[0] for d in ("lightning.qubit", FAST))
        assert np.allclose(gates, fast)
        assert gates[index_of(rows[values < threshold])].sum() >= 0.95 * (threshold > 0)


@pytest.mark.parametrize(("common", "listed"), [(0, -1), (2, -1), (2, 100)])
@pytest.mark.parametrize(("threshold", "rotations"), [(9, 1), (4, 6), (30, 0)])
def test_samples_from_a_biased_start_follow_the_real_gates(
    threshold, rotations, common, listed, monkeypatch
):
    monkeypatch.setattr(shells, "COMMON", common)
    monkeypatch.setattr(shells, "MAX_LISTED", listed)
    prep = [
        qc.BiasedDickeState([0, 0, 0, 1, 1], 0.2, range(5)),
        qc.BiasedDickeState([0, 1, 0], 0.2, [5, 6, 7]),
    ]
    oracle = qc.DictionaryOracle(
        [0, 1, 2, 3, 4, 0, 3, 5], [(i,) for i in range(8)], threshold, range(8), range(8, 14)
    )
    search = qc.GroverSearch(prep, oracle, rotations, subspace=True)
    exact = qp.execute(
        [qp.tape.QuantumScript([search], [qp.probs(range(8))])], qp.device("lightning.qubit")
    )[0]
    tape = qp.tape.QuantumScript([search], [qp.sample(wires=range(8))], shots=1500)
    counts = np.bincount(index_of(qp.execute([tape], qp.device(FAST, seed=0))[0]), minlength=256)
    likely = exact > 3 / 1500
    pooled = [np.append(v[likely], v[~likely].sum() + 1e-9) for v in (counts, 1500 * exact)]
    assert chisquare(*pooled).pvalue > 1e-3
    if not rotations:
        swaps = (strings(8) != [0, 0, 0, 1, 1, 0, 1, 0]).sum(axis=1)[exact > 1e-12] / 2
        assert np.allclose(exact[exact > 1e-12], exact.max() * 0.2**swaps)
