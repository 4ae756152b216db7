"""The templates that this release added, in a user's own QNodes."""

import numpy as np
import pennylane as qp

import qchoose as qc


def probabilities(op, wires):
    @qp.qnode(qp.device("default.qubit"))
    def circuit():
        qp.apply(op)
        return qp.probs(wires=wires)

    return circuit().round(3).tolist()


def signs(oracle):
    """The sign that an oracle gives to each string of wires 0 and 1."""

    @qp.qnode(qp.device("default.qubit", wires=sorted(oracle.wires)))
    def circuit():
        qp.Hadamard(0), qp.Hadamard(1)
        qp.apply(oracle)
        return qp.state()

    return [round(2 * amplitude.real) for amplitude in circuit().reshape(4, -1)[:, 0]]


print(probabilities(qc.BiasedDickeState([0, 1, 0], 0.25, range(3)), range(3)))
print(probabilities(qc.RangedDickeState((1, 2), range(3), [((1, 2), (0, 1))]), range(3)))
print(np.diagonal(qp.matrix(qc.MultiControlledZ(range(3)))).real.round().tolist())

singles = [(0,), (1,)]
gain = qc.DictionaryOracle([-1, -2], singles, 0, [0, 1], [2, 3, 4])
cost = qc.DictionaryOracle([1, 2], singles, 2, [0, 1], [2, 3, 4])
print(signs(qc.ConstrainedOracle(gain, [cost], flag_wires=[5])))
print(signs(qc.SignalOracle([1, 2], singles, 1, [0, 1], [2], bits=2)))
square = [2, -1], singles, 1, None
print(signs(qc.SquaresOracle([], [], [square], 2, [0, 1], range(2, 6), range(6, 9))))

oracle = qc.DictionaryOracle([-1], [(2,)], 0, range(3), [3, 4])
search = qc.FixedPointSearch(qc.DickeState(1, range(3)), oracle, iterations=2, miss=0.01)
print(probabilities(search, range(3)))
