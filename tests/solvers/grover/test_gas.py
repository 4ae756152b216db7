import contextlib
import math
import pickle
import signal

import numpy as np
import pennylane as qp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pennylane.exceptions import DeviceError
from support import (
    dense_monomials,
    failing_device,
    integer_quadratic,
    known_optima,
    known_problem,
    optimum,
    random_quadratic,
    reaches,
    real_quadratic,
    strings,
    true_values,
)

import qchoose as qc
from qchoose.solvers.grover.stopping import mean_miss, patience, rotation_choices

FAST = "qchoose.subspace"


@pytest.mark.parametrize(
    "row", known_optima("quadratic"), ids=lambda row: f"{row['file']}-{row['k']}"
)
@pytest.mark.parametrize("solver", [None, qc.Exhaustive()], ids=["gas", "exhaustive"])
def test_proven_optima(row, solver):
    result = qc.solve(known_problem(row), solver, seed=0)
    assert list(result.selected) == row["selected"]
    assert reaches(result, row["objective"])


@pytest.mark.slow
@pytest.mark.parametrize("source", ["synthetic", "real"])
def test_defaults_on_200_instances(source):
    problems = [
        real_quadratic(seed)
        if source == "real"
        else random_quadratic(seed, 6 + seed % 15, 2 + seed % 4)
        for seed in range(200)
    ]
    # Small problems would all run their real gates, which takes many minutes.
    devices = ["qchoose.subspace" if seed % 25 else "auto" for seed in range(200)]
    results = [qc.solve(p, device=devices[seed], seed=seed) for seed, p in enumerate(problems)]
    assert np.mean([reaches(r, optimum(r.problem)) for r in results]) >= 0.99
    assert np.mean([r.queries_to_best / math.sqrt(r.problem.size) for r in results]) < 2.46
    assert np.mean([r.circuits for r in results]) <= 35
    if source == "real":
        assert np.mean([r.oracle_queries / math.sqrt(r.problem.size) for r in results]) <= 4.5


@given(st.integers(0, 999), st.integers(1, 9), st.data(), st.booleans())
def test_any_k_degree_and_sense(seed, n, data, maximize):
    rng, k = np.random.default_rng(seed), data.draw(st.integers(0, n))
    terms = {m: rng.normal() for m in dense_monomials(n, data.draw(st.integers(0, 5)))}
    problem = qc.PolynomialProblem(terms, n, k, maximize=maximize)
    for solver in (qc.GAS(), qc.PenaltyGAS(), qc.Exhaustive()):
        assert reaches(qc.solve(problem, solver, device=FAST, seed=seed), optimum(problem))


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem", [integer_quadratic(0), random_quadratic(0, 8, 3)], ids=["integer", "real"]
)
def test_eight_choose_three_on_lightning(problem):
    result = qc.solve(problem, device="lightning.qubit", seed=0)
    assert result.device == "lightning.qubit"
    assert reaches(result, optimum(problem))


@pytest.mark.parametrize(
    "solver",
    [
        qc.GAS(form="cnot", dicke_method="short-depth"),
        qc.GAS(form="textbook"),
        qc.GAS(oracle="arithmetic", shots=4),
        qc.PenaltyGAS(),
    ],
)
def test_every_circuit_variant_on_lightning(solver):
    problem = qc.QuadraticProblem(np.diag([1, 1, 1], 1) * 2, [0, 1, 0, 1], 2)
    result = qc.solve(problem, solver, device="lightning.qubit", seed=0, start=[2, 3])
    assert (result.selected, result.rounding_bound) == ((1, 3), 0)
    assert result.oracle_queries > 0
    assert result.infeasible_shots == 0 or isinstance(solver, qc.PenaltyGAS)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_units_and_constants_do_not_change_the_run(factor):
    base = random_quadratic(1, 14, 4)
    plain = qc.solve(base, seed=0)
    scaled = qc.solve(qc.QuadraticProblem(base.sigma * factor, base.mu * factor, 4), seed=0)
    assert [entry.sample for entry in scaled.trace] == [entry.sample for entry in plain.trace]
    assert np.isclose(scaled.rounding_bound, plain.rounding_bound * factor, rtol=1e-3, atol=0)
    shifted = qc.QuadraticProblem(base.sigma + 1e6, base.mu - 1e8, 4, offset=1e30)
    assert qc.solve(shifted, seed=0).selected == plain.selected


@pytest.mark.parametrize("seed", range(5))
def test_one_huge_coefficient_does_not_drown_the_others(seed):
    plain = random_quadratic(seed, 14, 4)
    sigma = plain.sigma.copy()
    sigma[0, 1] = 1e9
    problem = qc.QuadraticProblem(sigma, plain.mu, 4)
    assert reaches(qc.solve(problem, seed=seed), optimum(problem))


@pytest.mark.parametrize("device", ["lightning.qubit", FAST])
@pytest.mark.parametrize("mu", [[0, 0, 0, 0], [0.3, 0.3, 0.3, 0.3], [1, 1, 1, 0]])
def test_constant_objectives_and_ties(mu, device):
    problem = qc.QuadraticProblem(np.zeros((4, 4)), mu, 2)
    result = qc.solve(problem, device=device, seed=0)
    assert result.objective == optimum(problem)
    assert result.status == "failure_probability"


@pytest.mark.parametrize(
    ("width", "schedule"), [(2, None), (4, None), (2, "paper"), (4, "paper"), (7, "paper")]
)
def test_a_narrow_register_is_rescaled_and_keeps_its_bound(width, schedule):
    problem, solver = random_quadratic(2, 12, 4), qc.GAS(value_wires=width, schedule=schedule)
    with pytest.warns(UserWarning, match=f"With {width} value wires, rounding"):
        result = qc.solve(problem, solver, device=FAST, seed=0)
    assert result.value_wires == width
    assert 0 <= result.objective - optimum(problem) + 1e-12 <= result.rounding_bound
    assert result.bound <= optimum(problem)
    assert "the rounded optimum is missed" in result.message
    assert result.trace[-1].phase == ("ties" if schedule else "closing")


def test_the_trace_accounts_for_everything():
    problem, device = random_quadratic(3, 14, 4), qp.device(FAST, seed=0)
    with qp.Tracker(device) as tracker:
        result = qc.solve(
            problem, qc.GAS(shots=3, schedule="paper"), device=device, seed=0, start=[0, 1, 2, 3]
        )
    assert result.circuits == len(result.trace) == tracker.totals["executions"]
    assert result.shots == 3 * result.circuits == tracker.totals["shots"]
    assert result.oracle_queries == 3 * sum(entry.rotations for entry in result.trace)
    incumbent, idle = problem.objective(np.arange(14) < 4), 0
    for entry in result.trace:
        assert np.isclose(entry.threshold, incumbent)
        assert np.isclose(entry.objective, problem.objective(np.isin(np.arange(14), entry.sample)))
        assert entry.rotations < math.ceil(min(1.34**idle, math.sqrt(problem.size)))
        assert entry.accepted == (entry.objective < incumbent - 1e-12)
        incumbent, idle = (entry.objective, 0) if entry.accepted else (incumbent, idle + 1)
    assert np.isclose(result.objective, incumbent)
    assert result.queries_to_best == [entry.queries for entry in result.trace if entry.accepted][-1]


@pytest.mark.parametrize(
    ("name", "budget", "spent"),
    [("max_queries", 40, "oracle_queries"), ("max_circuits", 7, "circuits")],
)
def test_budgets_are_never_passed(name, budget, spent):
    result = qc.solve(random_quadratic(0, 20, 6), qc.GAS(**{name: budget}, shots=2), seed=0)
    assert (result.status, result.failure_bound) == (name, None)
    assert 0 < getattr(result, spent) <= budget
    assert name in result.message


def test_a_spent_time_budget_returns_the_start():
    result = qc.solve(random_quadratic(0, 20, 2), qc.GAS(max_seconds=1e-9), start=[4, 7])
    assert (result.status, result.selected, result.circuits) == ("max_seconds", (4, 7), 0)


@given(st.integers(2, 3000), st.sampled_from([1, 2, 50]), st.integers(1, 40))
def test_mean_miss_is_the_plain_average(size, shots, choices):
    angles = np.arcsin(np.sqrt(np.arange(1, size) / size))
    direct = (np.cos(np.outer(angles, 2 * np.arange(choices) + 1)) ** (2 * shots)).mean(axis=1)
    assert np.allclose(mean_miss(angles, choices, shots), direct, atol=1e-7)


@pytest.mark.parametrize("failure", [0.3, 1e-3, 1e-8])
@pytest.mark.parametrize("size", [2, 3, 4, 56, 4845])
def test_the_failure_bound_covers_the_exact_markov_chain(size, failure):
    rounds, bound = patience(size, 1.34, 1, failure)
    angles = np.arcsin(np.sqrt(np.arange(size) / size))
    stops = np.ones(size)
    for idle in range(rounds):
        turns = 2 * np.arange(rotation_choices(idle, size, 1.34)) + 1
        stops *= (np.cos(np.outer(angles, turns)) ** 2).mean(axis=1)
    fails = [0.0]  # from the point with M better ones: stop there, or move to one of them
    for better in range(1, size):
        fails.append(stops[better] + (1 - stops[better]) * sum(fails) / better)
    assert max(fails) <= bound * (1 + 1e-6) <= failure * (1 + 1e-6)


@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit", FAST])
def test_the_same_seed_gives_the_same_run(device):
    problem, solver = integer_quadratic(1, 5, 2), qc.GAS(max_circuits=12)
    first = qc.solve(problem, solver, device=device)
    assert qc.solve(problem, solver, device=device, seed=first.seed).trace == first.trace
    assert qc.solve(problem, solver, device=device, seed=first.seed + 1).trace != first.trace
    assert qc.solve(problem, solver, device=device).seed != first.seed


def test_auto_takes_lightning_only_where_it_is_quick_and_accurate():
    def device(problem):
        return qc.solve(problem, qc.GAS(max_circuits=1)).device

    assert (
        device(random_quadratic(0, 5, 2)) == device(integer_quadratic(0, 7, 3)) == "lightning.qubit"
    )
    assert device(random_quadratic(0, 12, 4)) == FAST
    assert device(qc.QuadraticProblem(np.eye(5), [-1e7, 0.1, 0.23, 0.357, 0.4], 2)) == FAST


def test_a_device_object_with_its_own_wire_labels():
    problem, device = (
        random_quadratic(0, 4, 2),
        qp.device("lightning.qubit", wires=list("qwertyuiop"), seed=0),
    )
    result = qc.solve(problem, device=device, seed=0)
    assert result.value_wires == 6
    assert reaches(result, optimum(problem))


def test_noise_never_yields_an_infeasible_answer():
    clean = qp.device("default.mixed", wires=6, seed=0)
    noisy = qp.noise.insert(clean, qp.DepolarizingChannel, 0.3, position="end")
    problem = qc.QuadraticProblem(np.zeros((4, 4)), [0, 1, 0, 1], 2)
    result = qc.solve(problem, qc.GAS(shots=5), device=noisy, seed=0, start=[0, 2])
    assert (result.device, result.selected) == ("default.mixed", (1, 3))
    assert 0.2 < result.infeasible_share < 0.8
    assert (result.status, result.bound, result.failure_bound) == ("best_found", None, None)
    assert all((entry.objective is None) == (len(entry.sample) != 2) for entry in result.trace)


def test_ctrl_c_returns_the_work_so_far():
    with pytest.warns(UserWarning, match="interrupted"):
        result = qc.solve(
            random_quadratic(0, 16, 4), device=failing_device(KeyboardInterrupt, 9), seed=0
        )
    assert (result.status, len(result.trace)) == ("interrupted", 9)
    assert np.isclose(result.objective, min(entry.objective for entry in result.trace))


def test_a_ctrl_c_that_a_callback_swallows_still_stops_the_solve():
    device = qp.device(FAST, seed=0)
    execute = device.execute

    def swallowing(*args, **kwargs):
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return execute(*args, **kwargs)

    device.execute = swallowing
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.warns(UserWarning, match="interrupted"):
            result = qc.solve(random_quadratic(0, 16, 4), device=device, seed=0)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert (result.status, result.circuits) == ("interrupted", 1)


def test_a_device_error_carries_the_work_so_far():
    problem = random_quadratic(0, 16, 4)
    with pytest.raises(qc.SolveError, match="queue closed") as caught:
        qc.solve(problem, device=failing_device(OSError("queue closed"), 9), seed=0)
    assert isinstance(caught.value.__cause__, OSError)
    partial = pickle.loads(pickle.dumps(caught.value)).result
    assert (partial.status, len(partial.trace)) == ("device_error", 9)
    resumed = qc.solve(problem, start=partial, seed=0)
    assert np.isclose(resumed.trace[0].threshold, partial.objective)


def test_the_progress_bar_shows_only_on_request(capsys):
    qc.solve(random_quadratic(0, 14, 3), seed=0)
    assert capsys.readouterr().err == ""
    qc.solve(random_quadratic(0, 14, 3), seed=0, progress=True)
    assert "queries=" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("n", "k", "device", "message"),
    [
        (31, 10, "lightning.qubit", r"would need [\d.,]+ TB.*qchoose.subspace"),
        (17, 8, "lightning.qubit", r"would need about \d+ hours.*qchoose.subspace"),
        (16, 3, "default.mixed", "would need .* TB"),
        (85, 10, "auto", "3.1e\\+12 strings.*share_samples"),
        (1500, 700, "auto", "years"),
        (4, 2, qp.device("default.qubit", wires=5), "has 5 wires"),
    ],
)
def test_too_large_a_problem_is_refused_at_once(n, k, device, message):
    with pytest.raises(DeviceError, match=message) as refusal:
        qc.solve(random_quadratic(0, n, k), qc.GAS(), device=device)
    assert "Hybrid()" in str(refusal.value)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: qc.solve(p, device="qulacs.simulator"), "pip install pennylane-qulacs"),
        (lambda p: qc.solve(p, device="lightning.qbit"), "Did you mean 'lightning.qubit'"),
        (lambda p: qc.solve(p, device=FAST, device_options={"colour": 1}), "device_options"),
        (lambda p: qc.solve(p, "lightning.qubit"), "A device goes in device="),
        (lambda p: qc.solve(p, qc.GAS), r"qc.GAS\(\)"),
        (lambda p: qc.solve(p, seed=-1), "seed"),
        (lambda p: qc.solve(p, start=[1, 1, 1, 0]), "breaks the constraints"),
        (lambda p: qc.solve(p, qc.PaperADMM()), "RiskParityProblem only"),
        (lambda p: qc.solve(p, qc.GAS(warm_start=[0.1])), "4 angles"),
        (lambda p: qc.solve(p, qc.PenaltyGAS(value_wires=2)), "cannot hold"),
        (lambda p: qc.solve(random_quadratic(0, 99, 40), qc.Exhaustive()), "years"),
        (lambda p: qc.GAS(failure_probability=0), "above 0 and below 1"),
        (lambda p: qc.GAS(value_wires=1), "between 2 and 48"),
        (lambda p: qc.GAS(shots=0), "shots"),
        (lambda p: qc.GAS(growth=1), "growth"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(random_quadratic(0, 4, 2))


def test_too_small_a_penalty_is_reported():
    problem = qc.QuadraticProblem(np.zeros((8, 8)), np.arange(8) + 5, 2)
    result = qc.solve(problem, qc.PenaltyGAS(penalty=0.01), device=FAST, seed=0)
    assert (result.status, result.failure_bound, result.x.sum()) == ("penalty_too_small", None, 2)


def test_hard_constraints_need_far_fewer_queries_than_soft_ones():
    problem = random_quadratic(0, 24, 3)
    hard, soft = (qc.solve(problem, solver, seed=0) for solver in (qc.GAS(), qc.PenaltyGAS()))
    assert hard.selected == soft.selected
    assert 0.5 < soft.oracle_queries / hard.oracle_queries / math.sqrt(2**24 / problem.size) < 2


@pytest.mark.parametrize("device", ["lightning.qubit", FAST])
@pytest.mark.parametrize("maximize", [False, True])
def test_count_solutions(device, maximize):
    problem = qc.QuadraticProblem(np.zeros((4, 4)), [0, 0.1, 0.2, 0.3], 2, maximize=maximize)
    count = qc.count_solutions(problem, -0.3, 5, shots=9, device=device, seed=0)
    assert abs(count.estimate - 2) <= count.error_bound < 0.6
    assert count.oracle_queries == 31 * 9


def test_counting_is_within_its_bound_as_often_as_promised():
    problem = random_quadratic(0, 16, 4)
    threshold = np.sort(true_values(problem, strings(16, 4)))[36:38].mean()
    counts = [qc.count_solutions(problem, threshold, 7, shots=1, seed=seed) for seed in range(100)]
    assert np.mean([abs(count.estimate - 37) <= count.error_bound for count in counts]) >= 0.81


def penalised_qubo(seed, strength):
    rng = np.random.default_rng(seed)
    sigma, mu = 0.02 * np.triu(rng.normal(size=(12, 12)), 1), 0.1 * rng.normal(size=12)
    best = qc.solve(qc.QuadraticProblem(sigma, mu, 4), qc.Exhaustive()).selected
    return qc.QuadraticProblem(sigma + 2 * strength, mu + 8 * strength, None), best


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("strength", [1e3, 1e6])
def test_a_large_penalty_does_not_round_the_objective_away(strength):
    for seed in range(8):
        problem, best = penalised_qubo(seed, strength)
        assert qc.solve(problem, seed=seed).selected == best


def test_rounding_that_may_hide_a_better_choice_is_warned_of():
    with pytest.warns(UserWarning, match="rounding blurs"):
        result = qc.solve(penalised_qubo(0, 1e3)[0], qc.PenaltyGAS(value_wires=16), seed=0)
    assert "rounding blurs" in result.message
    assert result.bound < optimum(result.problem)
