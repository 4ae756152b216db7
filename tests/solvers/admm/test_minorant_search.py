"""The search below the minorant: its gates, its guarantee, and what an idle device is worth."""

import math

import numpy as np
import pennylane as qp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from parities import awkward_parity, slack
from scipy.stats import binomtest, chisquare
from support import (
    Coins,
    cnot_cost,
    idle_device,
    index_of,
    optimum,
    reaches,
    risk_parity_values,
    state_after,
    strings,
    synthetic_market,
)

import qchoose as qc
from qchoose.solvers.admm import minorant
from qchoose.solvers.grover import adaptive
from qchoose.templates import costs
from qchoose.templates.gates import fixed_point
from qchoose.templates.leave_out import ChoiceSigns, LeaveOut

SUBSPACE = "qchoose.subspace"
WEIGHTS, KEYS = np.array([-3, -2, -1, 0, 1, 2]), [4, 0, 5, 1, 3, 2]
SPARED = ((0, 1, 2), (0, 1, 3), (0, 2, 4))


def parity(seed, n=12, k=4, pairs="held", tradeoff=0.01):
    return qc.RiskParityProblem(*synthetic_market(seed, n), k, tradeoff, pairs)


def leaving_out(oracle, choices):
    rows = np.array([np.isin(range(6), ones) for ones in choices])
    return LeaveOut(oracle, ChoiceSigns(rows, np.ones(len(rows)), KEYS, True))


def oracle(threshold, form="cnot"):
    terms = WEIGHTS, [(item,) for item in range(6)], threshold, KEYS
    if form != "limited":
        return qc.DictionaryOracle(*terms, range(6, 11), form=form)
    limit = qc.DictionaryOracle([1], [(5,)], 1, KEYS, range(6, 8))
    return qc.ConstrainedOracle(qc.DictionaryOracle(*terms, range(6, 11)), [limit], [11])


@pytest.mark.parametrize("form", ["cnot", "kickback", "limited"])
@pytest.mark.parametrize(("threshold", "miss"), [(-2, None), (-2, 0.05), (1, None), (1, 0.3)])
def test_the_gates_and_the_simulator_leave_out_the_same_choices(form, threshold, miss):
    rows = strings(6, 3)
    is_marked = (rows @ WEIGHTS < threshold) & ((rows[:, 5] == 0) | (form != "limited"))
    is_marked &= [tuple(np.flatnonzero(x)) not in SPARED for x in rows]

    def circuit(measure):
        parts = qc.DickeState(3, KEYS), leaving_out(oracle(threshold, form), SPARED), 2
        qc.FixedPointSearch(*parts, miss) if miss else qc.GroverSearch(*parts, subspace=True)
        return measure(wires=KEYS)

    real = qp.QNode(circuit, qp.device("lightning.qubit", wires=12))(qp.probs)
    chances, share = real[index_of(rows)], is_marked.mean()
    assert max(np.ptp(chances[is_marked]), np.ptp(chances[~is_marked])) < 1e-12
    if miss:
        assert np.isclose(chances[is_marked].sum(), fixed_point.success_chance(share, 2, miss))
    else:
        assert np.isclose(chances[is_marked].sum(), math.sin(5 * math.asin(share**0.5)) ** 2)
    device = qp.device(SUBSPACE, seed=0)
    assert np.allclose(qp.QNode(circuit, device)(qp.probs), real)
    drawn = index_of(qp.QNode(circuit, device, shots=20_000)(qp.sample))
    counts = np.bincount(drawn, minlength=64)[index_of(rows)]
    assert chisquare(counts, 20_000 * chances / chances.sum()).pvalue > 1e-3


@pytest.mark.parametrize("k", [1, 2, 3, 4, 5])
def test_a_choice_that_is_left_out_costs_what_the_estimate_says(k):
    plain, spared = oracle(6), leaving_out(oracle(6), (tuple(range(k)),))
    assert cnot_cost([spared])[0] - cnot_cost([plain])[0] == costs.sign_flip(min(k, 6 - k)).cnots
    signs = [state_after([qc.DickeState(k, KEYS), op], 11) for op in (plain, spared)]
    assert np.count_nonzero(abs(signs[0] - signs[1]) > 1e-9) == 1


def test_the_simulator_refuses_to_leave_out_what_is_not_marked():
    search = qc.GroverSearch(qc.DickeState(3, KEYS), leaving_out(oracle(-5), SPARED), 1)
    with pytest.raises(qp.exceptions.DeviceError, match="distinct marked strings"):
        qp.device(SUBSPACE).execute(qp.tape.QuantumScript([search], [qp.probs(KEYS)]))


def check_claims(seed, solver, keep=1):
    problem, rows = awkward_parity(seed, (6, 7))
    result = qc.solve(problem, solver, device=SUBSPACE, seed=seed, keep=keep)
    best, room = np.sort(risk_parity_values(problem, rows))[:keep], slack(problem, result.x)
    assert result.bound <= best[0] + room
    assert np.allclose([value for _, value in result.ranking], best, rtol=1e-9, atol=room)
    return result


@given(st.integers(0, 10**6), st.sampled_from([None, 4]), st.sampled_from([1, 1, 3]))
def test_the_guarantee_on_awkward_problems_and_narrow_registers(seed, width, keep):
    result = check_claims(
        seed, qc.ADMM(inner=qc.GAS(failure_probability=1e-5, value_wires=width)), keep
    )
    assert (result.status, result.gap) == ("stationary", 0)
    assert result.failure_bound <= 1e-4


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_hybrid_proves_awkward_problems_classically(seed):
    result = check_claims(seed, qc.Hybrid(max_items=2, polish=False, inner=idle_device))
    assert (result.status, result.circuits) == ("proven", 0)


@pytest.mark.parametrize("pairs", ["all", "held"])
def test_the_device_finds_the_optimum_and_an_idle_one_does_not(pairs):
    idle_hits = 0
    for seed in range(6):
        problem = parity(seed, pairs=pairs)
        result, idle = (qc.solve(problem, s, seed=seed) for s in (None, qc.ADMM(inner=idle_device)))
        assert reaches(result, optimum(problem))
        assert (result.found_by, result.failure_bound, result.gap) == ("device", 1e-3, 0)
        assert result.certificate.holds
        assert result.oracle_queries == sum(entry.rotations for entry in result.trace)
        assert (idle.bound, idle.failure_bound, idle.found_by != "device") == (None, None, True)
        idle_hits += reaches(idle, optimum(problem))
    assert idle_hits <= 1


def test_a_given_restarts_asks_for_the_descents():
    problem = parity(0)
    result = qc.solve(problem, qc.ADMM(restarts=20, inner=idle_device), seed=0)
    assert reaches(result, optimum(problem))
    assert (result.found_by, result.bound) == ("classical", None)


@pytest.mark.slow
def test_false_claims_stay_within_a_failure_bound_that_is_large_enough_to_see(monkeypatch):
    monkeypatch.setattr(minorant, "FAILURE_PROBABILITY", 0.4)
    # Every circuit is then a closing search that may miss.
    monkeypatch.setattr(adaptive, "LISTING", adaptive.LISTING._replace(stall=0))
    problems = [parity(seed, 9, 3) for seed in range(10)]
    results = [qc.solve(problems[s % 10], qc.ADMM(starts=0), seed=s) for s in range(300)]
    misses = sum(not reaches(result, optimum(result.problem)) for result in results)
    assert {result.failure_bound for result in results} == {0.4}
    assert misses > 0
    assert binomtest(misses, 300, 0.4, "greater").pvalue > 0.01


@pytest.mark.parametrize(
    "device", ["lightning.qubit", pytest.param("qiskit.aer", marks=pytest.mark.plugins)]
)
def test_the_guarantee_on_real_gates(device):
    problem = parity(1, 5, 3)
    solver = qc.ADMM(starts=0, inner=qc.GAS(value_wires=5, failure_probability=0.5))
    worst = strings(5, 3)[risk_parity_values(problem, strings(5, 3)).argmax()]
    result = qc.solve(problem, solver, device=device, start=worst, seed=0)
    assert reaches(result, optimum(problem))
    assert (result.found_by, result.failure_bound, result.infeasible_shots) == ("device", 1e-3, 0)
    assert any(entry.left_out and entry.phase == "closing" for entry in result.trace)


@pytest.mark.filterwarnings("ignore:.*may cost money")
@pytest.mark.parametrize("starts", [0, 1])
def test_coin_flips_earn_no_claim(starts):
    for seed in range(4):
        result = qc.solve(
            parity(seed, 6, 3), qc.ADMM(starts=starts), device=Coins(seed=seed), seed=0
        )
        assert (result.bound, result.failure_bound) == (None, None)
        assert "prove nothing" in result.message


def test_too_many_marked_choices_end_it_without_a_claim(monkeypatch):
    monkeypatch.setattr(minorant, "MAX_FINDS", 3)
    result = qc.solve(parity(0, 16, 6, tradeoff=0), seed=0)
    assert (result.status, result.bound, result.failure_bound) == ("stationary", None, None)
    assert max(entry.left_out for entry in result.trace) <= 4
    assert "too many to rule out" in result.message


def test_choices_that_all_tie_are_not_listed():
    result = qc.solve(qc.RiskParityProblem(np.eye(12), np.ones(12), 6), seed=0)
    assert (result.found_by, result.gap, result.trace[-1].left_out) == ("start", 0, 0)
    assert result.circuits < 60


@pytest.mark.parametrize("pairs", ["all", "held"])
def test_the_estimate_prices_the_closing_search(pairs):
    problems = [parity(seed, pairs=pairs) for seed in range(10)]
    spent = np.mean([qc.solve(problem, seed=0).oracle_queries for problem in problems])
    estimate = qc.estimate_resources(problems[0])
    assert 0.5 < spent / estimate.expected_queries < 2
    assert (
        estimate.solve.cnots
        > (estimate.oracle + estimate.diffusion).cnots * estimate.expected_queries
    )
