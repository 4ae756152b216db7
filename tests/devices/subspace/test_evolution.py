"""The compiled kernels, against the plain simulation and against default.qubit."""

import jax
import jax.numpy as jnp
import networkx as nx
import numpy as np
import pennylane as qp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import random_quadratic

import qchoose as qc
from qchoose.common.precision import float64
from qchoose.devices.subspace import amplitudes
from qchoose.devices.subspace.evolution import sector, state

FAST = "qchoose.subspace"


@pytest.fixture(autouse=True)
def in_float64():
    with float64():
        yield


def forbid_plain_simulation(patch):
    patch.setattr(amplitudes.StateVector, "__init__", lambda *_: pytest.fail("it is not compiled"))


def qaoa(n, k, device, **options):
    cost, mixer = (
        qc.cost_hamiltonian(random_quadratic(0, n, k)),
        qp.qaoa.xy_mixer(nx.cycle_graph(n)),
    )

    @qp.qnode(qp.device(device), **options)
    def energy(angles):
        qc.DickeState(k, range(n))
        for gamma, beta in angles:
            qp.qaoa.cost_layer(gamma, cost)
            qp.qaoa.mixer_layer(beta, mixer)
        return qp.expval(cost)

    return energy


def random_circuit(seed, n, k):
    """Every kind of step, on shuffled wires, beside a wire that is always 1."""
    rng = np.random.default_rng(seed)
    wires, kinds = rng.permutation(n).tolist(), rng.integers(7, size=8)
    pairs = [rng.choice(n, 2, replace=False).tolist() for _ in kinds]
    cost = qc.cost_hamiltonian(random_quadratic(seed, n + 1, k))

    def circuit(angles):
        qp.X(n)
        if seed % 3 == 0:
            qc.TrainableDickeState(angles[8:], k, wires)
        elif seed % 3 == 1:
            qc.DickeState(k, wires)
        else:
            qc.DickeState(k - 1, wires[1:]), qp.X(wires[0]), qp.IsingXY(0.3, wires[:2])
            for wire in wires[2:]:
                qp.IsingXY(angles[8], [wires[0], wire])
        gates = [
            qp.IsingXY,
            qp.SingleExcitation,
            qp.IsingZZ,
            lambda angle, pair: qp.MultiRZ(angle, [*pair, n]),
            lambda angle, pair: qp.PhaseShift(angle, pair[0]),
            lambda angle, _: qp.qaoa.cost_layer(angle, cost),
            lambda angle, _: qp.Reflection(qc.DickeState(k, range(n)), angle),
        ]
        for place, (kind, pair) in enumerate(zip(kinds, pairs, strict=True)):
            gates[kind](angles[place], pair)
        return qp.expval(cost)

    return circuit, rng.uniform(-2, 2, 8 + k * (n - k))


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(3, 8), st.integers(1, 7), st.sampled_from([3, 2**17]))
def test_values_and_gradients_equal_the_plain_simulation(seed, n, k, share):
    circuit, angles = random_circuit(seed, n, min(k, n - 1))
    node = qp.QNode(circuit, qp.device(FAST))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sector, "MIN_SHARE", share)
        forbid_plain_simulation(patch)
        value, (traced, slopes) = node(angles), jax.value_and_grad(node)(jnp.array(angles))
    plain = qp.numpy.array(angles)
    assert np.allclose([value, traced], node(plain), atol=1e-11)
    assert np.allclose(slopes, qp.grad(node)(plain), atol=1e-10)
    assert np.isclose(value, qp.QNode(circuit, qp.device("default.qubit"))(angles))


@pytest.mark.slow
def test_every_transformation_of_jax_agrees_with_finite_differences():
    energy, angles = qaoa(4, 2, FAST), jnp.array([[0.3, -0.7]])
    exact, steps = qaoa(4, 2, "lightning.qubit"), 1e-4 * np.eye(2).reshape(2, 1, 2)

    def slopes(function, point):
        return np.array([(function(point + h) - function(point - h)) / 2e-4 for h in steps])

    first = slopes(exact, np.array(angles))
    second = slopes(lambda point: slopes(exact, point), np.array(angles))
    assert np.allclose(jax.jit(jax.grad(energy))(angles).ravel(), first, atol=1e-5)
    assert np.allclose(jax.jit(jax.jacfwd(energy))(angles).ravel(), first, atol=1e-5)
    assert np.allclose(jax.jit(jax.hessian(energy))(angles).reshape(2, 2), second, atol=1e-4)
    batch = jnp.stack([angles, 2 * angles])
    assert np.allclose(jax.vmap(energy)(batch), [exact(np.array(a)) for a in batch], atol=1e-12)


def test_the_cost_is_evaluated_once_for_all_layers_and_calls(monkeypatch):
    forbid_plain_simulation(monkeypatch)
    sector.diagonal_of.cache_clear()
    function = jax.jit(jax.value_and_grad(qaoa(9, 3, FAST)))
    values = [function(jnp.full((4, 2), angle))[0] for angle in (0.1, 0.2)]
    assert values[0] != values[1]
    assert sector.diagonal_of.cache_info().misses == 1


def test_samples_repeat_those_of_the_plain_simulation(monkeypatch):
    def samples():
        @qp.qnode(qp.device(FAST, seed=1), shots=50)
        def circuit():
            qc.DickeState(3, list("gfedcba")), qp.X("z")
            qp.SingleExcitation(0.9, ["a", "e"]), qp.SingleExcitation(2.0, ["g", "b"])
            return qp.sample()

        return circuit()

    compiled = samples()
    monkeypatch.setattr(state.EvolvedState, "of", lambda *_: None)
    assert np.array_equal(compiled, samples())


def test_a_state_past_the_limit_is_refused():
    with pytest.raises(qp.exceptions.DeviceError, match="its limit is 4"):
        qaoa(40, 20, FAST)(np.ones((1, 2)))
