"""Time and memory at a usual size and at ten times that, on synthetic data."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import heading, isolated, row, timed
from support import dense_monomials, random_quadratic, synthetic_market

import qchoose as qc


def _solve(n, k):
    qc.solve(random_quadratic(0, 26, 6), seed=0)
    return qc.solve(qc.QuadraticProblem(*synthetic_market(0, n), k), seed=0).seconds


def _read(name, path):
    return timed(getattr(qc, name), path)[0]


def _build(n):
    monomials = dense_monomials(n, 2)
    coeffs = 2 * np.random.default_rng(0).integers(-8, 8, len(monomials)) + 1
    oracle = qc.DictionaryOracle(coeffs, monomials, 0, range(n), range(n, n + 10))
    search = qc.GroverSearch(qc.DickeState(4, range(n)), oracle, 1)
    return timed(search.decomposition)[0]


def _estimate(n):
    return timed(qc.estimate_resources, qc.QuadraticProblem(*synthetic_market(0, n), 20))[0]


def _write_prices(path, assets):
    walk = np.random.default_rng(0).normal(0.0003, 0.01, (7560, assets)).cumsum(axis=0)
    dates = pd.bdate_range("1995", periods=7560, name="Date")
    pd.DataFrame(100 * np.exp(walk), dates).add_prefix("S").round(4).to_csv(path)


def _write_orlib(path, n):
    first, second = np.triu_indices(n)
    with path.open("w") as file:
        file.write(f"{n}\n" + "0.001 0.03\n" * n)
        entries = np.column_stack([first + 1, second + 1, np.where(first == second, 1, 0.3)])
        np.savetxt(file, entries, "%d %d %g")


def scaling():
    """Each row runs in a fresh process, on synthetic data. Peak memory includes the imports."""
    heading("work", "size", "seconds", "peak memory")
    for n, k in ((31, 3), (310, 3), (40, 8), (52, 8), (250, 2), (2500, 2)):
        size = qc.QuadraticProblem(np.zeros((n, n)), np.zeros(n), k).size
        row("`solve`", f"n = {n:,}, k = {k}: {size:,} sets", *isolated(_solve, n, k))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.txt"
        for name, write, sizes, unit in (
            ("read_prices", _write_prices, (500, 5000), "assets, 30 years of days"),
            ("read_orlib", _write_orlib, (225, 2250), "assets"),
        ):
            for n in sizes:
                write(path, n)
                size = f"{n:,} {unit}, {path.stat().st_size / 1e6:.1f} MB"
                row(f"`{name}`", size, *isolated(_read, name, path))
    for n in (12, 120):
        row("the gates of one rotation", f"n = {n}, k = 4, m = 10", *isolated(_build, n))
    for n in (500, 5000):
        row("`estimate_resources`", f"n = {n:,}, k = 20", *isolated(_estimate, n))
