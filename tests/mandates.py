"""Small generated mandates, and their values by Clarabel, which shares no code with our solver."""

import itertools
import math

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from support import synthetic_market

import qchoose as qc


class Instance:
    """A synthetic market with a random mandate, at times singular, badly scaled or impossible."""

    def __init__(self, seed, n=8):
        rng = self.rng = np.random.default_rng(seed)
        self.n, self.most = n, int(rng.integers(2, 6))
        self.sigma, self.mu = synthetic_market(seed, n)
        if seed % 7 == 1:
            self.sigma = np.cov(rng.normal(0, 0.2, (n, 4)))
        if seed % 7 == 2:
            sizes = 10 ** rng.uniform(-1.5, 1, n)
            self.sigma, self.mu = self.sigma * np.outer(sizes, sizes), self.mu * sizes
        if seed % 7 == 3:  # twins
            twice = [0, 0, *range(2, n)]
            self.sigma, self.mu = self.sigma[np.ix_(twice, twice)], self.mu[twice]
        self.gamma = 0.0 if seed % 11 == 5 else 10 ** rng.uniform(0, 2.3)
        self.k = (2, self.most) if rng.random() < 0.25 else self.most
        self.low, self.high = self._bounds()
        self.options = {"weights": (self.low, self.high)} | self._mandate() | self._choice()

    def _bounds(self):
        rng, n = self.rng, self.n
        low = [0.0, 0.05, -0.4, rng.uniform(0, 0.15, n), rng.choice([-0.3, 0, 0.1], n)]
        high = [1.0, 0.6, rng.uniform(0.3, 0.9, n)]
        return (np.zeros(n) + own[rng.integers(len(own))] for own in (low, high))

    def _mandate(self):
        rng, n, options = self.rng, self.n, {}
        if rng.random() < 0.5:
            options["exposures"] = {
                "sector": (
                    rng.random(n) < 0.4,
                    [(None, 0.4), (0.2, 0.5), (0.3, 0.3)][rng.integers(3)],
                ),
                "beta": (rng.uniform(0.5, 1.5, n), [(0.9, 1.1), (None, 1.0)][rng.integers(2)]),
            }
        if rng.random() < 0.6:
            options["previous"] = np.bincount(rng.integers(n, size=3), rng.dirichlet([2] * 3), n)
            if rng.random() < 0.6:
                options["costs"] = rng.uniform(0, 0.05, n)
            if rng.random() < 0.6:
                options["turnover"] = rng.uniform(0.2, 1.6)
        if self.low.min() < 0 and rng.random() < 0.6:
            options |= {"gross": rng.uniform(1, 1.8), "budget": rng.choice([0, 0.8, 1, 1])}
        return options

    def _choice(self):
        rng, options = self.rng, {}
        if rng.random() < 0.25:
            options["groups"] = {"few": (range(4), (None, 2)), "some": ([3, 4, 5], (1, None))}
        if rng.random() < 0.2:
            options["limits"] = {"lots": (rng.integers(1, 9, self.n), (None, 5 * self.most))}
        if rng.random() < 0.2:
            options |= {"include": [6], "exclude": [7]}
        return options

    def problem(self):
        return qc.portfolio((self.sigma, self.mu), self.k, self.gamma, **self.options)

    def choices(self):
        """Those that meet the constraints on the choice. Where a weight may be 0, k is a most."""
        options, low, high = self.options, self.low, self.high
        has_kink = bool({"costs", "turnover", "gross"} & set(options))
        is_most = ((low == 0) | has_kink & (low < 0) & (high > 0)).any()
        for count in range(0 if is_most else np.min(self.k), self.most + 1):
            for held in map(set, itertools.combinations(range(self.n), count)):
                if "groups" in options and (len(held & {0, 1, 2, 3}) > 2 or not held & {3, 4, 5}):
                    continue
                if (
                    "limits" in options
                    and options["limits"]["lots"][0][[*held]].sum() > 5 * self.most
                ):
                    continue
                if "include" not in options or (6 in held and 7 not in held):
                    yield np.isin(np.arange(self.n), [*held]).astype(np.uint8)

    def values(self, value=None):
        """Every choice, and its value."""
        rows = np.array(list(self.choices())).reshape(-1, self.n)
        return rows, np.array([(value or self.value)(x) for x in rows])

    def value(self, x, matrix=None, vector=None):
        matrix = self.gamma * self.sigma if matrix is None else matrix
        rows, ends, equalities, linear = self._program(x, self.mu if vector is None else vector)
        return _least(matrix, linear, rows, ends, equalities)

    def negative_sharpe(self, x):
        """By Schaible's transform: the least variance of κ·w at a net return of 1."""
        rows, ends, equalities, linear = self._program(x, self.mu)
        rows = np.vstack([np.append(-linear, 0), np.column_stack([rows, -ends])])
        rows = np.vstack([rows, -np.eye(rows.shape[1])[-1]])
        least = _least(self.sigma, 0 * rows[0], rows, np.eye(len(rows))[0], equalities + 1)
        return -1 / math.sqrt(2 * least) if least < math.inf else 0.0

    def _program(self, x, vector):
        """rows·v ≤ ends, of which the first are equalities, for v = (w, |w − previous|, |w|)."""
        n, options = self.n, self.options
        w, trades, sizes = np.eye(3 * n).reshape(3, n, -1)
        previous = options.get("previous", np.zeros(n))
        equal = [(w.sum(axis=0), options.get("budget", 1)), *((row, 0) for row in w[x == 0])]
        below = [(trades.sum(axis=0), options.get("turnover", 99))]
        below += [(sizes.sum(axis=0), options.get("gross", 99))]
        for sign, ends in ((1, self.high), (-1, self.low)):
            below += zip(sign * w[x == 1], sign * ends[x == 1], strict=True)
            below += zip(sign * w - trades, sign * previous, strict=True)
            below += zip(sign * w - sizes, 0 * previous, strict=True)
        for row, (least, most) in options.get("exposures", {}).values():
            if least == most:
                equal += [(row @ w, most)]
            else:
                below += [(row @ w, most), (-1.0 * row @ w, 99 if least is None else -least)]
        rows, ends = map(np.array, zip(*equal, *below, strict=True))
        return rows, ends, len(equal), options.get("costs", 0 * previous) @ trades - vector @ w

    def excess(self, w):
        """By how much weights break the mandate."""
        rows, ends, equalities, _ = self._program((w != 0).astype(int), self.mu)
        trades = abs(w - self.options.get("previous", 0))
        gaps = rows @ np.concatenate([w, trades, abs(w)]) - ends
        return max(gaps.max(), abs(gaps[:equalities]).max())


def _least(matrix, linear, rows, ends, equalities):
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    hessian = sparse.csc_matrix(np.triu(np.pad(matrix, (0, len(linear) - len(matrix)))))
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(ends) - equalities)]
    found = clarabel.DefaultSolver(
        hessian, linear, sparse.csc_matrix(rows), ends, cones, settings
    ).solve()
    if "PrimalInfeasible" in str(found.status):
        return math.inf
    if "Solved" not in str(found.status):  # it can stall on a program that has no point
        sides = rows[equalities:], ends[equalities:], rows[:equalities], ends[:equalities]
        if linprog(0 * linear, *sides, bounds=(None, None)).status == 2:
            return math.inf
    assert "Solved" in str(found.status), found.status
    return found.obj_val
