"""The swap network against its definition as matrix exponentials."""

import jax
import numpy as np
import pennylane as qp
import pytest
from scipy.linalg import expm
from support import cnot_cost, strings

import qchoose as qc
from qchoose.templates import costs


def arguments(n, layers, seed=0):
    rng = np.random.default_rng(seed)
    couplings = rng.normal(size=(n, n))
    return rng.normal(size=(layers, 3)), rng.normal(size=n), couplings + couplings.T


def by_definition(angles, fields, couplings):
    """The unitary on qubits that stay where they are, and the order in which they would end."""
    n = len(fields)

    def dense(op):
        return qp.matrix(op, wire_order=range(n))

    unitary, line = np.eye(2**n), list(range(n))
    for layer, (beta, gamma, delta) in enumerate(angles):
        unitary = expm(-1j * gamma * dense(qp.dot(fields, list(map(qp.Z, range(n)))))) @ unitary
        for place in range(layer % 2, n - 1, 2):
            i, j = line[place : place + 2]
            xx, yy, zz = (dense(pauli(i) @ pauli(j)) for pauli in (qp.X, qp.Y, qp.Z))
            exponent = beta * (xx + yy + zz) / 2 - delta * couplings[i, j] * zz
            unitary = np.exp(-0.25j * np.pi) * expm(1j * exponent) @ unitary
            line[place : place + 2] = j, i
    return unitary, line


@pytest.mark.parametrize("form", ["cnot", "xy"])
@pytest.mark.parametrize(("n", "layers"), [(1, 2), (2, 3), (4, 3), (5, 5)])
def test_the_unitary_is_the_one_that_the_docstring_gives(form, n, layers):
    op = qc.SwapNetwork(*arguments(n, layers), range(n), form=form)
    expected, line = by_definition(*arguments(n, layers))
    assert [line[wire] for wire in op.output_wires] == list(range(n))
    matrix = qp.matrix(qp.tape.QuantumScript(op.decomposition()), wire_order=range(n))
    moved = matrix.reshape([2] * n + [-1]).transpose([*op.output_wires, n])
    assert np.allclose(moved.reshape(expected.shape), expected)


def chances(data, device="default.qubit", **options):
    @qp.qnode(qp.device(device))
    def circuit():
        qc.DickeState(2, range(4))
        return qp.probs(wires=qc.SwapNetwork(*data, range(4), **options).output_wires)

    return circuit()


@pytest.mark.parametrize(
    ("device", "form"),
    [("lightning.qubit", "cnot"), ("lightning.qubit", "xy"), ("qchoose.subspace", "cnot")],
)
def test_the_final_phases_change_no_chance_and_the_count_is_kept(device, form):
    expected = chances(arguments(4, 3))
    assert np.allclose(chances(arguments(4, 3), device, form=form, final_phases=False), expected)
    assert np.isclose(expected[strings(4).sum(axis=1) == 2].sum(), 1)


@pytest.mark.parametrize(("n", "layers"), [(2, 2), (5, 4), (12, 6)])
def test_three_cnots_a_pair_between_neighbours(n, layers):
    op = qc.SwapNetwork(*arguments(n, layers), range(n), final_phases=False)
    gates = op.decomposition()
    counts, total = costs.swap_network(n, layers, "cnot")
    assert (*cnot_cost([op]), len(gates)) == (counts.cnots, counts.cnot_depth, total)
    assert {(g.name, g.wires[1] - g.wires[0]) for g in gates if len(g.wires) > 1} == {("CNOT", 1)}
    assert n != 12 or counts.cnots == 28 * 3 + 5 * 2


@pytest.mark.slow
def test_gradients_in_angles_and_coefficients(x64):
    def chance(*data):
        return chances(data)[0b0101]

    data, steps = arguments(4, 3), arguments(4, 3, seed=1)
    gradients = jax.grad(chance, (0, 1, 2))(*map(jax.numpy.asarray, data))
    for which, (gradient, step) in enumerate(zip(gradients, steps, strict=True)):
        ahead, behind = (
            chance(*data[:which], data[which] + size * step, *data[which + 1 :])
            for size in (1e-6, -1e-6)
        )
        assert abs(ahead - behind) > 1e-9
        assert np.isclose((gradient * step).sum(), (ahead - behind) / 2e-6)


def test_a_batch_of_angles():
    (first, *rest), second = arguments(4, 3), arguments(4, 3, seed=1)[0]
    each = [chances((angles, *rest)) for angles in (first, second)]
    assert np.allclose(chances((np.stack([first, second]), *rest)), each)
