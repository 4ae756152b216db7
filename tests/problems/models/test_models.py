"""Problems from graphs, data sets and dimod."""

import itertools

import dimod
import networkx as nx
import numpy as np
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
