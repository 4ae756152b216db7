import numpy as np
import pennylane as qp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import cnot_cost, dense_monomials, polynomial_values, state_after, strings

import qchoose as qc

FORMS = ["cnot", "textbook"]


@st.composite
def polynomials(draw, max_n=7, size=40):
    n = draw(st.integers(1, max_n))
    monomial = st.sets(st.integers(0, n - 1)).map(tuple)
    monomials = draw(st.lists(monomial, max_size=7))
    return n, [draw(st.integers(-size, size)) for _ in monomials], monomials


def on_all_keys(n, op):
    """The amplitudes by key and by the other wires, from a uniform key register."""
    state = state_after([*map(qp.Hadamard, range(n)), op], len(op.wires))
    return state.reshape(2**n, -1) * 2 ** (n / 2)


@given(polynomials(), st.integers(1, 5), st.sampled_from(FORMS))
def test_dictionary_truth_table(polynomial, m, form):
    n, coeffs, monomials = polynomial
    op = qc.QuantumDictionary(coeffs, monomials, range(n), range(n, n + m), form=form)
    values = polynomial_values(coeffs, monomials, strings(n)).astype(int)
    assert np.allclose(on_all_keys(n, op), np.eye(2**m)[values % 2**m])


@given(polynomials(max_n=4), st.integers(1, 3), st.sampled_from(FORMS))
def test_phase_encoding_of_real_coefficients(polynomial, m, form):
    n, coeffs, monomials = polynomial
    coeffs = 0.37 * np.array(coeffs)
    op = qc.PhaseEncoding(coeffs, monomials, range(n), range(n, n + m), form=form)
    turns = np.outer(polynomial_values(coeffs, monomials, strings(n)), np.arange(2**m)) / 2**m
    tape = qp.tape.QuantumScript([qp.Identity(op.wires), op])
    assert np.allclose(qp.matrix(tape, range(n + m)), np.diag(np.exp(2j * np.pi * turns).ravel()))


@pytest.mark.parametrize("form", [*FORMS, "kickback", "arithmetic"])
@given(polynomials(size=2), st.integers(-3, 3), st.integers(1, 4))
def test_oracle_signs_and_clean_value_wires(form, polynomial, threshold, m):
    n, coeffs, monomials = polynomial
    arguments = (coeffs, monomials, threshold, range(n), range(n, n + m))
    if form == "arithmetic":
        op = qc.ArithmeticOracle(*arguments, range(n + m, n + 3 * m - 1))
    else:
        op = qc.DictionaryOracle(*arguments, form=form)
    gaps = polynomial_values(coeffs, monomials, strings(n)) - threshold
    negative = gaps % 2**m >= 2 ** (m - 1)
    assert np.allclose(on_all_keys(n, op)[:, 0], np.where(negative, -1, 1))


def test_cnot_oracle_is_the_textbook_conjugation_on_any_input():
    monomials = dense_monomials(3, 3)
    coeffs = np.random.default_rng(0).normal(size=len(monomials))
    dictionary = qc.QuantumDictionary(
        [*coeffs, -0.4], [*monomials, ()], range(3), range(3, 6), form="textbook"
    )
    expected = qp.matrix(
        qp.tape.QuantumScript([dictionary, qp.Z(3), qp.adjoint(dictionary)]), range(6)
    )
    for form in FORMS:
        oracle = qc.DictionaryOracle(coeffs, monomials, 0.4, range(3), range(3, 6), form=form)
        assert np.allclose(qp.matrix(oracle, range(6)), expected)


@pytest.mark.parametrize("form", FORMS)
def test_huge_coefficients_are_reduced_exactly(form):
    op = qc.QuantumDictionary(
        [2**48 + 3, -(2**47) + 2], [(0,), (0, 1)], [0, 1], [2, 3, 4], form=form
    )
    assert np.allclose(on_all_keys(2, op), np.eye(8)[[0, 0, 3, 5]], atol=1e-13)


def test_zero_rotations_are_dropped():
    op = qc.PhaseEncoding([4, 0, 8], [(0,), (1,), (0, 1)], [0, 1], [2, 3, 4], form="textbook")
    assert len(op.decomposition()) == 1


def test_a_non_integer_value_spreads_as_the_fejer_kernel():
    op = qc.QuantumDictionary([2.5], [(0,)], [0], range(1, 5))
    gaps = 2.5 - np.arange(16)
    fejer = (np.sin(np.pi * gaps) / (16 * np.sin(np.pi * gaps / 16))) ** 2
    assert np.allclose(abs(on_all_keys(1, op)[1]) ** 2, fejer)


def test_dense_dictionary_meets_its_cnot_budget():
    monomials = dense_monomials(12, 2)
    coeffs = 2 * np.random.default_rng(0).integers(1, 200, len(monomials)) + 1
    op = qc.QuantumDictionary(coeffs, monomials, range(12), range(12, 22))
    assert cnot_cost([op])[0] <= 1200


@pytest.mark.parametrize("m", [1, 2, 3, 6])
def test_inverse_qft_is_the_inverse_dft(m):
    dft = np.fft.fft(np.eye(2**m), norm="ortho")
    for order in (None, m):
        assert np.allclose(qp.matrix(qc.InverseQFT(range(m), order), range(m)), dft)


def test_truncation_error_falls_with_the_order():
    signs = np.where(np.arange(64) < 29, -1, 1)
    errors = []
    for order in range(2, 8):
        weights, bits = 2 ** np.arange(6)[::-1], [(i,) for i in range(6)]
        op = qc.DictionaryOracle(weights, bits, 29, range(6), range(6, 13), qft_order=order)
        errors.append(1 - abs(on_all_keys(6, op)[:, 0] @ signs / 64) ** 2)
    assert (np.diff(errors) < 0).all()
    assert errors[0] > 0.1
    assert errors[-1] < 1e-12
