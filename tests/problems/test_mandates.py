"""Mandates as a user states them: their meaning, their conflicts, and what a result shows."""

import json

import numpy as np
import pandas as pd
import pytest
from mandates import Instance
from support import synthetic_market

import qchoose as qc
from qchoose.cli import main

EXACT = qc.Exhaustive()
NAMES = list("ABCDEF")
SIGMA = pd.DataFrame(np.diag([0.09, 0.09, 0.01, 0.01, 0.01, 0.01]), NAMES, NAMES)
MU = pd.Series([0.30, 0.28, 0.04, 0.04, 0.03, -0.05], NAMES)


def solved(gamma=2, weights=(0.05, 0.8), k=3, solver=None, **options):
    return qc.solve(qc.portfolio((SIGMA, MU), k, gamma, weights, **options), solver, seed=0)


@pytest.mark.parametrize(
    "tech",
    [
        ["A", "B"],
        {"B", "A"},
        range(2),
        pd.Index(["B", "A"]),
        pd.Series(["A", "B"]),
        (MU > 0.1)[::-1],
        [1, 1, 0, 0, 0, 0],
        {"A": 1, "B": 1},
        pd.Series({"B": 1.0, "A": 1.0}),
    ],
)
def test_a_sector_cap_binds_the_weights_however_it_is_named(tech):
    result = solved(exposures={"tech": (tech, (None, 0.4))})
    assert result.weights["A"] + result.weights["B"] == pytest.approx(0.4)
    assert result.exposures == pytest.approx({"tech": 0.4})
    assert "tech 0.4 (at most 0.4)" in repr(result)


def test_labels_that_are_numbers_name_members():
    market = SIGMA.to_numpy(), MU.to_numpy()
    options = {"labels": [1.5, 7, 3, 4, 5, 6], "exposures": {"tech": ([1.5, 7], (None, 0.4))}}
    weights = qc.solve(qc.portfolio(market, 3, 2, (0.05, 0.8), **options), EXACT).weights
    assert weights[1.5] + weights[7] == pytest.approx(0.4)


def test_a_target_return_and_a_floor():
    assert solved(100, exposures={"r": (MU, (0.15, None))}).expected_return == pytest.approx(0.15)
    assert solved(exposures={"f": (["F"], (0.3, None))}).weights["F"] == pytest.approx(0.3)


@pytest.mark.parametrize(
    "limit",
    [
        ({"A": 1, "B": 1}, (None, 0.4)),
        ({"F": 1}, (0.3, None)),
        (MU, (0.15, None)),
        (1 + MU, (0.9, 1.1)),
    ],
)
@pytest.mark.parametrize("weights", [None, (0.05, 0.8)])
def test_a_limit_that_looks_meant_for_the_weights_warns(limit, weights):
    with pytest.warns(UserWarning, match="exposures="):
        qc.portfolio((SIGMA, MU), 3, 2, weights, limits={"x": limit})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "limit",
    [({"A": 1, "B": 1}, (None, 1)), ([9.5, 20, 31, 12, 8, 15], (None, 45)), (MU, (0.5, None))],
)
def test_a_limit_on_the_choice_does_not(limit):
    problem = qc.portfolio((SIGMA, MU), 3, 2, (0.05, 0.8), limits={"x": limit})
    assert 0 < problem.size < 20


def test_bounds_for_each_asset():
    caps = pd.Series({"B": 0.2, "D": 0.1, "A": 0.3})
    assert solved(0.1, (0.05, caps)).weights == pytest.approx({"A": 0.3, "B": 0.2, "C": 0.5})
    floors = solved(0.1, ({"F": 0.25}, 0.8), include=["F"], k=4).weights
    assert floors == pytest.approx({"A": 0.75, "F": 0.25})


def test_costs_leave_a_band_of_no_trade():
    market, held = (0.04 * np.eye(2), [0.06, 0.05]), [0.5, 0.5]

    def traded(costs):
        return qc.solve(qc.portfolio(market, 2, 1, (0, 1), previous=held, costs=costs), EXACT)

    # Moving t gains 0.01·t − 0.04·t², and costs 2·costs·t.
    assert (traded(0.006).trades, traded(0.006).turnover) == ({}, 0)
    result = traded(0.001)
    assert result.trades == pytest.approx({0: 0.1, 1: -0.1})
    assert (result.turnover, result.trading_cost) == pytest.approx((0.2, 0.0002))
    assert result.objective == pytest.approx(0.02 * 0.52 - 0.056 + 0.0002)
    assert "0 +10.00%, 1 -10.00%; turnover 20.00%, cost 0.020%" in repr(result)


def test_turnover_counts_the_assets_that_are_sold_out():
    earlier = solved(exposures={"f": (["F"], (0.3, None))})
    result = solved(previous=earlier, turnover=0.7)
    assert result.trades["F"] == pytest.approx(-0.3)
    assert ("F" in result.selected, result.turnover <= 0.7 + 1e-9) == (False, True)
    assert solved(previous=earlier, turnover=0).weights == pytest.approx(earlier.weights)
    assert solved().trades is None


@pytest.mark.parametrize(("budget", "gross"), [(0, 1), (1, 1.6)])
def test_a_neutral_book_and_130_30(budget, gross):
    w = np.array(list(solved(0.5, (-0.5, 1), budget=budget, gross=gross).weights.values()))
    assert (w[w > 0].sum(), w[w < 0].sum()) == pytest.approx(
        ((budget + gross) / 2, (budget - gross) / 2)
    )


@pytest.mark.filterwarnings("error")
def test_a_neutral_book_may_hold_nothing():
    assert solved(1, (-0.5, 0.5), budget=0, previous={}, costs=1).weights == {}


def test_equal_weights_take_a_mandate_too():
    result = solved(weights=None, k=4, exposures={"tech": (["A", "B"], (None, 0.3))})
    assert result.weights == pytest.approx(dict.fromkeys("ACDE", 0.25))


@pytest.mark.parametrize(
    ("options", "conflict"),
    [
        ({"exposures": {"a": (["A"], (0.6, None)), "b": (["A"], (None, 0.5))}}, {"a", "b"}),
        ({"exposures": {"a": (NAMES, (None, 0.9)), "b": (["A"], (0, 1))}}, {"a", "budget"}),
        ({"exposures": {"a": (["A"], (0.9, None))}, "gross": 2}, {"a", "weights"}),
        ({"exposures": {"a": (["A"], (0.1, None))}, "exclude": ["A"]}, {"a", "weights", "exclude"}),
        ({"previous": dict.fromkeys(NAMES, 1 / 6), "turnover": 0.4}, {"k", "turnover"}),
        ({"gross": 0.5}, {"budget", "gross"}),
        ({"weights": (0.05, dict.fromkeys(NAMES, 0.3) | {"A": 0.35})}, {"k", "weights", "budget"}),
    ],
)
def test_a_mandate_that_cannot_be_met_names_the_conflict(options, conflict):
    with pytest.raises(qc.InfeasibleError) as error:
        solved(**options)
    assert (set(error.value.conflict), error.value.is_proven) == (conflict, True)


def test_the_check_of_a_start_counts_as_a_solve():
    problem = qc.portfolio((SIGMA, MU), 3, 2, (0.05, 0.8), exposures={"f": (["F"], (0.3, None))})
    stopped = qc.solve(problem, qc.Exhaustive(max_seconds=1e-9), start=["A", "B", "F"])
    assert stopped.weight_solves == 2  # whether it is feasible, and its value


def test_a_choice_without_weights_is_not_feasible():
    problem = qc.portfolio((SIGMA, MU), 3, 2, (0.05, 0.8), exposures={"f": (["F"], (0.3, None))})
    assert problem.is_feasible([1, 1, 0, 0, 0, 1])
    without = [1, 1, 1, 0, 0, 0]
    assert not problem.is_feasible(without)
    assert problem.objective(without) == np.inf
    with pytest.raises(ValueError, match="no weights meet the mandate"):
        qc.solve(problem, start=without)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"costs": 0.01}, "costs needs previous"),
        ({"turnover": 0.5}, "turnover needs previous"),
        ({"previous": {"Z": np.nan}}, "previous weight of 'Z'"),
        ({"previous": {"A": np.nan}}, "nan"),
        ({"previous": {}, "costs": -1}, "must not be negative"),
        ({"previous": 0.5}, "a weight for each asset"),
        ({"budget": 1e6}, "as shares"),
        ({"gross": -1}, "must not be negative"),
        ({"weights": (0.05, {"B": 0.01})}, "'B' has its least weight"),
        ({"weights": (0.05, [0.5, 0.5])}, "Give 6"),
        ({"weights": "risk parity"}, "'risk-parity'"),
        ({"weights": "risk-parity", "gross": 2}, "gross cannot bind"),
        ({"weights": None, "k": (2, 3), "gross": 2}, "single k"),
        ({"exposures": {"a": ["A", "B", "C"]}}, "must be a pair"),
        ({"exposures": {"a": ([0.5, 1.5], 1)}}, "Give 6"),
        ({"exposures": {"a": (["A", "Z"], 1)}}, "exposure 'a' names 'Z'"),
        ({"exposures": {"a": (["A"], (0.5, 0.1))}}, "Swap them"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        solved(**options)


def test_limits_from_an_iterator_still_bind_and_an_idle_mandate_keeps_the_quadratic():
    limits = iter([({"A": 1, "B": 1}, (None, 1))])
    problem = qc.portfolio((SIGMA, MU), 3, limits=limits, budget=1, exposures={}, gross=None)
    assert (problem.size, isinstance(problem, qc.QuadraticProblem)) == (16, True)


@pytest.mark.parametrize(("budget", "unit"), [(1, 100), (1, 1000), (1, 1e-3), (0, 1e6)])
def test_weights_in_other_units(budget, unit):
    def best(unit):
        options = {"previous": {0: unit * budget}, "costs": 0.01, "gross": 1.5 * unit}
        market, ends = synthetic_market(0, 16), (-0.3 * unit, 0.6 * unit)
        problem = qc.portfolio(market, 4, 20 / unit, ends, budget=budget * unit, **options)
        return qc.solve(problem, qc.Hybrid(inner=EXACT), seed=0)

    plain, scaled = best(1), best(unit)
    assert (scaled.status, scaled.objective) == ("proven", pytest.approx(unit * plain.objective))


def test_previous_weights_in_percent_warn():
    with pytest.warns(UserWarning, match="percent"):
        solved(previous={"A": 60, "B": 40}, costs=0.001)


@pytest.mark.parametrize(
    "solver",
    [
        qc.Hybrid(max_items=4, prove=False, effort=0.3),
        qc.Hybrid(max_items=4, prove=False, effort=0.2, starts=2),
        qc.Hybrid(max_items=4, prove=False, effort=0.3, inner=lambda p, _: qc.solve(p, EXACT)),
        qc.Hybrid(max_items=4, prove=False, inner=qc.QAOA(shots=20)),
    ],
)
def test_subproblems_keep_a_tight_mandate(solver, tmp_path):
    case = Instance(0)
    case.low, case.high, case.k, case.most = np.full(8, 0.05), np.full(8, 0.6), 3, 3
    previous = np.array([0.4, 0.3, 0.3, 0, 0, 0, 0, 0])
    case.options = {"weights": (0.05, 0.6), "previous": previous, "turnover": 0.65}
    result, values = qc.solve(case.problem(), solver, seed=0), case.values()[1]
    assert np.isinf(values).mean() > 0.7
    assert result.objective == pytest.approx(values.min())
    qc.save_result(result, tmp_path / "run.json")
    assert qc.load_result(tmp_path / "run.json").trades == result.trades


def test_the_frontier_keeps_the_mandate():
    options = {"exposures": {"first": (range(4), (0.5, 0.6))}, "solver": EXACT}
    for result in qc.efficient_frontier(synthetic_market(0, 8), 4, [1, 50], (0.05, 0.6), **options):
        assert (
            0.5 - 1e-9 <= sum(w for asset, w in result.weights.items() if asset < 4) <= 0.6 + 1e-9
        )


def test_names_of_exposures_stay_text():
    page = solved(exposures={"<b>": (["A"], (None, 0.4))})._repr_html_()
    assert "&lt;b&gt; 0.4" in page


def test_the_command_line(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SIGMA.to_csv("sigma.csv")
    betas, caps = 1 + MU, pd.Series(0.6, NAMES).mask(MU > 0.29, 0.25)
    for name, column in {"mu": MU, "betas": betas[::-1], "caps": caps[::-1]}.items():
        column.rename(name).to_csv(f"{name}.csv")
    line = ["solve", "sigma.csv", "--means", "mu.csv", "-k", "3", "--seed", "0", "--json"]

    def answer(flags):
        assert main([*line, *flags.split()]) == 0
        found = json.loads(capsys.readouterr().out)
        return found, dict(zip(found["selected"], found["weights"], strict=True))

    found, weights = answer(
        "--risk-aversion 2 --weights -0.1:caps.csv --exposure tech=A,B:..0.4 --gross 1.1 "
        "--exposure beta=betas.csv:0.9.. --previous C*0.5,D*0.5 --costs 0.001 --turnover 1 "
        "--budget 0.9 --save first.json"
    )
    expected = solved(
        weights=(-0.1, caps),
        exposures={"tech": (["A", "B"], (None, 0.4)), "beta": (betas, (0.9, None))},
        **{
            "previous": {"C": 0.5, "D": 0.5},
            "costs": 0.001,
            "turnover": 1,
            "budget": 0.9,
            "gross": 1.1,
        },
    )
    assert weights == pytest.approx(expected.weights)
    assert (found["exposures"], dict(found["trades"])) == (
        pytest.approx(expected.exposures),
        pytest.approx(expected.trades),
    )
    kept = answer("--weights -0.1:1 --budget 0.9 --previous first.json --turnover 0")[1]
    assert kept == pytest.approx(weights)
    best = qc.max_sharpe((SIGMA, MU), 3, risk_free=0.02, seed=0)
    assert answer("--max-sharpe --risk-free 0.02")[0]["objective"] == pytest.approx(best.objective)
    assert answer("--weights risk-parity")[0]["risk_shares"] == pytest.approx([1 / 3] * 3)
    assert main([*line, "--weights", "0:caps.csv", "--save", "caps.csv"]) != 0
    assert "overwritten" in capsys.readouterr().err
