"""The tilted start, and the simulator's samples of a search from it."""

import numpy as np
import pennylane as qp
import pytest
from scipy.stats import chisquare
from support import gaussian_quadratic, index_of, state_after, strings

import qchoose as qc
from qchoose.devices.subspace import chains
from qchoose.templates.gates.dicke import leaning_angles


@pytest.mark.parametrize("k", [1, 3, 5])
def test_the_state_has_the_stated_odds(k):
    log_odds, rows = np.random.default_rng(k).normal(0, 2, 6), strings(6, k)
    state = state_after([qc.TrainableDickeState(leaning_angles(log_odds, k), k, range(6))], 6)
    odds = np.exp(rows @ log_odds)
    assert np.allclose(abs(state[[index_of(row) for row in rows]]) ** 2, odds / odds.sum())


@pytest.mark.parametrize(("threshold", "rotations"), [(0, 0), (-9, 2), (-1, 1), (1, 3), (20, 1)])
def test_samples_follow_the_real_gates(threshold, rotations, monkeypatch):
    monkeypatch.setattr(chains, "FEW", 0)
    rng, monomials = np.random.default_rng(0), [(wire,) for wire in range(7)]
    prep = [
        qc.TrainableDickeState(rng.uniform(1, 2.5, 4), 2, [0, 2, 4, 6]),
        qc.TrainableDickeState(rng.uniform(1, 2.5, 2), 1, [5, 3, 1]),
    ]
    oracle = qc.DictionaryOracle(
        [-2, 1, 0, 2, -1, 1, 2], monomials, threshold, range(7), range(7, 13)
    )

    def circuit(measure):
        qc.GroverSearch(prep, oracle, rotations)
        return measure(wires=range(7))

    exact = qp.QNode(circuit, qp.device("lightning.qubit", wires=13))(qp.probs)
    drawn = qp.QNode(circuit, qp.device("qchoose.subspace", seed=0), shots=20_000)(qp.sample)
    counts, support = np.bincount(drawn @ 2 ** np.arange(7)[::-1], minlength=128), exact > 1e-12
    assert counts[support].sum() == 20_000
    assert chisquare(counts[support], 20_000 * exact[support] / exact.sum()).pvalue > 1e-3


def test_only_the_search_for_the_answer_is_tilted():
    problem = gaussian_quadratic(0, 12)

    def phases(solver):
        result = qc.solve(problem, solver, device="qchoose.subspace", seed=0)
        return [entry.phase for entry in result.trace]

    assert (phases(qc.GAS())[0], phases(qc.GAS())[-1]) == ("tilted", "closing")
    for solver in (
        qc.GAS(bias=False),
        qc.GAS(schedule="paper"),
        qc.Hybrid(prove=False, effort=0.1),
    ):
        assert "tilted" not in phases(solver)
