"""Other ways to solve the same problems. Each returns a 0/1 vector."""

import warnings

import numba
import numpy as np
from support import true_values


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


def scip(problem):
    """SCIP at its defaults, on data scaled so that its tolerances do not matter."""
    from pyscipopt import Model, quicksum

    scale, items = 1 / abs(problem.sigma).max(), range(problem.n)
    model = Model()
    model.hideOutput()
    x, risk = [model.addVar(vtype="B") for _ in items], model.addVar(lb=None)
    sigma, mu = (scale * problem.sigma).tolist(), (scale * problem.mu).tolist()
    model.addCons(quicksum(x) == problem.k)
    model.addCons(quicksum(sigma[i][j] / 2 * x[i] * x[j] for i in items for j in items) <= risk)
    model.setObjective(risk - quicksum(mu[i] * x[i] for i in items))
    model.optimize()
    return np.array([round(model.getVal(variable)) for variable in x])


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
