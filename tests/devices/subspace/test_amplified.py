"""Every start, with both kinds of search and with choices left out, against default.qubit."""

import jax
import numpy as np
import pennylane as qp
import pytest
from scipy.stats import chisquare
from support import index_of, strings

import qchoose as qc
from qchoose.devices.subspace import chains, shells
from qchoose.templates.leave_out import ChoiceSigns, LeaveOut

KEYS, WEIGHTS, SHOTS = [3, 0, 4, 1, 2], np.array([-2, -1, 0, 1, 2]), 4000
ANGLES = np.array([1.2, 2.1, 1.7, 0.9, 2.4, 1.4])
NETWORK = [[0.4, 0.3, 0.5]] * 2, [0.3, -1, 0, 0.5, 0.2], np.ones((5, 5)), KEYS
STARTS = {
    "uniform": lambda: [qc.DickeState(2, KEYS)],
    "groups": lambda: [qc.DickeState(1, KEYS[::2]), qc.DickeState(1, KEYS[1::2])],
    "range": lambda: [qc.RangedDickeState((1, 3), KEYS)],
    "all strings": lambda: [qp.Hadamard(wire) for wire in KEYS],
    "biased": lambda: [qc.BiasedDickeState([1, 1, 0, 0, 0], 0.2, KEYS)],
    "biased, by shells": lambda: [qc.BiasedDickeState([1, 1, 0, 0, 0], 0.2, KEYS)],
    "trained": lambda: [qc.TrainableDickeState(ANGLES, 2, KEYS)],
    "trained, as a chain": lambda: [qc.TrainableDickeState(ANGLES, 2, KEYS)],
    "network": lambda: [qc.DickeState(2, KEYS), qc.SwapNetwork(*NETWORK)],
}
LEFT_OUT = np.array([[1, 1, 0, 0, 0], [1, 0, 0, 1, 0]])


def search(prep, miss, left_out, same_weight=True):
    oracle = qc.DictionaryOracle(WEIGHTS, [(i,) for i in range(5)], 1, KEYS, range(5, 9))
    if left_out:
        oracle = LeaveOut(oracle, ChoiceSigns(LEFT_OUT, [1, 1], KEYS, same_weight))
    return qc.FixedPointSearch(prep, oracle, 2, miss) if miss else qc.GroverSearch(prep, oracle, 2)


def run(op, device, shots=None):
    measurement = qp.sample(wires=KEYS) if shots else qp.probs(wires=KEYS)
    tape = qp.tape.QuantumScript([op], [measurement], shots=shots)
    return qp.execute([tape], qp.device(device, seed=0), diff_method=None)[0]


@pytest.mark.parametrize("left_out", [False, True])
@pytest.mark.parametrize("miss", [None, 0.4])
@pytest.mark.parametrize("start", STARTS)
def test_chances_and_samples_equal_those_of_the_gates(start, miss, left_out, monkeypatch):
    if start == "trained, as a chain":
        monkeypatch.setattr(chains, "FEW", 0)
    if start == "biased, by shells":
        monkeypatch.setattr(shells, "MAX_LISTED", -1)
        monkeypatch.setattr(shells, "COMMON", 2 if miss else 0.999)
    shots = 400 if start == "biased, by shells" else SHOTS
    op = search(STARTS[start](), miss, left_out, start not in ("range", "all strings"))
    exact = run(op, "default.qubit")
    assert np.allclose(run(op, "qchoose.subspace"), exact)
    counts = np.bincount(index_of(run(op, "qchoose.subspace", shots)), minlength=32)
    assert not counts[exact < 1e-12].any()
    likely = exact > 3 / shots
    pooled = [np.append(v[likely], v[~likely].sum() + 1e-9) for v in (counts, shots * exact)]
    assert chisquare(*pooled).pvalue > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("miss", [None, 0.4])
def test_the_gradient_in_the_angles_of_the_start(miss, x64):
    better = index_of(strings(5, 2)[strings(5, 2) @ WEIGHTS < 1])

    def slope(device):
        @qp.qnode(qp.device(device))
        def chances(angles):
            search([qc.TrainableDickeState(angles, 2, KEYS)], miss, left_out=True)
            return qp.probs(wires=KEYS)

        if device == "qchoose.subspace":
            return jax.grad(lambda angles: chances(angles)[better].sum())(ANGLES)[1]
        step = 1e-5 * (np.arange(6) == 1)
        return (chances(ANGLES + step) - chances(ANGLES - step))[better].sum() / 2e-5

    assert slope("qchoose.subspace") == pytest.approx(slope("default.qubit"), rel=1e-5)


def test_a_shortcut_that_the_state_does_not_allow_is_refused():
    with pytest.raises(qp.exceptions.DeviceError, match="as many ones"):
        run(search(STARTS["range"](), None, left_out=True), "qchoose.subspace", 1)
