"""Searches and the shallow sampler under noise."""

import warnings

import numpy as np
import pennylane as qp
from harness import heading, row
from support import (
    Trajectories,
    dense_monomials,
    hardware_subset,
    orlib,
    polynomial_values,
    quadratic_values,
    random_quadratic,
    reaches,
    strings,
)

import qchoose as qc

SHOTS = 4000
INSTANCES, SEEDS = 30, 5


def noisy_rotation():
    """The share of shots that are the optimum on Qiskit's FakeMarrakesh, at the best threshold,
    for a synthetic linear objective. Each circuit is transpiled at level 3."""
    from qiskit import QuantumCircuit, transpile
    from qiskit_aer import AerSimulator
    from qiskit_ibm_runtime.fake_provider import FakeMarrakesh

    backend = FakeMarrakesh()
    simulator = AerSimulator.from_backend(backend)
    heading("n, k", "circuit", "two-qubit gates", "optimum, no noise", "optimum, noisy")
    for coeffs, k, m in (([0, 1, 2, 2], 2, 3), ([0, 1, 2, 2, 2, 2], 2, 3)):
        n = len(coeffs)
        monomials, rows = dense_monomials(n, 1)[1:], strings(n, k)
        best = "".join(map(str, rows[polynomial_values(coeffs, monomials, rows).argmin()]))[::-1]
        oracle = qc.DictionaryOracle(coeffs, monomials, 2, range(n), range(n, n + m))
        state = qc.DickeState(k, range(n))
        for name, op in (
            ("no rotation", state),
            ("general reflection", qc.GroverSearch(state, oracle, 1)),
            ("as the solvers run it", qc.GroverSearch(state, oracle, 1, subspace=True)),
        ):
            tape = qp.tape.QuantumScript([op], [qp.sample(wires=range(n))])
            text = qp.to_openqasm(tape, wires=qp.wires.Wires(range(n + m)), measure_all=False)
            circuit = QuantumCircuit.from_qasm_str(text)
            routed = transpile(circuit, backend, optimization_level=3, seed_transpiler=0)
            jobs = (AerSimulator(), transpile(circuit, AerSimulator())), (simulator, routed)
            counts = (
                s.run(c, shots=SHOTS, seed_simulator=0).result().get_counts() for s, c in jobs
            )
            shares = np.array([own.get(best, 0) for own in counts]) / SHOTS
            row(f"{n}, {k}", name, routed.count_ops()["cz"], *(f"{s:.1%}" for s in shares))


def sampler():
    """The chance of the optimum a shot for default QAOA, as the mean over 30 instances of 1,000
    shots, with a Pauli error after 0.3% of the CNOTs and 1% readout error. The portfolios are
    random subsets of port3 to port5, and the Gaussian costs are synthetic. A descent takes the best
    swap from a random choice until none helps."""
    warnings.filterwarnings("ignore", "vendor.qpu is not known")
    heading(
        *("costs", "n, k", "CNOTs", "no noise", "with noise", "coin flips", "tilted coins"),
        *("a swap descent", "beats noise"),
    )
    sizes = [(8, 4), (12, 6), (16, 8), (20, 10)]
    cases = [("portfolio", *size) for size in (*sizes, (12, 3), (12, 9))] + [("Gaussian", 12, 6)]
    for costs, n, k in cases:
        chances, passes = [], 0
        for seed in range(INSTANCES):
            problem = random_quadratic(seed, n, k)
            if costs == "portfolio":
                half = hardware_subset(seed, n)
                problem = qc.QuadraticProblem(half.sigma, half.mu, k)
            device = Trajectories(seed=seed, group=100)
            clean, noisy = (
                qc.solve(problem, qc.QAOA(), device=own, seed=seed).control
                for own in ("lightning.qubit", device)
            )
            samples = clean.device, noisy.device, noisy.coin_flips, noisy.tilted_coins
            samples += (swap_descents(problem, np.random.default_rng(seed)),)
            best = qc.solve(problem, qc.Exhaustive()).objective
            chances.append([np.isclose(own, best, 1e-12, 0).mean() for own in samples])
            passes += noisy.beats_noise
        means = [f"{100 * mean:.2g}%" if mean < 0.995 else "100%" for mean in np.mean(chances, 0)]
        row(costs, f"{n}, {k}", device.sent[0], *means, f"{passes} of {INSTANCES}")


def swap_descents(problem, rng, count=20):
    values = []
    for _ in range(count):
        x = rng.permutation(np.arange(problem.n) < problem.k).astype(int)
        while True:
            moves = np.eye(problem.n, dtype=int)
            near = (x + moves[x == 0][:, None] - moves[x == 1]).reshape(-1, problem.n)
            costs = quadratic_values(problem.sigma, problem.mu, np.vstack([x, near]))
            if not costs.argmin():
                break
            x = near[costs.argmin() - 1]
        values.append(costs[0])
    return np.array(values)


def fake_ibm():
    """Default solve of 10 of port1's 31 assets through qiskit.remote, over 5 seeds. The last three
    columns are the mean shares of shots that reach the best choice of their job."""
    from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

    warnings.simplefilter("ignore")
    problem = qc.QuadraticProblem(orlib(1).sigma, orlib(1).mu, 10)
    best, results = qc.solve(problem, qc.Exhaustive()).objective, []
    for seed in range(SEEDS):
        options = {"backend": FakeGuadalupeV2(), "seed_transpiler": seed}
        options["simulator"] = {"seed_simulator": seed + 1}  # Qiskit ignores a seed of 0.
        results.append(qc.solve(problem, device="qiskit.remote", device_options=options, seed=seed))
    heading(
        *("error", "items", "jobs", "found by a subproblem", "beats noise"),
        *("device", "coin flips", "tilted coins"),
    )
    jobs = [result.circuits for result in results]
    found = sum(reaches(r, best) and "A subproblem found" in r.message for r in results)
    shares = np.mean([list(r.control.best_shares.values()) for r in results], axis=0)
    row(
        f"{results[0].gate_error:.2%}",
        results[0].decomposition.max_items,
        f"{min(jobs)} to {max(jobs)}",
        f"{found} of {SEEDS}",
        f"{sum(r.control.beats_noise for r in results)} of {SEEDS}",
        *(f"{share:.0%}" for share in shares),
    )
