"""The quantum dictionary, Eqs. 60–62 of the paper."""

import pennylane as qp

from qchoose.templates.bases.polynomial import PolynomialTemplate
from qchoose.templates.internals import Gates
from qchoose.templates.inverse_qft import InverseQFT
from qchoose.templates.phase_encoding import PhaseEncoding


class QuantumDictionary(PolynomialTemplate):
    r"""Write a polynomial f beside each string x (Gilliam, Woerner and Gonciulea, 2021).

    .. math::

        |x\rangle|0\rangle \mapsto \frac{1}{\sqrt{2^m}} \sum_{K} e^{2\pi i K f(x) / 2^m}
        |x\rangle|K\rangle \mapsto |x\rangle|f(x) \bmod 2^m\rangle

    These are Eqs. 60 and 62 of `the paper <https://arxiv.org/abs/2603.14744>`__.

    The value is in two's complement, with its sign on the first value wire. Where f(x) is not an
    integer, the register holds a Fejér distribution around it, with at least 8/π² ≈ 81% on the two
    nearest integers.

    Args:
        coeffs: one trainable coefficient for each monomial
        monomials: tuples of 0-based positions in ``key_wires``, with ``()`` for the constant
        key_wires: the wires that hold x
        value_wires: the m wires for the value, all in \|0⟩
        form: as in :class:`PhaseEncoding`

    Example:
        >>> @qp.qnode(qp.device("lightning.qubit", wires=5), shots=1)
        ... def lookup(x):
        ...     qp.BasisState(np.array(x), wires=[0, 1])
        ...     qc.QuantumDictionary([1, -3], [(0,), (0, 1)], [0, 1], [2, 3, 4])
        ...     return qp.sample(wires=[2, 3, 4])
        >>> lookup([1, 0]), lookup([1, 1])  # 1 and -2
        (array([[0, 0, 1]]), array([[1, 1, 0]]))

        Its circuit:

        >>> op = qc.QuantumDictionary([1, -3], [(0,), (0, 1)], [0, 1], [2, 3, 4])
        >>> print(qp.draw(op.decomposition, decimals=None, show_matrices=False)())
        0: ────╭PhaseEncoding(M0)─────────────┤
        1: ────├PhaseEncoding(M0)─────────────┤
        2: ──H─├PhaseEncoding(M0)─╭InverseQFT─┤
        3: ──H─├PhaseEncoding(M0)─├InverseQFT─┤
        4: ──H─╰PhaseEncoding(M0)─╰InverseQFT─┤
    """

    def _gates(self) -> Gates:
        settings = self.hyperparameters
        values = settings["value_wires"]
        # Encoding onto the reversed register spares the transform its swaps.
        encoding = PhaseEncoding(self.data[0], **settings | {"value_wires": values[::-1]})
        transform = InverseQFT(values, swaps=False, form=settings["form"])
        return [*map(qp.Hadamard, values), encoding, transform]
