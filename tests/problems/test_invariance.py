"""Permuting labelled inputs, changing units, or saving and loading never changes an answer.

Each constructor takes ``mix``, which shuffles one labelled input, and a positive ``unit``.
"""

import datetime
import tempfile
from pathlib import Path

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import synthetic_market

import qchoose as qc

EXACT, N = qc.Exhaustive(), 6
NAMES = [
    list("ABCDEF"),
    [3, 1, 5, 0, 2, 4],
    [10, 20, 30, 40, 50, 60],
    list(pd.date_range("2024", periods=N)),
    [datetime.date(2024, 1, day) for day in range(1, N + 1)],
]


class Data:
    """Synthetic labelled inputs. With ``rng``, every use of one has an order of its own."""

    def __init__(self, seed, rng=None, unit=1.0):
        own, self.rng, self.unit = np.random.default_rng(seed), rng, unit
        self.names = names = NAMES[seed % len(NAMES)]
        sigma, mu = synthetic_market(seed, N)
        dates = pd.bdate_range("2024", periods=30)
        self.sigma, self.mu = pd.DataFrame(sigma, names, names), pd.Series(mu, names)
        self.table = pd.DataFrame(own.normal(0, 0.01, (30, N)), dates, names)
        self.target = self.table @ own.dirichlet(np.ones(N)) + own.normal(0, 0.002, 30)
        self.cost = pd.Series(own.permutation(N) + 1, names)
        self.maximize, self.k = bool(own.integers(2)), [3, (2, 4)][own.integers(2)]

    def mix(self, table):
        if self.rng is None:
            return table
        if isinstance(table, list):
            return [table[place] for place in self.rng.permutation(len(table))]
        table = table.iloc[self.rng.permutation(len(table))]
        return table if table.ndim == 1 else table.iloc[:, self.rng.permutation(table.shape[1])]

    def moments(self):
        return self.mix(self.unit * self.sigma), self.mix(self.unit * self.mu)

    def samples(self):
        return self.mix(self.unit**0.5 * self.table), self.mix(self.unit**0.5 * self.target)

    def constraints(self, labels=True):
        options = {
            "groups": {1: (self.mix(self.cost > 4), (None, 1)), "1": (self.names[:2], (1, None))},
            "limits": {"cost": (self.mix(self.unit * self.cost), (None, self.unit * 11))},
        }
        if labels and self.rng is not None and self.rng.random() < 0.5:
            options["labels"] = self.mix(self.names)
        return options

    def signed(self):
        return self.constraints() | {"maximize": self.maximize, "offset": 2 * self.unit}


def quadratic(d):
    return qc.QuadraticProblem(*d.moments(), d.k, **d.signed())


def factors(d):
    loadings, specific = 20 * d.unit**0.5 * d.table[:2].T, d.unit * d.cost / 100
    inputs = map(d.mix, (loadings, specific, d.unit * d.mu))
    return qc.QuadraticProblem.from_factors(*inputs, d.k, **d.signed())


def polynomial(d):
    labels = d.mix(d.names)
    places = [labels.index(name) for name in d.names]
    terms = {tuple(places[i : i + 3]): d.unit * d.mu.iloc[i] for i in range(N)} | {(): d.unit}
    terms |= {(place,): d.unit * d.sigma.iloc[i, i] for i, place in enumerate(places[:-1])}
    options = d.constraints(labels=False)
    return qc.PolynomialProblem(terms, N, d.k, labels=labels, maximize=d.maximize, **options)


def risk_parity(d):
    root = d.unit**0.5
    inputs = d.mix(root * d.sigma), d.mix(root * d.mu)
    return qc.RiskParityProblem(*inputs, d.k, 0.1 * root, "held", **d.constraints())


def equal_weights(d):
    return qc.portfolio(d.moments(), d.k, 4, **d.signed())


def free_weights(d):
    sigma, mu = d.moments()
    market = qc.Market(
        mu[sigma.columns].to_numpy(), sigma.loc[sigma.columns].to_numpy(), tuple(sigma)
    )
    return qc.portfolio(market, d.k, 4, (0.05, 0.7), **d.constraints())


def weights_from_0(d):
    return qc.portfolio(d.moments(), d.k, 2, (0, 1), limits=d.constraints()["limits"])


def mandate(d):
    return {
        "weights": (-0.1, d.mix(0.5 + d.cost / 20)),
        "exposures": {
            "dear": (d.mix(d.cost > 3), (0.2, 0.6)),
            "cost": (d.mix(d.cost), (None, 3.5)),
        },
        "previous": d.mix(d.cost / 21),
        "turnover": 1.6,
        "gross": 1.1,
    }


def under_a_mandate(d):
    costs = d.mix(d.unit * d.cost / 1000)
    return qc.portfolio(d.moments(), 3, 4, costs=costs, **mandate(d))


def equal_risk(d):
    return qc.portfolio(d.moments(), d.k, 4, "risk-parity", **d.constraints())


def sharpe(d):
    market = d.mix(d.sigma / d.unit), d.mix(d.unit**0.5 * abs(d.mu))
    return qc.max_sharpe(market, 3, solver=EXACT, **mandate(d)).problem


def positive_regression(d):
    shares = d.mix(1 + d.table.iloc[:, 0].abs())
    return qc.sparse_regression(*d.samples(), 3, shares, fit_intercept=False, positive=True)


def tracking(d):
    table, target = d.samples()
    return qc.index_tracking(table, target, d.k, (0.05, 0.7), **d.constraints())


def regression(d):
    return qc.sparse_regression(*d.samples(), d.k, **d.constraints())


def features(d):
    return qc.feature_selection(*d.samples(), 3, **d.constraints())


def classes(d):
    codes = pd.qcut(d.target, 10, labels=False).astype("category")
    return qc.feature_selection(d.samples()[0], d.mix(codes), 3, **d.constraints())


def subgraph(d):
    graph = nx.from_pandas_adjacency(d.mix(d.unit * d.sigma).rename_axis(None))
    return qc.densest_subgraph(graph, d.k, weight="weight", **d.constraints(labels=False))


def integers(d):
    bounds = pd.DataFrame({"least": -(d.cost % 2), "most": 1 + d.cost % 3})
    limits = d.constraints()["limits"]
    return qc.integer_problem(
        *d.moments(), d.mix(bounds)[["least", "most"]], total=4, limits=limits, maximize=d.maximize
    )


def dimod_model(d):
    model = dimod.BQM(d.mix(-d.unit * d.mu).to_dict(), {}, d.unit, "BINARY")
    model.add_quadratic(*d.names[:2], d.unit / 7)
    return qc.from_dimod(model, d.k, maximize=d.maximize, **d.constraints(labels=False))


CONSTRUCTORS = [
    *(quadratic, factors, polynomial, risk_parity, equal_weights, free_weights, weights_from_0),
    *(under_a_mandate, equal_risk, sharpe, positive_regression),
    *(tracking, regression, features, classes, subgraph, integers, dimod_model),
]


def ranking(result, unit=1.0):
    choices, values = zip(*result.ranking, strict=True)
    choices = [choice if isinstance(choice, dict) else set(choice) for choice in choices]
    return choices, pytest.approx(np.divide(values, unit).tolist(), rel=1e-8, abs=1e-15)


def check(build, seed):
    expected = qc.solve(build(Data(seed)), EXACT, keep=3)
    choices, values = ranking(expected)
    rng = np.random.default_rng(seed)
    unit = 10.0 ** rng.choice([-8, -2, 0] if build is tracking else [-8, -2, 3, 8])
    problem = build(Data(seed, rng, unit))
    unit = 1 if build in (features, classes) else unit  # correlations have no units
    result = qc.solve(problem, EXACT, keep=3)
    assert ranking(result, unit) == (choices, values.expected)

    with tempfile.TemporaryDirectory() as folder:
        qc.save_result(result, Path(folder, "run.json"))
        loaded = qc.load_result(Path(folder, "run.json"))
    assert (repr(loaded), loaded.weights) == (repr(result), result.weights)
    assert loaded.problem.formulation.constraints == problem.formulation.constraints
    assert qc.solve(loaded.problem, EXACT, keep=3).ranking == result.ranking

    stopped = qc.solve(problem, qc.Exhaustive(max_seconds=1e-9), start=expected, keep=3)
    assert (stopped.status, *ranking(stopped, unit)) == ("max_seconds", choices, values.expected)


@pytest.mark.parametrize("build", CONSTRUCTORS)
@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_order_units_and_saving_change_no_answer(build, seed):
    check(build, seed)


def test_every_constructor_of_a_problem_is_covered():
    source = Path(__file__).read_text("utf-8")
    returning = [
        name
        for name in qc.__all__
        if "Problem" in f"{name}{getattr(getattr(qc, name), '__annotations__', {}).get('return')}"
    ]
    # A file or a Qiskit model is one input, and shares its path with dimod's models.
    missing = {name for name in returning if f"qc.{name}(" not in source}
    assert missing == {"EncodedProblem", "encode", "Problem", "read_lp", "read_mps", "from_qiskit"}


def test_a_labelled_choice_is_read_by_label():
    d = Data(0)
    problem, x = quadratic(d), pd.Series([1, 0, 1, 0, 0, 1], d.names)
    assert problem.objective(x[::-1]) == problem.objective(x.to_numpy())
    assert problem.objective({"A": 1, "C": 1, "F": 1}) == problem.objective(x.to_numpy())
    numbered = qc.QuadraticProblem(np.eye(2), [0, 3], 1)
    assert numbered.objective(pd.Series([0, 1], [1, 2])) == -2.5  # no labels, so by position
    plain = qc.QuadraticProblem(d.sigma, d.mu, 3)
    assert qc.solve(plain, qc.GAS(max_circuits=0), start=x[::-1]).selected == ("A", "C", "F")


def test_jax_functions_meet_by_label():
    d, x = Data(0), pd.Series([1, 0, 1, 0, 0, 1], NAMES[0])
    arrays = d.sigma.to_numpy(), d.mu.to_numpy(), x.to_numpy()
    weights = qc.portfolio_weights(d.sigma[::-1], d.mu[::-1], x[::-1], 9.0)
    assert np.array_equal(weights, qc.portfolio_weights(*arrays, 9.0))
    step = qc.admm_y_step(x, d.mu[::-1], d.cost[::-1], zeta=1, beta=3)
    assert np.allclose(step, (d.cost + 3 * (x - d.mu)) / 4)


def test_numbered_assets_meet_also_where_one_side_has_the_default_index():
    sigma, mu = pd.DataFrame(np.diag([9.0, 1, 1])), pd.Series([3.0, 2, 1])
    assert qc.solve(qc.QuadraticProblem(sigma, mu.sort_values(), 1), EXACT).selected == (1,)


def test_labels_that_half_match_are_warned_of():
    with pytest.warns(UserWarning, match="puts 'B' in another place"):
        qc.portfolio(Data(0).moments(), 2, labels=list("BAXYZW"))


@pytest.mark.parametrize(
    "spell",
    [
        lambda dates: dates.strftime("%Y-%m-%d"),
        lambda dates: dates.tz_localize("America/New_York"),
        lambda dates: dates.to_period("D"),
        lambda dates: pd.Index(dates.date),
        lambda dates: dates.as_unit("s"),
    ],
)
def test_dates_meet_however_they_are_spelt(spell):
    table = Data(0).table
    index = (0.7 * table.B + 0.3 * table.E).set_axis(spell(table.index))[::-1]
    weights = qc.solve(qc.index_tracking(table[5:], index, 2), EXACT).weights
    assert weights == pytest.approx({"B": 0.7, "E": 0.3})


def test_rows_that_the_index_lacks_are_named_and_none_in_common_is_refused():
    table = Data(0).table
    with pytest.warns(UserWarning, match="lacks 1 of the table's 29 rows"):
        problem = qc.index_tracking(table[1:], table.B[:-1], 1)
    assert qc.solve(problem, EXACT).objective < 1e-30
    with pytest.raises(ValueError, match="share fewer than 2 rows"):
        qc.index_tracking(table[:15], table.B[15:], 1)


def test_an_index_in_levels_is_refused_and_one_in_percent_is_warned_of():
    table = Data(0).table
    for base in (1, 100):
        with pytest.raises(ValueError, match="looks like levels"):
            qc.index_tracking(table, base * (1 + table.B).cumprod(), 2)
    with pytest.warns(UserWarning, match="in percent"):
        qc.index_tracking(table, 100 * table.B, 2)
