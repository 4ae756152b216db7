"""Risk parity on a synthetic market, by each solver and by a user's own inner solver."""

import numpy as np

import qchoose as qc

rng = np.random.default_rng(0)
loadings = rng.normal(0.1, 0.07, size=(9, 3))
sigma, mu = loadings @ loadings.T + 0.04 * np.eye(9), rng.normal(0.08, 0.06, 9)
problem = qc.RiskParityProblem(sigma, mu, 3, 0.1, "held")


def inner(subproblem, start):
    return qc.solve(subproblem, qc.Exhaustive(), start=start)


for solver in (None, qc.ADMM(inner=inner), qc.PaperADMM(inner=qc.Exhaustive())):
    result = qc.solve(problem, solver, start=[0, 1, 2], seed=0)
    print(result.selected, result.status, result.certificate.holds, len(result.history) > 0)
    print({asset: round(share, 4) for asset, share in result.risk_shares.items()})

zero = np.zeros(9)
x2 = qc.admm_x2_step(sigma, mu, result.x, zero, zero, tradeoff=0.1, beta=5.0, k=3)
print(np.asarray(x2).round(5))
