"""Generated quadratic problems, degenerate and badly scaled ones too."""

import numpy as np
from support import strings, synthetic_market

import qchoose as qc


def generated(seed, sizes=(7, 13), has_limits=False):
    """A small quadratic problem of any kind, and its feasible points."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(*sizes))
    sigma, mu = [
        synthetic_market(seed, n),
        (rng.normal(size=(n, n)), rng.normal(size=n)),
        (rng.integers(-2, 3, size=(n, n)), rng.integers(-2, 3, size=n)),
        (np.zeros((n, n)), rng.normal(size=n)),
        (np.outer(*[rng.normal(size=n)] * 2), np.zeros(n)),
        (rng.normal(size=(n, n)) * 10 ** rng.uniform(-4, 4, size=(n, n)), rng.normal(size=n)),
    ][rng.integers(6)]
    low = int(rng.integers(3, 6))
    k = [low, low, (low, low + 2), None][rng.integers(4)]
    rows, options = strings(n), {"maximize": rng.random() < 0.3, "offset": rng.choice([0, 5.0])}
    if k is not None:
        rows = rows[np.isin(rows.sum(axis=1), range(low, np.max(k) + 1))]
    if rng.random() < 0.4:
        options |= {"include": [0], "groups": [([1, 2, 3], 1)]}
        rows = rows[(rows[:, 0] == 1) & (rows[:, 1:4].sum(axis=1) == 1)]
    if has_limits:
        weights, inside = rng.integers(-3, 9, size=(2, n)), rows[rng.integers(len(rows))]
        ends = weights @ inside
        options["limits"] = [(weights[0], (None, ends[0])), (weights[1], ends[1])][: seed % 3]
        holds = [rows @ weights[0] <= ends[0], rows @ weights[1] == ends[1]][: seed % 3]
        rows = rows[np.all([np.ones(len(rows), dtype=bool), *holds], axis=0)]
    unit = 10.0 ** rng.choice([0, 0, -6, 6])
    options["offset"] *= unit
    return qc.QuadraticProblem(unit * sigma, unit * mu, k, **options), rows
