"""The uniform superposition of the strings whose counts of ones lie in ranges."""

from collections.abc import Iterable

import pennylane as qp

from qchoose.algebra.spaces.narrowing import Pool, Range, tightened
from qchoose.common.checks import as_choice, as_integer
from qchoose.templates.arguments import WiresLike, as_wires
from qchoose.templates.gates.dicke import FORMS, givens, unary_givens
from qchoose.templates.gates.weight_distribution import line_order, sharing_steps, total_angles
from qchoose.templates.internals import Gates, Template
from qchoose.templates.split_cyclic_shift import symmetrising_blocks

Counts = int | tuple[int, int]


class RangedDickeState(Template):
    r"""Turn \|0…0⟩ into the uniform superposition of all strings that meet ranges of counts.

    .. math::

        |0\rangle \mapsto \frac{1}{\sqrt{|\mathcal{C}|}} \sum_{x \in \mathcal{C}} |x\rangle,
        \qquad \mathcal{C} = \Big\{x : a \le |x| \le b,\ a_G \le \sum_{i \in G} x_i \le b_G \Big\}

    This is Eq. 15 of `the paper <https://arxiv.org/abs/2603.14744>`__, for a wider feasible set
    with groups G.

    It needs no work wires, and O(nk) gates for at most k ones.

    Args:
        k: the number of ones, or an inclusive pair ``(least, most)``
        wires: the n wires, all in \|0⟩
        groups: pairs of 0-based positions in ``wires`` and their number of ones, which may be a
            pair too. The groups are disjoint, and need not cover the wires.
        form: as in :class:`DickeState`

    Example:
        >>> @qp.qnode(qp.device("lightning.qubit", wires=3))
        ... def circuit():  # one or two ones, and at most one among the first two wires
        ...     qc.RangedDickeState((1, 2), range(3), groups=[((0, 1), (0, 1))])
        ...     return qp.probs()
        >>> circuit().round(2)
        array([0. , 0.2, 0.2, 0.2, 0.2, 0.2, 0. , 0. ])

        The circuit of a small case:

        >>> op = qc.RangedDickeState((1, 2), range(3))
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ─────╭SplitCyclicShift─╭SplitCyclicShift─┤
        1: ──RY─├SplitCyclicShift─╰SplitCyclicShift─┤
        2: ──X──╰SplitCyclicShift───────────────────┤
    """

    def __init__(
        self,
        k: Counts,
        wires: WiresLike,
        groups: Iterable[tuple[Iterable[int], Counts]] = (),
        *,
        form: str = "cnot",
    ) -> None:
        wires = as_wires(wires, "wires")
        name, last = "A group's position", len(wires) - 1
        checked = tuple(
            (
                tuple(sorted(as_integer(place, name, 0, last) for place in places)),
                _pair(count, "A group's count"),
            )
            for places, count in groups
        )
        grouped = [place for places, _ in checked for place in places]
        if len(set(grouped)) < len(grouped):
            raise ValueError("The groups overlap. Test one of them in a ConstrainedOracle.")
        super().__init__(
            registers={"wires": wires},
            k=_pair(k, "k"),
            groups=checked,
            form=as_choice(form, "form", FORMS),
        )
        rest = tuple(sorted(set(range(len(wires))) - set(grouped)))
        ranges = [*(Range(places, *count) for places, count in checked), Range(rest, 0, len(rest))]
        pool = tightened(ranges, *self.hyperparameters["k"])
        if pool is None:
            raise ValueError(f"No string has k={k} ones and meets the groups. Widen a range.")
        self._pool = pool

    @property
    def pool(self) -> Pool:
        """The strings, on positions in ``wires``.

        :meta private:
        """
        return self._pool

    @property
    def keeps_weight(self) -> bool:
        """Whether it is X gates, and then gates that keep the number of ones.

        :meta private:
        """
        return self.pool.low == self.pool.high

    def _gates(self) -> Gates:
        pool, form = self.pool, self.hyperparameters["form"]
        line = [self.wires[place] for place in line_order(pool)]
        gates = [qp.X(wire) for wire in line[len(line) - pool.low :]]
        for more, angle in enumerate(total_angles(pool)):
            place = len(line) - 1 - pool.low - more
            gates.append(
                qp.CRY(angle, [line[place + 1], line[place]]) if more else qp.RY(angle, line[place])
            )
        for angle, a, b, unary, previous in sharing_steps(pool):
            if unary is not None and previous is None:
                gates += unary_givens(angle, line[a], line[b], line[unary], form)
            else:
                controls = {line[place]: 1 for place in (unary, previous) if place is not None}
                gates += givens(angle, line[a], line[b], controls, form)
        for items, low, high in pool.groups:
            gates += symmetrising_blocks([self.wires[place] for place in items], low, high, form)
        return gates


def _pair(count: Counts, name: str) -> tuple[int, int]:
    least, most = count if isinstance(count, tuple | list) else (count, count)
    return (low := as_integer(least, name)), as_integer(most, name, low)
