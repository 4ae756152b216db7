"""Ranges, overlapping groups, linear limits, integers and rankings, against enumeration."""

import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pennylane as qp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    index_of,
    optimum,
    orlib,
    random_quadratic,
    reaches,
    sector_problem,
    strings,
    synthetic_market,
    true_values,
)

import qchoose as qc
from qchoose.heuristics import feasibility

FAST = "qchoose.subspace"


def mixed(seed, n=10):
    """A function that builds a problem with mixed constraints, and its feasible points."""
    rng, rows = np.random.default_rng(seed), strings(n)
    low = int(rng.integers(2, 6))
    k = [low, low, (low, low + 2), None][rng.integers(4)]
    inside = (
        np.ones(len(rows), bool) if k is None else np.isin(rows.sum(1), range(low, np.max(k) + 1))
    )
    groups, limits, exclude = {}, {}, np.flatnonzero(rng.random(n) < 0.05)
    inside &= ~rows[:, exclude].any(axis=1)
    for number in range(rng.integers(4)):
        items, most = rng.choice(n, rng.integers(2, 6), replace=False), int(rng.integers(1, 3))
        ends = [(None, most), (most, None), (most - 1, most), (most, most)][rng.integers(4)]
        groups[f"group {number}"] = items, ends
        inside &= np.isin(rows[:, items].sum(1), range(ends[0] or 0, (ends[1] or n) + 1))
    for number in range(rng.integers(3)):
        weights = [rng.normal(size=n), rng.integers(-4, 9, n), 1e4 * rng.random(n)][rng.integers(3)]
        sums = rows @ weights
        least, most = np.sort(np.quantile(sums, rng.random(2))) + np.array([-1e-7, 1e-7])
        ends = [(None, most), (least, None), (least, most)][rng.integers(3)]
        limits[f"limit {number}"] = weights, ends
        inside &= (sums >= (ends[0] or -np.inf)) & (sums <= (ends[1] or np.inf))
    options, kind = {"groups": groups, "limits": limits, "exclude": exclude}, rng.integers(6)

    def build():
        if kind == 0:
            return qc.RiskParityProblem(*synthetic_market(seed, n), k, 0.1, "held", **options)
        if kind == 1:
            terms = {tuple(rng.integers(n, size=3)): rng.normal() for _ in range(30)}
            return qc.PolynomialProblem(terms, n, k, **options)
        return random_quadratic(seed, n, k, maximize=kind == 2, **options)

    return build, rows[inside]


def outcome(seed, solver, **options):
    """Whether the optimum was found; None for an infeasible problem, which must be reported."""
    build, rows = mixed(seed)
    if not len(rows):
        with pytest.raises(qc.InfeasibleError) as refusal:
            qc.solve(build(), solver, device=FAST, seed=seed)
        assert refusal.value.is_proven
        assert refusal.value.conflict
        return None
    problem = build()
    result = qc.solve(problem, solver, device=FAST, seed=seed, **options)
    assert problem.size == len(rows)
    assert (rows == result.x).all(axis=1).any()
    if result.bound is not None:
        assert (optimum(problem, rows) - result.bound) * (1 - 2 * problem.maximize) > -1e-9
    return math.isclose(result.objective, optimum(problem, rows), rel_tol=1e-9, abs_tol=1e-15)


@pytest.mark.slow
@settings(max_examples=40)
@given(st.integers(0, 10**6))
@pytest.mark.parametrize("solver", [qc.GAS(), qc.PenaltyGAS(), qc.Exhaustive()], ids=repr)
def test_mixed_constraints_with_a_guarantee(solver, seed):
    assert outcome(seed, solver) is not False


@pytest.mark.slow
@pytest.mark.parametrize(
    "solver",
    [
        qc.Hybrid(max_items=6, effort=0.5, inner=qc.Exhaustive()),
        qc.Hybrid(max_items=6, effort=0.3),
        qc.ADMM(inner=qc.Exhaustive(), starts=0),
    ],
)
def test_mixed_constraints_with_a_heuristic(solver):
    found = [hit for seed in range(12) if (hit := outcome(seed, solver)) is not None]
    assert sum(found) >= len(found) - 1


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 600])
def test_1200_generated_problems(first):
    outcomes = [outcome(seed, qc.GAS()) for seed in range(first, first + 600)]
    assert outcomes.count(None) > 20
    assert outcomes.count(True) >= 0.995 * (600 - outcomes.count(None))


KINDS = {
    "a range of k": {"k": (1, 3)},
    "caps": {"k": 2, "groups": [([0, 1], (None, 1)), ([2, 3], (None, 1))]},
    "overlap": {"k": 2, "groups": [([0, 1, 2], (None, 1)), ([2, 3], (1, None))]},
    "a budget": {"k": 2, "limits": [([3, 1, 4, 2, 2], (None, 4))]},
    "two ends": {"k": (2, 3), "limits": [([1, -2, 1, 0, 2], (0, 1))]},
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("form", ["cnot", "kickback"])
def test_real_gates_and_the_subspace_device_give_one_distribution(kind, form):
    problem = qc.QuadraticProblem(np.eye(5, k=1) * 2, [1, 0, 2, 1, -1], **KINDS[kind])
    device, tapes = qp.device("lightning.qubit", seed=0), []
    transforms = device.preprocess_transforms

    @qp.transform
    def noted(tape):
        tapes.append(tape)
        return [tape], lambda results: results[0]

    device.preprocess_transforms = lambda config=None: noted + transforms(config)
    result = qc.solve(problem, qc.GAS(form=form), device=device, seed=0)
    assert (result.objective, result.infeasible_shots) == (
        qc.solve(problem, qc.Exhaustive()).objective,
        0,
    )
    (search,) = tapes[0].operations
    again = qc.GroverSearch(search.hyperparameters["prep"], search.hyperparameters["oracle"], 2)
    tape = qp.tape.QuantumScript([again], [qp.probs(range(5))])
    assert np.allclose(*(qp.execute([tape], qp.device(d))[0] for d in ("lightning.qubit", FAST)))


@pytest.mark.parametrize("oracle", ["dictionary", "arithmetic"])
def test_the_constrained_oracles_truth_table(oracle):
    def below(weights, threshold):
        arguments = weights, [(0,), (1,), (2,)], threshold, range(3), range(3, 6)
        if oracle == "dictionary":
            return qc.DictionaryOracle(*arguments)
        return qc.ArithmeticOracle(*arguments, range(9, 14))

    op = qc.ConstrainedOracle(
        below([-1, -1, 1], 0), [below([1, 2, 0], 3), below([1, 0, -1], 1)], range(6, 9)
    )
    rows, wires = strings(3), len(op.wires)
    marked = (rows @ [-1, -1, 1] < 0) & (rows @ [1, 2, 0] < 3) & (rows @ [1, 0, -1] < 1)
    tape = qp.tape.QuantumScript([*map(qp.Hadamard, range(3)), op], [qp.state()])
    state = qp.execute([tape], qp.device("lightning.qubit", wires=wires))[0]
    assert np.allclose(state[index_of(rows) << wires - 3], (1 - 2 * marked) / 8**0.5)


def test_queries_follow_the_root_of_the_ranged_set():
    groups = [(range(start, start + 6), (None, 1)) for start in range(0, 30, 6)]
    problem = random_quadratic(0, 30, (4, 5), groups=groups)
    result = qc.solve(problem, seed=0)
    assert problem.size == 6**5 + 5 * 6**4
    assert len({entry.search for entry in result.trace}) == 1
    assert result.oracle_queries < 10 * math.sqrt(problem.size)


def test_a_coarse_register_says_when_a_limit_blurs():
    limits = [([1.0, 1.001, 0.999, 0.31, 5.0], (None, 2.0))]
    problem = qc.QuadraticProblem(np.zeros((5, 5)), [3, 3, 1, 0, 0], 2, limits=limits)
    with pytest.warns(UserWarning, match="just beyond a limit"):
        result = qc.solve(problem, qc.GAS(value_wires=5, schedule="paper"), seed=0)
    assert (result.objective, result.status, result.failure_bound) == (-4, "best_found", None)
    # The default schedule leaves that choice out, and so keeps its guarantee.
    result = qc.solve(problem, qc.GAS(value_wires=5), seed=0)
    assert (result.objective, result.bound, result.trace[-1].left_out) == (-4, -4, 1)


def test_weights_by_label_and_sums_that_round():
    weights = {"a": 0.1, "b": 0.2, "c": 0.25}
    for own in (weights, pd.Series(weights)[::-1], [0.1, 0.2, 0.25, 0]):
        limits = {"cost": (own, (None, 0.3))}
        problem = qc.QuadraticProblem(
            np.eye(4), [5, 5, 5, 0], 2, labels=list("abcd"), limits=limits
        )
        assert qc.solve(problem, seed=0).selected == ("a", "b")


def test_a_needle_of_a_feasible_set_is_found():
    weights = np.random.default_rng(0).integers(1, 1000, 60)
    limits = [(weights, (None, np.sort(weights)[:10].sum()))]
    result = qc.solve(random_quadratic(0, 60, 10, limits=limits), qc.Hybrid(effort=0.01), seed=0)
    assert weights @ result.x == np.sort(weights)[:10].sum()
    with pytest.raises(ValueError, match="counted one by one"):
        _ = result.problem.size
    assert "selected" in repr(result)


def test_none_exists_is_kept_apart_from_none_found(monkeypatch):
    groups = {"a": ([0, 1], (2, None)), "b": ([1, 2, 3], (None, 3)), "c": ([4, 5], (None, 1))}
    limits = {"cost": ([5, 5, 1, 1, 1, 1], (None, 9))}
    with pytest.raises(
        qc.InfeasibleError, match="exists: the group 'a', the limit 'cost'"
    ) as proof:
        qc.solve(random_quadratic(0, 6, 3, groups=groups, limits=limits))
    assert pickle.loads(pickle.dumps(proof.value)).conflict == ("a", "cost")
    weights = np.random.default_rng(0).integers(100, size=(4, 30))
    hard = random_quadratic(0, 30, 15, limits=[(row, row.sum() // 2) for row in weights])
    monkeypatch.setattr(feasibility, "MAX_NODES", 1)
    with pytest.raises(qc.InfeasibleError, match="one may exist") as doubt:
        qc.solve(hard, seed=0)
    assert not doubt.value.is_proven


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([qc.GAS(), qc.Exhaustive()]), st.sampled_from([2, 5]))
def test_the_ranking_is_the_enumerated_one(seed, solver, keep):
    build, rows = mixed(seed)
    if len(rows):
        result = qc.solve(problem := build(), solver, device=FAST, seed=seed, keep=keep)
        best = np.sort(true_values(problem, rows))[:: -1 if problem.maximize else 1][:keep]
        assert np.allclose([value for _, value in result.ranking], best)
        assert len({selected for selected, _ in result.ranking}) == len(best)


def test_a_heuristic_ranks_what_it_saw_and_a_ranking_is_saved(tmp_path):
    limits = {"cost": (np.arange(30), (None, 60))}
    problem = random_quadratic(0, 30, 5, groups={"g": (range(9), (1, 2))}, limits=limits)
    result = qc.solve(problem, qc.Hybrid(max_items=8, effort=0.02), seed=0, keep=4)
    values = [value for _, value in result.ranking]
    assert (len(values), values) == (4, sorted(values))
    qc.save_result(result, tmp_path / "run.json")
    loaded = qc.load_result(tmp_path / "run.json")
    assert (loaded.ranking, repr(loaded)) == (result.ranking, repr(result))
    assert loaded.problem.formulation.constraints == problem.formulation.constraints


@given(st.integers(0, 999))
def test_bounded_integers(seed):
    rng = np.random.default_rng(seed)
    sigma, mu, prices = rng.normal(size=(3, 3)), rng.normal(size=3), rng.uniform(1, 3, 3)
    bounds = [(low, low + int(rng.integers(7))) for low in rng.integers(-2, 2, 3)]
    lots = np.array(list(itertools.product(*(range(a, b + 1) for a, b in bounds))))
    most = np.median(lots @ prices) + 1e-9
    lots = lots[lots @ prices <= most]
    problem = qc.integer_problem(sigma, mu, bounds, limits={"cost": (prices, (None, most))})
    result, values = (
        qc.solve(problem, device=FAST, seed=seed),
        ((lots @ sigma / 2 - mu) * lots).sum(axis=1),
    )
    assert problem.size == len(lots)
    assert np.isclose(result.objective, values.min())
    assert (
        list((result.integers or dict(enumerate(result.x))).values())
        == lots[values.argmin()].tolist()
    )


def test_integers_are_shown_and_saved(tmp_path):
    problem = qc.integer_problem(2 * np.eye(2), [6, 2], (0, 5), total=6, labels=["a", "b"])
    qc.save_result(qc.solve(problem, seed=0), tmp_path / "run.json")
    assert "a = 4, b = 2" in repr(qc.load_result(tmp_path / "run.json"))


def test_port2_with_sector_caps_and_a_budget():
    result = qc.solve(sector_problem(orlib(2), 10), seed=0)
    assert result.status == "proven"
    assert reaches(result, -0.03701481830664054)  # proven by SCIP 10, from write_lp's file


def test_integers_rank_start_and_evaluate_as_integers():
    problem = qc.integer_problem(2 * np.eye(2), [7, 2], (-2, 5), total=6, labels=["a", "b"])
    result = qc.solve(problem, qc.Exhaustive(), keep=2)
    assert result.ranking == (({"a": 4, "b": 2}, -12), ({"a": 5, "b": 1}, -11))
    assert problem.objective({"b": 1, "a": 5}) == -11
    for start in ({"a": 1, "b": 5}, pd.Series({"b": 5, "a": 1})):
        assert qc.solve(problem, qc.GAS(max_circuits=0), start=start).integers == {"a": 1, "b": 5}
    for start, message in (({"a": 6, "b": 0}, "from -2 to 5"), ({"a": 4}, "each variable")):
        with pytest.raises(ValueError, match=message):
            qc.solve(problem, start=start)
    binary = qc.integer_problem(np.eye(2), [3, 0], (0, 1))
    assert qc.solve(binary, qc.Exhaustive()).integers == {0: 1, 1: 0}
