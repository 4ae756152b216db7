"""Gate counts from real decompositions into CNOTs and single-qubit gates."""

from functools import partial

import circuit_peers
import numpy as np
from harness import heading, median_seconds, row
from relaxed import twin_visits
from support import (
    cnot_cost,
    decomposed,
    dense_monomials,
    index_of,
    orlib,
    polynomial_values,
    state_after,
    strings,
    synthetic_market,
)

import qchoose as qc
from qchoose.devices.workload import describe_seconds
from qchoose.templates.dicke_state import METHODS


def cnots():
    """A dense quadratic at n = 12, k = 4 with m = 10 value wires, and synthetic odd coefficients,
    so that no rotation drops out."""
    keys, values, monomials = range(12), range(12, 22), dense_monomials(12, 2)
    coeffs = 2 * np.random.default_rng(0).integers(-8, 8, len(monomials)) + 1
    heading("template", "`cnot` form", "its CNOT depth", "`textbook` form")
    for template, arguments in (
        (qc.QuantumDictionary, (coeffs, monomials, keys, values)),
        (qc.DictionaryOracle, (coeffs, monomials, 0, keys, values)),
        (qc.DickeState, (4, keys)),
        (qc.DickeDiffusion, (4, keys, [12])),
    ):
        cheap, textbook = (cnot_cost([template(*arguments, form=f)]) for f in ("cnot", "textbook"))
        row(f"`{template.__name__}`", *cheap, textbook[0])
    inside = (qc.DickeDiffusion(4, keys, form=f, subspace=True) for f in ("cnot", "textbook"))
    row("the same with `subspace=True`", *cnot_cost([next(inside)]), cnot_cost(list(inside))[0])
    print()
    heading("`ArithmeticOracle`", "CNOTs", "Toffolis")
    toffolis = {"Toffoli", "RelativeToffoli", "TemporaryAND"}
    for form in ("textbook", "lookup"):
        adders = qc.ArithmeticOracle(coeffs, monomials, 0, keys, values, range(22, 49), form=form)
        gates = decomposed([adders], {"CNOT", "X", "Z", "Adjoint(TemporaryAND)", *toffolis})
        row(f"`{form}`", cnot_cost([adders])[0], sum(gate.name in toffolis for gate in gates))


def _cell(cost):
    return "" if cost is None else f"{cost[0]:,} ({cost[1]:,})"


def many_controls():
    """The multi-controlled Z: CNOTs, and their depth in brackets."""
    heading("wires", "work wires", "`MultiControlledZ`", "Qiskit", "Qrisp")
    for wires in (12, 32):
        for work, clean in ((0, False), (1, False), (1, True), (2, False), (2, True)):
            method = "log-depth" if work == 2 else "linear"
            op = qc.MultiControlledZ(range(wires), range(50, 50 + work), clean=clean, method=method)
            name = f"{work} {'clean' if clean else 'dirty'}, {method}" if work else "none"
            # Without work wires, Qrisp's count doubles with each wire.
            qrisp = circuit_peers.qrisp_z(wires, work, clean) if work or wires < 16 else None
            costs = cnot_cost([op]), circuit_peers.qiskit_z(wires, work, clean), qrisp
            row(wires, name, *map(_cell, costs))


def squares():
    """CNOTs of one query at the default widths, from estimate_resources, for synthetic data."""
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(500, 10)), rng.uniform(1, 2, 500), rng.normal(size=500)
    heading("problem", "dictionary", "its qubits", "squares", "its qubits", "times fewer")
    for name, problem in (
        ("20 of 500 assets, 10 factors", qc.QuadraticProblem.from_factors(*factors, 20)),
        ("risk parity, 10 of 100", qc.RiskParityProblem(*synthetic_market(0, 100), 10)),
        ("risk parity, 5 of 30", qc.RiskParityProblem(*synthetic_market(0, 30), 5)),
    ):
        dense, own = (
            qc.estimate_resources(problem, qc.GAS(oracle=o)) for o in ("dictionary", "squares")
        )
        cnots = dense.oracle.cnots, own.oracle.cnots
        row(name, cnots[0], dense.qubits, cnots[1], own.qubits, cnots[0] / cnots[1])


def signal():
    """A dense quadratic at n = 12: qubits and CNOT depth of one query, and the signal's error."""
    keys, monomials = range(12), dense_monomials(12, 2)
    coeffs = np.ones(len(monomials))
    heading("bits", "dictionary: qubits", "depth", "signal: qubits", "depth", "error")
    for m in (2, 3, 4, 6):
        wide = qc.DictionaryOracle(coeffs, monomials, 0, keys, range(12, 12 + m))
        deep = qc.SignalOracle(coeffs, monomials, 0, keys, [12], m)
        row(m, 12 + m, cnot_cost([wide])[1], 13, cnot_cost([deep])[1], f"{deep.error:.0e}")


def dicke_depth():
    """DickeState: CNOTs, and their depth with all-to-all coupling in brackets."""
    heading("n, k", *(f"`{method}`" for method in METHODS), "Qrisp's shallowest")
    for n, k in ((12, 4), (32, 8), (64, 2), (128, 4)):
        costs = [cnot_cost([qc.DickeState(k, range(n), method)]) for method in METHODS]
        row(f"{n}, {k}", *map(_cell, [*costs, circuit_peers.qrisp_dicke(n, k)]))


def truncation():
    """DictionaryOracle with a truncated QFT at n = 8, k = 3, m = 10, for synthetic integers: the
    chance to measure the optimum after the best number of rotations."""
    n, k, m = 8, 3, 10
    monomials, rows = dense_monomials(n, 2), strings(n, k)
    coeffs = np.random.default_rng(0).integers(-80, 81, len(monomials))
    values = polynomial_values(coeffs, monomials, rows)
    threshold, rotations = np.sort(values)[1], qc.optimal_rotations(len(rows))
    assert abs(values - threshold).max() < 2 ** (m - 1)
    heading("`qft_order`", "CNOTs of the oracle", "chance of the optimum", "value wires back in 0")
    for order in (2, 3, 4, 5, 6, None):
        oracle = qc.DictionaryOracle(
            coeffs, monomials, threshold, range(n), range(n, n + m), qft_order=order
        )
        search = qc.GroverSearch(qc.DickeState(k, range(n)), oracle, rotations)
        probabilities = abs(state_after([search], n + m).reshape(2**n, 2**m)) ** 2
        found = probabilities[index_of(rows[values.argmin()])].sum()
        row(
            order or "exact",
            cnot_cost([oracle])[0],
            f"{found:.1%}",
            f"{probabilities[:, 0].sum():.1%}",
        )


def error_corrected():
    """A whole search with the lookup oracle at a gate error of 0.1%, beside a classical proof of
    the same optimum by Hybrid(inner=Exhaustive()) on this machine, once compiled."""
    heading(
        *("problem", "start", "logical qubits", "Toffolis", "physical qubits", "time"),
        *("the twin's visits", "classical proof"),
    )
    classical = qc.Hybrid(inner=qc.Exhaustive())
    for number, k, has_means in (
        (1, 5, True),
        (1, 10, True),
        (2, 10, True),
        (5, 10, True),
        (4, 10, False),
    ):
        problem = qc.QuadraticProblem(orlib(number).sigma, has_means * orlib(number).mu, k)
        proof = qc.solve(problem, classical, seed=0)
        assert proof.status == "proven"
        (seconds,) = median_seconds([partial(qc.solve, problem, classical, seed=0)], 3)
        for start in (None, "relaxation"):
            solver = qc.GAS(oracle="lookup", warm_start=start)
            counts, runtime = (
                qc.estimate_resources(problem, solver),
                qc.estimate_runtime(problem, solver),
            )
            row(
                f"{k} of port{number}'s {problem.n}" + ", minimum variance" * (not has_means),
                "relaxed" if start else "uniform",
                counts.qubits,
                counts.solve.toffolis,
                runtime.physical_qubits,
                describe_seconds(runtime.seconds),
                twin_visits(proof) if start else problem.size,
                f"{seconds:.2g} s",
            )
