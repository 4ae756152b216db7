"""The templates in a user's own QNodes."""

import numpy as np
import pennylane as qp

import qchoose as qc

keys, values = range(5), range(5, 9)


def search():
    oracle = qc.DictionaryOracle([-3, 1, -2], [(0,), (1,), (0, 4)], -3, keys, values)
    qc.GroverSearch(qc.DickeState(2, keys), oracle, qc.optimal_rotations(10))
    return qp.probs(wires=keys)


problem = qc.QuadraticProblem(np.ones((5, 5)), [1, 4, 2, 3, 0], 2)


def energy(angles):
    qc.TrainableDickeState(angles, 2, keys)
    qp.IsingXY(0.3, [0, 1])
    return qp.expval(qc.cost_hamiltonian(problem))


angles = qp.numpy.array(qc.TrainableDickeState.initial_angles(5, 2))
for name in ("default.qubit", "qchoose.subspace"):
    device = qp.device(name)
    print(qp.QNode(search, device)()[0b10001].round(6))
    print(qp.grad(qp.QNode(energy, device))(angles).round(6))

print(round(qc.count_solutions(problem, -3.5, 8, device="qchoose.subspace", seed=0).estimate))
resources = qc.estimate_resources(problem, qc.GAS(value_wires=6))
print(resources.search_size, resources.value_wires, resources.qubits)
