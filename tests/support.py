"""Instances and independent references that tests and benchmarks share."""

import itertools
import json
import math
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pennylane as qp
from real_data import data_file, data_rows

import qchoose as qc

ROOT = Path(__file__).resolve().parents[1]

CNOT_AND_ROTATIONS = {"CNOT", "RX", "RY", "RZ", "GlobalPhase"}


def idle_device(problem, start):
    """An inner solver that stands for a device that does nothing."""
    return start


def strings(n, k=None):
    """All strings of weight k, or of any weight, as rows."""
    if k is None:
        return np.array(list(itertools.product((0, 1), repeat=n)))
    rows = np.zeros((math.comb(n, k), n), dtype=int)
    for row, chosen in zip(rows, itertools.combinations(range(n), k), strict=True):
        row[list(chosen)] = 1
    return rows


def index_of(bits):
    return np.asarray(bits) @ (1 << np.arange(np.shape(bits)[-1]))[::-1]


def quadratic_values(sigma, mu, rows):
    return ((rows @ sigma) * rows).sum(axis=1) / 2 - rows @ mu


def polynomial_values(coeffs, monomials, rows):
    terms = (c * rows[:, list(m)].prod(axis=1) for c, m in zip(coeffs, monomials, strict=True))
    return sum(terms, np.zeros(len(rows)))


def risk_parity_values(problem, rows):
    """Eq. 2 as printed, as a sum over pairs."""
    risks = rows * (rows @ problem.sigma)
    total = np.zeros(len(rows))
    for i in range(problem.n):
        counted = rows * rows[:, [i]] if problem.pairs == "held" else 1
        total += (counted * (risks - risks[:, [i]]) ** 2).sum(axis=1)
    return total + problem.tradeoff * quadratic_values(problem.sigma, problem.mu, rows)


def true_values(problem, rows):
    if isinstance(problem, qc.RiskParityProblem):
        return risk_parity_values(problem, rows)
    if isinstance(problem, qc.PolynomialProblem):
        return polynomial_values(problem.terms.values(), problem.terms, rows)
    return quadratic_values(problem.sigma, problem.mu, rows) + problem.offset


def optimum(problem, rows=None):
    """The best objective by plain enumeration, of ``rows`` if the problem has constraints."""
    values = true_values(problem, strings(problem.n, problem.k) if rows is None else rows)
    return values.max() if problem.maximize else values.min()


def reaches(result, best):
    return math.isclose(result.objective, best, rel_tol=1e-9, abs_tol=1e-300)


def dense_monomials(n, degree):
    return [m for d in range(degree + 1) for m in itertools.combinations(range(n), d)]


def dicke_vector(n, k):
    vector = np.zeros(2**n)
    vector[index_of(strings(n, k))] = math.comb(n, k) ** -0.5
    return vector


def state_after(ops, wires):
    tape = qp.tape.QuantumScript(ops, [qp.state()])
    return qp.execute([tape], qp.device("lightning.qubit", wires=wires))[0]


def decomposed(ops, gate_set=CNOT_AND_ROTATIONS):
    (tape,), _ = qp.decompose(qp.tape.QuantumScript(ops), gate_set=gate_set)
    return tape.operations


def cnot_cost(ops):
    """The number of CNOTs and their depth, in a gate set of CNOTs and rotations."""
    layer, count = {}, 0
    for gate in decomposed(
        ops, {*CNOT_AND_ROTATIONS, "Hadamard", "PauliX", "PauliZ", "PhaseShift"}
    ):
        if gate.name == "CNOT":
            layer.update(dict.fromkeys(gate.wires, 1 + max(layer.get(w, 0) for w in gate.wires)))
            count += 1
    return count, max(layer.values(), default=0)


def random_quadratic(seed, n, k, **options):
    rng = np.random.default_rng(seed)
    return qc.QuadraticProblem(rng.normal(size=(n, n)), rng.normal(size=n), k, **options)


def gaussian_quadratic(seed, n):
    """Half of n, with standard normal fields and couplings."""
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(n, n))
    return qc.QuadraticProblem((matrix + matrix.T) / 2**0.5, rng.normal(size=n), n // 2)


def integer_quadratic(seed, n=8, k=3):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.integers(-3, 4, size=(n, n)), 1)
    return qc.QuadraticProblem(upper + upper.T, rng.integers(-3, 4, size=n), k)


def synthetic_market(seed, n):
    """A synthetic covariance with three factors, in annual units, and its means."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal([0.15, 0, 0], 0.07, size=(n, 3))
    return loadings @ loadings.T + np.diag(rng.uniform(0.01, 0.08, n)), rng.normal(0.08, 0.06, n)


@cache
def orlib(number):
    return qc.read_orlib(data_file(f"orlib/port{number}.txt"))


def known_optima(model):
    rows = data_rows("optima.json")
    return [row for row in rows if row["model"] == model]


def known_problem(row):
    market = qc.read_orlib(data_file(row["file"]))
    if row["model"] == "quadratic":
        return qc.QuadraticProblem(market.sigma, market.mu, row["k"])
    return qc.RiskParityProblem(market.sigma, market.mu, row["k"], row["tradeoff"], row["pairs"])


def large_rows(*models):
    rows = data_rows("large.json")
    return [row for row in rows if row["model"] in models]


def row_name(row):
    return f"{Path(row['file']).stem}, {row['model']}, k = {row['k']}"


def large_problem(row):
    if row["model"] == "densest-subgraph":
        edges = np.loadtxt(data_file(row["file"]), dtype=int, skiprows=int("mdplib" in row["file"]))
        return qc.densest_subgraph(edges.tolist(), row["k"])
    if row["model"] == "minimum-variance":
        market = qc.read_orlib(data_file(row["file"]))
        return qc.QuadraticProblem(market.sigma, 0 * market.mu, row["k"])
    return known_problem(row)


def shortfall(problem, objective, row):
    """How far an objective is from the row's value, as a share of it; negative if it is better."""
    sign = -1 if problem.maximize else 1
    return sign * (objective - row["objective"]) / abs(row["objective"])


def sector_problem(market, k):
    """Real Σ and μ, with at most two of each synthetic sector and a budget on synthetic prices."""
    rng, n = np.random.default_rng(0), len(market.mu)
    sectors, prices = rng.integers(8, size=n), rng.uniform(10, 200, n).round(2)
    groups = {f"sector {s}": (sectors == s, (None, 2)) for s in range(8)}
    limits = {"budget": (prices, (None, 70.0 * k))}
    return qc.QuadraticProblem(market.sigma, market.mu, k, groups=groups, limits=limits)


def real_subset(rng, n):
    """Weekly Σ and μ of n random assets from one of the five OR-Library sets."""
    market = orlib(int(rng.integers(1, 6)))
    chosen = rng.choice(len(market.mu), n, replace=False)
    return market.sigma[np.ix_(chosen, chosen)], market.mu[chosen]


def real_quadratic(seed, sizes=(12, 24)):
    rng = np.random.default_rng(seed)
    sigma, mu = real_subset(rng, int(rng.integers(sizes[0], sizes[1] + 1)))
    return qc.QuadraticProblem(sigma * 10 ** rng.uniform(-0.5, 1), mu, int(rng.integers(3, 7)))


def real_risk_parity(seed):
    """n = 12–24, k = 3–6, both pairs, weekly and annual units, λ from 0.001 to 10."""
    rng = np.random.default_rng(seed)
    sigma, mu = real_subset(rng, int(rng.integers(12, 25)))
    periods, pairs = (1, 52)[seed // 2 % 2], ("all", "held")[seed % 2]
    k, tradeoff = int(rng.integers(3, 7)), 10 ** rng.uniform(-3, 1)
    return qc.RiskParityProblem(sigma * periods, mu * periods, k, tradeoff, pairs)


def price_window(seed):
    """Three years of US stock prices: n = 12–20, k = 3–6, held pairs, λ from 0.0001 to 0.01."""
    rng, prices = (
        np.random.default_rng(seed),
        pd.read_csv(data_file("stock_prices.csv"), index_col=0),
    )
    first = rng.integers(len(prices) - 4000, len(prices) - 750)
    window = prices.iloc[first : first + 750].dropna(axis=1)
    chosen = rng.permutation(window.columns)[: rng.integers(12, 21)]
    market = qc.read_prices(window[chosen].set_axis(pd.to_datetime(window.index)))
    k, tradeoff = int(rng.integers(3, 7)), 10 ** rng.uniform(-4, -2)
    return qc.RiskParityProblem(market.sigma, market.mu, k, tradeoff, "held")


def failing_device(error, after):
    device = qp.device("qchoose.subspace", seed=0)
    execute, calls = device.execute, iter(range(after))

    def flaky(*args, **kwargs):
        if next(calls, None) is None:
            raise error
        return execute(*args, **kwargs)

    device.execute = flaky
    return device


def hardware_subset(seed, n):
    """Half of n random assets from port3 to port5."""
    rng, market = np.random.default_rng(seed), orlib(3 + seed % 3)
    chosen = rng.choice(len(market.mu), n, replace=False)
    return qc.QuadraticProblem(market.sigma[np.ix_(chosen, chosen)], market.mu[chosen], n // 2)


class Trajectories(qp.devices.Device):
    """After each CNOT, one of the 15 Pauli errors with the chance ``error``; then readout errors.

    Shots share a state in small groups, which leaves every mean as it is and takes far less time.
    """

    name = "vendor.qpu"

    def __init__(self, error=0.003, readout=0.01, seed=0, group=20, wires=None):
        super().__init__(wires=wires)
        self.error, self.readout, self.group = error, readout, group
        self.rng, self.sent = np.random.default_rng(seed), []

    def preprocess_transforms(self, execution_config=None):
        return qp.CompilePipeline()

    def execute(self, circuits, execution_config=None):
        (tape,) = circuits
        gates = [
            g for op in tape.operations for g in ([op] if op.has_matrix else op.decomposition())
        ]
        wires, total = tape.measurements[0].wires, tape.shots.total_shots
        self.sent.append(sum(gate.name == "CNOT" for gate in gates))
        device = qp.device("lightning.qubit", wires=wires, seed=self.rng.integers(2**31))
        groups = [min(self.group, total - first) for first in range(0, total, self.group)]
        tapes = [
            qp.tape.QuantumScript(list(self._with_errors(gates)), [qp.sample(wires=wires)], shots)
            for shots in groups
        ]
        bits = np.vstack(device.execute(tapes))
        return (counts_of(bits ^ (self.rng.random(bits.shape) < self.readout)),)

    def _with_errors(self, gates):
        for gate in gates:
            yield gate
            if gate.name == "CNOT" and self.rng.random() < self.error:
                for pauli, wire in zip(
                    divmod(self.rng.integers(1, 16), 4), gate.wires, strict=True
                ):
                    yield (qp.I, qp.X, qp.Y, qp.Z)[pauli](wire)


class Coins(qp.devices.Device):
    """Whatever the circuit, each bit is 1 with the chance ``heads``."""

    name = "vendor.qpu"

    def __init__(self, heads=0.5, seed=0):
        super().__init__()
        self.heads, self.rng = heads, np.random.default_rng(seed)

    def preprocess_transforms(self, execution_config=None):
        return qp.CompilePipeline()

    def execute(self, circuits, execution_config=None):
        shape = circuits[0].shots.total_shots, len(circuits[0].measurements[0].wires)
        return (counts_of(self.rng.random(shape) < self.heads),)


def counts_of(bits):
    return dict(Counter("".join(map(str, row)) for row in bits.astype(int).tolist()))


def weighted_rows():
    return json.loads(data_file("weighted.json").read_text())


def weighted_problem(row):
    """A row of weighted.json."""
    kind = row["model"].removeprefix("portfolio-")
    if kind == "sparse-regression":
        return qc.sparse_regression(*diabetes(), row["k"])
    market = qc.read_orlib(data_file(row["file"]))
    n, held = len(market.mu), dict.fromkeys(range(10), 0.1)
    mandates = {
        "cap": {"weights": (0.05, 0.15)},
        "sectors": {"exposures": {f"sector {s}": (range(s, n, 4), (0.2, 0.3)) for s in range(4)}},
        "turnover": {"previous": held, "turnover": 0.8},
        "costs": {"previous": held, "costs": 0.002},
    }
    options = {"weights": (0.01, 1)} | mandates.get(kind, {})
    mu = market.mu * (kind != "minimum-variance")
    return qc.portfolio((market.sigma, mu), row["k"], row["risk_aversion"], **options)


def diabetes():
    """scikit-learn's data with squares and products: 64 columns. The second column is binary."""
    from sklearn.datasets import load_diabetes

    table, target = load_diabetes(return_X_y=True)
    pairs = [(i, i) for i in range(10) if i != 1] + list(itertools.combinations(range(10), 2))
    return np.column_stack([table, *(table[:, i] * table[:, j] for i, j in pairs)]), target


def whole_gates(ops):
    """The gates of our templates, before the CNOT form breaks down their Toffolis and the like."""
    gates = []
    for op in ops:
        counted = op.counted_gates(whole=True) if hasattr(op, "counted_gates") else None
        gates += [op] if counted is None else whole_gates(g for g, n in counted for _ in range(n))
    return gates
