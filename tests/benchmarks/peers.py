"""Other ways to solve the same problems. Each returns a 0/1 vector."""

import warnings

import numba
import numpy as np
from support import true_values

import qchoose as qc
from qchoose.relaxations.perspective.diagonal import spare_diagonal


def grover_optimizer(problem, seed):
    """Qiskit's adaptive search. Of the optimisation levels 0 to 2, it is fastest at 2."""
    from qiskit.transpiler import generate_preset_pass_manager
    from qiskit_aer import AerSimulator
    from qiskit_aer.primitives import SamplerV2
    from qiskit_optimization import QuadraticProgram
    from qiskit_optimization.algorithms import GroverOptimizer
    from qiskit_optimization.utils import algorithm_globals

    program = QuadraticProgram()
    program.binary_var_list(problem.n)
    program.minimize(linear=-problem.mu, quadratic=problem.sigma / 2)
    program.linear_constraint(np.ones(problem.n), "==", problem.k)
    algorithm_globals.random_seed = seed
    optimizer = GroverOptimizer(
        num_value_qubits=10,
        num_iterations=8,
        penalty=15,
        sampler=SamplerV2(seed=seed),
        pass_manager=generate_preset_pass_manager(2, AerSimulator()),
    )
    with warnings.catch_warnings(action="ignore"):
        return optimizer.solve(program).x.round().astype(int)


def scip(problem, seconds=None, by_edges=False):
    """SCIP's best choice, on data scaled so that its tolerances do not matter.

    A covariance becomes Σ − diag(d) = FᵀF with our diagonal, a square for each factor, and d in the
    linear term. A graph is made convex on the choices of k by its least eigenvalue there; or, with
    ``by_edges``, gets a variable for each edge.
    """
    from pyscipopt import Model, quicksum

    scale, items = (-100 if problem.maximize else 100) / abs(problem.sigma).max(), range(problem.n)
    model = Model()
    model.hideOutput()
    x = [model.addVar(vtype="B") for _ in items]
    model.addCons(quicksum(x) == problem.k)
    for _, members, low, high in problem.formulation.constraints.groups:
        model.addCons(low <= (quicksum(x[i] for i in members) <= high))
    for _, weights, _, most in problem.formulation.constraints.limits:
        model.addCons(quicksum(weights[i] * x[i] for i in items) <= most)
    terms = _edge_terms if by_edges else _eigen_terms if problem.maximize else _factor_terms
    gains = (scale * problem.mu).tolist()
    quadratic = terms(model, x, scale * problem.sigma, problem.k)
    model.setObjective(quicksum(quadratic) - quicksum(gains[i] * x[i] for i in items))
    model.setParams({"nlp/disable": True} | ({"limits/time": seconds} if seconds else {}))
    model.optimize()
    return np.array([round(model.getVal(variable)) for variable in x])


def scip_risk_parity(problem, seconds):
    """Eq. 2 as a convex program: 2n·Σ(aᵢ − ā)², with McCormick's rows for aᵢ = xᵢ(Σx)ᵢ."""
    from pyscipopt import Model, quicksum

    unit, n, k = 10 / abs(problem.sigma).max(), problem.n, problem.k
    sigma, model = unit * problem.sigma, Model()
    model.hideOutput()
    x, mean = [model.addVar(vtype="B") for _ in range(n)], model.addVar(lb=None)
    risks, squares = [model.addVar(lb=None) for _ in x], [model.addVar() for _ in x]
    model.addCons(quicksum(x) == k)
    model.addCons(quicksum(risks) == n * mean)
    for i, row in enumerate(sigma.tolist()):
        others, rest = (
            np.sort(np.delete(row, i)),
            quicksum(row[j] * x[j] for j in range(n) if j != i),
        )
        model.addCons(risks[i] >= (row[i] + others[: k - 1].sum()) * x[i])
        model.addCons(risks[i] <= (row[i] + others[n - k :].sum()) * x[i])
        model.addCons(risks[i] >= row[i] * x[i] + rest - others[n - k - 1 :].sum() * (1 - x[i]))
        model.addCons(risks[i] <= row[i] * x[i] + rest - others[:k].sum() * (1 - x[i]))
        deviation = model.addVar(lb=None)
        model.addCons(deviation == risks[i] - mean)
        model.addCons(deviation * deviation <= squares[i])
    gain = quicksum(unit * own * bit for own, bit in zip(problem.mu.tolist(), x, strict=True))
    model.setObjective(2 * n * quicksum(squares) + unit * problem.tradeoff * (n * mean / 2 - gain))
    model.setParams({"nlp/disable": True, "limits/time": seconds})
    model.optimize()
    return np.array([round(model.getVal(variable)) for variable in x])


def _half_squares(model, x, factors):
    from pyscipopt import quicksum

    for loadings in factors.tolist():
        factor, square = model.addVar(lb=None), model.addVar()
        model.addCons(factor == quicksum(a * x[j] for j, a in enumerate(loadings) if a))
        model.addCons(factor * factor <= square)
        yield square / 2


def _factor_terms(model, x, matrix, k):
    spare = 0.999 * spare_diagonal(matrix, np.ones(len(x)), lambda: None)
    yield from _half_squares(model, x, np.linalg.cholesky(matrix - np.diag(spare)).T)
    yield from (own / 2 * bit for own, bit in zip(spare.tolist(), x, strict=True))


def _eigen_terms(model, x, matrix, k):
    """Up to a constant."""
    n = len(x)
    centring = np.eye(n) - 1 / n
    least = 1.0001 * np.linalg.eigvalsh(centring @ matrix @ centring)[0]
    values, vectors = np.linalg.eigh(centring @ (matrix - least * np.eye(n)) @ centring)
    yield from _half_squares(model, x, (vectors * np.sqrt(values.clip(0))).T[values > 1e-8])
    slopes = matrix.sum(axis=1) * k / n
    yield from (own * bit for own, bit in zip(slopes.tolist(), x, strict=True))


def _edge_terms(model, x, matrix, k):
    """A held node has at most k − 1 edges, which tightens the model much on dense graphs."""
    from pyscipopt import quicksum

    edges_at = [[] for _ in x]
    for i, j in np.argwhere(np.triu(matrix)).tolist():
        edge = model.addVar(ub=1)
        for end in (i, j):
            model.addCons(edge <= x[end])
            edges_at[end].append(edge)
        yield float(matrix[i, j]) * edge
    for node, edges in zip(x, edges_at, strict=True):
        model.addCons(quicksum(edges) <= (k - 1) * node)


def scip_weights(problem, seconds):
    """SCIP's best choice for a plain range of weights, and whether it finished.

    It gets the perspective model with our diagonal: Σ − diag(d) = FᵀF, a square for each factor,
    and wᵢ² ≤ uᵢxᵢ.
    """
    from pyscipopt import Model, quicksum

    scale, items = 100 / max(abs(problem.matrix).max(), abs(problem.vector).max()), range(problem.n)
    (low, high), matrix = problem.mandate.plain_range, scale * problem.matrix
    spare = 0.999 * spare_diagonal(matrix, np.ones(problem.n), lambda: None)
    model = Model()
    model.hideOutput()
    x, w = [model.addVar(vtype="B") for _ in items], [model.addVar(ub=high) for _ in items]
    own, shared = ([model.addVar() for _ in items] for _ in range(2))
    for i, loadings in enumerate(np.linalg.cholesky(matrix - np.diag(spare)).T.tolist()):
        factor = model.addVar(lb=None)
        model.addCons(factor == quicksum(a * w[j] for j, a in enumerate(loadings) if a))
        model.addCons(factor * factor <= shared[i])
        model.addCons(w[i] * w[i] <= own[i] * x[i])
        model.addCons(w[i] >= low * x[i])
        model.addCons(w[i] <= high * x[i])
    model.addCons(quicksum(x) == problem.k)
    model.addCons(quicksum(w) == 1)
    gains = (scale * problem.vector).tolist()
    model.setObjective(
        quicksum((shared[i] + float(spare[i]) * own[i]) / 2 - gains[i] * w[i] for i in items)
    )
    model.setParams({"limits/time": seconds, "nlp/disable": True})
    model.optimize()
    chosen = np.array([round(model.getVal(bit)) for bit in x]) if model.getNSols() else None
    return chosen, model.getStatus() == "optimal"


def skfolio_weights(market, k, risk_aversion, least, seconds):
    """skfolio's choice of at most k, on synthetic returns that have the market's exact moments."""
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    n = len(market.mu)
    noise = np.random.default_rng(0).normal(size=(2 * n, n))
    white = np.linalg.qr(noise - noise.mean(axis=0))[0] * (2 * n - 1) ** 0.5
    model = MeanRisk(
        ObjectiveFunction.MAXIMIZE_UTILITY,
        risk_aversion=risk_aversion / 2,
        cardinality=k,
        threshold_long=least,
        solver="SCIP",
        solver_params={"scip_params": {"limits/time": seconds}},
        scale_objective=1e3,
        raise_on_failure=False,
    )
    with warnings.catch_warnings(action="ignore"):
        weights = model.fit(market.mu + white @ np.linalg.cholesky(market.sigma).T).weights_
    return None if weights is None else (weights > least / 2).astype(int)


def tabu(problem, seed, milliseconds=1000):
    """D-Wave's tabu search on the QUBO with a penalty. It is given its best of four strengths."""
    import dimod
    from dwave.samplers import TabuSampler

    sign, n = -1 if problem.maximize else 1, problem.n
    matrix = sign * (problem.sigma / 2 - np.diag(problem.mu))
    flip = problem.k * abs(matrix).max()
    found = []
    for strength in (0.03, 0.1, 0.3, 2):
        model = dimod.BQM(matrix / flip, "BINARY")
        model += dimod.generators.combinations(n, problem.k, strength=strength)
        sample = TabuSampler().sample(model, seed=seed, timeout=milliseconds // 4).first.sample
        found.append(np.array([sample[item] for item in range(n)], dtype=int))
    feasible = [x for x in found if x.sum() == problem.k]
    return min(feasible, key=lambda x: sign * problem.objective(x))


def repeated_descent(problem, seed, starts):
    """The best of many swap descents. A quadratic's swaps are valued in closed form."""
    if isinstance(problem, qc.RiskParityProblem):
        return min(
            (_parity_descent(problem, [seed, s]) for s in range(starts)), key=problem.objective
        )
    sign, rng = -1 if problem.maximize else 1, np.random.default_rng(seed)
    pairs = sign * (problem.sigma + problem.sigma.T) / 2
    linear = np.diagonal(pairs) / 2 - sign * problem.mu
    np.fill_diagonal(pairs, 0)
    ends = []
    for _ in range(starts):
        x = rng.permutation(np.arange(problem.n) < problem.k)
        while True:
            costs, held, rest = linear + pairs @ x, np.flatnonzero(x), np.flatnonzero(~x)
            changes = costs[rest] - costs[held, None] - pairs[np.ix_(held, rest)]
            out, into = np.unravel_index(changes.argmin(), changes.shape)
            if changes[out, into] > -1e-14:
                break
            x[held[out]], x[rest[into]] = False, True
        ends.append(x.astype(int))
    return min(ends, key=lambda x: sign * problem.objective(x))


def _parity_descent(problem, seed):
    k, p = problem.k, problem.k if problem.pairs == "held" else problem.n
    held = np.random.default_rng(seed).choice(problem.n, k, replace=False)
    while True:
        rest = np.setdiff1d(np.arange(problem.n), held)
        sets = np.tile(held, (k * len(rest) + 1, 1))
        sets[np.arange(1, len(sets)), np.repeat(range(k), len(rest))] = np.tile(rest, k)
        risks = problem.sigma[sets[:, :, None], sets[:, None]].sum(axis=2)
        variance = risks.sum(axis=1)
        values = 2 * p * (risks**2).sum(axis=1) - 2 * variance**2
        best = (values + problem.tradeoff * (variance / 2 - problem.mu[sets].sum(axis=1))).argmin()
        if best == 0:
            return np.isin(np.arange(problem.n), held).astype(int)
        held = sets[best]


def bare_enumeration(problem):
    """One compiled pass over all sets on one core, with running sums and no pruning."""
    sigma = np.array(problem.sigma)
    x = np.zeros(problem.n, dtype=int)
    x[_best_subset(np.diagonal(sigma) / 2 - problem.mu, (sigma + sigma.T) / 2, problem.k)] = 1
    return x


@numba.njit
def _best_subset(linear, pairs, k):
    n = len(linear)
    gain, value, pick = np.zeros((k, n)), np.zeros(k), np.full(k, -1)
    gain[0] = linear
    least, best, depth = np.inf, pick.copy(), 0
    while depth >= 0:
        pick[depth] += 1
        item = pick[depth]
        if item > n - (k - depth):
            depth -= 1
            continue
        base, later = value[depth] + gain[depth, item], range(np.uint64(item + 1), np.uint64(n))
        if depth == k - 2:
            for u in later:
                total = base + gain[depth, u] + pairs[item, u]
                if total < least:
                    least, best[:], best[k - 1] = total, pick, u
        else:
            for u in later:
                gain[depth + 1, u] = gain[depth, u] + pairs[item, u]
            depth += 1
            value[depth], pick[depth] = base, item
    return best


def swap_descent(problem, seed):
    """Take the best single swap from one random start until none helps. Also counts evaluations."""
    x = np.random.default_rng(seed).permutation(np.arange(problem.n) < problem.k).astype(int)
    unit, evaluations = np.eye(problem.n, dtype=int), 0
    while True:
        moves = [unit[j] - unit[i] for i in np.flatnonzero(x) for j in np.flatnonzero(1 - x)]
        points = x + np.array([0 * x, *moves])
        best = true_values(problem, points).argmin()
        evaluations += len(points)
        if best == 0:
            return x, evaluations
        x = points[best]
