"""An object's own labels and types are honoured, and a guess is announced."""

import dataclasses
import gc
import itertools
import math
import pickle

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.stats import f_oneway
from scipy.stats.contingency import association, crosstab

import qchoose as qc
from qchoose.problems import alignment

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def best(problem):
    result = qc.solve(problem, qc.Exhaustive())
    return result.selected, result.objective


NAMES = ("ZED", "MID", "ACE", "BOB")
MARKET = qc.Market(np.array([0.1, 0.2, 0.3, 0.4]), np.diag([0.9, 0.2, 0.01, 0.3]) + 0.01, NAMES)
SIGMA, FORECAST = pd.DataFrame(MARKET.sigma, NAMES, NAMES), pd.Series([0.1, 0.09, 0.08, 0], NAMES)
BUILDERS = [
    lambda sigma, mu, **options: qc.QuadraticProblem(sigma, mu, 2, **options),
    lambda sigma, mu, **options: qc.RiskParityProblem(sigma, mu, 2, **options),
    lambda sigma, mu, **options: qc.portfolio((sigma, mu), 2, 5, **options),
]


@given(st.permutations(NAMES), st.sampled_from(BUILDERS))
def test_a_markets_arrays_meet_labelled_ones_by_label(order, build):
    def chosen(*arguments, **options):
        selected, objective = best(build(*arguments, **options))
        return set(selected), pytest.approx(objective)

    assert chosen(MARKET.sigma, FORECAST[order]) == chosen(SIGMA, FORECAST)
    own = chosen(SIGMA, pd.Series(MARKET.mu, NAMES))
    assert chosen(SIGMA.loc[order, order], MARKET.mu) == own
    assert chosen(MARKET.sigma, MARKET.mu, labels=order) == own


@pytest.mark.parametrize(
    "sigma", [MARKET.sigma * 1, pickle.loads(pickle.dumps(MARKET)).sigma, csr_array(MARKET.sigma)]
)
def test_a_matrix_of_unknown_order_beside_a_labelled_forecast_is_warned_of(sigma):
    with pytest.warns(UserWarning, match="sigma has no labels.*labels="):
        qc.QuadraticProblem(sigma, FORECAST.sort_index(), 1)
    assert best(qc.QuadraticProblem(sigma, FORECAST.sort_index(), 1, labels=NAMES))[0] == ("ACE",)


def test_a_markets_arrays_stay_plain():
    assert type(MARKET.sigma) is type(MARKET.mu) is np.ndarray
    assert best(qc.QuadraticProblem(MARKET.sigma, MARKET.mu, 1))[0] == (2,)
    assert best(qc.QuadraticProblem(MARKET.sigma, MARKET.mu, 1, labels=["w", "x", "y", "z"]))[
        0
    ] == ("y",)
    gc.collect()
    before = len(alignment._KNOWN_ORDERS)
    relabelled = dataclasses.replace(MARKET, labels=NAMES[::-1])
    assert best(qc.portfolio(relabelled, 1))[0] == ("MID",)
    assert best(qc.portfolio(MARKET, 1))[0] == ("ACE",)
    del relabelled
    gc.collect()
    assert len(alignment._KNOWN_ORDERS) <= before


@pytest.mark.parametrize("k", [(None, 25), (1, math.inf), range(1, 26), 25])
def test_a_cap_above_the_number_of_items_does_not_bind(k):
    assert best(qc.portfolio(MARKET, k, 3, (0, 1))) == best(qc.portfolio(MARKET, (1, 4), 3, (0, 1)))


def test_an_exact_count_above_the_number_of_items_is_refused():
    for weights in (None, (0.1, 1)):
        with pytest.raises(ValueError, match="k must be between 0 and 4"):
            qc.portfolio(MARKET, 25, 3, weights)


GRAPH = nx.Graph()
GRAPH.add_weighted_edges_from([(0, 1, 1), (1, 2, 1), (0, 2, 1), (3, 4, 9), (4, 5, 8)])


@pytest.mark.parametrize(
    "graph",
    [
        nx.get_edge_attributes(GRAPH, "weight"),
        nx.get_edge_attributes(nx.MultiGraph(GRAPH), "weight"),
        {frozenset(edge): GRAPH.edges[edge] for edge in GRAPH.edges},
        nx.to_numpy_array(GRAPH),
        nx.to_numpy_array(GRAPH).tolist(),
        np.triu(nx.to_numpy_array(GRAPH)),
        nx.to_scipy_sparse_array(GRAPH),
        nx.to_pandas_adjacency(GRAPH).iloc[:, ::-1],
        nx.to_pandas_edgelist(GRAPH).to_numpy(),
    ],
)
def test_each_container_of_a_graph_keeps_its_weights(graph):
    assert best(qc.densest_subgraph(graph, 3, weight="weight")) == ((3, 4, 5), 17)


@pytest.mark.parametrize(
    ("graph", "expected", "guess"),
    [
        (np.array([[0, 2, 7], [2, 0, 4], [7, 4, 0]]), ((0, 2), 7), "read as an adjacency matrix"),
        ([[0, 3], [3, 0]], ((0, 1), 3), "read as an adjacency matrix"),
        (np.array([[0, 1, 2], [1, 2, 3], [2, 3, 4]]), ((2, 3), 4), "read as edges"),
        (list(nx.MultiGraph([(0, 1), (0, 1), (1, 2)]).edges), ((0, 1), 2), "multigraph's key"),
    ],
)
def test_a_guess_at_a_graphs_form_is_announced(graph, expected, guess):
    with pytest.warns(UserWarning, match=guess):
        assert best(qc.densest_subgraph(graph, 2)) == expected


def test_other_graph_objects_are_refused_by_name():
    import rustworkx

    for graph, cure in [
        (rustworkx.generators.path_graph(4), "rustworkx.PyGraph"),
        (nx.to_dict_of_lists(nx.grid_2d_graph(2, 2)), r"networkx.Graph\(graph\)"),
        (nx.to_dict_of_dicts(nx.grid_2d_graph(2, 2)), r"networkx.Graph\(graph\)"),
        (nx.to_pandas_edgelist(GRAPH), "itertuples"),
    ]:
        with pytest.raises(ValueError, match=cure):
            qc.densest_subgraph(graph, 2)


@given(
    st.dictionaries(st.frozensets(st.integers(0, 4)), st.integers(-5, 5)),
    st.sampled_from(["SPIN", "BINARY"]),
)
def test_a_dimod_polynomial_has_dimods_energies(terms, vartype):
    model = dimod.BinaryPolynomial(terms, vartype)
    problem = qc.PolynomialProblem(model, 5, None)
    for bits in itertools.product((0, 1), repeat=5):
        sample = {i: 2 * bit - 1 if vartype == "SPIN" else bit for i, bit in enumerate(bits)}
        assert problem.objective(bits) == pytest.approx(model.energy(sample))


RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.normal(size=(300, 3)), columns=["age", "size", "noise"])
SECTORS = RNG.integers(0, 3, 300)
TARGET = 5.0 * (SECTORS == 1) + 0.5 * TABLE.age


@pytest.mark.parametrize("names", [[10, 20, 30], ["oil", "tech", "bank"]])
def test_a_feature_of_categories_has_the_correlation_ratio(names):
    table = TABLE.assign(sector=pd.Categorical.from_codes(SECTORS, names))
    ratio = f_oneway(*(TARGET[own == SECTORS] for own in range(3))).statistic * 2 / 297
    eta = pytest.approx(math.sqrt(ratio / (1 + ratio)))
    assert best(qc.feature_selection(table, TARGET, 1)) == (("sector",), eta)
    assert best(qc.feature_selection(table, TARGET, 1, labels=table.columns[::-1]))[1] == eta
    selector = qc.Selector(1, objective="relevance", solver=qc.Exhaustive()).fit(table, TARGET)
    assert (*selector.get_feature_names_out(), selector.result_.objective) == ("sector", eta)
    for fit in (qc.Selector(1).fit, lambda X, y: qc.sparse_regression(X, y, 1)):
        with pytest.raises(ValueError, match=r"column 'sector'.*get_dummies"):
            fit(table, TARGET)


def test_categories_against_two_classes_have_cramers_v():
    classes = (SECTORS == 1) ^ (RNG.random(300) < 0.2)
    table = pd.DataFrame({"one": SECTORS, "twin": (SECTORS + 1) % 3}, dtype="category")
    expected = association(crosstab(SECTORS, classes).count)
    assert best(qc.feature_selection(table, classes, 1))[1] == pytest.approx(expected)
    assert best(qc.feature_selection(table, classes, 2))[1] == pytest.approx(expected - 1)


def test_two_categories_are_a_quantity_and_more_are_no_target_of_a_fit():
    table = TABLE.assign(tech=pd.Categorical(np.where(SECTORS == 1, "yes", "no")))
    assert best(qc.sparse_regression(table, TARGET, 2)) == (("age", "tech"), pytest.approx(0))
    with pytest.raises(ValueError, match="y holds categories"):
        qc.sparse_regression(TABLE, pd.Series(SECTORS, dtype="category"), 1)


def classified(count):
    y, X = np.arange(600) % count, np.random.default_rng(1).normal(size=(600, 4))
    X[:, 2] += 6 * (y == count // 2)
    X[:, 0] += 0.6 * y / count
    return X, y


def test_classes_coded_as_floats_are_classes():
    X, y = classified(3)
    with pytest.warns(UserWarning, match='read as classes.*objective="regression"'):
        assert qc.Selector(1).fit(X, y * 1.0).get_support(indices=True) == [2]
    assert qc.Selector(1, objective="regression").fit(X, y * 1.0).get_support(indices=True) == [0]


@pytest.mark.parametrize(("count", "scale"), [(25, 1), (25, 1.0), (5, 0.5)])
def test_numbers_that_may_be_classes_are_announced(count, scale):
    X, y = classified(count)
    with pytest.warns(UserWarning, match="read as amounts.*categorical=True"):
        assert best(qc.feature_selection(X, y * scale, 1))[0] == (0,)
    assert best(qc.feature_selection(X, y * scale, 1, categorical=True))[0] == (2,)
    declared = pd.Series(y * scale, dtype="category")
    assert qc.Selector(1).fit(X, declared).get_support(indices=True) == [2]
