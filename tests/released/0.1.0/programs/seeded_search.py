"""A seed repeats Algorithm 1 round for round, on synthetic problems."""

import numpy as np

import qchoose as qc

rng = np.random.default_rng(0)
quadratic = qc.QuadraticProblem(rng.normal(size=(14, 14)), rng.normal(size=14), 4)
cubic = qc.PolynomialProblem({(0, 1, 2): -3, (3,): -2, (1, 4): 1}, 6, 3)
graph = qc.densest_subgraph([(0, 1), (1, 2), (0, 2), (2, 3), (3, 4)], 3)

for problem, solver, device in (
    (quadratic, qc.GAS(growth=1.34), "qchoose.subspace"),
    (cubic, qc.PenaltyGAS(growth=1.2, shots=2), "qchoose.subspace"),
    (graph, qc.GAS(growth=1.34, max_circuits=8), "lightning.qubit"),
):
    result = qc.solve(problem, solver, device=device, seed=7)
    print(result.selected, result.status, result.circuits, result.oracle_queries)
    print([entry.sample for entry in result.trace if entry.accepted])

sweep = qc.solve_many([quadratic, cubic], qc.Exhaustive(), seed=0)
print([result.selected for result in sweep])
