"""Gate counts from real decompositions into CNOTs and single-qubit gates."""

import numpy as np
from harness import heading, row
from support import cnot_cost, dense_monomials, index_of, polynomial_values, state_after, strings

import qchoose as qc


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
    adders = qc.ArithmeticOracle(coeffs, monomials, 0, keys, values, range(22, 41))
    row("`ArithmeticOracle`", "", "", cnot_cost([adders])[0])


def dicke_depth():
    """DickeState: CNOT depth with all-to-all coupling, and the number of CNOTs in brackets."""
    sizes = (16, 32, 64, 128)
    heading("k", "method", *(f"n = {n}" for n in sizes))
    for k in (2, 4, 8):
        for method in ("linear", "short-depth"):
            costs = [cnot_cost([qc.DickeState(k, range(n), method)]) for n in sizes]
            row(k, method, *(f"{depth:,} ({count:,})" for count, depth in costs))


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
