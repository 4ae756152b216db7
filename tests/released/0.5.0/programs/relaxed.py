"""The relaxed start in a solve and in a QNode, and a checked failure bound, on synthetic data."""

import numpy as np
import pennylane as qp

import qchoose as qc

rng = np.random.default_rng(0)
loadings, mu = rng.normal(0.1, 0.07, size=(40, 3)), rng.normal(0.08, 0.06, 40)
problem = qc.QuadraticProblem(loadings @ loadings.T + 0.04 * np.eye(40), mu, k=5)

result = qc.solve(problem, qc.GAS(warm_start="relaxation"), device="qchoose.subspace", seed=0)
print(result.selected, result.bound == result.objective, result.effective_size < problem.size / 100)
closings = [entry for entry in result.trace if entry.phase == "closing"]
print(np.isclose(sum(entry.miss for entry in closings), result.failure_bound))
print(all(e.rotations >= qc.optimal_rotations(e.size, miss=e.miss) for e in closings))
print(qc.optimal_rotations(10_000, miss=1e-3), result.gates.cnots > 0)

second = qc.solve(problem, qc.Exhaustive(), keep=2).ranking[1][0]
incumbent = np.isin(np.arange(40), second)
code, threshold = qc.encode(problem, value_wires=28), problem.objective(incumbent)
start = code.relaxed_start(threshold)


@qp.qnode(qp.device("qchoose.subspace", seed=0), shots=1)
def search():
    oracle = code.oracle(threshold, leave_out=[incumbent])
    iterations = qc.optimal_rotations(start.size, miss=1e-9)
    qc.FixedPointSearch(start.prep(code.key_wires), oracle, iterations, miss=1e-9)
    return qp.sample(wires=code.key_wires)


print(np.flatnonzero(code.decode(search()[0])).tolist())
