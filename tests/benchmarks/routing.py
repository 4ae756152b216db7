"""What IBM's client is handed, on Qiskit's fake machines. Nothing is run."""

import contextlib
import math
import warnings
from unittest import mock

import pennylane as qp
from harness import heading, row
from qiskit_ibm_runtime import SamplerV2, fake_provider
from support import cnot_cost, random_quadratic

import qchoose as qc


def handed(send):
    """The two-qubit gates of the first job of ``send()``, and the chance that none errs."""
    with (
        mock.patch.object(SamplerV2, "run", autospec=True, side_effect=RuntimeError) as run,
        contextlib.suppress(RuntimeError),
        warnings.catch_warnings(action="ignore"),
    ):
        send()
    sampler, (circuit,) = run.call_args.args
    target = sampler.backend().target
    errors = [
        target[gate.name][tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)].error
        for gate in circuit.data
        if len(gate.qubits) == 2 and gate.name != "barrier"
    ]
    return len(errors), math.prod(1 - error for error in errors)


def placement():
    """The chance that no two-qubit gate of QAOA(layers=3) errs, on our line and on the one that
    Qiskit picks at its default level."""
    heading("machine", "items", "two-qubit gates", "our line", "Qiskit's")
    for machine in ("Torino", "Marrakesh", "Sherbrooke"):
        for items in (8, 16, 32, 56):
            _placement_row(machine, items)


def _placement_row(machine, items):
    problem, solver = random_quadratic(0, items, 4), qc.QAOA(layers=3, form="cnot")
    options = {"backend": getattr(fake_provider, f"Fake{machine}")(), "seed_transpiler": 0}

    @qp.qnode(qp.device("qiskit.remote", wires=items, **options), shots=1)
    def placed_by_qiskit():
        solver.circuit(problem)
        return qp.counts(wires=range(items))

    gates, ours = handed(
        lambda: qc.solve(problem, solver, device="qiskit.remote", device_options=options)
    )
    _, theirs = handed(placed_by_qiskit)
    row(machine, items, gates, f"{ours:.0%}", f"{theirs:.0%}")


def routing():
    """The factor by which routing on FakeMarrakesh multiplies the two-qubit gates of two rotations
    of a search, as estimate_resources has it and as Qiskit routes them."""
    heading("n, k", "value wires", "estimated", "routed")
    for n, k, width in ((4, 2, 4), (10, 4, 4), (10, 4, 8), (16, 4, 8), (28, 4, 8), (20, 4, 12)):
        _routing_row(n, k, width)


def _routing_row(n, k, width):
    problem, backend = random_quadratic(0, n, k), fake_provider.FakeMarrakesh()
    solver = qc.GAS(value_wires=width, max_circuits=1)
    devices = (
        {"device": "qchoose.subspace"},
        {"device": "qiskit.remote", "device_options": {"backend": backend}},
    )
    free, announced = (
        qc.estimate_resources(problem, solver, **own).two_qubit_gates for own in devices
    )
    code = qc.encode(problem, value_wires=width, form="cnot")
    search = qc.GroverSearch(code.prep(), code.oracle(0.0), 2, subspace=True)
    device = qp.device("qiskit.remote", wires=code.wires, backend=backend, seed_transpiler=0)
    tape = qp.tape.QuantumScript([search], [qp.counts(wires=code.key_wires)], shots=1)
    routed, _ = handed(lambda: qp.execute([tape], device))
    row(f"{n}, {k}", width, f"{announced / free:.1f}", f"{routed / cnot_cost([search])[0]:.1f}")
