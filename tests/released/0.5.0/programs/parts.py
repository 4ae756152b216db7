"""A user's own start, oracle and schedule, and a comparison of solvers, on synthetic data."""

import itertools
import math

import numpy as np
import pennylane as qp

import qchoose as qc

weights, values = np.array([4, 1, 3, 5]), [9, 2, 7, 10]
problem = qc.QuadraticProblem(np.zeros((4, 4)), values, k=(1, 2), limits=[(weights, (None, 7))])
strings = np.array(list(itertools.product([0, 1], repeat=4)))
is_feasible = np.array([problem.is_feasible(x) for x in strings])
size = int(is_feasible.sum())
start = qc.Start(lambda wires: qp.StatePrep(is_feasible / math.sqrt(size), wires), size)


def table(code, threshold):
    is_better = [code.problem.objective(x) < threshold for x in code.decode(strings)]
    return qp.DiagonalQubitUnitary(np.where(is_feasible & is_better, -1.0, 1.0), code.key_wires)


def schedule(search):
    while not search.close():
        search.round(int(search.rng.integers(math.sqrt(search.size))), start)
    print(search.best.tolist(), search.size)


solver = qc.GAS(warm_start=start, oracle=table, schedule=schedule)
result = qc.solve(problem, solver, device="lightning.qubit", seed=0)
qc.save_result(result, "parts.json")
for own in (result, qc.load_result("parts.json")):
    print(own.selected, own.bound, own.effective_size, own.failure_bound <= 0.001, own.gates)

problems = [qc.QuadraticProblem(np.eye(n), np.arange(n), k=2) for n in (6, 8)]
solvers = {"hard": qc.GAS(bias=False), "soft": qc.PenaltyGAS()}
frame = qc.compare(problems, solvers, seeds=2, device="qchoose.subspace")
print(frame.groupby(["n", "solver"])["objective"].max().tolist(), len(frame))
print(len(qc.plot_scaling(frame, x="n", y="queries").get_legend().get_texts()) >= 2)
