"""Files that other libraries wrote, against the model that they were given and against SCIP."""

import lzma

import numpy as np
import pytest
import writers
from real_data import data_file, data_names

import qchoose as qc

pytestmark = pytest.mark.filterwarnings("ignore")


def check(problem, model):
    assert problem.maximize == model.maximize
    points = model.points()
    sums = points @ model.rows.T
    holds = ((model.lows <= sums) & (sums <= model.highs)).all(axis=1)
    rng = np.random.default_rng(0)
    for number in [*rng.choice(np.flatnonzero(holds), 10), *rng.choice(len(points), 20)]:
        x = dict(zip(model.names, points[number].tolist(), strict=True))
        assert problem.is_feasible(x) == holds[number]
        assert problem.objective(x) == pytest.approx(model.objective(points[number]))


@pytest.mark.parametrize(
    ("writer", "ending"),
    [
        ("dimod", "lp"),
        pytest.param("docplex", "lp", marks=pytest.mark.plugins),
        *(
            pytest.param(writer, ending, marks=pytest.mark.plugins)
            for writer in ("scip", "highs", "pulp", "pyomo")
            for ending in ("lp", "mps")
        ),
    ],
)
def test_objective_and_feasibility_equal_the_models(writer, ending, tmp_path):
    path = tmp_path / f"model.{ending}"
    # The others change these names, or refuse them.
    names = writers.NAMES if writer in ("scip", "pulp") else ["a", "GEN", "x_1", "ST", "y2", "w"]
    for seed in range(30):
        model = writers.generated(seed, names)
        if writer == "pulp":  # it has no products, and writes no constant
            model = model._replace(matrix=0 * model.matrix, constant=0.0)
        getattr(writers, f"by_{writer}")(model, path)
        check((qc.read_lp if ending == "lp" else qc.read_mps)(path), model)


def test_a_dimod_model_with_a_slack_a_constant_and_an_unbounded_integer():
    import dimod

    count, pick = dimod.Integer("count"), dimod.Binary("pick")
    slack, one = (
        dimod.Real("slack", upper_bound=2.5),
        dimod.Real("one", lower_bound=1, upper_bound=1),
    )
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(count * count - 3 * pick + 10 * one)
    model.add_constraint(2 * count + pick + slack == 7)
    ranking = qc.solve(qc.from_dimod(model), qc.Exhaustive(), keep=9).ranking
    assert [(*values.values(), value) for values, value in ranking] == [
        (2, 1, 11),
        (3, 1, 16),
        (3, 0, 19),
    ]


@pytest.mark.plugins
@pytest.mark.parametrize("name", [*data_names("qoblib/*"), *data_names("qplib/*")])
def test_public_files_against_scip_on_the_same_points(name, tmp_path):
    import pyscipopt

    path = data_file(name)
    plain, problem = tmp_path / "model.lp", qc.read_lp(path)
    plain.write_bytes((lzma.decompress if path.suffix == ".xz" else bytes)(path.read_bytes()))
    solver = qc.Hybrid(inner=qc.Exhaustive(), prove=False, effort=0.001)
    for seed in range(2):
        result = qc.solve(problem, solver, seed=seed)
        values = result.integers or dict(zip(problem.labels, result.x.tolist(), strict=True))
        scip = pyscipopt.Model()
        scip.hideOutput()
        scip.readProblem(str(plain))
        for variable in scip.getVars():
            if variable.name in values:
                scip.fixVar(variable, values.pop(variable.name))
        scip.optimize()
        assert (scip.getStatus(), values) == ("optimal", {})
        assert scip.getObjVal() == pytest.approx(result.objective, rel=1e-7)
