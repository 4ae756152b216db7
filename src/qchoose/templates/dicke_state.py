"""Preparation of the Dicke state, Eqs. 16 and 17 of the paper."""

import pennylane as qp

from qchoose.common.checks import as_choice, as_integer
from qchoose.templates.arguments import WiresLike, as_wires
from qchoose.templates.gates.dicke import FORMS
from qchoose.templates.gates.weight_distribution import distribution_tree, split_tree
from qchoose.templates.internals import Gates, Template
from qchoose.templates.split_cyclic_shift import symmetrising_blocks

METHODS = ("linear", "short-depth", "split")


class DickeState(Template):
    r"""Turn \|0…0⟩ into the uniform superposition of all strings with k ones.

    .. math::

        |0\rangle \mapsto \binom{n}{k}^{-1/2} \sum_{|x| = k} |x\rangle

    This is Eq. 16 of `the paper <https://arxiv.org/abs/2603.14744>`__, and the linear method is its
    Eq. 17.

    Args:
        k: the number of ones
        wires: the n wires, all in \|0⟩
        method: ``"linear"`` has depth O(n) and the fewest gates (Bärtschi and Eidenbenz, 2019).
            ``"short-depth"`` has depth O(k log(n/k)) on all-to-all hardware (the same, 2022).
            ``"split"`` is that tree with a cheaper first split (Aktar et al., 2022), and the
            shallowest.
        form: ``"cnot"`` has the fewest CNOTs; ``"textbook"`` uses controlled rotations, which
            simulators apply faster

    Example:
        >>> @qp.qnode(qp.device("lightning.qubit", wires=3))
        ... def circuit():
        ...     qc.DickeState(2, wires=range(3))
        ...     return qp.probs()
        >>> circuit().round(2)
        array([0.  , 0.  , 0.  , 0.33, 0.  , 0.33, 0.33, 0.  ])

        The circuit of a small case:

        >>> op = qc.DickeState(2, range(4))
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ──────────────────────╭SplitCyclicShift─╭SplitCyclicShift─┤
        1: ────╭SplitCyclicShift─├SplitCyclicShift─╰SplitCyclicShift─┤
        2: ──X─├SplitCyclicShift─╰SplitCyclicShift───────────────────┤
        3: ──X─╰SplitCyclicShift─────────────────────────────────────┤
    """

    def __init__(
        self, k: int, wires: WiresLike, method: str = "linear", *, form: str = "cnot"
    ) -> None:
        wires = as_wires(wires, "wires")
        super().__init__(
            registers={"wires": wires},
            k=as_integer(k, "k", 0, len(wires)),
            method=as_choice(method, "method", METHODS),
            form=as_choice(form, "form", FORMS),
        )

    @property
    def keeps_weight(self) -> bool:
        """Whether it is X gates, and then gates that keep the number of ones.

        :meta private:
        """
        return self.hyperparameters["method"] != "split"

    def _gates(self) -> Gates:
        k, form = self.hyperparameters["k"], self.hyperparameters["form"]
        wires, n = self.wires.labels, len(self.wires)
        if self.hyperparameters["method"] == "linear":
            return [*map(qp.X, wires[n - k :]), *symmetrising_blocks(wires, k, k, form)]
        # The tree is shallow for few ones, so many ones are prepared as few zeros.
        few = min(k, n - k)
        if self.hyperparameters["method"] == "split" and few:
            gates = split_tree(wires, few, form, symmetrising_blocks)
        else:
            tree = distribution_tree(wires, few, few, form, symmetrising_blocks)
            gates = [*map(qp.X, wires[n - few :]), *tree]
        return gates if few == k else [*gates, *map(qp.X, wires)]
