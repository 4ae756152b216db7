"""Algorithm 2 from its public steps, the minorant, and who found an answer, on synthetic data."""

import itertools

import numpy as np

import qchoose as qc

rng = np.random.default_rng(0)
loadings, mu = rng.normal(0.1, 0.07, size=(8, 3)), rng.normal(0.08, 0.06, 8)
sigma = loadings @ loadings.T + 0.04 * np.eye(8)
problem = qc.RiskParityProblem(sigma, mu, 3, tradeoff=0.5)
choices = np.array([x for x in itertools.product([0, 1], repeat=8) if sum(x) == 3])

x2, y, w, settings = choices[0], np.zeros(8), np.zeros(8), {"beta": 0.45, "k": 3, "pairs": "all"}
for _ in range(3):
    form, linear = qc.admm_x1_terms(sigma, x2, y, w, **settings)
    x1 = qc.solve(qc.QuadraticProblem(form, linear, 3), qc.Exhaustive()).x
    x2 = qc.admm_x2_step(sigma, mu, x1, y, w, tradeoff=0.5, **settings)
    previous_y, y = y, qc.admm_y_step(x1, x2, w, zeta=0.3, beta=0.45)
    w = qc.admm_w_step(x1, x2, y, w, beta=0.45)
    norm, bound = qc.admm_subgradient(
        sigma, mu, x1, x2, y, w, previous_y, tradeoff=0.5, zeta=0.3, **settings
    )
    print(x1.tolist(), f"{norm:.5f} {bound:.5f}")

best = qc.solve(problem, qc.Exhaustive())
minorant = problem.minorant(near=best.x)
print(all(minorant.objective(x) <= problem.objective(x) + 1e-12 for x in choices), minorant.k)

result = qc.solve(problem, device="qchoose.subspace", start=choices[0], seed=0)
print(result.selected, result.failure_bound, np.isclose(result.bound, result.objective))
print(result.found_by, best.found_by, qc.solve(problem, start=best, seed=0).found_by)
print(qc.solve(problem, qc.Hybrid(), seed=0).status)
