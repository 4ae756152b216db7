"""The relaxed start: its promise against enumeration, and whole searches from it."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pennylane as qp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mixed_scales import exact_value, mixed_scales
from pennylane.exceptions import DeviceError
from quadratics import generated
from support import (
    Coins,
    cnot_cost,
    idle_device,
    index_of,
    large_problem,
    large_rows,
    optimum,
    orlib,
    random_quadratic,
    reaches,
    row_name,
    sector_problem,
    state_after,
    strings,
    synthetic_market,
    true_values,
)

import qchoose as qc
from qchoose.circuits.starts import Starts
from qchoose.cli import main
from qchoose.devices.subspace import chains, spectrum
from qchoose.relaxations import covering
from qchoose.solvers.grover import relaxed

FAST, RELAXED = "qchoose.subspace", qc.GAS(warm_start="relaxation")


def portfolio(seed, n, k, **options):
    return qc.QuadraticProblem(*synthetic_market(seed, n), k, **options)


def least_variance(seed, n, k):
    return qc.QuadraticProblem(synthetic_market(seed, n)[0], np.zeros(n), k)


def awkward(seed):
    """Twins, negative covariances, extreme k, groups and limits, with the feasible choices."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, 10))
    k, kinds = int(rng.choice([1, n - 1, n // 2, 2])), rng.integers(rng.choice([3, 99]), size=n)
    loadings = rng.normal(rng.choice([0, 1]), 1, (99, 2))[kinds]
    sigma = loadings @ loadings.T * rng.choice([1, 1, -1, 0]) + np.diag(rng.random(99)[kinds])
    mu, rows = rng.normal(size=99)[kinds] + rng.choice([0, 1e7]), strings(n, k)
    member, unit = rows[rng.integers(len(rows))], 10.0 ** rng.choice([0, 0, -9, 9])
    cost = rng.random(n) + rng.choice([0, 1e3])
    constraints = {
        "groups": [([0, 1, 2], int(member[:3].sum()))],
        "limits": [(cost, [(None, cost @ member), (cost @ member, None)][rng.integers(2)])],
        "include" if member[-1] else "exclude": [n - 1],
    }
    options = {name: own for name, own in constraints.items() if rng.random() < 0.3}
    options |= {"maximize": rng.random() < 0.3, "offset": unit * rng.choice([0, 1e9])}
    problem = qc.QuadraticProblem(unit * sigma, unit * mu, k, **options)
    return problem, np.array([x for x in rows if problem.is_feasible(x)])


def check_promise(problem, rows, values, rank):
    """Every choice up to that rank has the promised chance, in the state that the gates make."""
    if problem.formulation.whole_space.size < 2:
        return
    sign, code = -1 if problem.maximize else 1, qc.encode(problem)
    order = sorted(range(len(rows)), key=lambda place: sign * values[place])[: rank + 1]
    with warnings.catch_warnings(action="ignore"):
        start = code.relaxed_start(problem.objective(rows[order[-1]]))
    chances = abs(state_after([start.prep(code.key_wires)], code.key_wires)) ** 2
    decoded = {bytes(x): place for place, x in enumerate(code.decode(strings(len(code.key_wires))))}
    assert 1 <= start.size <= problem.formulation.whole_space.size
    assert min(chances[decoded[bytes(rows[place])]] for place in order) * start.size >= 1 - 1e-12


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from([0, 1, 5]))
def test_the_promise_holds_on_awkward_problems(seed, rank):
    problem, rows = awkward(seed)
    check_promise(problem, rows, [exact_value(problem, x)[0] for x in rows], rank)


@given(st.integers(0, 10**6), st.sampled_from([0, 2]))
def test_the_promise_holds_where_items_differ_widely_in_size(seed, rank):
    problem, rows = mixed_scales(seed, only_quadratic=True)
    check_promise(problem, rows, [exact_value(problem, x)[0] for x in rows], rank)


def test_a_start_in_a_users_qnode_finds_the_one_better_choice():
    problem, rows = portfolio(0, 8, 3), strings(8, 3)
    best, second = rows[np.argsort(true_values(problem, rows))[:2]]
    code, threshold = qc.encode(problem, 9, form="kickback"), problem.objective(second)
    start = code.relaxed_start(threshold)
    iterations = qc.optimal_rotations(start.size, miss=0.01)

    @qp.qnode(qp.device("lightning.qubit", wires=code.wires))
    def chances():
        oracle = code.oracle(threshold, leave_out=[second])
        qc.FixedPointSearch(start.prep(code.key_wires), oracle, iterations, 0.01)
        return qp.probs(wires=code.key_wires)

    assert chances()[index_of(best)] >= 0.99
    assert iterations < qc.optimal_rotations(56, miss=0.01) / 2


def test_a_limit_shrinks_the_start_through_its_multiplier():
    sigma, mu = synthetic_market(0, 20)
    limited = qc.QuadraticProblem(sigma, mu, 5, limits=[(mu, (None, 0.3))])
    threshold = qc.solve(limited, qc.Exhaustive()).objective
    sizes = [qc.encode(p).relaxed_start(threshold).size for p in (limited, portfolio(0, 20, 5))]
    assert sizes[0] < sizes[1] / 10


@pytest.mark.parametrize(
    ("problem", "threshold", "reason"),
    [
        (portfolio(0, 6, 3), 100, "gains nothing"),
        (portfolio(0, 6, (2, 3)), 0, "fixed counts"),
        (qc.PolynomialProblem({(0, 1, 2): 1.0}, 6, 3), 0, "quadratic"),
    ],
)
def test_a_start_that_is_only_uniform_says_so(problem, threshold, reason):
    with pytest.warns(UserWarning, match=reason):
        assert qc.encode(problem).relaxed_start(threshold).size == problem.size


@given(st.integers(0, 10**6), st.sampled_from([1, 1, 5]))
def test_whole_searches_against_enumeration(seed, keep):
    problem, rows = generated(seed, (7, 11), has_limits=True)
    solver = replace(RELAXED, failure_probability=1e-6)
    result = qc.solve(problem, solver, device=FAST, seed=seed, keep=keep)
    sign, values = -1 if problem.maximize else 1, true_values(problem, rows)
    best, tie = sign * np.sort(sign * values)[:keep], 1e-12 * abs(values).max()
    assert np.allclose([value for _, value in result.ranking], best, rtol=0, atol=tie)
    assert result.bound == result.objective
    assert all(entry.rotations for entry in result.trace)


def test_ranges_on_groups_and_a_factor_model():
    rng, groups = np.random.default_rng(0), [(range(s, 30, 5), (None, 2)) for s in range(5)]
    parts = rng.normal(0.1, 0.1, (30, 3)), rng.uniform(0.01, 0.08, 30), rng.normal(0.1, 0.1, 30)
    parts[2][::5] += 0.2  # so that a range binds
    problem = qc.QuadraticProblem.from_factors(*parts, 6, groups=groups)
    result = qc.solve(problem, RELAXED, seed=0, keep=3)
    assert result.ranking == qc.solve(problem, qc.Exhaustive(), keep=3).ranking
    assert (result.bound, result.infeasible_shots) == (result.objective, 0)
    assert result.oracle_queries < 0.1 * problem.size**0.5


def test_ties_on_a_grid_and_huge_items_do_not_swell_the_size():
    flat = qc.solve(
        qc.QuadraticProblem(np.zeros((90, 90)), np.arange(90) // 45, 10), RELAXED, seed=0
    )
    assert (flat.bound, flat.effective_size) == (-10, 1)
    sigma, mu = synthetic_market(0, 80)
    big_m = qc.QuadraticProblem(sigma, np.where(np.arange(80) % 2, mu, -1e6), 10)
    excluded = qc.QuadraticProblem(sigma, mu, 10, exclude=range(0, 80, 2))
    results = [qc.solve(problem, RELAXED, seed=0) for problem in (big_m, excluded)]
    assert (results[0].selected, results[0].gap) == (results[1].selected, 0)
    assert results[0].effective_size < 1000


def test_the_draws_are_classical_and_the_result_says_so(tmp_path):
    problem = portfolio(0, 100, 10)
    result = qc.solve(problem, RELAXED, seed=0)
    idle = qc.solve(problem, replace(RELAXED, max_circuits=0), seed=0)
    assert result.selected == qc.solve(problem, qc.Hybrid(inner=qc.Exhaustive())).selected
    assert (idle.selected, idle.found_by, idle.bound) == (result.selected, "classical", None)
    assert (result.found_by, result.bound) == ("classical", result.objective)
    assert idle.classical_evaluations > 100
    assert result.trace[-1].size == result.effective_size < 1e4
    assert result.trace[-1].rotations == qc.optimal_rotations(result.effective_size, miss=7e-4)
    assert "of N = 1.7e+13; the relaxation that fits the start is classical" in repr(result)
    qc.save_result(result, tmp_path / "run.json")
    loaded = qc.load_result(tmp_path / "run.json")
    assert qc.solve(loaded.problem, loaded.solver, seed=0).trace == loaded.trace == result.trace


def test_a_round_without_rotations_sends_no_circuit(monkeypatch):
    monkeypatch.setattr(relaxed, "MAX_BATCHES", 0)
    solver = replace(RELAXED, schedule=lambda search: [search.round(0) for _ in range(30)])
    draws, one = (
        qc.solve(portfolio(0, 30, 5), own, seed=0)
        for own in (solver, replace(solver, schedule=lambda search: None))
    )
    assert (draws.circuits, draws.found_by, draws.bound) == (0, "classical", None)
    assert draws.objective < one.objective


def test_the_device_finds_what_the_draws_miss_and_an_overstated_promise_does_not(monkeypatch):
    def only_close(search):
        while not search.close():
            pass

    def optima():
        problems = [random_quadratic(seed, 16, 5) for seed in range(6)]
        solver = replace(RELAXED, schedule=only_close)
        results = [qc.solve(problem, solver, device=FAST, seed=0) for problem in problems]
        return [(reaches(r, optimum(r.problem)), r.found_by) for r in results]

    monkeypatch.setattr(relaxed, "MAX_BATCHES", 0)
    monkeypatch.setattr(spectrum, "SHORT_WALK", 10)  # the simulator then fits its own tangent
    assert optima() == [(True, "device")] * 6
    honest = Starts.relaxed
    monkeypatch.setattr(Starts, "relaxed", lambda *own: replace(honest(*own), size=1.5))
    assert sum(is_optimal for is_optimal, _ in optima()) <= 2


@pytest.mark.parametrize("seed", range(4))
def test_the_simulators_own_walk_lists_every_marked_choice(seed, monkeypatch):
    monkeypatch.setattr(spectrum, "SHORT_WALK", 10)
    monkeypatch.setattr(chains, "FEW", 0)
    options = [{}, {"groups": [(range(5), 4)]}, {"limits": [(np.arange(12), (20, 30))]}, {}][seed]
    problem = portfolio(seed, 12, [4, 6, 5, 9][seed], **options)
    rows = np.array([x for x in strings(12, problem.k) if problem.is_feasible(x)])
    values = true_values(problem, rows)
    code, threshold = qc.encode(problem, 30), np.sort(values)[11:13].mean()
    # A uniform state in the form of a chain tells the simulator nothing of the objective.
    prep = code._circuits.starts.leaning(np.zeros(12), "warm").prep(code.key_wires)
    search = qc.FixedPointSearch(prep, code.oracle(threshold), 60, 1e-9)
    tape = qp.tape.QuantumScript([search], [qp.sample(wires=code.key_wires)], shots=300)
    found = qp.execute([tape], qp.device(FAST, seed=0))[0]
    assert set(index_of(found)) == set(index_of(rows[values < threshold]))


@pytest.mark.filterwarnings("ignore:.*may cost money")
@pytest.mark.parametrize("problem", [portfolio(0, 6, 3), least_variance(1, 7, 2)])
def test_coin_flips_earn_no_claim(problem):
    for seed in range(3):
        result = qc.solve(problem, RELAXED, device=Coins(seed=seed), seed=seed)
        assert (result.status, result.bound, result.failure_bound) == ("best_found", None, None)


def test_real_gates_and_their_price():
    problem = least_variance(0, 7, 3)
    solver, tapes = replace(RELAXED, value_wires=9, dicke_method="split"), []
    result = qc.solve(problem, solver, device="lightning.qubit", seed=0)
    assert result.bound == pytest.approx(optimum(problem))
    device = qp.device(FAST, seed=0)
    execute = device.execute
    device.execute = lambda circuits, **_: tapes.extend(circuits) or execute(circuits)
    qc.solve(problem, solver, device=device, seed=0)
    parts = tapes[-1].operations[0].hyperparameters
    prep, oracle = parts["prep"], parts["oracle"][0].parts[0]
    once, twice = (cnot_cost([qc.GroverSearch(prep, oracle, r, subspace=True)])[0] for r in (1, 2))
    estimate = qc.estimate_resources(problem, solver)
    assert estimate.oracle.cnots + estimate.diffusion.cnots == twice - once


@pytest.mark.parametrize("is_parity", [False, True])
def test_the_estimate_fits_the_start(is_parity):
    sigma, mu = synthetic_market(0, 50)
    problem = qc.RiskParityProblem(sigma, mu, 6, 0.1) if is_parity else least_variance(0, 50, 6)
    solver = qc.ADMM(inner=RELAXED) if is_parity else RELAXED
    result, estimate = qc.solve(problem, solver, seed=0), qc.estimate_resources(problem, solver)
    assert estimate.effective_size == pytest.approx(result.effective_size, rel=0.5)
    assert estimate.expected_queries == pytest.approx(result.oracle_queries, rel=0.35)
    assert "N_eff" in repr(estimate)
    assert (
        qc.estimate_resources(problem, solver, device=FAST).two_qubit_gates < estimate.solve.cnots
    )


def test_admm_searches_below_the_minorant_from_a_relaxed_start():
    problem = qc.RiskParityProblem(*synthetic_market(0, 60), 8, 0.1)
    result, idle = (qc.solve(problem, qc.ADMM(inner=own), seed=0) for own in (RELAXED, idle_device))
    proof = qc.solve(problem, qc.Hybrid(inner=qc.Exhaustive()), seed=0)
    assert (proof.status, result.selected, result.gap) == ("proven", proof.selected, 0)
    assert result.oracle_queries < 0.05 * problem.size**0.5
    assert (idle.bound, idle.objective > result.objective) == (None, True)


@pytest.mark.parametrize(
    ("problem", "solver", "remark"),
    [
        (qc.PolynomialProblem({(0, 1, 2): -1.0, (3,): 1}, 8, 3), RELAXED, "needs a quadratic"),
        (portfolio(0, 8, 3), replace(RELAXED, schedule="paper"), "a closing search"),
        (qc.QuadraticProblem(np.pi * np.ones((8, 8)), np.ones(8), 3), RELAXED, "gains nothing"),
    ],
)
def test_a_search_from_the_uniform_state_says_so(problem, solver, remark):
    result = qc.solve(problem, solver, device=FAST, seed=0)
    assert reaches(result, optimum(problem))
    assert remark in result.message
    assert result.effective_size in (56, None)


@pytest.mark.parametrize(("device", "n", "k"), [(FAST, 20, 5), ("lightning.qubit", 7, 3)])
def test_a_start_that_gains_only_below_a_later_incumbent_is_used(device, n, k, monkeypatch):
    monkeypatch.setattr(relaxed, "MAX_BATCHES", 0)
    problem = portfolio(0, n, k)
    worst = max(strings(n, k), key=problem.objective)
    with pytest.warns(UserWarning, match="gains nothing"):
        qc.encode(problem).relaxed_start(problem.objective(worst))
    result = qc.solve(problem, RELAXED, device=device, start=np.flatnonzero(worst), seed=0)
    assert reaches(result, optimum(problem))
    assert (result.bound, result.found_by) == (result.objective, "device")
    assert result.effective_size < problem.size / 5
    assert "gains nothing" not in result.message


@pytest.mark.parametrize("seed", range(3))
def test_draws_that_stall_where_the_start_is_nearly_uniform_get_colder(seed):
    (known,) = (row for row in large_rows("densest-subgraph") if "40_050_20" in row["file"])
    problem = large_problem(known)
    result = qc.solve(problem, RELAXED, seed=seed)
    assert result.bound == result.objective == known["objective"]
    assert result.oracle_queries < 0.02 * problem.size**0.5


def test_too_large_a_search_is_refused_with_its_effective_size():
    with pytest.raises(DeviceError, match='warm_start="relaxation"'):
        qc.solve(portfolio(0, 85, 10), qc.GAS())
    for call in (qc.solve, qc.estimate_resources):
        with pytest.raises(DeviceError, match=r"N_eff = \d.*e\+\d+ of N = 1.1e\+23.*max_strings"):
            call(random_quadratic(0, 80, 40), RELAXED, device=FAST)


def test_a_late_refusal_keeps_what_was_found():
    problem = qc.RiskParityProblem(*synthetic_market(0, 40), 8, 0.1)
    with pytest.raises(DeviceError, match="N_eff") as refusal:
        qc.solve(problem, qc.ADMM(inner=RELAXED), seed=0, device_options={"max_strings": 30})
    assert refusal.value.result.circuits > 0


def test_ctrl_c_and_a_budget_stop_the_fit(monkeypatch, capsys):
    problem = portfolio(0, 60, 10)
    result = qc.solve(problem, replace(RELAXED, max_seconds=1e-9), seed=0)
    assert (result.status, result.classical_evaluations < 5) == ("max_seconds", True)
    calls, report = iter(range(80)), covering.report

    def interrupted():
        report()
        if next(calls, None) is None:
            raise KeyboardInterrupt

    monkeypatch.setattr(covering, "report", interrupted)
    with pytest.warns(UserWarning, match="interrupted"):
        result = qc.solve(problem, RELAXED, seed=0, progress=True)
    assert (result.status, result.circuits) == ("interrupted", 0)
    assert "best=" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["solve --example -k 3 --seed 0", "resources -n 60 -k 8"])
def test_the_command_line(command, capsys):
    assert main([*command.split(), "--warm-start", "relaxation", "--device", FAST]) == 0
    assert "N_eff = " in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("row", large_rows("quadratic", "minimum-variance"), ids=row_name)
def test_or_library_is_searched_whole(row):
    problem = large_problem(row)
    result = qc.solve(problem, RELAXED, seed=0)
    assert result.bound == result.objective == pytest.approx(row["objective"], rel=1e-9)
    assert result.oracle_queries < 0.1 * math.sqrt(problem.size)


@pytest.mark.slow
def test_sectors_and_a_budget_on_real_assets():
    problem = sector_problem(orlib(2), 10)
    result = qc.solve(problem, RELAXED, seed=0)
    assert result.selected == qc.solve(problem, qc.Hybrid(inner=qc.Exhaustive())).selected
    assert result.gap == 0
    assert result.oracle_queries < 0.01 * math.sqrt(problem.formulation.whole_space.size)
