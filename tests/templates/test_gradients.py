import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qp
import pytest

import qchoose as qc

pytestmark = pytest.mark.usefixtures("x64")

MONOMIALS, KEYS, VALUES = ((0,), (1,), (0, 1)), [0, 1], [2, 3]
# A coefficient of exactly zero, one that is a whole turn, and a threshold.
POINT = np.array([0.0, 4.0, 0.7, 0.3])


def oracle(p, form):
    return qc.DictionaryOracle(p[:3], MONOMIALS, p[3], KEYS, VALUES, form=form)


TEMPLATES = {
    "phases": lambda p: qc.PhaseEncoding(p[:3], MONOMIALS, KEYS, VALUES),
    "dictionary": lambda p: qc.QuantumDictionary(p[:3], MONOMIALS, KEYS, VALUES, form="textbook"),
    "oracle": lambda p: oracle(p, "cnot"),
    "search": lambda p: qc.GroverSearch(qc.DickeState(1, KEYS), oracle(p, "kickback"), 1),
    "trainable": lambda p: qc.TrainableDickeState(p, 2, range(4)),
}
METHODS = [
    pytest.param("default.qubit", "backprop", marks=pytest.mark.slow),
    ("lightning.qubit", "adjoint"),
    ("lightning.qubit", "parameter-shift"),
]


def circuit_of(build, device, method):
    @qp.qnode(qp.device(device, wires=4), diff_method=method)
    def circuit(p):
        for wire in range(4):
            qp.RY(0.4 + 0.5 * wire, wire)
        build(p)
        for wire in range(4):
            qp.RX(0.3 + 0.2 * wire, wire)
        return qp.expval(qp.Z(0) + 0.7 * qp.Z(1) @ qp.X(2) + 0.5 * qp.Y(3))

    return circuit


@pytest.mark.parametrize(("device", "method"), METHODS)
@pytest.mark.parametrize("name", TEMPLATES)
def test_jit_grad_and_vmap_match_finite_differences(name, device, method):
    plain, circuit = (
        circuit_of(TEMPLATES[name], "default.qubit", None),
        circuit_of(TEMPLATES[name], device, method),
    )
    points = np.array([POINT, POINT + 0.21])
    slopes = [[(plain(p + h) - plain(p - h)) / 2e-6 for h in 1e-6 * np.eye(4)] for p in points]
    assert abs(slopes[0][0]) > 1e-3
    values, gradients = jax.jit(jax.vmap(jax.value_and_grad(circuit)))(jnp.array(points))
    assert np.allclose(values, [plain(p) for p in points])
    assert np.allclose(gradients, slopes, atol=1e-7)
    if method != "backprop":
        assert np.allclose(jax.grad(circuit)(jnp.array(POINT)), slopes[0], atol=1e-7)
