"""One rotation on the noise model of a real machine."""

import numpy as np
import pennylane as qp
from harness import heading, row
from support import dense_monomials, polynomial_values, strings

import qchoose as qc

SHOTS = 4000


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
