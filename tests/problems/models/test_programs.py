"""Models from and to dimod, Qiskit and LP files."""

import itertools
import json

import dimod
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import random_quadratic, strings, synthetic_market

import qchoose as qc
from qchoose.cli import main

FAST = "qchoose.subspace"


def best_feasible(model):
    return dimod.ExactCQMSolver().sample_cqm(model).filter(lambda row: row.is_feasible).first


@given(st.integers(0, 999))
def test_a_constrained_model_against_dimods_exact_solver(seed):
    rng = np.random.default_rng(seed)
    bits = list(dimod.Binaries("abcd"))
    variables = [*bits, dimod.Integer("lots", lower_bound=-1, upper_bound=4), dimod.Spin("spin")]
    model = dimod.ConstrainedQuadraticModel()
    pairs = itertools.combinations_with_replacement(variables, 2)
    model.set_objective(sum(rng.normal() * u * v for u, v in pairs) + 3)
    model.add_constraint(2 * sum(bits) == 4, label="two")
    model.add_constraint(sum(rng.uniform(0, 2) * v for v in variables) + 1 <= 5, label="budget")
    problem = qc.from_dimod(model)
    result, best = qc.solve(problem, device=FAST, seed=seed), best_feasible(model)
    assert np.isclose(result.objective, best.energy)
    assert result.integers == best.sample
    assert problem.formulation.whole_space.size == 6 * 8 * 2  # the count is in the state


def test_what_is_not_supported_is_named():
    a, b = dimod.Binaries("ab")
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(a - dimod.Real("flow") + dimod.Integer("count"))
    model.add_constraint(a * b <= 0, label="clash")
    model.add_constraint(a + b <= 1, label="wish", weight=2.0)
    names = (
        "continuous variable 'flow'.*integer 'count'.*quadratic constraint 'clash'.*soft .* 'wish'"
    )
    with pytest.raises(ValueError, match=names):
        qc.from_dimod(model)


CONSTRAINTS = {
    "include": [0],
    "exclude": [1],
    "groups": {"a b": ([2, 3, 4], (1, 2)), "k": ([4, 5], (None, 1))},
    "limits": {"cost": ([1, 2, 0.5, -1, 3, 2, 0], (0.25, 5))},
}


@pytest.mark.parametrize(
    "labels", [None, list("abcdfgh"), ["A B", "e1", "x\nEnd", "st", "é", "7", "*"]]
)
@pytest.mark.parametrize(("k", "maximize"), [(3, False), ((2, 4), True)])
def test_exports_keep_every_value_and_constraint(labels, k, maximize, tmp_path):
    problem = random_quadratic(
        0, 7, k, labels=labels, maximize=maximize, offset=-2.5, **CONSTRAINTS
    )
    qc.write_lp(problem, tmp_path / "model.lp")
    model, back = qc.to_dimod(problem), qc.read_lp(tmp_path / "model.lp")
    names = labels if labels == list("abcdfgh") else [f"x{item}" for item in range(7)]
    order = [names.index(name) for name in back.labels]
    for x in strings(7):
        sample = dict(zip(labels or range(7), x, strict=True))
        assert model.check_feasible(sample) == back.is_feasible(x[order]) == problem.is_feasible(x)
        assert np.isclose(model.objective.energy(sample) * (1 - 2 * maximize), problem.objective(x))
        assert np.isclose(back.objective(x[order]), problem.objective(x))
    assert back.maximize == maximize


LP = """\\ Lots
Maximize
 obj: 6 a + 2 b + pick + [ - 2 a ^ 2 - 2 b ^ 2 + 2 a * pick ] / 2
Subject To
 a + b = 6
Bounds
 a <= 5
 b <= 5
Binaries
 pick
Generals
 a b
End
"""


def test_the_command_line_solves_an_lp_file(tmp_path, capsys):
    (tmp_path / "model.lp").write_text(LP, newline="\r\n")
    assert (
        main(["solve", str(tmp_path / "model.lp"), "--json", "--device", FAST, "--keep", "2"]) == 0
    )
    answer = json.loads(capsys.readouterr().out)
    assert (answer["integers"], answer["objective"]) == ({"a": 4, "b": 2, "pick": 1}, 13)
    assert [entry["objective"] for entry in answer["ranking"]] == [13, 12]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("End\n", "", "not a whole LP file"),
        (" a + b = 6\nBounds\n a <= 5\n", "Bounds\n", "integer 'a'"),
        ("Generals\n a b", "Generals\n a", "continuous variable 'b'"),
        ("+ pick +", "+ pick * b +", "outside brackets"),
        ("End", "SOS\n s1: S1:: a:1 b:2\nEnd", "section 'SOS'"),
        ("a + b = 6", "a + b = = 6", "not a readable"),
    ],
)
def test_faulty_lp_files(old, new, message, tmp_path):
    (tmp_path / "model.lp").write_text(LP.replace(old, new))
    with pytest.raises(ValueError, match=message):
        qc.read_lp(tmp_path / "model.lp")


@pytest.mark.plugins
@pytest.mark.filterwarnings("ignore")
def test_a_qiskit_portfolio_against_qiskits_exact_solver():
    from qiskit_optimization import QuadraticProgram
    from qiskit_optimization.algorithms import MinimumEigenOptimizer
    from qiskit_optimization.minimum_eigensolvers import NumPyMinimumEigensolver

    sigma, mu = synthetic_market(0, 8)
    program = QuadraticProgram()
    program.binary_var_list(8)
    program.maximize(constant=1, linear=mu, quadratic=-0.5 * sigma)
    program.linear_constraint(np.ones(8), "==", 3)
    program.linear_constraint([3, 1, 4, 1, 5, 2, 6, 5], "<=", 7, "budget")
    exact = MinimumEigenOptimizer(NumPyMinimumEigensolver()).solve(program)
    problem = qc.from_qiskit(program)
    result = qc.solve(problem, seed=0)
    assert (problem.k, result.x.tolist()) == (3, exact.x.tolist())
    assert np.isclose(result.objective, exact.fval)
    program.continuous_var(0, 2, "spare")
    program.linear_constraint({"x0": 1, "x1": 1, "x2": 1, "spare": 1}, "==", 2)
    assert qc.from_qiskit(program).labels == problem.labels
    assert qc.from_qiskit(program).is_feasible([1, 1, 0, 1, 0, 0, 0, 0])
    program.continuous_var(name="cash")
    program.maximize(quadratic={("cash", "x0"): 1})
    with pytest.raises(ValueError, match="continuous variable 'cash'"):
        qc.from_qiskit(program)
