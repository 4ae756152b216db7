"""Portfolios, tracking and regression on synthetic returns, also from the command line."""

import contextlib
import io
import json
from importlib import metadata

import jax
import numpy as np
import pandas as pd

import qchoose as qc


def rounded(weights):
    return {name: round(weight, 5) for name, weight in weights.items()}


rng = np.random.default_rng(0)
dates, tickers = pd.bdate_range("2024", periods=200), list("ABCDEFGH")
returns = pd.DataFrame(rng.normal(0.0006, 0.01, (200, 8)), dates, tickers)
(252 * returns.cov()).to_csv("covariance.csv")
(252 * returns.mean()).rename("mean").to_csv("means.csv")
market = qc.read_covariance("covariance.csv", "means.csv")

result = qc.solve(qc.portfolio(market, 3, risk_aversion=8), qc.Exhaustive())
print(result.status, rounded(result.weights), round(result.volatility, 6))
problem = qc.portfolio(market, 3, 8, weights=(0.1, 0.6), exclude=["A"])
result = qc.solve(problem, qc.Hybrid(inner=qc.Exhaustive()), seed=0)
print(rounded(result.weights), round(result.expected_return, 6), result.weight_solves > 0)
print(list(result.holdings().columns), len(qc.plot_weights(result).patches))

frontier = qc.efficient_frontier(market, 3, [1, 300], (0.1, 0.6), solver=qc.Exhaustive(), seed=0)
print([point.selected for point in frontier], qc.plot_frontier(frontier).get_xlabel())

index = 0.7 * returns.B + 0.3 * returns.E + rng.normal(0, 0.001, 200)
result = qc.solve(qc.index_tracking(returns, index, 2, weights=(0.01, 1)), qc.Exhaustive())
print(result.status, rounded(result.weights), round(1e6 * result.objective, 5))
result = qc.solve(qc.sparse_regression(returns, 1 + 3 * index, 2), qc.Exhaustive())
print(result.status, rounded(result.weights), round(result.intercept, 5))
selector = qc.Selector(2, solver=qc.Exhaustive()).fit(returns, index)
print(list(selector.get_feature_names_out()), selector.result_.status)


def first_weight(mu):
    return qc.portfolio_weights(np.diag([0.04, 0.04, 0.09]), mu, [1, 1, 0], 4.0, (0, 1), k=2)[0]


print([round(float(slope), 3) for slope in jax.grad(first_weight)(np.array([0.1, 0.06, 0.02]))])

main = metadata.entry_points(group="console_scripts")["qchoose"].load()
flags = "-k 3 --risk-aversion 8 --weights 0.1:0.6 --group pair=B,C:..1 --limit cost=D*2,E*3:..4"
with contextlib.redirect_stdout(io.StringIO()) as printed:
    files = ["covariance.csv", "--means", "means.csv"]
    code = main(["solve", *files, *flags.split(), "--solver", "exhaustive", "--keep=2", "--json"])
answer = json.loads(printed.getvalue())
print(code, answer["status"], [entry["selected"] for entry in answer["ranking"]])
