"""The controlled rotations of the quantum dictionary, Eq. 61 of the paper."""

from qchoose.templates.arguments import batch_last
from qchoose.templates.bases.polynomial import PolynomialTemplate
from qchoose.templates.gates.phases import controlled_phases, parity_phases
from qchoose.templates.internals import Gates


class PhaseEncoding(PolynomialTemplate):
    r"""Write a polynomial f(x) into the phases of the value wires.

    .. math::

        |x\rangle|K\rangle \mapsto e^{2\pi i K f(x) / 2^m}\, |x\rangle|K\rangle,
        \qquad f(x) = \sum_t c_t \prod_{i \in S_t} x_i

    Here the cₜ are the coefficients, and the Sₜ the monomials. This is Eq. 61 of
    `the paper <https://arxiv.org/abs/2603.14744>`__.

    Args:
        coeffs: one trainable coefficient for each monomial
        monomials: tuples of 0-based positions in ``key_wires``, with ``()`` for the constant
        key_wires: the wires that hold x
        value_wires: the m wires that hold K, most significant first
        form: ``"cnot"`` walks through parities at about m + 4 CNOTs a monomial. ``"textbook"`` has
            one controlled rotation for each monomial and value wire. The unitary is the same.

    Example:
        >>> op = qc.PhaseEncoding([1.0], [(0, 1)], ["a", "b"], ["u", "v"], form="textbook")
        >>> print(qp.drawer.tape_text(qp.tape.QuantumScript(op.decomposition()), decimals=2))
        a: ─╭●────────╭●────────┤
        b: ─├●────────├●────────┤
        u: ─╰Rϕ(3.14)─│─────────┤
        v: ───────────╰Rϕ(1.57)─┤
    """

    def _gates(self) -> Gates:
        settings = self.hyperparameters
        rates = {wire: 0.5 ** (place + 1) for place, wire in enumerate(settings["value_wires"])}
        phases = parity_phases if settings["form"] == "cnot" else controlled_phases
        return phases(batch_last(self.data[0]), settings["monomials"], settings["key_wires"], rates)
