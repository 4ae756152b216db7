"""A generated model, and the same in other libraries' files."""

import itertools
from typing import NamedTuple

import numpy as np

NAMES = ["INFY", "GEN", "x_1", "nano", "e1x", "ST", "y.2"]


class Model(NamedTuple):
    """½ vᵀ·matrix·v + vector·v + constant, for integers v with rows·v from lows to highs."""

    names: list[str]
    bounds: list[tuple[int, int]]
    matrix: np.ndarray
    vector: np.ndarray
    constant: float
    rows: np.ndarray
    lows: np.ndarray
    highs: np.ndarray
    maximize: bool

    def points(self):
        return np.array(list(itertools.product(*(range(a, b + 1) for a, b in self.bounds))))

    def objective(self, v):
        terms = [c * v[i] for i, c in enumerate(self.vector.tolist())]
        for i, j in np.argwhere(np.triu(self.matrix)).tolist():
            terms.append(float(self.matrix[i, j]) / (1 + (i == j)) * v[i] * v[j])
        return sum(terms) + self.constant

    def constraints(self, v):
        """Each one's sum and its ends, with None for an open one."""
        for row, *ends in zip(self.rows.tolist(), self.lows, self.highs, strict=True):
            total = sum(weight * own for weight, own in zip(row, v, strict=True))
            yield total, *(float(end) if np.isfinite(end) else None for end in ends)


def generated(seed, names=NAMES):
    rng, n = np.random.default_rng(seed), 5
    bounds = [[(0, 1), (0, 1), (0, 3), (-2, 2)][rng.integers(4)] for _ in range(n)]
    upper = np.triu(rng.integers(-40, 40, (n, n)) / 8 * (rng.random((n, n)) < 0.6 * (seed % 3 > 0)))
    rows = rng.choice([-3, -1.5, -1, 1, 2, 0.25], (4, n))
    inside = rows @ [rng.integers(a, b + 1) for a, b in bounds]
    return Model(
        rng.permutation(names)[:n].tolist(),
        bounds,
        upper + np.triu(upper, 1).T,
        rng.choice([-1, 1], n) * rng.integers(1, 99, n) / 4,
        float(rng.choice([0, -7.5, 3])),
        rows,
        inside - np.array([np.inf, 4, 3, 0 if seed % 2 else 5]),
        inside + np.array([3, np.inf, 4, 0 if seed % 2 else 5]),
        bool(rng.integers(2)),
    )


def sides(model, v):
    """The constraints, with a range as two."""
    for total, low, high in model.constraints(v):
        if low == high:
            yield total == low
        else:
            yield from [total >= low] if low is not None else []
            yield from [total <= high] if high is not None else []


def by_scip(model, path):
    """SCIP has only linear objectives, so a continuous variable bounds the quadratic."""
    import pyscipopt

    own = pyscipopt.Model()
    own.hideOutput()
    v = [
        own.addVar(name, "B" if ends == (0, 1) else "I", *ends)
        for name, ends in zip(model.names, model.bounds, strict=True)
    ]
    for total, low, high in model.constraints(v):
        own.addCons(pyscipopt.ExprCons(total, low, high))
    objective = model.objective(v)
    if model.matrix.any():
        bound = own.addVar("value", lb=None)
        own.addCons(bound <= objective if model.maximize else bound >= objective)
        objective = bound
    own.setObjective(objective, "maximize" if model.maximize else "minimize")
    own.writeProblem(str(path), verbose=False)


def by_highs(model, path):
    import highspy

    own, n = highspy.Highs(), len(model.names)
    own.silent()
    for name, ends, cost in zip(model.names, model.bounds, model.vector, strict=True):
        own.addVariable(*ends, cost, highspy.HighsVarType.kInteger, name)
    for row, low, high in zip(model.rows, model.lows, model.highs, strict=True):
        own.addRow(low, high, n, np.arange(n), row)
    own.changeObjectiveOffset(model.constant)
    own.changeObjectiveSense(highspy.ObjSense(-1 if model.maximize else 1))
    columns, rows = np.nonzero(np.triu(model.matrix))
    starts = np.searchsorted(columns, np.arange(n))
    own.passHessian(n, len(rows), 1, starts, rows, model.matrix[rows, columns])
    own.writeModel(str(path))


def as_dimod(model):
    import dimod

    own = dimod.ConstrainedQuadraticModel()
    v = [
        dimod.Binary(name)
        if ends == (0, 1)
        else dimod.Integer(name, lower_bound=ends[0], upper_bound=ends[1])
        for name, ends in zip(model.names, model.bounds, strict=True)
    ]
    own.set_objective(model.objective(v))
    for number, side in enumerate(sides(model, v)):
        own.add_constraint(side, label=f"c{number}")
    return own


def by_dimod(model, path):
    import dimod

    text = dimod.lp.dumps(as_dimod(model))
    path.write_text(text.replace("Minimize", "Maximize") if model.maximize else text)


def by_docplex(model, path):
    import docplex.mp.model

    own = docplex.mp.model.Model()
    v = [
        own.binary_var(name) if ends == (0, 1) else own.integer_var(*ends, name)
        for name, ends in zip(model.names, model.bounds, strict=True)
    ]
    for total, low, high in model.constraints(v):
        if None in (low, high):
            own.add(total <= high if low is None else total >= low)
        else:
            own.add_range(low, total, high)
    own.set_objective("max" if model.maximize else "min", model.objective(v))
    path.write_text(own.export_as_lp_string())


def by_pulp(model, path):
    import pulp

    own = pulp.LpProblem("model", pulp.LpMaximize if model.maximize else pulp.LpMinimize)
    v = [
        pulp.LpVariable(name, *ends, "Integer")
        for name, ends in zip(model.names, model.bounds, strict=True)
    ]
    own += model.objective(v)
    for side in sides(model, v):
        own += side
    (own.writeLP if path.suffix == ".lp" else own.writeMPS)(str(path))


def by_pyomo(model, path):
    import pyomo.environ as pyomo

    own, ends = pyomo.ConcreteModel(), dict(zip(model.names, model.bounds, strict=True))
    for name in model.names:
        domain = pyomo.Binary if ends[name] == (0, 1) else pyomo.Integers
        own.add_component(name, pyomo.Var(domain=domain, bounds=ends[name]))
    v, own.rows = list(map(own.component, model.names)), pyomo.ConstraintList()
    for total, low, high in model.constraints(v):
        own.rows.add((low, total, high))
    sense = pyomo.maximize if model.maximize else pyomo.minimize
    own.goal = pyomo.Objective(expr=model.objective(v), sense=sense)
    own.write(str(path), io_options={"symbolic_solver_labels": True})
