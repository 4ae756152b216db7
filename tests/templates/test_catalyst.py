import numpy as np
import pennylane as qp
import pytest

import qchoose as qc

pytestmark = pytest.mark.catalyst

MONOMIALS, KEYS, VALUES = ((0,), (1, 2), (0, 1, 2)), range(3), range(3, 5)


def oracle(p, form="cnot"):
    return qc.DictionaryOracle(p[:3], MONOMIALS, p[3], KEYS, VALUES, form=form)


TEMPLATES = {
    "dicke": lambda p: [
        qc.DickeState(2, range(6), "short-depth"),
        qc.DickeDiffusion(2, range(5), [5]),
    ],
    "shift": lambda p: qc.SplitCyclicShift(5, range(3), form="textbook"),
    "trainable": lambda p: qc.TrainableDickeState(p, 2, range(4)),
    "phases": lambda p: [
        qc.PhaseEncoding(p[:3], MONOMIALS, KEYS, VALUES),
        qc.InverseQFT(range(5), 2),
    ],
    "dictionary": lambda p: qc.QuantumDictionary(p[:3], MONOMIALS, KEYS, VALUES, form="textbook"),
    "arithmetic": lambda p: qc.ArithmeticOracle(
        [1, -1], [(0,), (1,)], 0, [0, 1], [2, 3], [6, 7, 8]
    ),
    "search": lambda p: qc.GroverSearch(qc.DickeState(1, KEYS), oracle(p), 2),
    "counting": lambda p: qc.QuantumCounting(qc.DickeState(1, KEYS), oracle(p, "kickback"), [5]),
    "adjoint": lambda p: qp.adjoint(oracle(p)),
}


@pytest.mark.parametrize("build", TEMPLATES.values(), ids=TEMPLATES)
def test_qjit_gives_the_same_state(build):
    @qp.qnode(qp.device("lightning.qubit", wires=9))
    def circuit(p):
        for wire in range(6):
            qp.RY(0.3 + 0.2 * wire, wire)
        build(p)
        return qp.state()

    compiled = qp.qjit(circuit)
    for point in (np.array([1.0, -1.0, 0.0, 1.0]), np.array([0.4, 2.0, -0.3, 0.1])):
        assert np.allclose(compiled(point), circuit(point))
