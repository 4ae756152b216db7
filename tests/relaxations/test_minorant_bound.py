"""The bounds on risk parity against enumeration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from parities import awkward_parity, slack
from support import idle_device, optimum, orlib, reaches, risk_parity_values, synthetic_market

import qchoose as qc
from qchoose.algebra.spaces.space import OPEN
from qchoose.relaxations.base import Request
from qchoose.relaxations.registry import relaxation_for


@given(st.integers(0, 10**6), st.booleans())
def test_no_bound_on_a_node_passes_a_member(seed, is_semidefinite):
    (problem, rows), rng = awkward_parity(seed, (9, 10)), np.random.default_rng(seed)
    path, near = rows[rng.integers(len(rows), size=2)].astype(np.uint8)
    space = next(own for own in problem.formulation.spaces if own.weight == path.sum())
    rows = rows[space.contains(rows)]
    losses = risk_parity_values(problem, rows) + [slack(problem, x) for x in rows]
    relaxation, is_root = relaxation_for(problem.loss(space.weight), space), True
    assert relaxation.crude_bound(space) <= losses.min()
    while space.size > 1:
        request = Request(space, lambda: None, is_root, np.median(losses), None, near)
        relaxed = relaxation.solve(request)
        assert relaxed.bound <= losses.min()
        for item, cost in zip(space.open_items, relaxed.reduced_costs, strict=True):
            against = losses[rows[:, item] == (cost > 0)]
            assert relaxed.bound + abs(cost) <= against.min(initial=np.inf)
        relaxation = relaxed.successor
        if is_semidefinite and is_root:
            relaxation = relaxation.stronger(space)
        fixings, is_root = space.fixings.copy(), is_root and not is_semidefinite
        item = rng.choice(np.flatnonzero(fixings == OPEN))
        fixings[item], agrees = path[item], rows[:, item] == path[item]
        space, rows, losses = space.fixed(fixings), rows[agrees], losses[agrees]


def test_held_pairs_get_a_true_gap():
    problem = qc.RiskParityProblem(*synthetic_market(0, 22), 6, 0.001, "held")
    result = qc.solve(problem, qc.Hybrid(max_items=4, effort=0.002), seed=0)
    assert result.status == "best_found"
    assert result.bound < optimum(problem) <= result.objective + 1e-15


@pytest.mark.parametrize("inner", [qc.GAS(), idle_device])
def test_the_proof_is_classical_and_says_so(inner):
    problem = qc.RiskParityProblem(*synthetic_market(0, 24), 4, 0.1)
    result = qc.solve(problem, qc.Hybrid(max_items=8, inner=inner), seed=0)
    assert (result.status, result.failure_bound, result.decomposition.leaves) == ("proven", 0, 0)
    assert "classical" in result.message.split(". ")[-1]
    assert reaches(result, optimum(problem))


@pytest.mark.slow
@pytest.mark.parametrize(("number", "k"), [(1, 10), (2, 20), (4, 10), (5, 20)])
def test_equation_2_is_proven_on_the_or_library(number, k):
    problem = qc.RiskParityProblem(orlib(number).sigma, orlib(number).mu, k, 0.1)
    result = qc.solve(problem, qc.Hybrid(), seed=0)
    assert (result.status, result.gap) == ("proven", 0)
    if number == 1:
        assert reaches(result, qc.solve(problem, qc.Exhaustive()).objective)
