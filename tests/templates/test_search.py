import math

import numpy as np
import pennylane as qp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import decomposed, dense_monomials, index_of, polynomial_values, state_after, strings

import qchoose as qc


def marked_problem(n, k, form="cnot"):
    monomials = dense_monomials(n, 2)
    coeffs = np.random.default_rng(n).integers(-1, 2, len(monomials))
    values = polynomial_values(coeffs, monomials, strings(n, k))
    threshold = values.min() + 1
    oracle = qc.DictionaryOracle(coeffs, monomials, threshold, range(n), range(n, n + 4), form=form)
    return oracle, values < threshold


@pytest.mark.parametrize("form", ["cnot", "textbook", "kickback"])
@pytest.mark.parametrize("n", [1, 2, 4, 5])
def test_amplitudes_follow_the_rotation(n, form):
    for k in range(n + 1):
        oracle, marked = marked_problem(n, k, form)
        angle, size = math.asin(math.sqrt(marked.mean())), len(marked)
        for r in range(4):
            state = state_after([qc.GroverSearch(qc.DickeState(k, range(n)), oracle, r)], n + 4)
            amplitudes = state[16 * index_of(strings(n, k))]
            turned = (2 * r + 1) * angle
            assert np.allclose(amplitudes[marked], math.sin(turned) / math.sqrt(marked.sum()))
            assert np.allclose(
                amplitudes[~marked] * math.sqrt(size - marked.sum()), math.cos(turned)
            )


def test_search_cancels_gates_between_rotations_and_equals_the_loop():
    oracle, _ = marked_problem(5, 2)
    prep, diffusion = qc.DickeState(2, range(5)), qc.DickeDiffusion(2, range(5), work_wires=[8])
    search, loop = [qc.GroverSearch(prep, oracle, 3)], [prep, *[oracle, diffusion] * 3]
    assert np.allclose(state_after(search, 9), state_after(loop, 9))
    gate_set = {"CNOT", "Hadamard", "PauliX", "PauliZ", "RY", "RZ", "PhaseShift", "GlobalPhase"}
    assert len(decomposed(loop, gate_set)) - len(decomposed(search, gate_set)) == 2 * 2 * 4


def test_a_users_own_preparation_and_oracle():
    prep = [qp.RY(0.5, "a"), qp.CNOT(["a", "b"]), qp.RX(0.9, "c")]
    share = math.sin(0.25) ** 2 * math.sin(0.45) ** 2

    @qp.qnode(qp.device("default.qubit"))
    def search(r):
        qc.GroverSearch(qp.prod(*prep[::-1]), qp.CZ(["b", "c"]), r)
        return qp.probs(wires=["b", "c"])

    for r in range(4):
        assert np.isclose(search(r)[3], math.sin((2 * r + 1) * math.asin(math.sqrt(share))) ** 2)


@given(st.integers(1, 5000), st.data())
def test_optimal_rotations_is_the_first_peak(size, data):
    marked = data.draw(st.integers(1, size))
    angle = math.asin(math.sqrt(marked / size))
    candidates = np.arange(math.ceil(math.pi / (4 * angle)) + 1)
    turned = (2 * candidates + 1) * angle
    best = np.sin(turned[turned <= math.pi]).max() ** 2
    assert np.isclose(math.sin((2 * qc.optimal_rotations(size, marked) + 1) * angle) ** 2, best)


@pytest.mark.parametrize("form", ["cnot", "kickback"])
@pytest.mark.parametrize("device", ["lightning.qubit", "qchoose.subspace"])
def test_counting_meets_its_error_bound(device, form):
    oracle, marked = marked_problem(5, 2, form)
    count, size, steps = marked.sum(), len(marked), 16

    @qp.qnode(qp.device(device))
    def readings():
        qc.QuantumCounting(qc.DickeState(2, range(5)), oracle, range(9, 13))
        return qp.probs(wires=range(9, 13))

    probabilities, y = readings(), np.arange(steps)
    errors = abs(size * np.sin(np.pi * y / steps) ** 2 - count)
    bound = 2 * np.pi * math.sqrt(count * (size - count)) / steps + size * (np.pi / steps) ** 2
    assert probabilities[errors <= bound].sum() >= 8 / np.pi**2
    phase = math.asin(math.sqrt(count / size)) / np.pi
    gaps = np.pi * np.array([y / steps - phase, y / steps + phase])
    assert np.allclose(
        probabilities, ((np.sin(steps * gaps) / (steps * np.sin(gaps))) ** 2).mean(axis=0)
    )


def test_optimal_rotations_beyond_float64():
    assert np.isclose(qc.optimal_rotations(2**1100) / 2**550, np.pi / 4, rtol=1e-15)
    assert qc.optimal_rotations(2**1100, 2**1098) == 1
