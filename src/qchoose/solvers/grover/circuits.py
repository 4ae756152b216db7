"""The Grover circuits for one encoded objective."""

from collections.abc import Sequence

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from qchoose.algebra.encoding import Encoding
from qchoose.algebra.space import Floats, Space
from qchoose.devices.backend import Backend
from qchoose.templates.arithmetic_oracle import ArithmeticOracle
from qchoose.templates.bases.arguments import as_data
from qchoose.templates.bases.monomials import Monomials, MonomialsLike
from qchoose.templates.constrained_oracle import ConstrainedOracle, flag_count
from qchoose.templates.dicke_state import DickeState
from qchoose.templates.dictionary_oracle import DictionaryOracle
from qchoose.templates.gates.lists import unrecorded
from qchoose.templates.ranged_dicke_state import RangedDickeState
from qchoose.templates.trainable_dicke_state import TrainableDickeState


def wire_count(key_wires: int, width: int, oracle: str, conditions: int = 0) -> int:
    return key_wires + flag_count(conditions) + (width if oracle == "dictionary" else 3 * width - 1)


def angle_count(space: Space) -> int:
    return sum((k or 0) * (len(items) - (k or 0)) for items, k in space.blocks)


def trained_preparation(
    angles: Sequence[float], space: Space, keys: Sequence[object], form: str
) -> list[Operator]:
    """One trainable Dicke state for each block, sharing ``angles`` out in order."""
    ops, used = [], 0
    for items, k in space.blocks:
        count = (k or 0) * (len(items) - (k or 0))
        wires = [keys[item] for item in items]
        ops.append(TrainableDickeState(angles[used : used + count], k or 0, wires, form=form))
        used += count
    return ops


class Circuits:
    """Lays the registers out on a backend, and builds each oracle once for its threshold."""

    def __init__(
        self, encoding: Encoding, backend: Backend, oracle: str, form: str | None, extra: int = 0
    ) -> None:
        n, width = encoding.space.n, encoding.width
        self._space, self._kind, self._form = encoding.space, oracle, form or backend.kind.form
        self._state_form = "cnot" if self._form == "cnot" else "textbook"
        self.wire_count = wire_count(n, width, oracle, len(encoding.conditions)) + extra
        wires = backend.wires(self.wire_count)
        self.keys, self.extra_wires = wires[:n], wires[n : n + extra]
        self._flags = wires[n + extra : n + extra + flag_count(len(encoding.conditions))]
        extra += len(self._flags)
        # The sign wire comes last, so that the wires in use have no gap when it stays idle.
        self._values = [wires[-1], *wires[n + extra : n + extra + width - 1]]
        self._work = wires[n + extra + width - 1 : -1]
        monomials, coeffs = encoding.integers.monomials()
        self._monomials, self._coeffs = Monomials(monomials), as_data(coeffs)
        self._latest: tuple[int, Operator] | None = None
        self._conditions = []
        for weights, threshold, own_width in encoding.conditions:
            items = np.flatnonzero(weights)
            singles = [(item,) for item in items.tolist()]
            self._conditions.append(self._below(weights[items], singles, threshold, own_width))

    def uniform(self, method: str = "linear") -> list[Operator]:
        ops: list[Operator] = []
        with unrecorded():
            for block in self._space.blocks:
                (items, k), pool = block, self._space.pool
                wires = [self.keys[item] for item in items]
                if pool and block is self._space.blocks[-1]:
                    own = pool.renumbered({item: place for place, item in enumerate(items)})
                    groups = [(group.items, group[1:]) for group in own.groups]
                    ops.append(
                        RangedDickeState((own.low, own.high), wires, groups, form=self._state_form)
                    )
                elif k is None:
                    ops += map(qp.Hadamard, wires)
                else:
                    ops.append(DickeState(k, wires, method, form=self._state_form))
        return ops

    def trained(self, angles: Sequence[float]) -> list[Operator]:
        with unrecorded():
            return trained_preparation(angles, self._space, self.keys, self._state_form)

    def oracle(self, threshold: int) -> Operator:
        if self._latest is None or self._latest[0] != threshold:
            oracle = self._below(self._coeffs, self._monomials, threshold, len(self._values))
            if self._conditions:
                with unrecorded():
                    oracle = ConstrainedOracle(oracle, self._conditions, self._flags)
            self._latest = threshold, oracle
        return self._latest[1]

    def _below(
        self, coeffs: Floats, monomials: MonomialsLike, threshold: int, width: int
    ) -> Operator:
        arguments = (coeffs, monomials, threshold, self.keys, self._values[:width])
        with unrecorded():
            if self._kind == "dictionary":
                return DictionaryOracle(*arguments, form=self._form)
            return ArithmeticOracle(*arguments, self._work)
