"""Problems from graphs, data sets and dimod."""

import itertools

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn import datasets
from sklearn.feature_selection import f_classif

import qchoose as qc


@pytest.mark.parametrize("weight", [None, "weight"])
@pytest.mark.parametrize(
    ("graph", "k"), [(nx.karate_club_graph(), 5), (nx.les_miserables_graph(), 4)]
)
def test_subgraphs_against_enumeration(graph, k, weight):
    adjacency = nx.to_numpy_array(graph, weight=weight)
    subsets = np.fromiter(itertools.combinations(range(len(graph)), k), (np.int8, k))
    totals = sum(
        adjacency[subsets[:, a], subsets[:, b]] for a, b in itertools.combinations(range(k), 2)
    )
    result = qc.solve(qc.densest_subgraph(graph, k, weight=weight), seed=0)
    assert result.objective == totals.max() == graph.subgraph(result.selected).size(weight)
    assert result.rounding_bound == 0


def test_feature_selection_against_library_statistics():
    table, classes = datasets.load_wine(return_X_y=True, as_frame=True)
    f_values = f_classif(table, classes)[0]
    eta, overlap = (
        np.sqrt(2 * f_values / (2 * f_values + len(table) - 3)),
        table.corr().abs().to_numpy(),
    )

    def score(subset):
        return eta[list(subset)].mean() - 0.5 * np.mean(
            [overlap[p] for p in itertools.combinations(subset, 2)]
        )

    best = max(itertools.combinations(range(13), 4), key=score)
    result = qc.solve(qc.feature_selection(table, classes, 4, redundancy=0.5), seed=0)
    assert result.selected == tuple(table.columns[list(best)])
    assert np.isclose(result.objective, score(best))


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_dimod_energies_carry_over(vartype):
    model = dimod.generators.gnp_random_bqm(list("abcdefghijkl"), 0.6, vartype, random_state=1)
    samples = dimod.ExactSolver().sample(model).record
    best = samples.energy[(samples.sample == 1).sum(axis=1) == 4].min()
    assert np.isclose(qc.solve(qc.from_dimod(model, 4), seed=0).objective, best)
    assert np.isclose(qc.solve(qc.from_dimod(model, None), seed=0).objective, samples.energy.min())


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    "view",
    [
        lambda g: g.edges,
        lambda g: g.edges(),
        lambda g: g.edges(data=True),
        lambda g: g.edges(list(g), keys=True),
        lambda g: g.edges(keys=True, data=True),
    ],
)
def test_a_multigraphs_keys_are_no_weights(kind, view):
    graph = kind([(0, 1), (0, 1), (1, 2, 50)])
    result = qc.solve(qc.densest_subgraph(view(graph), 2), qc.Exhaustive())
    assert (result.selected, result.objective) == ((0, 1), 2)


def regression(rows):
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.normal(size=(rows, 8)), columns=list("abcdefgh"))
    return table, (3000 * table.f + 2000 * table.g).round()


@pytest.mark.parametrize(
    "spelled",
    [
        lambda y: y.astype(object),
        lambda y: y.astype(int),
        lambda y: y.astype("Int64"),
        lambda y: y.astype(str),
        lambda y: y.sort_values(),
        lambda y: y.to_frame(),
    ],
)
def test_a_numeric_target_however_it_comes(spelled):
    table, y = regression(20)
    expected = abs(table.corrwith(y)) / 2
    assert np.allclose(-qc.feature_selection(table, spelled(y), 2).mu, expected)


def test_targets_that_would_mislead():
    table, y = regression(20)
    with pytest.raises(ValueError, match="missing class or value in row 3"):
        qc.feature_selection(table, (y > 0).astype("boolean").mask(y.index == 3), 2)
    with pytest.raises(ValueError, match="20 classes in 20 samples"):
        qc.feature_selection(table, [f"id{row}" for row in range(20)], 2)
