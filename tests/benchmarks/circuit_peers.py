"""CNOT counts of Qiskit and Qrisp. Qrisp pins its own JAX, so it is used only if it is there."""

from importlib.util import find_spec

HAS_QRISP = find_spec("qrisp") is not None


def qiskit_cost(circuit):
    from qiskit import transpile

    plain = transpile(
        circuit, basis_gates=["cx", "u"], optimization_level=1, qubits_initially_zero=False
    )
    return plain.count_ops()["cx"], plain.depth(lambda gate: gate.operation.num_qubits == 2)


def qiskit_z(wires, work, is_clean):
    """The fewest CNOTs of Qiskit's multi-controlled X with at most that many work wires."""
    from qiskit import synthesis

    names = ["noaux_v24", "noaux_hp24", *["1_dirty_kg24", "2_dirty_kg24"][:work]]
    names += ["1_clean_kg24", "2_clean_kg24"][: work * is_clean]
    names = names[-1:] if work == 2 else names  # the form of logarithmic depth
    return min(qiskit_cost(getattr(synthesis, f"synth_mcx_{name}")(wires - 1)) for name in names)


def qrisp_z(wires, work, is_clean):
    if not HAS_QRISP or (work and not is_clean):
        return None
    import qrisp

    register = qrisp.QuantumVariable(wires)
    qrisp.mcx(register[:-1], register[-1], method="khattar" if work else "gray")
    return qiskit_cost(register.qs.to_qiskit())


def qrisp_dicke(n, k):
    if not HAS_QRISP:
        return None
    import qrisp

    costs = []
    for method in ("deterministic", "divide-and-conquer"):
        register = qrisp.QuantumVariable(n)
        qrisp.x(register[n - k :])
        qrisp.dicke_state(register, k, method=method)
        costs.append(qiskit_cost(register.qs.to_qiskit()))
    return min(costs, key=lambda cost: cost[1])
