import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import random_quadratic, risk_parity_values, strings, synthetic_market, true_values

import qchoose as qc
from qchoose.algebra.spaces.space import Space

EYE, ONES = np.eye(4), np.ones(4)


@given(st.integers(0, 999), st.booleans())
def test_quadratic_objective_with_any_matrix(seed, maximize):
    problem, rows = random_quadratic(seed, 5, 2, maximize=maximize, offset=3.0), strings(5, 2)
    assert np.allclose([problem.objective(x) for x in rows], true_values(problem, rows))


@given(st.integers(0, 999), st.integers(0, 7), st.sampled_from(["all", "held"]))
def test_risk_parity_and_its_quartic_expansion_equal_equation_2(seed, k, pairs):
    problem, rows = qc.RiskParityProblem(*synthetic_market(seed, 7), k, 0.3, pairs), strings(7, k)
    expected = risk_parity_values(problem, rows)
    assert np.allclose([problem.objective(x) for x in rows], expected, rtol=1e-10)
    assert np.allclose(
        problem.loss(k)
        .restricted(Space.of_weight(problem.n, None))
        .evaluate(rows.astype(np.uint8)),
        expected,
        rtol=1e-10,
    )


def test_monomials_merge_whatever_their_order():
    problem = qc.PolynomialProblem({(1, 0): 1, (0, 1, 1): 2, (): 5}, n=3, k=2)
    assert problem.terms == {(0, 1): 3, (): 5}
    assert problem.objective([1, 1, 0]) == 8


def test_labelled_inputs_are_aligned():
    sigma, mu = synthetic_market(0, 4)
    names = list("abcd")
    frame = pd.DataFrame(sigma, names, names).loc[list("dbca")]
    problem = qc.QuadraticProblem(frame, pd.Series(mu, names)[::-1], 2)
    assert problem.labels == tuple(names)
    assert (problem.sigma == sigma).all()
    assert (problem.mu == mu).all()
    with pytest.raises(ValueError, match=r"\['d', 'e'\] are on one side only"):
        qc.QuadraticProblem(frame, pd.Series(mu, list("abce")), 2)


def test_the_problem_keeps_its_own_copy_of_the_data():
    mu = np.ones(4)
    problem = qc.QuadraticProblem(EYE, mu, 1)
    mu[0] = 9
    assert problem.objective([1, 0, 0, 0]) == -0.5


def test_the_cure_for_a_singular_covariance_works():
    singular = np.outer(ONES, ONES)
    with pytest.raises(ValueError, match="Ledoit") as error:
        qc.RiskParityProblem(singular, ONES, 2)
    ridge = float(str(error.value).split("add ")[1].split(" ")[0])
    assert qc.RiskParityProblem(singular + ridge * EYE, ONES, 2).assumptions[2] > 0


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: qc.QuadraticProblem(EYE, [1, np.nan, 1, 1], 2), r"mu\[1\] is nan"),
        (lambda: qc.QuadraticProblem(np.full((4, 4), np.inf), ONES, 2), r"sigma\[0, 0\] is inf"),
        (lambda: qc.QuadraticProblem(EYE * 1j, ONES, 2), "real numbers"),
        (lambda: qc.QuadraticProblem(EYE[:3], ONES, 2), "square"),
        (lambda: qc.QuadraticProblem(EYE, ONES[:3], 2), r"shape \(4,\)"),
        (lambda: qc.QuadraticProblem(EYE, ONES, 5), "between 0 and 4"),
        (lambda: qc.QuadraticProblem(EYE, ONES, -1), "between 0 and 4"),
        (lambda: qc.QuadraticProblem(EYE, ONES, 2.5), "k must be an integer"),
        (lambda: qc.QuadraticProblem(EYE, ONES, True), "k must be an integer"),
        (lambda: qc.QuadraticProblem(EYE, ONES, (3, 2)), "most k must be between 3"),
        (lambda: qc.QuadraticProblem(EYE, ONES, 2, labels=list("abca")), "'a' occurs twice"),
        (lambda: qc.QuadraticProblem(EYE, ONES, 2, labels=["a"]), "1 labels for 4"),
        (lambda: qc.QuadraticProblem(np.broadcast_to(1.0, (10**5, 10**5)), ONES, 2), "limit"),
        (lambda: qc.QuadraticProblem(EYE, ONES, 2, include=["z"]), "'z', which is not an item"),
        (lambda: qc.QuadraticProblem(EYE, ONES, 2, include=[0], exclude=[0]), "both include and"),
        (lambda: qc.QuadraticProblem(EYE, ONES, 1, include=[0, 1]), "need 2 items, but k allows 1"),
        (lambda: qc.QuadraticProblem(EYE, ONES, 3, exclude=[0, 1]), "at most 2 items"),
        (lambda: qc.QuadraticProblem(EYE, ONES, 2, groups={"a": ([0], 2)}), "'a' has a quota of 2"),
        (lambda: qc.QuadraticProblem(EYE, ONES, 2, groups=[([0, 1], (2, 1))]), "at least 2"),
        (lambda: qc.QuadraticProblem(EYE, ONES, 2, groups={"a": ([0], 0)}, include=[0]), "holds 1"),
        (lambda: qc.QuadraticProblem(EYE, ONES, 2, groups={"a": [0, 1, 2]}), r"\(items, quota\)"),
        (lambda: qc.PolynomialProblem({(4,): 1}, 4, 2), "between 0 and 3"),
        (lambda: qc.PolynomialProblem({(0,): np.inf}, 4, 2), "finite"),
        (lambda: qc.PolynomialProblem({0: 1}, 4, 2), "tuple of indices"),
        (lambda: qc.RiskParityProblem(np.tri(4), ONES, 2), "not symmetric"),
        (lambda: qc.RiskParityProblem(EYE, ONES, 2, pairs="some"), "'held'"),
        (lambda: qc.RiskParityProblem(EYE, ONES, 2, tradeoff=-1), "negative"),
        (lambda: qc.densest_subgraph([(0, 1, 2, 3)], 1), "An edge must be"),
        (lambda: qc.densest_subgraph(nx.path_graph(3), 1, weight="w"), "No edge has"),
        (lambda: qc.feature_selection(EYE, ONES, 2), "constant"),
        (lambda: qc.from_dimod(dimod.QuadraticModel(), 1), "BinaryQuadraticModel"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(ValueError, match=message):
        build()


BANNED = np.array([True, False, False, True, False])


@pytest.mark.parametrize(
    ("labels", "mask"),
    [
        (range(5), BANNED),
        (None, BANNED.tolist()),
        (None, BANNED.astype(int)),
        (list("abcde"), pd.Series(BANNED)),
        (list("abcde"), pd.Series(BANNED, list("abcde"))[::-1]),
        (list("abcde"), dict(zip("abcde", BANNED, strict=True))),
    ],
)
def test_masks_are_masks(labels, mask):
    def best(**constraint):
        problem = qc.QuadraticProblem(np.eye(5), [5, 4, 1, 2, 3], 2, labels=labels, **constraint)
        return np.flatnonzero(qc.solve(problem, qc.Exhaustive()).x).tolist()

    assert best(exclude=mask) == best(groups=[(mask, 0)]) == [1, 4]
    assert best(include=mask) == [0, 3]


@pytest.mark.parametrize("mask", [[True, False], [True, 2], True])
def test_a_mask_that_does_not_fit(mask):
    with pytest.raises(ValueError, match="mask"):
        qc.QuadraticProblem(np.eye(5), np.ones(5), 2, labels=range(5), exclude=mask)
