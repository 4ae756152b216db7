"""An oracle that marks only where further conditions hold."""

import pennylane as qp

from qchoose.templates.arguments import WiresLike, as_wires
from qchoose.templates.bases.amplification import Conjugation, SignOracle
from qchoose.templates.gates.controlled import under_control, x_under
from qchoose.templates.internals import Composite, Operators


class ConstrainedOracle(Composite, SignOracle):
    r"""Multiply \|x⟩ by −1 where ``oracle`` and every one of ``conditions`` would.

    .. math::

        |x\rangle|0\rangle \mapsto (-1)^{[f(x) < y] \prod_j [g_j(x) < b_j]}\, |x\rangle|0\rangle

    This extends Eq. 6 of `the paper <https://arxiv.org/abs/2603.14744>`__ by constraints that the
    prepared state cannot hold.

    Each condition is worked out on its value wires, copied to a flag and undone, so all may share
    the oracle's value wires. A linear limit Σ wᵢxᵢ ≤ b is the condition with the threshold b + 1.

    Args:
        oracle: a threshold oracle, such as :class:`DictionaryOracle`
        conditions: one or more such oracles
        flag_wires: wires in \|0⟩: one for each condition, and one more if there are several

    Example:
        >>> @qp.qnode(qp.device("default.qubit", wires=6))
        ... def signs():
        ...     qp.Hadamard(0), qp.Hadamard(1)
        ...     gain = qc.DictionaryOracle([-1, -1], [(0,), (1,)], 0, [0, 1], [2, 3, 4])
        ...     cost = qc.DictionaryOracle([1, 2], [(0,), (1,)], 3, [0, 1], [2, 3, 4])
        ...     qc.ConstrainedOracle(gain, [cost], flag_wires=[5])
        ...     return qp.state()
        >>> (2 * signs()[::16]).real.round()  # 11 gains most, but costs too much
        array([ 1., -1., -1.,  1.])

        The circuit of a small case:

        >>> first = qc.DictionaryOracle([-1], [(0,)], 0, [0], [2], form="textbook")
        >>> second = qc.DictionaryOracle([-1], [(0,)], 0, [1], [2], form="textbook")
        >>> op = qc.ConstrainedOracle(first, [second], flag_wires=[3])
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ─────────────────────╭●─────╭●──────────────────────┤
        1: ────╭●─────╭●────────│──────│─────────╭●─────╭●─────┤
        2: ──H─╰Rϕ─╭X─╰Rϕ──H──H─╰Rϕ─╭X─╰Rϕ──H──H─╰Rϕ─╭X─╰Rϕ──H─┤
        3: ──H─────╰●──H────────────╰●──H────────────╰●──H─────┤
    """

    _operand_names = ("oracle", "conditions")

    def __init__(self, oracle: Operators, conditions: Operators, flag_wires: WiresLike) -> None:
        flag_wires = as_wires(flag_wires, "flag_wires")
        super().__init__(oracle, conditions, registers={"flag_wires": flag_wires})
        count = len(self.hyperparameters["conditions"])
        if len(self.parts) != count + 1 or not all(isinstance(op, SignOracle) for op in self.parts):
            raise ValueError(
                "oracle and each condition must be one threshold oracle, such as DictionaryOracle."
            )
        if len(flag_wires) != flag_count(count):
            raise ValueError(
                f"{count} conditions need {flag_count(count)} flag wires, not {len(flag_wires)}."
            )

    def with_sign_wire(self) -> SignOracle:
        oracle, *conditions = self.parts
        return ConstrainedOracle(
            oracle.with_sign_wire(), conditions, self.hyperparameters["flag_wires"]
        )

    def _build(self) -> Conjugation:
        oracle, *conditions = self.parts
        flags, compute = self.hyperparameters["flag_wires"], []
        for condition, flag in zip(conditions, flags, strict=False):
            opening, there, centre, back = condition.conjugation()
            # Under the control of a flag in |+⟩, the sign lands on the flag.
            copy = [qp.Hadamard(flag), *(under_control(g, flag) for g in centre), qp.Hadamard(flag)]
            compute += [*opening, *there, *copy, *back, *opening]
        if len(conditions) > 1:
            compute.append(x_under(flags[:-1], flags[-1], oracle.wires[-1:]))
        opening, there, centre, _ = oracle.conjugation()
        centre = [under_control(gate, flags[-1]) for gate in centre]
        return Conjugation.around([], [*compute, *opening, *there], centre)


def flag_count(conditions: int) -> int:
    return conditions + (conditions > 1)
