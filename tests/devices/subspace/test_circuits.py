"""Other people's weight-preserving circuits on the subspace device, against default.qubit."""

import jax
import jax.numpy as jnp
import networkx as nx
import numpy as np
import pennylane as qp
import pytest
from support import quadratic_values, random_quadratic, strings

import qchoose as qc

pytestmark = pytest.mark.usefixtures("x64")

COST = qc.cost_hamiltonian(random_quadratic(0, 5, 2))
POINT = np.array([0.3, -0.8, 1.9, 0.0, 0.6, 1.2])


def xy_qaoa(p):
    qc.DickeState(2, range(5))
    qp.qaoa.cost_layer(p[0], COST)
    qp.qaoa.mixer_layer(p[1], qp.qaoa.xy_mixer(nx.cycle_graph(5)))


def grover_qaoa(p):
    qc.DickeState(2, range(5))
    for gamma, beta in (p[:2], p[4:]):
        qp.qaoa.cost_layer(gamma, COST)
        qp.Reflection(qc.DickeState(2, range(5)), beta)


def assorted_gates(p):
    qp.BasisState(np.array([1, 0, 1, 0]), [0, 1, 2, 3])
    qp.SingleExcitation(p[0], [1, 0])
    qp.IsingXY(p[1], [2, 4])
    qp.RZ(p[2], 1), qp.IsingZZ(p[3], [0, 4]), qp.MultiRZ(p[4], [0, 1, 2]), qp.RZ(p[0], 1)
    qp.SWAP([3, 0]), qp.CZ([1, 2]), qp.T(2), qp.GlobalPhase(p[1])
    qp.ctrl(qp.SingleExcitation(p[5], [2, 3]), 1)
    qp.ControlledPhaseShift(p[2], [3, 4])
    qp.DoubleExcitation(p[4], [0, 4, 1, 2])
    qp.adjoint(qp.IsingXY(p[5], [1, 3]))


def trained(p):
    qc.TrainableDickeState(p, 2, [4, 0, 1, 3, 2])
    qp.PhaseShift(p[1], 0)
    qp.IsingXY(p[0], [0, 1])


def two_registers(p):
    qc.TrainableDickeState(p[:2], 1, [0, 3, 4])
    qc.DickeState(1, [1, 2])
    qp.IsingZZ(p[2], [0, 1])
    qp.Reflection(qc.DickeState(1, [0, 3, 4]), p[4])
    qp.IsingXY(p[5], [1, 2])


def trained_search(p):
    oracle = qc.DictionaryOracle([1, -1], [(0,), (1, 2)], 1, range(5), range(5, 8), form="kickback")
    qc.GroverSearch(qc.TrainableDickeState(p, 2, range(5), form="textbook"), oracle, 2)


CIRCUITS = [xy_qaoa, grover_qaoa, assorted_gates, trained, two_registers, trained_search]


def qnode(gates, device, measure=lambda: qp.expval(COST), **options):
    def circuit(p):
        gates(p)
        return measure()

    return qp.QNode(circuit, qp.device(device), **options)


@pytest.mark.parametrize("gates", CIRCUITS)
def test_values_and_gradients(gates):
    def measure():
        return qp.probs(wires=[2, 0, 4, 1, 3]), qp.var(qp.Z(0) @ qp.Z(3) + qp.Z(1))

    ours, theirs = (
        qnode(gates, name, measure)(POINT) for name in ("qchoose.subspace", "default.qubit")
    )
    assert np.allclose(ours[0], theirs[0])
    assert np.isclose(ours[1], theirs[1])

    reference = qnode(gates, "default.qubit")
    slopes = [(reference(POINT + h) - reference(POINT - h)) / 2e-6 for h in 1e-6 * np.eye(6)]
    value, gradient = jax.jit(jax.value_and_grad(qnode(gates, "qchoose.subspace")))(
        jnp.array(POINT)
    )
    assert np.isclose(value, reference(POINT))
    assert np.allclose(gradient, slopes, atol=1e-7)


@pytest.mark.slow
def test_eager_gradients_vmap_and_probabilities_under_jax():
    def first(name):
        circuit = qnode(trained, name, lambda: qp.probs(wires=[0, 3]))
        return lambda p: circuit(p)[1]

    points = jnp.array([POINT, 2 * POINT])
    ours = jax.vmap(jax.grad(first("qchoose.subspace")))(points)
    assert np.allclose(ours, jax.jit(jax.vmap(jax.grad(first("default.qubit"))))(points))


@pytest.mark.parametrize("method", ["backprop", "parameter-shift"])
def test_autograd(method):
    def gates(p):
        qc.DickeState(2, range(5))
        qp.RZ(p[0], 0), qp.IsingZZ(p[1], [1, 2]), qp.IsingXY(p[2], [0, 1])

    point = qp.numpy.array(POINT)
    ours = qp.grad(qnode(gates, "qchoose.subspace", diff_method=method))(point)
    assert np.allclose(ours, qp.grad(qnode(gates, "default.qubit"))(point))


def test_samples_follow_the_probabilities():
    exact = qnode(assorted_gates, "default.qubit", lambda: qp.probs(wires=range(5)))(POINT)
    circuit = qnode(assorted_gates, "qchoose.subspace", lambda: qp.probs(wires=range(5)))
    sampled = qp.set_shots(circuit.update(device=qp.device("qchoose.subspace", seed=0)), 40_000)(
        POINT
    )
    assert np.allclose(sampled, exact, atol=0.01)


def test_grover_mixer_qaoa_at_30_wires_against_its_closed_form():
    problem = random_quadratic(1, 30, 4)
    cost, values = (
        qc.cost_hamiltonian(problem),
        quadratic_values(problem.sigma, problem.mu, strings(30, 4)),
    )

    @qp.qnode(qp.device("qchoose.subspace"))
    def circuit(gamma, beta):
        qc.DickeState(4, range(30))
        qp.qaoa.cost_layer(gamma, cost)
        qp.Reflection(qc.DickeState(4, range(30)), beta)
        return qp.expval(cost)

    phased = np.exp(-0.2j * values)
    mixed = phased - (1 - np.exp(0.9j)) * phased.mean()
    assert np.isclose(circuit(0.2, 0.9), np.mean(abs(mixed) ** 2 * values))
