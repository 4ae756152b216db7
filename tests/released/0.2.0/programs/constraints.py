"""Ranges, limits, rankings, integers and models, on synthetic data."""

import dimod
import numpy as np

import qchoose as qc

rng = np.random.default_rng(0)
loadings, mu = rng.normal(0.1, 0.07, size=(120, 3)), rng.normal(0.08, 0.06, 120)
specific, cost = np.full(120, 0.04), rng.integers(10, 200, 120)
sigma = loadings @ loadings.T + np.diag(specific)

large = qc.QuadraticProblem(
    sigma,
    mu,
    10,
    groups={f"sector {s}": (range(s, 120, 8), (None, 2)) for s in range(8)},
    limits={"budget": (cost, (None, 800))},
)
result = qc.solve(large, qc.Hybrid(max_items=12, effort=2), device="qchoose.subspace", seed=0)
print(result.status is qc.Status.PROVEN, result.selected, round(result.bound, 8), result.gap)
print(isinstance(result.decomposition, qc.Decomposition), result.decomposition.max_items)

small = qc.QuadraticProblem(
    sigma[:12, :12], mu[:12], (3, 4), limits={"cost": (cost[:12], (250, 400))}
)
solver = qc.GAS(failure_probability=1e-6, schedule="adaptive", bias=False)
result = qc.solve(small, solver, device="qchoose.subspace", seed=0, keep=3)
print(result.status, [(chosen, round(value, 8)) for chosen, value in result.ranking])

factors = qc.QuadraticProblem.from_factors(loadings[:9], specific[:9], mu[:9], 3)
result = qc.solve(factors, qc.GAS(oracle="squares"), device="qchoose.subspace", seed=0)
print(result.status, result.selected, round(result.objective, 8))

try:
    qc.solve(qc.QuadraticProblem(np.eye(3), np.ones(3), 2, limits={"cost": ([3, 4, 5], (0, 6))}))
except qc.InfeasibleError as error:
    print(error.is_proven, error.conflict)

lots = qc.integer_problem(2 * np.eye(2), [6, 2], (-2, 5), total=6, labels=["a", "b"])
result = qc.solve(lots, qc.Exhaustive(max_seconds=60))
print(result.status, result.integers, result.objective)
print(qc.solve(lots, qc.Exhaustive(), start=result.selected).integers, lots.objective(result.x))

qc.write_lp(small, "model.lp")
print(qc.solve(qc.read_lp("model.lp"), qc.Exhaustive()).selected)
model = qc.to_dimod(small)
print(isinstance(model, dimod.CQM), qc.solve(qc.from_dimod(model), qc.Exhaustive()).selected)
