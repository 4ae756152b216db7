"""Every cell of the manual's table of what works under jit, grad, vmap, capture and qjit."""

import contextlib
import re

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qp
import pytest
from pennylane.exceptions import DeviceError
from support import ROOT

import qchoose as qc

pytestmark = pytest.mark.usefixtures("x64")

KEYS, VALUES, SPARE = [0, 1, 2], [3, 4], [5, 6, 7]
TERMS = [1.0, -1.0], [(0,), (1,)]
GATES = {"CNOT", "RX", "RY", "RZ", "Hadamard", "PauliX", "PauliZ", "PhaseShift", "GlobalPhase"}
SIMULATORS = {"D": "default.qubit", "L": "lightning.qubit", "S": "qchoose.subspace"}
CODE = qc.encode(qc.QuadraticProblem(np.eye(3), [1, 3, 2], k=1))


def start():
    return qc.DickeState(1, KEYS)


def mix(angle):
    qp.IsingXY(angle, [0, 1])
    qp.RZ(0.8, 1)
    qp.SingleExcitation(0.9, [1, 2])
    qp.SingleExcitation(0.5, [0, 1])


def below(threshold):
    return qc.DictionaryOracle(*TERMS, threshold, KEYS, VALUES)


def on_values(template, x):
    start()
    qp.X(VALUES[0])
    qp.Hadamard(VALUES[1])
    template(jnp.array([0.7, -0.4]) * x, TERMS[1], KEYS, VALUES)


def queried(oracle):
    return lambda x: [start(), oracle(x), mix(0.6)]


# The argument is the template's own where it has one.
CIRCUITS = {
    "DickeState": lambda x: [start(), mix(x)],
    "BiasedDickeState": lambda x: [qc.BiasedDickeState([0, 1, 0], 0.2, KEYS), mix(x)],
    "RangedDickeState": lambda x: [qc.RangedDickeState((1, 2), KEYS, [((0, 2), (0, 1))]), mix(x)],
    "TrainableDickeState": lambda x: qc.TrainableDickeState(jnp.array([1.3, 0.6]) * x, 1, KEYS),
    "DickeDiffusion": lambda x: [start(), mix(x), qc.DickeDiffusion(1, KEYS)],
    "SwapNetwork": lambda x: [
        start(),
        qc.SwapNetwork(qc.SwapNetwork.initial_angles(2) * x, [1.3, -1, 0], np.ones((3, 3)), KEYS),
    ],
    "SplitCyclicShift": lambda x: [start(), mix(x), qc.SplitCyclicShift(3, KEYS)],
    "MultiControlledZ": lambda x: [start(), qp.X(3), qc.MultiControlledZ([0, 3]), mix(x)],
    "InverseQFT": lambda x: [start(), mix(x), qc.InverseQFT(KEYS)],
    "PhaseEncoding": lambda x: [on_values(qc.PhaseEncoding, x), mix(0.6)],
    "QuantumDictionary": lambda x: [on_values(qc.QuantumDictionary, x), mix(0.6)],
    "SignalOracle": queried(lambda x: qc.SignalOracle([1.0], [(0,)], x, KEYS, [3], 1)),
    "DictionaryOracle": queried(below),
    "ArithmeticOracle": queried(lambda x: qc.ArithmeticOracle(*TERMS, x, KEYS, VALUES, SPARE)),
    "SquaresOracle": queried(
        lambda x: qc.SquaresOracle([], [], [([1], [(0,)], 1, None)], x, KEYS, VALUES, SPARE[:2])
    ),
    "ConstrainedOracle": queried(
        lambda x: qc.ConstrainedOracle(
            below(x), qc.DictionaryOracle([1.0], [(1,)], 1, KEYS, VALUES), [5]
        )
    ),
    "GroverSearch": lambda x: qc.GroverSearch(start(), below(x), 2),
    "FixedPointSearch": lambda x: qc.FixedPointSearch(start(), below(x), 2, 0.1),
    "QuantumCounting": lambda x: qc.QuantumCounting(start(), below(x), SPARE[:2]),
    "cost_layer": lambda x: [
        CODE.prep(),
        CODE.cost_layer(0.7, jnp.array([0.2, 0.0, -0.5]) * x, jnp.arange(9.0).reshape(3, 3) * x),
        CODE.mixer_layer(0.3 + x),
    ],
}


def manual():
    """For each template and each column, the letters of the simulators."""
    text = (ROOT / "docs/workflows.md").read_text("utf-8")
    (_, *columns), _, *rows = (
        [cell.strip(" `") for cell in line.split("|")[1:-1]]
        for line in re.findall(r"^\|.*", text, re.MULTILINE)
    )
    return {row[0].split("`")[0]: dict(zip(columns, row[1:], strict=True)) for row in rows}


TABLE = manual()
# At 0 and 1 an oracle is exact, and its slope in the threshold is 0 whatever the code does.
POINTS, BETWEEN = np.array([1.0, 0.0]), 0.7


def qnode(name, device, **options):
    def circuit(x):
        CIRCUITS[name](x)
        is_counting = name == "QuantumCounting"
        return qp.expval(qp.Z(6) + 0.3 * qp.Z(5) if is_counting else qp.Z(0) + 0.3 * qp.Z(1))

    return qp.QNode(circuit, qp.device(device, wires=8, seed=0), **options)


@contextlib.contextmanager
def capture():
    qp.capture.enable()
    try:
        yield
    finally:
        qp.capture.disable()


def captured(node):
    with capture():
        if node.device.name == "lightning.qubit":
            node = qp.qjit(qp.decompose(node, gate_set=GATES))
        return list(map(node, POINTS))


RUNS = {
    "jit": lambda node: list(map(jax.jit(node), POINTS)),
    "grad": lambda node: jax.grad(node)(BETWEEN),
    "vmap": lambda node: jax.jit(jax.vmap(node))(POINTS),
    "capture": captured,
    "qjit": lambda node: list(map(qp.qjit(node), POINTS)),
}


def expected(name, column):
    plain = qnode(name, "default.qubit")
    if column != "grad":
        return list(map(plain, POINTS))
    ahead, behind = (plain(jnp.asarray(BETWEEN + step)) for step in (1e-6, -1e-6))
    return (ahead - behind) / 2e-6


def test_the_table_has_every_template():
    kinds = (name for name in qc.__all__ if isinstance(getattr(qc, name), type))
    templates = {name for name in kinds if issubclass(getattr(qc, name), qp.operation.Operator)}
    assert set(TABLE) == set(CIRCUITS) == templates | {"cost_layer"}


@pytest.mark.filterwarnings("ignore:Executing PennyLane programs with capture")
@pytest.mark.parametrize("name", TABLE)
@pytest.mark.parametrize(
    "column",
    [
        *(pytest.param(own, marks=pytest.mark.slow) for own in ("jit", "grad", "vmap")),
        *(pytest.param(own, marks=pytest.mark.catalyst) for own in ("capture", "qjit")),
    ],
)
def test_cell(name, column):
    right = expected(name, column)
    if column == "grad":
        assert (abs(right) > 1e-3) == (name != "ArithmeticOracle")
    else:
        assert abs(right[0] - right[1]) > 1e-3
    for letter, device in SIMULATORS.items():
        if letter in TABLE[name][column]:
            np.testing.assert_allclose(RUNS[column](qnode(name, device)), right, atol=1e-7)
        elif column == "qjit":
            with pytest.raises(Exception, match="program for incompatible device"):
                RUNS[column](qnode(name, device))
        else:
            with pytest.raises(DeviceError, match=r"qchoose\.subspace .* lightning\.qubit"):
                RUNS[column](qnode(name, device))


@pytest.mark.parametrize("name", ["GroverSearch", "SwapNetwork"])
def test_a_jitted_circuit_with_shots_on_the_subspace_simulator(name):
    sampled = jax.jit(qnode(name, "qchoose.subspace", shots=20_000))
    np.testing.assert_allclose(list(map(sampled, POINTS)), expected(name, "jit"), atol=0.03)


def test_a_jitted_gradient_that_the_subspace_simulator_lacks():
    with pytest.raises(Exception, match="Keep the oracle constant"):
        jax.jit(jax.grad(qnode("GroverSearch", "qchoose.subspace")))(1.0).block_until_ready()


@pytest.mark.parametrize("name", ["TrainableDickeState", "mixer"])
def test_the_natural_gradient_is_the_same_on_each_simulator(name):
    def circuit(angles):
        if name == "mixer":
            start()
            CODE.cost_layer(angles[0])
            CODE.mixer_layer(angles[1])
        else:
            qc.TrainableDickeState(angles, 1, KEYS)
        return qp.expval(qp.Z(0))

    angles = qp.numpy.array([0.3, 1.1])
    first, *others = (
        qp.QNGOptimizer(0.05, lam=0.01).step(qp.QNode(circuit, qp.device(device)), angles)
        for device in SIMULATORS.values()
    )
    assert abs(first - angles).min() > 1e-3
    np.testing.assert_allclose(others, [first, first])


SEARCHES = {
    "GroverSearch": lambda t, count: qc.GroverSearch(start(), below(t), count),
    "FixedPointSearch": lambda t, count: qc.FixedPointSearch(start(), below(t), count, 0.1),
}
each_search = pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)


def counted(search):
    def circuit(threshold, count):
        search(threshold, count)
        return qp.state()

    return qp.QNode(circuit, qp.device("lightning.qubit", wires=5))


@pytest.mark.catalyst
@pytest.mark.parametrize("is_captured", [False, True])
@each_search
def test_one_compilation_serves_every_threshold_and_count(search, is_captured):
    node, cases = counted(search), [(0.0, 0), (0.0, 1), (1.0, 2), (0.0, 5)]
    with capture() if is_captured else contextlib.nullcontext():
        compiled = qp.qjit(qp.decompose(node, gate_set=GATES) if is_captured else node)
        states = [compiled(*case) for case in cases]
    np.testing.assert_allclose(states, [node(*case) for case in cases], atol=1e-9)


@pytest.mark.catalyst
@each_search
def test_the_program_does_not_grow_with_a_constant_count(search):
    def lines(count):
        compiled = qp.qjit(lambda threshold: counted(search)(threshold, count), target="mlir")
        compiled.jit_compile((0.0,))
        return len(compiled.mlir.splitlines())

    assert lines(40) <= lines(3) + 2


@pytest.mark.catalyst
@pytest.mark.filterwarnings("error::UserWarning")
@each_search
def test_a_transform_under_qjit_still_gets_plain_gates(search):
    node = counted(search)
    compiled = qp.qjit(qp.decompose(node, gate_set=GATES), static_argnums=1)
    np.testing.assert_allclose(compiled(0.0, 2), node(0.0, 2), atol=1e-9)
    assert "scf.for" not in compiled.mlir


@each_search
def test_counts_under_jax_alone(search):
    node = counted(search)
    np.testing.assert_allclose(node(0.0, jnp.asarray(2)), node(0.0, 2))
    with pytest.raises(ValueError, match=r"Use qp\.qjit"):
        jax.jit(node)(0.0, 2)
    with pytest.raises(ValueError, match="one integer"):
        jax.jit(node)(0.0, 2.0)
