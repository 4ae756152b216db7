"""A user's own start, oracle and schedule, alone and together, against enumeration."""

import itertools
import math
import pickle
from dataclasses import replace

import numpy as np
import pennylane as qp
import pytest
from pennylane.exceptions import DeviceError
from support import (
    Coins,
    idle_device,
    index_of,
    optimum,
    random_quadratic,
    reaches,
    strings,
    synthetic_market,
    true_values,
)

import qchoose as qc
from qchoose.circuits import users_parts
from qchoose.templates.gates import fixed_point

FAST, GATES = "qchoose.subspace", "lightning.qubit"
COSTS = np.array([4, 1, 3, 5, 2])
KNAPSACK = random_quadratic(4, 5, (1, 3), limits=[(COSTS, (None, 6))])
PACKED = np.array([x for x in strings(5) if KNAPSACK.is_feasible(x)])
WORST = PACKED[true_values(KNAPSACK, PACKED).argmax()]


def knapsack_state(wires):
    amplitudes = np.isin(range(32), index_of(PACKED)) / math.sqrt(len(PACKED))
    return qp.StatePrep(amplitudes, wires)


def table_oracle(code, threshold, compare=np.less):
    problem, sign = code.problem, -1 if code.problem.maximize else 1
    marked = [
        problem.is_feasible(x) and compare(sign * problem.objective(x), sign * threshold)
        for x in code.decode(strings(len(code.key_wires)))
    ]
    return qp.DiagonalQubitUnitary(np.where(marked, -1.0, 1.0), code.key_wires)


def oracle_with_a_work_wire(code, threshold):
    """A quantum function, which applies its gates and returns nothing."""
    keys = code.key_wires.tolist()
    for bits in strings(len(keys))[table_oracle_signs(code, threshold) < 0]:
        qp.MultiControlledX([*keys, "mine"], bits.tolist())
        qp.Z("mine")
        qp.MultiControlledX([*keys, "mine"], bits.tolist())


def table_oracle_signs(code, threshold):
    with qp.QueuingManager.stop_recording():
        return table_oracle(code, threshold).data[0]


def our_oracle(code, threshold):
    return code.oracle(threshold)


def doubling(search):
    while True:
        for rotations in (1, 2):
            search.round(rotations)
        if search.close():
            return


STARTS = {
    "ours": None,
    "sized": qc.Start(knapsack_state, len(PACKED)),
    "unsized": qc.Start(knapsack_state),
}
ORACLES = {"ours": "dictionary", "table": table_oracle, "work wire": oracle_with_a_work_wire}


@pytest.mark.parametrize("schedule", [None, doubling])
@pytest.mark.parametrize("oracle", ORACLES)
@pytest.mark.parametrize("start", STARTS)
def test_each_part_alone_and_with_the_others(start, oracle, schedule):
    solver = qc.GAS(
        warm_start=STARTS[start], oracle=ORACLES[oracle], schedule=schedule, value_wires=5
    )
    result = qc.solve(KNAPSACK, solver, device=GATES, seed=0, start=WORST)
    assert result.bound == result.objective == pytest.approx(optimum(KNAPSACK, PACKED))
    assert result.found_by == "device"
    assert result.effective_size == (len(PACKED) if start == "sized" else 25)
    assert ("warm" in {entry.phase for entry in result.trace}) == (start != "ours")
    assert ("your start" in result.message) == (start == "sized")
    assert ("your oracle" in result.message) == (oracle != "ours") == (result.gates is None)
    each = {"closing": 1 if oracle == "ours" else 2}
    assert result.oracle_queries == sum(e.rotations * each.get(e.phase, 1) for e in result.trace)


@pytest.mark.parametrize(
    "device",
    [
        "auto",
        "default.qubit",
        qp.device(GATES, wires=list("qwertyu"), seed=0),
        *(
            pytest.param(own, marks=pytest.mark.plugins)
            for own in ("qiskit.aer", "cirq.simulator", "braket.local.qubit")
        ),
    ],
)
def test_all_parts_on_other_devices(device):
    solver = qc.GAS(
        warm_start=STARTS["sized"],
        oracle=oracle_with_a_work_wire,
        schedule=doubling,
        failure_probability=0.05,
    )
    result = qc.solve(KNAPSACK, solver, device=device, seed=0, start=WORST)
    assert result.bound == pytest.approx(optimum(KNAPSACK, PACKED))


@pytest.mark.filterwarnings("ignore:.*may cost money")
def test_coin_flips_earn_the_users_parts_no_claim():
    solver = qc.GAS(warm_start=STARTS["sized"], oracle=oracle_with_a_work_wire, schedule=doubling)
    result = qc.solve(KNAPSACK, solver, device=Coins(), seed=0, start=WORST)
    assert (result.bound, "rests on" in result.message) == (None, False)


def test_auto_picks_a_simulator_that_runs_the_part():
    large = random_quadratic(0, 20, 4)
    dicke = qc.Start(lambda wires: qc.DickeState(4, wires), large.size)
    for solver in (qc.GAS(warm_start=dicke), qc.GAS(oracle=our_oracle)):
        result = qc.solve(large, solver, seed=0)
        assert (result.device, result.bound) == (FAST, pytest.approx(optimum(large)))
    # Only a fine register tells these apart, so our own parts would get the subspace simulator.
    stretched = qc.QuadraticProblem(np.eye(5), [-1e7, 0.1, 0.23, 0.357, 0.4], 1)
    state = qc.Start(lambda wires: qp.StatePrep(np.eye(32)[1], wires))
    for solver in (qc.GAS(oracle=table_oracle), qc.GAS(schedule=lambda s: s.round(0, state))):
        result = qc.solve(stretched, solver, seed=0)
        assert (result.device, result.selected) == (GATES, (4,))
        with pytest.raises(DeviceError, match=r"cannot run this .*lightning.qubit"):
            qc.solve(stretched, solver, device=FAST)


@pytest.mark.parametrize("keep", [1, 4])
@pytest.mark.parametrize(
    ("oracle", "device"),
    [
        (our_oracle, FAST),
        (our_oracle, GATES),
        (lambda *own: table_oracle(*own, np.less_equal), GATES),
    ],
    ids=["rounded", "rounded, on gates", "marks ties"],
)
def test_an_oracle_that_marks_the_incumbent_hides_nothing(oracle, device, keep):
    def only_close(search):
        while not search.close():
            pass

    solver = qc.GAS(oracle=oracle, schedule=only_close, value_wires=5)
    for seed in range(6 if device == FAST else 2):
        problem = random_quadratic(seed, 5, 2, maximize=seed % 2, offset=7)
        best = np.sort(true_values(problem, strings(5, 2)))[:: -1 if seed % 2 else 1][:keep]
        result = qc.solve(problem, solver, device=device, seed=seed, keep=keep)
        assert [value for _, value in result.ranking] == pytest.approx(best)
        assert result.gap == 0


def test_a_ranking_and_the_papers_schedule_with_a_users_oracle():
    best = np.sort(true_values(KNAPSACK, PACKED))[:3]
    for schedule in (None, "paper"):
        solver = qc.GAS(oracle=table_oracle, schedule=schedule)
        result = qc.solve(KNAPSACK, solver, device=GATES, seed=0, keep=3)
        assert [value for _, value in result.ranking] == pytest.approx(best)


def test_the_parts_as_admms_inner_solver():
    problem = qc.RiskParityProblem(*synthetic_market(1, 5), 3, 0.01, "held", labels=list("abcde"))
    worst = strings(5, 3)[true_values(problem, strings(5, 3)).argmax()]
    start = qc.Start(lambda wires: qc.DickeState(3, wires), 10)
    inner = qc.GAS(warm_start=start, oracle=table_oracle, schedule=doubling)
    result, idle = (
        qc.solve(problem, qc.ADMM(inner=own), seed=0, start=worst) for own in (inner, idle_device)
    )
    assert result.bound == pytest.approx(optimum(problem))
    assert (result.device, "your oracle" in result.message) == (GATES, True)
    assert idle.bound is None


def test_a_fitted_start_is_the_users_promise_and_can_go_to_another_process():
    problem = qc.QuadraticProblem(*synthetic_market(0, 40), 6)
    second, value = qc.solve(problem, qc.Exhaustive(), keep=2).ranking[1]
    solver = qc.GAS(warm_start=qc.encode(problem).relaxed_start(value))
    result = qc.solve(problem, pickle.loads(pickle.dumps(solver)), seed=0, start=second)
    assert (result.objective < value, result.found_by) == (True, "device")
    assert result.effective_size == solver.warm_start.size
    assert "your start" in result.message


def test_a_schedule_that_never_closes_gets_no_guarantee_and_a_budget_ends_it():
    def for_ever(search):
        for rotations in itertools.count():
            search.round(rotations)

    problem = random_quadratic(0, 14, 4)
    short = qc.solve(problem, qc.GAS(schedule=lambda search: search.round(3)), seed=0)
    assert (short.status, short.bound, short.circuits) == ("best_found", None, 1)
    assert "before a closing search" in short.message
    stopped = qc.solve(problem, qc.GAS(schedule=for_ever, max_queries=50), seed=0)
    assert (stopped.status, stopped.oracle_queries) == ("max_queries", 45)
    assert qc.plot_search(stopped).get_xlabel() == "oracle queries"


def test_a_find_after_a_closing_search_voids_it():
    def close_then_look(search):
        assert search.close()
        while not search.round(int(search.rng.integers(9))):
            pass

    needle = qc.PolynomialProblem({(0, 1, 2): -1.0}, 12, 3)
    solver = qc.GAS(schedule=close_then_look, warm_start=qc.Start(lambda w: qc.DickeState(3, w), 1))
    result = qc.solve(needle, solver, device=FAST, seed=0, start=[9, 10, 11])
    assert (result.objective, result.bound) == (-1, None)


def test_a_saved_result_opens_without_the_users_code(tmp_path):
    solver = qc.GAS(warm_start=STARTS["sized"], oracle=table_oracle, schedule=doubling)
    (result,) = qc.solve_many([KNAPSACK], solver, seed=0)
    qc.save_result(result, tmp_path / "run.json")
    loaded = qc.load_result(tmp_path / "run.json")
    assert (loaded.trace, repr(loaded)) == (result.trace, repr(result))
    assert loaded.solver.warm_start.size == len(PACKED)
    with pytest.raises(ValueError, match="Pass it again"):
        qc.solve(loaded.problem, loaded.solver)


def with_start(prep):
    return qc.GAS(warm_start=qc.Start(prep, 6))


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        (lambda: with_start(lambda w: qc.DickeState(2, range(1, 5))), "wire 4, which is no key"),
        (
            lambda: with_start(lambda w: qc.DickeState(1, w)),
            r"breaks the constraints.*\[0, 0, 0, 1",
        ),
        (lambda: with_start(lambda w: None), "breaks the constraints"),
        (lambda: with_start(lambda w: np.ones(16) / 4), "must give PennyLane operators"),
        (lambda: qc.GAS(oracle=lambda code, y: qp.Z("a")), "on no key wire"),
        (lambda: qc.GAS(oracle=lambda code, y: qp.SWAP([0, 1])), "more than flip signs"),
        (lambda: qc.GAS(oracle=lambda code, y: qp.CNOT([0, "a"])), "more than flip signs"),
        (lambda: qc.GAS(oracle=lambda code, y: qp.S(0)), "more than flip signs"),
        (lambda: qc.GAS(oracle=lambda code, y: y), "must give PennyLane operators"),
        (lambda: qc.GAS(oracle=qp.Z(0)), r"function \(code, threshold\)"),
        (lambda: qc.GAS(warm_start=knapsack_state), r"qc.Start\(prep\)"),
        (lambda: qc.GAS(warm_start=qc.Start(qc.DickeState(2, range(4)))), "function of the key"),
        (lambda: qc.GAS(warm_start=qc.Start(knapsack_state, 0.5)), "at least 1"),
        (lambda: qc.GAS(schedule=lambda search: search.round(1.5)), "rotations must be an integer"),
        (lambda: qc.GAS(schedule=lambda search: search.round(1, knapsack_state)), "a qc.Start"),
        (lambda: qc.GAS(schedule=doubling, oracle="signal"), "exact oracle"),
        (lambda: qc.PenaltyGAS(oracle=table_oracle), "GAS only"),
        (lambda: qc.Hybrid(inner=qc.GAS(oracle=table_oracle)), "whole problem"),
    ],
)
def test_a_mistake_is_named(solver, message):
    with pytest.raises(ValueError, match=message):
        qc.solve(random_quadratic(0, 4, 2), solver(), device=GATES, seed=0)


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        (with_start(lambda w: qc.DickeState(1, w)), "breaks the constraints"),
        (qc.GAS(oracle=lambda code, y: qp.Hadamard(0), shots=9), "more than flip signs"),
    ],
)
def test_a_part_too_large_to_check_is_caught_by_its_shots(solver, message, monkeypatch):
    monkeypatch.setattr(users_parts, "MAX_CHECKED_WIRES", 0)
    with pytest.raises(ValueError, match=message):
        qc.solve(random_quadratic(0, 4, 2), solver, device=GATES, seed=0)


def test_no_estimate_is_made_up_for_a_users_circuits():
    with pytest.raises(ValueError, match=r"result\.gates"):
        qc.estimate_resources(KNAPSACK, qc.GAS(oracle=table_oracle))


def test_a_fixed_point_search_takes_an_oracle_that_is_not_diagonal():
    """It marks (|01⟩ − |11⟩)/√2, which is outside the weight of the start in part."""
    target = np.array([0, 1, 0, -1]) / math.sqrt(2)
    oracle = qp.QubitUnitary(np.eye(4) - 2 * np.outer(target, target), [0, 1])
    search = qc.FixedPointSearch(qc.DickeState(1, [0, 1]), oracle, 2, 0.1, work_wires=[2])
    tape = qp.tape.QuantumScript([search], [qp.state()])
    state = qp.execute([tape], qp.device("default.qubit", wires=3))[0].reshape(4, 2)
    assert abs(target @ state[:, 0]) ** 2 == pytest.approx(
        fixed_point.success_chance(1 / 4, 2, 0.1)
    )
    assert np.allclose(state[:, 1], 0)
    with pytest.raises(ValueError, match="work_wires"):
        qc.FixedPointSearch(qc.DickeState(1, [0, 1]), oracle, 2, 0.1)


def test_an_inner_function_keeps_its_trace_its_device_and_its_gates():
    problem, answers = random_quadratic(0, 12, 4, maximize=True, offset=3), []

    def inner(part, start):
        answers.append(qc.solve(part, qc.GAS(), start=start, device=FAST, seed=0))
        return answers[-1]

    solver = qc.Hybrid(inner=inner, prove=False, polish=False, max_items=8, effort=0.1)
    result = qc.solve(problem, solver, seed=0)
    assert (result.device, len(result.trace)) == (FAST, result.circuits)
    assert (
        result.trace[-1].queries == result.oracle_queries == sum(a.oracle_queries for a in answers)
    )
    assert result.gates.cnots == sum(answer.gates.cnots for answer in answers)
    assert len({entry.search for entry in result.trace}) == len(answers)
    for entry in result.trace:
        assert entry.objective == pytest.approx(problem.objective(np.isin(range(12), entry.sample)))
    assert reaches(
        replace(result, objective=max(e.objective for e in result.trace)), result.objective
    )


def test_a_preparation_need_not_be_hashable():
    class Dicke(list):
        def __call__(self, wires):
            return qc.DickeState(2, wires)

    problem = random_quadratic(0, 5, 2)
    result = qc.solve(problem, qc.GAS(warm_start=qc.Start(Dicke(), size=10)), seed=0)
    assert result.objective == pytest.approx(optimum(problem))


@pytest.mark.parametrize("oracle", ["dictionary", table_oracle])
def test_a_state_whose_gates_leave_a_key_wire_alone(oracle):
    problem = qc.QuadraticProblem(np.zeros((4, 4)), [0, 1, 2, 3], 1)
    amplitudes = np.isin(range(16), [1, 2, 4]) / math.sqrt(3)
    start = qc.Start(lambda wires: qp.StatePrep(amplitudes, wires), size=3)
    solver = qc.GAS(warm_start=start, oracle=oracle, schedule=doubling)
    result = qc.solve(problem, solver, device=GATES, seed=0, start=[1])
    assert (result.bound, result.objective, result.found_by) == (-3, -3, "device")
