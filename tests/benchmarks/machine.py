"""A first run, and solves that share their machine. Each time is that of a fresh process."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from unittest import mock

import networkx as nx
import numpy as np
from harness import heading, median_seconds, pool, row, timed
from support import ROOT, diabetes, integer_quadratic, orlib, real_risk_parity, synthetic_market

import qchoose as qc


def _python(code, **variables):
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | variables, check=True, capture_output=True
    )


def first_run():
    """The first example of a page as a program, against one that only imports PennyLane."""
    heading("program", "empty Numba cache, s", "ratio", "later runs, s", "ratio")
    for page in ("README.md", "docs/hybrid.md"):
        _first_run_row(page)


def _first_run_row(page):
    example = re.search(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)[1]

    def first():
        with tempfile.TemporaryDirectory() as empty:
            _python(example, NUMBA_CACHE_DIR=empty)

    _python(example)
    runs = lambda: _python("import pennylane"), first, lambda: _python(example)
    bare, cold, warm = median_seconds(runs, turns=7)
    row(page, cold, cold / bare, warm, warm / bare)


def _densest():
    graph = nx.gnp_random_graph(100, 0.25, seed=1)
    qc.solve(qc.densest_subgraph(graph, 25), qc.Hybrid(max_seconds=60), seed=0)


def _risk_parity():
    for seed in range(8):
        qc.solve(real_risk_parity(seed), device="qchoose.subspace", seed=0)


SOLVES = {
    "25 of 100 nodes": _densest,
    "10 of port5": lambda: qc.solve(qc.portfolio(orlib(5), 10, 20), seed=0),
    "the same with weights": lambda: qc.solve(qc.portfolio(orlib(5), 10, 198, (0.01, 1)), seed=0),
    "regression, 7 of 64": lambda: qc.solve(qc.sparse_regression(*diabetes(), 7), seed=0),
    "`GAS`, 10 of port1": lambda: qc.solve(qc.portfolio(orlib(1), 10), qc.GAS(), seed=0),
    "`GAS` on Lightning, 3 of 8": lambda: qc.solve(
        integer_quadratic(0), device="lightning.qubit", seed=0
    ),
    "`QAOA`, 8 of 16": lambda: qc.solve(
        qc.portfolio(synthetic_market(0, 16), 8), qc.QAOA(shots=20_000), seed=0
    ),
    "`ADMM`, 8 small problems": _risk_parity,
    "risk parity, 10 of port2": lambda: qc.solve(
        qc.RiskParityProblem(orlib(2).sigma, orlib(2).mu, 10, 0.01), qc.Hybrid(), seed=0
    ),
    "30 of 1,000 assets": lambda: qc.solve(qc.portfolio(synthetic_market(0, 1000), 30, 4), seed=0),
    "30 of 2,000 assets": lambda: qc.solve(qc.portfolio(synthetic_market(0, 2000), 30, 4), seed=0),
}


def _seconds(name, start=0.0, has_limit=True):
    time.sleep(max(start - time.time(), 0))
    if has_limit:
        return timed(SOLVES[name])[0]
    with mock.patch("qchoose.common.threads._Limit.switch"):
        return timed(SOLVES[name])[0]


def _together(workers, name, count, has_limit=True):
    start = time.time() + 0.3
    runs = [workers.submit(_seconds, name, start, has_limit) for _ in range(count)]
    return max(run.result() for run in runs)


def busy_cores():
    """Seconds with a solve on every core, by default and with OPENBLAS_NUM_THREADS=1; and of a
    solve alone, by default and with BLAS left on all its threads. After a warm-up."""
    cores = os.cpu_count()
    plain = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    heading("solve", "every core", "with one thread", "ratio", "alone", "with all threads", "ratio")
    with pool(cores) as default, pool(cores) as single:
        for workers, variables in ((default, {}), (single, {"OPENBLAS_NUM_THREADS": "1"})):
            with mock.patch.dict(os.environ, plain | variables, clear=True):
                list(workers.map(time.sleep, [1] * cores))
        for name in SOLVES:
            kinds = (default, cores), (single, cores), (default, 1), (default, 1, False)
            turns = [[_together(own, name, *rest) for own, *rest in kinds] for _ in range(6)]
            busy, one, alone, unlimited = map(statistics.median, np.transpose(turns[1:]))
            row(name, busy, one, busy / one, alone, unlimited, alone / unlimited)
