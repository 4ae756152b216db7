"""The shallow sampler, its control, and a problem in a user's own QNode, on synthetic data."""

import numpy as np
import pennylane as qp

import qchoose as qc

rng = np.random.default_rng(0)
loadings, mu = rng.normal(0.1, 0.07, size=(8, 3)), rng.normal(0.08, 0.06, 8)
sigma = loadings @ loadings.T + 0.04 * np.eye(8)
problem = qc.QuadraticProblem(sigma, mu, 4)

plan = qc.estimate_resources(problem, device="lightning.qubit", gate_error=0.003)
print(isinstance(plan.solver, qc.QAOA), plan.jobs, plan.gate_error, 0 < plan.survival < 1)

result = qc.solve(problem, qc.QAOA(shots=2000, layers=4, form="cnot"), seed=0, gate_error=0.003)
print(result.status, result.selected, result.circuits, result.shots, result.gate_error)
control = result.control
print(isinstance(control, qc.Control), control.beats_noise, list(control.best_shares))
print(control.device.shape, len(qc.plot_control(result).lines))

cut = qc.Hybrid(inner=qc.QAOA(shots=300), max_items=6, polish=False)
result = qc.solve(problem, cut, seed=0)
print(result.status, result.selected, result.decomposition.polish_steps)

result = qc.solve(problem, qc.GAS(warm_start="ramp"), device="qchoose.subspace", seed=0)
print(result.status, result.selected)


@qp.qnode(qp.device("default.qubit"))
def network():
    qc.DickeState(1, range(3))
    layers = qc.SwapNetwork([[0.3, 0.2, 0.1]] * 2, [-0.6, 0.6, 0], np.ones((3, 3)), range(3))
    return qp.probs(wires=layers.output_wires)


print(network().round(3).tolist())

small = qc.QuadraticProblem(np.zeros((5, 5)), [9, 1, 4, 2, 3], 2, include=[0])
code = qc.encode(small, value_wires=4)


@qp.qnode(qp.device("lightning.qubit", wires=code.wires), shots=2)
def search(threshold):
    qc.GroverSearch(code.prep(), code.oracle(threshold), 1)
    return qp.sample(wires=code.key_wires)


@qp.qnode(qp.device("default.qubit"))
def mean_objective():
    code.prep()
    code.cost_layer(0.4)
    code.mixer_layer(0.3)
    return qp.expval(code.cost())


print(isinstance(code, qc.EncodedProblem), code.rounding_bound, code.decode(search(-12.5)).tolist())
print(f"{mean_objective():.5f}")
