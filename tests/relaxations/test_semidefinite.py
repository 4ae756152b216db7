"""The semidefinite bound against enumeration and published optima."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from quadratics import generated
from support import large_problem, large_rows, optimum, row_name, shortfall, true_values

import qchoose as qc
from qchoose.algebra.spaces.space import OPEN
from qchoose.relaxations.base import Request
from qchoose.relaxations.registry import relaxation_for


def check_nodes(seed, sizes=(7, 13)):
    """Down one branch, neither a bound nor a reduced cost passes the best point that it covers."""
    problem, rows = generated(seed, sizes, has_limits=True)
    space, rng = problem.formulation.whole_space, np.random.default_rng(seed)
    losses = problem.formulation.sign * (true_values(problem, rows) - problem.offset)
    slack = 1e-11 * max(abs(problem.sigma).max(), abs(problem.mu).max(), abs(problem.offset))
    relaxation = relaxation_for(problem.largest_loss, space).stronger(space)
    path = rows[rng.integers(len(rows))]
    while relaxation and space.size > 1:
        cutoff = np.quantile(losses, rng.choice([0, 0.02, 0.3]))
        relaxed = relaxation.solve(Request(space, lambda: None, False, cutoff))
        assert relaxed.bound <= losses.min() + slack
        for item, cost in zip(space.open_items, relaxed.reduced_costs, strict=True):
            against = losses[rows[:, item] == (cost > 0)]
            assert relaxed.bound + abs(cost) <= against.min(initial=np.inf) + slack
        fixings = space.fixings.copy()
        chosen = rng.choice(np.flatnonzero(fixings == OPEN), 2)
        fixings[chosen] = path[chosen]
        agrees = (rows[:, chosen] == path[chosen]).all(axis=1)
        space, rows, losses = space.fixed(fixings), rows[agrees], losses[agrees]
        relaxation = relaxed.successor


@given(st.integers(0, 10**6))
def test_no_bound_passes_a_member(seed):
    check_nodes(seed)


@pytest.mark.slow
def test_no_bound_passes_a_member_on_60_larger_problems():
    for seed in range(60):
        check_nodes(seed, (14, 17))


def test_the_cuts_close_an_odd_cycle_that_the_plain_semidefinite_bound_cannot():
    """The five-cycle's largest cut is 4, and Goemans and Williamson's bound is 4.52."""
    laplacian = nx.laplacian_matrix(nx.cycle_graph(5)).toarray()
    problem = qc.QuadraticProblem(2 * np.pi * laplacian, np.full(5, 1e-7), None, maximize=True)
    space = problem.formulation.whole_space
    relaxation = relaxation_for(problem.largest_loss, space).stronger(space)
    bound = relaxation.solve(Request(space, lambda: None, True)).bound
    assert 4 - 1e-6 < -bound / np.pi < 4.01


def test_it_takes_over_from_a_tree_that_stalls():
    problem = qc.densest_subgraph(nx.gnp_random_graph(24, 0.5, seed=2), 7)

    def solved(effort):
        solver = qc.Hybrid(max_items=12, inner=lambda _, start: start, effort=effort)
        return qc.solve(problem, solver, seed=0)

    assert solved(0.09).status == "best_found"
    assert (solved(1).status, solved(1).objective) == ("proven", optimum(problem))


HARD = [r for r in large_rows("densest-subgraph") if r["k"] in (25, 30) and r["objective"] > 134]
HARD += [r for r in large_rows("minimum-variance") if r["k"] == 10 and "port4" in r["file"]]


@pytest.mark.slow
@pytest.mark.parametrize("row", HARD, ids=row_name)
def test_hard_quadratics_are_proven(row):
    problem = large_problem(row)
    result = qc.solve(problem, seed=0)
    assert result.status == "proven"
    assert abs(shortfall(problem, result.objective, row)) < 1e-9
