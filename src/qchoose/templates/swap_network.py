"""QAOA on a line of qubits, with cost, mixer and routing in one gate."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pennylane as qp
from numpy.typing import NDArray
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.common.checks import as_choice, as_integer
from qchoose.templates.arguments import WiresLike, as_data, as_wires, check_shape
from qchoose.templates.gates.exchange import EXCHANGE_FORMS, exchange
from qchoose.templates.internals import Gates, Template

Entry = TypeVar("Entry")


class SwapNetwork(Template):
    r"""Layers of QAOA that keep the number of ones, with gates between neighbours only.

    .. math::

        \prod_{\text{layers}}\ \prod_{\text{pairs } ij} \mathrm{SWAP}\; e^{i\beta (XX + YY +
        ZZ)/2}\, e^{-i\delta J_{ij} ZZ}\ \prod_i e^{-i\gamma h_i Z_i}

    It is a shallow stand-in for the search of `the paper <https://arxiv.org/abs/2603.14744>`__, for
    noisy devices.

    The cost is Σ hᵢZᵢ + ½ Σ JᵢⱼZᵢZⱼ, over the qubits in the order in which they enter. A layer with
    the angles (β, γ, δ) applies exp(−iγhᵢZᵢ) to each qubit. Then every other pair of neighbours
    gets exp(−iδJᵢⱼZZ), the mixer exp(iβ(XX + YY + ZZ)/2) and a SWAP. Up to a phase those three are
    the one gate XX(θ)·YY(θ)·ZZ(θ + 2δJᵢⱼ) with θ = π/2 − β (LaRose, Rieffel and Venturelli, 2022).
    So the qubits travel along the line, and after n layers each has met all the others.
    ``output_wires`` says where they end.

    Args:
        angles: a row (β, γ, δ) a layer; ``initial_angles`` gives ramps that need no training
        fields: h
        couplings: J, a symmetric matrix whose diagonal is not read
        wires: the n wires, in their order on the line
        form: ``"cnot"`` takes 3 CNOTs a pair. ``"xy"`` takes ``IsingXY`` and ``IsingZZ``, for a
            device that has both. The unitary is the same.
        final_phases: ``False`` leaves out the last layer's ZZ, and so one two-qubit gate a pair.
            A measurement of the bits cannot tell.

    Example:
        >>> angles, fields = qc.SwapNetwork.initial_angles(3), [-0.6, 0.6, 0.0]
        >>> @qp.qnode(qp.device("default.qubit"))
        ... def chances():
        ...     qc.DickeState(1, range(3))
        ...     network = qc.SwapNetwork(angles, fields, np.zeros((3, 3)), range(3))
        ...     return qp.probs(wires=network.output_wires)
        >>> chances()[[4, 2, 1]].round(2)  # Z is −1 on a one, so qubit 1 is the best to hold it
        array([0.05, 0.7 , 0.26])

        The circuit of a small case:

        >>> angles = qc.SwapNetwork.initial_angles(2)
        >>> op = qc.SwapNetwork(angles, [1, 0, -1], np.ones((3, 3)), range(3), form="xy")
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ──RZ─╭IsingXY─╭IsingZZ──RZ───────────────────┤
        1: ──RZ─╰IsingXY─╰IsingZZ──RZ─╭IsingXY─╭IsingZZ─┤
        2: ──RZ──RZ───────────────────╰IsingXY─╰IsingZZ─┤
    """

    ndim_params = (2, 1, 2)
    _data_names = ("angles", "fields", "couplings")

    def __init__(
        self,
        angles: TensorLike,
        fields: TensorLike,
        couplings: TensorLike,
        wires: WiresLike,
        *,
        form: str = "cnot",
        final_phases: bool = True,
    ) -> None:
        wires = as_wires(wires, "wires")
        angles, fields, couplings = map(as_data, (angles, fields, couplings))
        layers = (1, 3, *getattr(angles, "shape", ()))[-2]
        check_shape(angles, (layers, 3), "angles", "each layer has a row of three")
        check_shape(fields, (len(wires),), "fields", "there is one for each wire")
        check_shape(couplings, (len(wires),) * 2, "couplings", "there is one for each two wires")
        super().__init__(
            angles,
            fields,
            couplings,
            registers={"wires": wires},
            form=as_choice(form, "form", EXCHANGE_FORMS),
            final_phases=bool(final_phases),
        )

    @staticmethod
    def initial_angles(layers: int) -> NDArray[np.float64]:
        """Linear ramps for a cost whose coefficients in the bits have a spread of about 1."""
        layers = as_integer(layers, "layers", 1)
        left = 1 - (np.arange(layers) + 0.5) / layers
        return np.column_stack([0.05 + 0.5 * left, 3 * left / layers, 1.2 * left])

    @property
    def output_wires(self) -> Wires:
        """For each of ``wires``, the wire on which its qubit ends."""
        order = after_layers(range(len(self.wires)), self._layers)
        return Wires([self.wires[order.index(qubit)] for qubit in range(len(order))])

    @property
    def _layers(self) -> int:
        return int(qp.math.shape(self.data[0])[-2])

    def _gates(self) -> Gates:
        (angles, fields, couplings), settings = self.data, self.hyperparameters
        wires, qubits, gates = self.wires.labels, list(range(len(self.wires))), []
        for layer in range(self._layers):
            beta, gamma, delta = (angles[..., layer, column] for column in range(3))
            theta = math.pi / 2 - beta
            has_phases = settings["final_phases"] or layer < self._layers - 1
            for wire, qubit in zip(wires, qubits, strict=True):
                gates.append(qp.RZ(2 * gamma * fields[..., qubit], wire))
            pairs = []
            for place in pair_places(len(wires), layer):
                i, j = qubits[place : place + 2]
                phi = theta + delta * (couplings[..., i, j] + couplings[..., j, i])
                first, second = wires[place : place + 2]
                pairs += exchange(
                    theta, phi if has_phases else None, first, second, settings["form"]
                )
                qubits[place : place + 2] = j, i
            # These commute with their whole layer, and a simulator applies a run of them at once.
            gates += sorted(pairs, key=lambda gate: isinstance(gate, qp.IsingZZ))
        return gates


def pair_places(n: int, layer: int) -> range:
    """The first place of each pair in a layer."""
    return range(layer % 2, n - 1, 2)


def after_layers(line: Sequence[Entry], layers: int) -> list[Entry]:
    """What stands at each place of the line at the end."""
    order = list(line)
    for layer in range(layers):
        for place in pair_places(len(order), layer):
            order[place], order[place + 1] = order[place + 1], order[place]
    return order
