"""qchoose.subspace agrees with default.qubit, or refuses."""

import jax
import jax.numpy as jnp
import networkx as nx
import numpy as np
import pennylane as qp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pennylane.exceptions import DeviceError

import qchoose as qc

pytestmark = pytest.mark.usefixtures("x64")

LABELS = [list(range(7)), [3, 0, 2, 1, 6, 5, 4], list("dacbzyx"), [-1, -2, "a", 7, 0, 1, 2]]
SHOTS = 4000


def cost(w):
    return qc.cost_hamiltonian(qc.QuadraticProblem(np.tri(4), [1, 2, 4, 8], 2), w[:4])


def oracle(w, threshold=1, form="cnot"):
    return qc.DictionaryOracle([1, -1], [(0,), (1, 2)], threshold, w[:4], w[4:], form=form)


def spread(t):
    return qp.math.stack([t, 2 * t, 1 - t, t * t], axis=-1)


STARTS = [
    lambda w, t: qc.DickeState(2, w[:4]),
    lambda w, t: qc.TrainableDickeState(spread(t), 2, w[:4]),
    lambda w, t: qc.TrainableDickeState(spread(t), 2, w[:4], form="textbook"),
    lambda w, t: qp.BasisState(np.array([1, 0, 0, 1]), w[:4]),
    lambda w, t: [qc.DickeState(1, w[1:4], "short-depth"), qp.X(w[0])],
    lambda w, t: [qp.Hadamard(wire) for wire in w[:3]],
    lambda w, t: qc.GroverSearch(qc.DickeState(2, w[:4]), oracle(w, form="kickback"), 1),
    lambda w, t: qc.GroverSearch(qc.TrainableDickeState(spread(t), 2, w[:4]), oracle(w), 2),
    lambda w, t: qc.GroverSearch(qc.DickeState(2, w[:4]), qp.FlipSign([0, 1, 1, 0], w[:4]), 1),
]
GATES = [
    lambda w, t: qp.IsingXY(t, w[:2]),
    lambda w, t: qp.SingleExcitation(t, [w[3], w[1]]),
    lambda w, t: qp.RZ(t, w[2]),
    lambda w, t: qp.MultiRZ(t, w[1:4]),
    lambda w, t: qp.ControlledPhaseShift(t, [w[2], w[0]]),
    lambda w, t: qp.DoubleExcitation(t, w[:4]),
    lambda w, t: qp.adjoint(qp.IsingXY(t, w[1:3])),
    lambda w, t: qp.SWAP([w[0], w[3]]),
    lambda w, t: qp.qaoa.cost_layer(t, cost(w)),
    lambda w, t: qp.qaoa.mixer_layer(t, qp.qaoa.xy_mixer(nx.cycle_graph(w[:4]))),
    lambda w, t: qp.Reflection(qc.DickeState(2, w[:4]), t),
    lambda w, t: [oracle(w, 0), qc.DickeDiffusion(2, w[:4])],
    lambda w, t: qp.FlipSign([1, 0], w[:2]),
    lambda w, t: qp.RX(t, w[0]),
]
EXACT = [
    lambda w: qp.probs(),
    lambda w: qp.probs(wires=[w[2], w[0]]),
    lambda w: qp.probs(op=qp.Z(w[1]) @ qp.Z(w[3])),
    lambda w: qp.expval(cost(w)),
    lambda w: qp.var(qp.Z(w[0]) @ qp.Z(w[1]) + 2 * qp.Z(w[2])),
]
SAMPLED = [
    lambda w: qp.counts(),
    lambda w: qp.counts(cost(w)),
    lambda w: qp.counts(qp.Z(w[0]) + qp.Z(w[1]), all_outcomes=True),
    lambda w: qp.counts(wires=w[1:3], all_outcomes=True),
    lambda w: qp.sample(dtype="int8"),
    lambda w: qp.sample(qp.Z(w[0]) @ qp.Z(w[2]), dtype="float32"),
    lambda w: qp.probs(wires=w[:2]),
]


def drawn(seed, measurements):
    rng = np.random.default_rng(seed)
    w, start = LABELS[rng.integers(len(LABELS))], STARTS[rng.integers(len(STARTS))]
    gates = [GATES[g] for g in rng.integers(len(GATES), size=rng.integers(4))]
    measure = measurements[rng.integers(len(measurements))]

    def circuit(t):
        for number, gate in enumerate([start, *gates], start=1):
            gate(w, number * t)
        return measure(w)

    # A batch of six is as long as the state is.
    return circuit, rng.uniform(0.2, 2, size=[(), (), (2,), (6,)][rng.integers(4)])


def both(circuit, call, **options):
    """The two devices' results, or None after a refusal."""
    nodes = (qp.QNode(circuit, qp.device(name, seed=0), **options) for name in NAMES)
    try:
        return [call(node) for node in nodes]
    except DeviceError as error:
        if "qchoose.subspace cannot" not in str(error):
            raise
        return None


NAMES = ("qchoose.subspace", "default.qubit")


def assert_close(pair, tolerance=1e-9):
    assert np.shape(pair[0]) == np.shape(pair[1])
    assert np.allclose(*pair, atol=tolerance)


def assert_same_distribution(ours, theirs):
    if isinstance(ours, list | tuple):
        for pair in zip(ours, theirs, strict=True):
            assert_same_distribution(*pair)
    elif isinstance(ours, dict):
        shares = [{}, {}]
        for own, counts in zip(shares, (ours, theirs), strict=True):
            for key, count in counts.items():
                key = key if isinstance(key, str) else round(float(key), 8)
                own[key] = own.get(key, 0) + count / SHOTS
        assert all(
            abs(shares[0].get(k, 0) - shares[1].get(k, 0)) < 0.06 for k in shares[0] | shares[1]
        )
        assert {k for k, share in shares[1].items() if not share} <= set(shares[0])
    else:
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        axes = tuple(axis for axis, size in enumerate(ours.shape) if size == SHOTS)
        assert np.allclose(ours.mean(axes), theirs.mean(axes), atol=0.1)


@settings(max_examples=120)
@given(st.integers(0, 10**6))
def test_exact_results(seed):
    circuit, t = drawn(seed, EXACT)
    if pair := both(circuit, lambda node: node(t)):
        assert_close(pair)


@pytest.mark.slow
@settings(max_examples=50)
@given(st.integers(0, 10**6), st.sampled_from([SHOTS, (SHOTS, SHOTS)]))
def test_sampled_results(seed, shots):
    circuit, t = drawn(seed, SAMPLED)
    if pair := both(circuit, lambda node: node(t), shots=shots):
        assert_same_distribution(*pair)


def test_most_drawn_circuits_are_run():
    def runs(circuit, t):
        try:
            qp.QNode(circuit, qp.device(NAMES[0]))(t)
        except DeviceError:
            return False
        return True

    assert sum(runs(*drawn(seed, EXACT)) for seed in range(60)) > 40


def assert_gradients(seed, differentiate):
    circuit, t = drawn(seed, EXACT)
    t = float(t.ravel()[0])
    if pair := both(circuit, lambda node: (node(t + 1e-6) - node(t - 1e-6)) / 2e-6):
        assert_close([differentiate(qp.QNode(circuit, qp.device(NAMES[0])), t), pair[1]], 1e-6)


@pytest.mark.filterwarnings("ignore:Output seems independent")
@given(st.integers(0, 10**6))
def test_autograd_gradients(seed):
    assert_gradients(seed, lambda node, t: qp.jacobian(node)(qp.numpy.array(t)))


@pytest.mark.slow
@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_jax_gradients(seed):
    assert_gradients(seed, lambda node, t: jax.jit(jax.jacobian(node))(jnp.array(t)))


@pytest.mark.plugins
@settings(max_examples=100)
@given(st.integers(0, 10**6))
def test_torch_gradients(seed):
    torch = pytest.importorskip("torch")

    def jacobian(node, t):
        angle = torch.tensor(t, dtype=torch.float64)
        return torch.autograd.functional.jacobian(lambda a: torch.as_tensor(node(a)), angle).numpy()

    assert_gradients(seed, jacobian)


@pytest.mark.parametrize("form", ["cnot", "textbook"])
@pytest.mark.parametrize(("shots", "tolerance"), [(None, 1e-9), (100_000, 0.05)])
def test_parameter_shift_through_the_trainable_state(form, shots, tolerance):
    def circuit(angles):
        qc.TrainableDickeState(angles, 2, range(4), form=form)
        qp.IsingXY(angles[0], [0, 2])
        return qp.expval(qp.Z(0) + 2 * qp.Z(1) @ qp.Z(3))

    angles = qp.numpy.array([0.4, 1.1, 2.0, 0.7])
    ours = qp.QNode(
        circuit, qp.device(NAMES[0], seed=0), diff_method="parameter-shift", shots=shots
    )
    exact = qp.QNode(circuit, qp.device(NAMES[1]))
    assert_close([qp.grad(node)(angles) for node in (ours, exact)], tolerance)


def test_a_batch_of_thresholds_and_of_coefficients():
    def circuit(coeffs, threshold):
        search = qc.DictionaryOracle(coeffs, [(0,), (1, 2)], threshold, range(4), range(4, 7))
        qc.GroverSearch(qc.DickeState(2, range(4)), search, 1)
        return qp.probs(wires=range(4))

    coeffs, thresholds = np.array([[1.0, -1], [2, 1], [-1, -1]]), np.array([0.0, 1, 0])
    one_by_one = [
        qp.QNode(circuit, qp.device(NAMES[1]))(*row) for row in zip(coeffs, thresholds, strict=True)
    ]
    for name in (*NAMES, "lightning.qubit"):
        assert_close([qp.QNode(circuit, qp.device(name))(coeffs, thresholds), one_by_one])


def test_a_projector_postselects():
    def circuit():
        qc.DickeState(1, range(4))
        qp.Projector([0], wires=0)
        return qp.probs(wires=[1])

    assert np.allclose(qp.QNode(circuit, qp.device(NAMES[0]))(), [2 / 3, 1 / 3])
    with pytest.raises(DeviceError, match="without shots"):
        qp.QNode(circuit, qp.device(NAMES[0]), shots=5)()


def test_counts_of_a_cost_on_30_wires_are_its_objectives():
    problem = qc.QuadraticProblem(np.zeros((30, 30)), np.arange(30) / 10, 2)

    @qp.qnode(qp.device(NAMES[0], seed=0), shots=20_000)
    def circuit():
        qc.DickeState(2, range(30))
        return qp.counts(qc.cost_hamiltonian(problem))

    assert np.allclose(list(circuit()), np.arange(-57, 0) / 10)


@pytest.mark.parametrize("seed", [jax.random.key(1), jax.random.PRNGKey(1), [1, 2]], ids=repr)
def test_kinds_of_seed(seed):
    def samples():
        tape = qp.tape.QuantumScript([qc.DickeState(3, range(9))], [qp.sample()], shots=5)
        return qp.execute([tape], qp.device(NAMES[0], seed=seed))[0]

    assert (samples() == samples()).all()
