"""From what a user means to a problem: each figure again from the weights, and each spelling."""

import contextlib
import itertools
import warnings

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import synthetic_market

import qchoose as qc
from qchoose.common.precision import float64

N, EXACT = 6, qc.Exhaustive()
NAMINGS = {
    "none": None,
    "text": list("abcdef"),
    "from 1": [1, 2, 3, 4, 5, 6],
    "shuffled": [3, 0, 5, 1, 4, 2],
    "codes": [7203, 6758, 9984, 8306, 6861, 4502],
}


def labelled(seed, labels):
    sigma, mu = synthetic_market(seed, N)
    return (
        (sigma, mu)
        if labels is None
        else (pd.DataFrame(sigma, labels, labels), pd.Series(mu, labels))
    )


@pytest.mark.filterwarnings("ignore:previous holds")
@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from(["text", "from 1", "codes"]), st.booleans())
def test_every_figure_follows_from_the_weights(seed, naming, is_sharpe):
    rng, labels = np.random.default_rng(seed), NAMINGS[naming]
    sigma, mu = labelled(seed, labels)
    gone = "z" if naming == "text" else 99
    before = pd.Series(rng.dirichlet([2] * 3), [*rng.permutation(labels)[:2].tolist(), gone])
    costs = pd.Series(rng.uniform(0, 0.01, N + 1), [gone, *labels])
    sector, beta = labels[1:4], pd.Series(rng.uniform(0.5, 1.5, N), labels)[::-1]
    most = min(2 * before[gone] + rng.uniform(0.3, 1), 2)
    options = {
        "weights": (0, 1),
        "exposures": {"sector": (iter(sector), (None, 0.9)), "beta": (beta, (0.3, None))},
        "previous": before,
        "costs": costs,
        "turnover": most,
    }
    if is_sharpe:
        result = qc.max_sharpe((sigma, mu + 0.1), 3, risk_free=0.1, solver=EXACT, **options)
    else:
        result = qc.efficient_frontier((sigma, mu), 3, [1, 4], solver=EXACT, **options)[1]
    w = pd.Series(result.weights).reindex(labels, fill_value=0)
    trades, risks = w.sub(before, fill_value=0), w * (sigma @ w)
    cost = (trades.abs() * costs).sum()
    net = w @ mu - cost
    right = {
        "objective": net / risks.sum() ** 0.5 if is_sharpe else 2 * risks.sum() - net,
        "exposures": {"sector": w[sector].sum(), "beta": w @ beta},
        "trades": trades[trades.abs() > 1e-9].to_dict(),
        "turnover": trades.abs().sum(),
        "trading_cost": cost,
        "risk_shares": (risks / risks.sum())[w != 0].to_dict(),
        "volatility": risks.sum() ** 0.5,
    }
    for name, value in right.items():
        assert getattr(result, name) == pytest.approx(value, abs=1e-8), name
    assert result.turnover <= most + 1e-8


def test_a_holding_that_has_left_is_sold_and_saved(tmp_path):
    names = ["B", "C", "D"]
    market = pd.DataFrame(0.04 * np.eye(3), names, names), pd.Series([0.02, 0.03, 0.2], names)
    options = {"previous": {"A": 0.3, "B": 0.4, "C": 0.3, "E": 0}, "turnover": 0.7, "costs": 1e-3}
    with pytest.warns(UserWarning, match="holds A, which the market lacks"):
        problem = qc.portfolio(market, 3, 2, (0, 1), **options)
    result = qc.solve(problem, seed=0)
    assert result.weights == pytest.approx({"B": 0.35, "C": 0.3, "D": 0.35})
    assert (result.status, result.bound) == ("exact", pytest.approx(result.objective))
    qc.save_result(result, tmp_path / "a.json")
    saved = qc.load_result(tmp_path / "a.json")
    assert saved.trades == pytest.approx({"A": -0.3, "B": -0.05, "D": 0.35})
    assert saved.trading_cost == pytest.approx(7e-4)
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(qc.InfeasibleError, match="turnover"),
    ):
        qc.solve(qc.portfolio(market, 3, 2, (0, 1), **options | {"turnover": 0.5}))


def test_a_number_for_a_name_in_text_is_no_sale():
    market = labelled(0, list(map(str, NAMINGS["codes"])))
    with pytest.raises(ValueError, match="7203, which is not an item"):
        qc.portfolio(market, 3, 2, (0, 1), previous={7203: 1.0})


def ranked_by_definition(problem, k):
    """The sets whose best weights are all above 0, by their objective."""
    sets = (
        own for size in range(1, k + 1) for own in itertools.combinations(range(problem.n), size)
    )
    rows = ((own, np.isin(np.arange(problem.n), own)) for own in sets)
    held = [(problem.objective(x), own) for own, x in rows if (problem.weights(x)[x] > 1e-9).all()]
    return [own for _, own in sorted(held)]


@pytest.mark.slow
@settings(max_examples=4)
@given(st.integers(0, 10**6), st.booleans())
def test_a_proven_ranking_is_right_where_weights_may_be_0(seed, is_tracking):
    rng = np.random.default_rng(seed)
    if is_tracking:
        returns = rng.normal(0, 0.01, (40, 14))
        index = returns[:, :2].mean(axis=1) * 1.5 - 0.2 * returns[:, 2:].sum(axis=1)
        problem = qc.index_tracking(returns, index, 4, (0, 1))
    else:
        problem = qc.portfolio(synthetic_market(seed, 14), 4, 2, (0, 1))
    result = qc.solve(problem, qc.Hybrid(inner=EXACT), keep=5, seed=0)
    assert "The proof covers the ranking too" in result.message
    assert [choice for choice, _ in result.ranking] == ranked_by_definition(problem, 4)[:5]


def spellings(values, rows):
    """``rows`` is what is left of the index of a table that was filtered."""
    yield from (list(values), tuple(values), iter(values), np.array(values), pd.Index(values))
    yield from (pd.Series(values), pd.Series(values, rows), dict(enumerate(values)).values())


def answer(market, **options):
    """What two solves in one call chose, by position, or ``None`` after a refusal."""
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
        frontier = qc.efficient_frontier(market, 2, [1, 9], (0.1, 0.9), solver=EXACT, **options)
        return [(own.x.tolist(), round(own.objective, 9), own.exposures) for own in frontier]
    return None


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.sampled_from(list(NAMINGS.values())),
    st.lists(st.integers(0, N - 1), min_size=1, max_size=N, unique=True),
    st.sampled_from(["exclude", "groups", "exposures"]),
)
def test_members_in_any_spelling(labels, places, keyword):
    def stated(members):
        ends = (1, 2) if keyword == "groups" else (0.3, None)
        return {keyword: members if keyword == "exclude" else {"own": (members, ends)}}

    members = [(labels or range(N))[place] for place in places]
    right = answer(labelled(0, None), **stated(np.isin(range(N), places)))
    assert answer(labelled(0, labels), **stated(set(members))) == right
    for spelling in spellings(members, places):
        assert answer(labelled(0, labels), **stated(spelling)) in (right, None)


@settings(max_examples=25)
@given(
    st.sampled_from(list(NAMINGS.values())),
    st.permutations(range(N)) | st.lists(st.integers(0, 7), min_size=N, max_size=N),
    st.sampled_from(["limits", "exposures"]),
)
def test_numbers_in_any_spelling(labels, numbers, keyword):
    def stated(entries):
        return {keyword: {"own": (entries, (None, 5 if keyword == "limits" else 3))}}

    right = answer(labelled(0, None), **stated(dict(enumerate(numbers))))
    names = labels or range(N)
    assert answer(labelled(0, labels), **stated(dict(zip(names, numbers, strict=True)))) == right
    for spelling in spellings(numbers, names):
        is_by_index = labels == NAMINGS["shuffled"] and isinstance(spelling, pd.Series)
        if not (is_by_index and isinstance(spelling.index, pd.RangeIndex)):
            assert answer(labelled(0, labels), **stated(spelling)) in (right, None)


@pytest.mark.parametrize("keyword", ["limits", "exposures"])
@pytest.mark.parametrize("entries", [pd.Series([5, 6], [4, 5]), [6, 5, 4, 3, 2, 1]])
def test_what_could_be_either_is_refused_with_both_spellings(keyword, entries):
    with pytest.raises(ValueError, match=r"the set \{., ., …\}.*a dict \{item: number\}"):
        qc.portfolio(labelled(0, NAMINGS["from 1"]), 3, **{keyword: {"own": (entries, 1)}})


def test_a_limit_whose_numbers_are_the_labels_is_saved_and_handed_on(tmp_path):
    labels = NAMINGS["from 1"]
    limits = {"lots": (dict(zip(labels, labels, strict=True)), (None, 7))}
    problem = qc.RiskParityProblem(*labelled(0, labels), 3, limits=limits)
    result = qc.solve(problem, EXACT)
    qc.save_result(result, tmp_path / "a.json")
    assert qc.load_result(tmp_path / "a.json").problem.size == problem.minorant(result.x).size == 2
    model = "Minimize\n x\nSubject To\n 0 x + y + 2 z <= 2\nBinary\n x y z\nEnd"
    (tmp_path / "a.lp").write_text(model)
    assert qc.read_lp(tmp_path / "a.lp").size == 6


def test_a_group_takes_no_numbers():
    sectors = pd.Series([1, 1, 2, 2, 3, 3], NAMINGS["from 1"])
    market = labelled(0, NAMINGS["from 1"])
    with pytest.raises(ValueError, match="a number for each item"):
        qc.portfolio(market, 3, groups={"own": (sectors, 1)})
    assert qc.portfolio(market, 3, groups={"own": ({1: 1, 2: 0, 3: 1}, 2)}).size == 4


def test_an_iterator_binds_every_solve_of_a_layer_and_every_fit():
    select = qc.selection_layer(1, EXACT, exclude=iter([2]))
    assert select(np.eye(3), np.array([0.0, 1, 2]), jax.random.key(0)).tolist() == [0, 1, 0]
    table = np.random.default_rng(0).normal(size=(30, 3))
    selector = qc.Selector(1, solver=EXACT, constraints={"exclude": iter([2])})
    for _ in range(2):
        assert selector.fit(table, table @ [0, 3, 4]).get_support(indices=True) == [1]


MU = np.array([0.08, 0.10, 0.03])


@pytest.mark.parametrize("unit", [1e-6, 1, 1e4])
@pytest.mark.parametrize("variance", [0, 4e-30, 1e-15])
def test_cash_is_judged_by_the_market_and_the_mandate(variance, unit):
    def ratio(k, weights, **options):
        market = np.diag([0.04, 0.09, variance]) * unit**2, MU * unit
        return qc.max_sharpe(market, k, weights, risk_free=0.02 * unit, solver=EXACT, **options)

    with pytest.raises(ValueError, match="asset 2 has no risk"):
        ratio(3, (0, 1))
    first = np.linspace(0, 0.6, 60_001)
    w = np.column_stack([first, 0.6 - first, np.full_like(first, 0.4)])
    right = (w @ (MU - 0.02) / np.sqrt(w**2 @ [0.04, 0.09, 0])).max()
    assert ratio(3, (0, {2: 0.4})).objective == pytest.approx(right)
    assert ratio(3, (0, 1), exposures={"cash": ([2], (0, 0.4))}).objective == pytest.approx(right)
    assert ratio(2, (0.5, 0.5)).objective == pytest.approx(0.07 / 0.0325**0.5)


def test_two_capped_deposits_that_fill_the_budget_together():
    market = np.diag([0.04, 1e-15, 1e-14]), np.array([0.08, 0.03, 0.03])
    with pytest.raises(ValueError, match="has no risk"):
        qc.max_sharpe(market, 3, (0, 0.6), risk_free=0.02, seed=0)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 8))
def test_equal_risk_is_equal_or_warned_of(seed, periods):
    sigma = np.cov(np.random.default_rng(seed).normal(0, 0.1, (5, periods)))
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        result = qc.solve(qc.portfolio((sigma, np.zeros(5)), 4, 1, "risk-parity"), EXACT)
    w = pd.Series(result.weights).reindex(range(5), fill_value=0).to_numpy()
    risks = (w * (sigma @ w))[w > 0]
    is_equal = np.allclose(risks, risks.mean(), rtol=1e-5, atol=0) and risks.min() > 0
    assert is_equal != bool(seen) == ("No weights give" in result.message)
    if not is_equal:
        with float64(), pytest.raises(ValueError, match="each long mix"):
            qc.portfolio_weights(sigma, np.zeros(5), result.x, weights="risk-parity")
