"""The Dicke circuit with free angles."""

import numpy as np
import pennylane as qp
from numpy.typing import NDArray
from pennylane.typing import TensorLike

from qchoose.common.checks import as_choice, as_integer
from qchoose.templates.arguments import WiresLike, as_data, as_wires, batch_last, check_shape
from qchoose.templates.gates.dicke import FORMS, ShiftRotation, shift_schedule, uniform_angle
from qchoose.templates.internals import Gates, Template


class TrainableDickeState(Template):
    r"""Turn \|0…0⟩ into a trainable superposition of the strings with k ones.

    .. math::

        |0\rangle \mapsto |\psi_{n,k}\rangle,
        \qquad |\psi_{l,t}\rangle = \cos\frac{\theta_{l,t}}{2}\, |\psi_{l-1,t-1}\rangle|1\rangle +
        \sin\frac{\theta_{l,t}}{2}\, |\psi_{l-1,t}\rangle|0\rangle

    It generalises Eq. 17 of `the paper <https://arxiv.org/abs/2603.14744>`__.

    This is the linear Dicke circuit with its k(n − k) angles set free. It settles the wires from
    the last to the first. With t ones still to place on l wires, wire l is 1 with amplitude
    cos(θ/2), for the angle θ of that (l, t). So the weight is k for all angles, and any single
    string can be reached.

    Args:
        angles: the k(n − k) angles; ``initial_angles`` gives the Dicke state
        k: the number of ones
        wires: the n wires, all in \|0⟩
        form: as in :class:`DickeState`

    Example:
        >>> @qp.qnode(qp.device("default.qubit"))
        ... def circuit(angles):
        ...     qc.TrainableDickeState(angles, 1, wires=range(2))
        ...     return qp.probs(wires=range(2))
        >>> angles = qc.TrainableDickeState.initial_angles(n=2, k=1)
        >>> circuit(angles).round(2), circuit(angles + 0.5).round(2)
        (array([0. , 0.5, 0.5, 0. ]), array([0.  , 0.26, 0.74, 0.  ]))

        The circuit of a small case:

        >>> op = qc.TrainableDickeState([0.5, 0.7], 1, range(3))
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ───────────────────╭ShiftRotation─┤
        1: ────╭ShiftRotation─╰ShiftRotation─┤
        2: ──X─╰ShiftRotation────────────────┤
    """

    ndim_params = (1,)
    _data_names = ("angles",)

    def __init__(self, angles: TensorLike, k: int, wires: WiresLike, *, form: str = "cnot") -> None:
        wires, angles = as_wires(wires, "wires"), as_data(angles)
        k = as_integer(k, "k", 0, len(wires))
        check_shape(angles, (k * (len(wires) - k),), "angles", "there are k(n − k) of them")
        super().__init__(
            angles, registers={"wires": wires}, k=k, form=as_choice(form, "form", FORMS)
        )

    @staticmethod
    def initial_angles(n: int, k: int) -> NDArray[np.float64]:
        """The angles at which the template prepares the Dicke state."""
        n = as_integer(n, "n", 1)
        k = as_integer(k, "k", 0, n)
        schedule = shift_schedule(n, k, k)
        return np.array([uniform_angle(length, t) for length, weights in schedule for t in weights])

    @property
    def keeps_weight(self) -> bool:
        """Whether it is X gates, and then gates that keep the number of ones.

        :meta private:
        """
        return True

    def _gates(self) -> Gates:
        k, form = self.hyperparameters["k"], self.hyperparameters["form"]
        wires, n = self.wires.labels, len(self.wires)
        places = [
            [wires[length - 1 - t], wires[length - 1]]
            + ([wires[length - t]] if t > weights.start else [])
            for length, weights in shift_schedule(n, k, k)
            for t in weights
        ]
        angles = batch_last(self.data[0])
        rotations = (ShiftRotation(angles[i], own, form) for i, own in enumerate(places))
        return [*map(qp.X, wires[n - k :]), *rotations]
