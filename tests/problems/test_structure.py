"""Sparse and factor models against the same problems as dense matrices."""

import tracemalloc

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from support import optimum, quadratic_values, strings

import qchoose as qc
from qchoose.problems import alignment, labels
from qchoose.relaxations import box


def structured(seed, patch):
    """A small problem that takes the paths of a large one, its matrix and its feasible points."""
    for module, name in (
        (alignment, "MAX_ITEMS"),
        (box, "MAX_DENSIFIED_ITEMS"),
        (box, "WORKING_SET"),
    ):
        patch.setattr(module, name, 7)
    rng, n = np.random.default_rng(seed), 13
    unit, k = 10.0 ** rng.choice([0, 0, -6, 6]), [4, 4, (2, 6), None][rng.integers(4)]
    rows = strings(n)
    rows = rows if k is None else rows[np.isin(rows.sum(axis=1), range(np.min(k), np.max(k) + 1))]
    options, mu = {"maximize": rng.random() < 0.3}, unit * rng.integers(-2, 3, n)
    if rng.random() < 0.5:
        options |= {"include": [0], "limits": [(np.arange(n), (None, 20))]}
        rows = rows[(rows[:, 0] == 1) & (rows @ np.arange(n) <= 20)]
    if seed % 2:
        sigma = unit * rng.integers(-3, 4, (n, n)) * (rng.random((n, n)) < rng.choice([0, 0.2]))
        return qc.QuadraticProblem(sparse.coo_matrix(sigma), mu, k, **options), sigma, rows
    loadings = unit**0.5 * rng.normal(size=(n, rng.integers(4)))
    specific = unit * rng.normal(size=n)
    problem = qc.QuadraticProblem.from_factors(loadings, specific, mu, k, **options)
    return problem, loadings @ loadings.T + np.diag(specific), rows


@pytest.mark.slow
@given(st.integers(0, 10**6))
def test_values_bounds_and_proofs_are_those_of_the_dense_matrix(seed):
    with pytest.MonkeyPatch.context() as patch:
        problem, sigma, rows = structured(seed, patch)
        result = qc.solve(problem, qc.Hybrid(max_items=4, inner=qc.Exhaustive()), seed=seed)
    slack = 1e-10 * max(abs(sigma).max(), abs(problem.mu).max())
    assert np.allclose(problem.sigma, sigma, rtol=0, atol=slack)
    some, sign = rows[:: len(rows) // 5 + 1], -1 if problem.maximize else 1
    values = [problem.objective(x) for x in some]
    assert np.allclose(values, quadratic_values(sigma, problem.mu, some), rtol=0, atol=slack)
    best = optimum(problem, rows)
    assert abs(result.objective - best) <= slack
    assert sign * result.bound <= sign * best + slack
    assert abs(qc.solve(problem, qc.Exhaustive()).objective - best) <= slack


def planted_clique(n, links):
    rng = np.random.default_rng(0)
    graph, clique = nx.gnm_random_graph(n, links * n, seed=0), rng.choice(n, 20, replace=False)
    graph.add_edges_from(nx.complete_graph(clique.tolist()).edges)
    return graph, set(clique.tolist())


def factor_market(n):
    rng = np.random.default_rng(0)
    loadings, specific = rng.normal(0.1, 0.07, (n, 3)), rng.uniform(0.01, 0.06, n)
    return loadings / 15, specific / 15**2, rng.normal(0.08, 0.06, n) / 30


def peak_bytes(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_a_clique_is_found_among_nodes_of_as_high_a_degree_without_a_dense_matrix():
    graph, clique = planted_clique(12_000, 25)
    assert max(degree for _, degree in graph.degree) > min(graph.degree[node] for node in clique)
    result, peak = peak_bytes(lambda: qc.solve(qc.densest_subgraph(graph, 20), seed=0))
    assert (set(result.selected), result.status) == (clique, "proven")
    assert peak < 12_000**2 * 8 / 4


@pytest.mark.slow
def test_a_large_factor_model_is_proven_without_a_dense_matrix():
    loadings, specific, mu = factor_market(10_000)
    problem = qc.QuadraticProblem.from_factors(loadings, specific, mu, 30)
    result, peak = peak_bytes(lambda: qc.solve(problem, seed=0))
    assert result.status == "proven"
    assert peak < 10_000**2 * 8 / 4
    kept = np.argsort(-mu)[:500]
    sigma = loadings[kept] @ loadings[kept].T + np.diag(specific[kept])
    assert result.objective == pytest.approx(
        qc.solve(qc.QuadraticProblem(sigma, mu[kept], 30), seed=0).objective
    )


def test_a_sparse_result_is_saved_sparse_and_can_be_drawn(tmp_path):
    graph = nx.relabel_nodes(nx.cycle_graph(12_000), str)
    graph.add_edges_from([("0", "2"), ("5", "5")])
    result = qc.solve(qc.densest_subgraph(graph, 3), qc.Hybrid(effort=0.01), start=["0", "1", "2"])
    qc.save_result(result, tmp_path / "run.json")
    loaded = qc.load_result(tmp_path / "run.json")
    assert (tmp_path / "run.json").stat().st_size < 2e6
    assert (loaded.selected, loaded.objective) == (("0", "1", "2"), 3)
    assert loaded.problem.objective({"5": 1, "6": 1}) == 2
    assert len(qc.plot_subgraph(loaded).texts) == 3


def test_what_passes_a_limit_is_refused(monkeypatch):
    large = qc.QuadraticProblem(sparse.eye(10_001), np.ones(10_001), 1)
    with pytest.raises(ValueError, match="sigma as an array"):
        _ = large.sigma
    with pytest.raises(ValueError, match=r"10,000 items\. Use Hybrid"):
        qc.solve(large, qc.Exhaustive())
    with pytest.raises(ValueError, match="limit is 200,000"):
        qc.QuadraticProblem(sparse.coo_array((10**9, 10**9)), [0], 1)
    with pytest.raises(ValueError, match="limit is 200,000"):
        qc.densest_subgraph(((node, node + 1) for node in range(10**9)), 2)
    with pytest.raises(ValueError, match=r"loadings or more.*10,000,000"):
        qc.QuadraticProblem.from_factors(np.broadcast_to(1, (10**5, 10**4)), 1, np.ones(10**5), 1)
    monkeypatch.setattr(labels, "MAX_ENTRIES", 10_000)
    with pytest.raises(ValueError, match="10,001 nonzero entries"):
        qc.QuadraticProblem(sparse.eye(10_001), np.ones(10_001), 1)


def test_bad_sparse_input_is_named():
    with pytest.raises(ValueError, match=r"sigma\[7, 9\] is nan"):
        qc.QuadraticProblem(sparse.coo_array(([np.nan], ([7], [9])), (2000,) * 2), np.ones(2000), 1)
    with pytest.raises(ValueError, match=r"mu must have shape \(2000,\)"):
        qc.QuadraticProblem(sparse.eye(2000), np.ones(3), 1)
