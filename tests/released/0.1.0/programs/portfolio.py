"""From synthetic prices to a saved portfolio, in the library and on the command line."""

import contextlib
import io
import json
from importlib import metadata

import numpy as np
import pandas as pd

import qchoose as qc

tickers = [f"T{number}" for number in range(18)]
walk = np.random.default_rng(0).normal(0.0004, 0.01, (300, 18)).cumsum(axis=0)
dates = pd.bdate_range("2024", periods=300, name="Date")
pd.DataFrame(100 * np.exp(walk), dates, tickers).to_csv("prices.csv")

market = qc.read_prices("prices.csv", shrinkage=False)
print(market.labels[:2], market.periods_per_year, market.mu[:2].round(6))
problem = qc.QuadraticProblem(
    market.sigma,
    market.mu,
    (4, 5),
    labels=market.labels,
    include=["T3"],
    exclude=["T0"],
    groups={"pair": (["T1", "T2"], 1)},
)
result = qc.solve(problem, qc.GAS(failure_probability=1e-6), seed=0)
print(problem.size, result.selected, round(result.objective, 8), result.status)
print(problem.is_feasible(result.x), result.failure_bound < 1e-6, result.infeasible_share)
print(result.to_dataframe().rotations.sum() == result.oracle_queries)

qc.save_result(result, "run.json")
loaded = qc.load_result("run.json")
print(qc.solve(loaded.problem, qc.Exhaustive(), start=loaded).selected)
print(qc.plot_risk(loaded).get_xlabel())

main = metadata.entry_points(group="console_scripts")["qchoose"].load()
with contextlib.redirect_stdout(io.StringIO()) as printed:
    code = main(["solve", "prices.csv", "-k", "3", "--group", "T1,T2:1", "--seed", "0", "--json"])
answer = json.loads(printed.getvalue())
print(code, answer["selected"], answer["solver"], answer["n"], round(answer["objective"], 8))
