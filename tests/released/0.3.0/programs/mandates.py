"""Mandates, the Sharpe ratio, equal risk and the options of a regression, on synthetic data."""

import contextlib
import io
import json
from importlib import metadata

import numpy as np
import pandas as pd

import qchoose as qc


def rounded(values):
    return {name: round(value, 5) for name, value in values.items()}


rng, tickers = np.random.default_rng(0), list("ABCDEFGH")
loadings = pd.DataFrame(rng.normal(0.1, 0.07, size=(8, 3)), tickers)
market = loadings @ loadings.T + 0.04 * np.eye(8), pd.Series(rng.normal(0.08, 0.06, 8), tickers)

problem = qc.portfolio(
    market,
    3,
    risk_aversion=5,
    weights=(0.05, {"A": 0.3}),
    exposures={"first": (["A", "B", "C"], (0.2, 0.5))},
    previous={"A": 0.3, "H": 0.7},
    costs=0.002,
    turnover=1.2,
)
result = qc.solve(problem, seed=0)
print(rounded(result.weights), rounded(result.exposures), result.gap)
print(rounded(result.trades), round(result.turnover, 5), round(result.trading_cost, 7))

neutral = qc.solve(qc.portfolio(market, 4, 2, (-0.5, 0.5), budget=0, gross=1), seed=0)
print(rounded(neutral.weights))

best = qc.max_sharpe(market, 3, (0.1, 0.6), risk_free=0.01, seed=0)
print(best.selected, round(best.objective, 5), best.gap)

even = qc.solve(qc.portfolio(market, 3, 5, weights="risk-parity"), qc.Exhaustive())
print(even.selected, rounded(even.risk_shares))

try:
    qc.solve(qc.portfolio(market, 3, weights=(0.1, 0.6), exposures={"a": (["A"], (0.9, None))}))
except qc.InfeasibleError as error:
    print(error.is_proven, sorted(error.conflict))

table = rng.normal(size=(40, 6))
target, shares = table @ [2, 0, -3, 1, 0, 0], rng.uniform(1, 2, 40)
fit = qc.sparse_regression(table, target, 2, shares, fit_intercept=False, positive=True)
print(rounded(qc.solve(fit, seed=0).weights))

market[0].to_csv("sigma.csv")
market[1].rename("mean").to_csv("mu.csv")
main = metadata.entry_points(group="console_scripts")["qchoose"].load()
flags = "-k 3 --max-sharpe --risk-free 0.01 --weights 0.1:0.6 --exposure first=A,B,C:..0.3 --json"
with contextlib.redirect_stdout(io.StringIO()) as printed:
    main(["solve", "sigma.csv", "--means", "mu.csv", "--seed", "0", *flags.split()])
answer = json.loads(printed.getvalue())
print(answer["selected"], round(answer["objective"], 5), rounded(answer["exposures"]))
