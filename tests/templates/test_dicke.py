import math

import numpy as np
import pennylane as qp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cnot_cost, dicke_vector, index_of, state_after, strings

import qchoose as qc

FORMS = ["cnot", "textbook"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ["linear", "short-depth"])
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 6, 7, 9, 13])
def test_amplitudes_for_every_k(n, method, form):
    for k in range(n + 1):
        state = state_after([qc.DickeState(k, range(n), method, form=form)], n)
        assert np.allclose(state, dicke_vector(n, k), atol=1e-12)


@pytest.mark.parametrize("k", [3, 4])
def test_short_depth_with_two_levels_of_the_tree(k):
    state = state_after([qc.DickeState(k, range(19), "short-depth", form="textbook")], 19)
    assert np.allclose(state, dicke_vector(19, k), atol=1e-12)


@pytest.mark.parametrize("k", [2, 4])
def test_short_depth_grows_by_a_constant_when_n_doubles(k):
    def depths(method):
        return [cnot_cost([qc.DickeState(k, range(n), method)])[1] for n in (32, 64, 128)]

    short, linear = depths("short-depth"), depths("linear")
    assert short[2] - short[1] <= short[1] - short[0] <= 25 * k
    assert linear[2] > 1.9 * linear[1]
    assert short[2] < linear[2] / 3


@pytest.mark.parametrize(("n", "k"), [(4, 2), (8, 3), (12, 6), (9, 1), (9, 8)])
def test_linear_method_costs_four_cnots_a_block(n, k):
    assert cnot_cost([qc.DickeState(k, range(n))])[0] == 4 * k * (n - k) - 2 * (n - 1)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("length", "j"), [(2, 1), (5, 2), (4, 3), (9, 4)])
def test_split_cyclic_shift_meets_equations_18_to_20(length, j, form):
    matrix = qp.matrix(qc.SplitCyclicShift(length, range(j + 1), form=form), range(j + 1))
    for t in range(j + 2):
        ones, expected = 2**t - 1, np.zeros(2 ** (j + 1))
        expected[ones] = math.sqrt(t / length) if 1 <= t <= j else 1
        if 1 <= t <= j:
            expected[2 * ones] = math.sqrt(1 - t / length)
        assert np.allclose(matrix[:, ones], expected)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ["linear", "short-depth"])
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_diffusion_with_its_sign(n, method, form):
    for k in range(n + 1):
        op, h = qc.DickeDiffusion(k, range(n), method=method, form=form), dicke_vector(n, k)
        assert np.allclose(qp.matrix(op, range(n)), 2 * np.outer(h, h) - np.eye(2**n))


def test_work_wires_keep_any_state_and_make_the_reflection_linear():
    gates = qp.tape.QuantumScript([qc.DickeDiffusion(2, range(5), work_wires=[5])])
    (tape,), _ = qp.decompose(
        gates, gate_set={"Toffoli", "CNOT", "RY", "RZ", "H", "X", "Z", "GlobalPhase"}
    )
    h = dicke_vector(5, 2)
    expected = np.kron(2 * np.outer(h, h) - np.eye(32), np.eye(2))
    assert np.allclose(qp.matrix(tape, range(6)), expected)

    def cost(n, work):
        return cnot_cost([qc.DickeDiffusion(0, range(n), work_wires=work)])[0]

    assert cost(24, ["w"]) - cost(16, ["w"]) == cost(16, ["w"]) - cost(8, ["w"])
    assert cost(16, ["w"]) < cost(16, []) / 5


@given(st.integers(1, 7), st.data(), st.sampled_from(FORMS))
def test_trainable_state_keeps_its_weight_and_starts_as_dicke(n, data, form):
    k = data.draw(st.integers(0, n))
    initial = qc.TrainableDickeState.initial_angles(n, k)
    angles = np.random.default_rng(data.draw(st.integers(0, 999))).uniform(-7, 7, len(initial))
    at_start, trained = (
        state_after([qc.TrainableDickeState(a, k, range(n), form=form)], n)
        for a in (initial, angles)
    )
    assert np.allclose(at_start, dicke_vector(n, k))
    assert np.isclose((abs(trained[index_of(strings(n, k))]) ** 2).sum(), 1)
    textbook = state_after([qc.TrainableDickeState(angles, k, range(n), form="textbook")], n)
    assert np.allclose(trained, textbook)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from(["cnot", "textbook"]))
def test_ranged_states_are_uniform_on_exactly_their_strings(seed, form):
    rng, rows = np.random.default_rng(seed), strings(9)
    owner, low = rng.integers(4, size=9), int(rng.integers(6))
    k = (low, low + int(rng.integers(4)))
    groups = [
        (np.flatnonzero(owner == g), (a := int(rng.integers(2)), a + int(rng.integers(3))))
        for g in range(seed % 5)
    ]
    inside = np.ones(len(rows), dtype=bool)
    for items, (least, most) in [(range(9), k), *groups]:
        inside &= np.isin(rows[:, items].sum(axis=1), range(least, most + 1))
    if not inside.any():
        with pytest.raises(ValueError, match="No string"):
            qc.RangedDickeState(k, range(9), groups)
        return
    op = qc.RangedDickeState(k, range(9), groups, form=form)
    assert np.allclose(state_after([op], 9), inside / np.sqrt(inside.sum()))
    for further in ([], [qp.SWAP([0, 1])] * 2):
        tape = qp.tape.QuantumScript([op, *further], [qp.probs(range(9))])
        assert np.allclose(
            qp.execute([tape], qp.device("qchoose.subspace"))[0], inside / inside.sum()
        )
