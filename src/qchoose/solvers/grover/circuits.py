"""The Grover circuits for one encoded objective."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.objectives.squares import SumOfSquares, form_width
from qchoose.algebra.registers.encoding import Encoding
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.devices.backend import Backend
from qchoose.solvers.grover.ramp import ramp
from qchoose.templates.arithmetic_oracle import LOOKUP_WIRES, ArithmeticOracle
from qchoose.templates.bases.arguments import as_data
from qchoose.templates.bases.monomials import Monomials, MonomialsLike
from qchoose.templates.biased_dicke_state import BiasedDickeState
from qchoose.templates.constrained_oracle import ConstrainedOracle, flag_count
from qchoose.templates.dicke_state import DickeState
from qchoose.templates.dictionary_oracle import DictionaryOracle
from qchoose.templates.gates.lists import unrecorded
from qchoose.templates.ranged_dicke_state import RangedDickeState
from qchoose.templates.signal_oracle import SignalOracle
from qchoose.templates.squares_oracle import SquaredForm, SquaresOracle, checked_square
from qchoose.templates.trainable_dicke_state import TrainableDickeState


def register_wires(oracle: str, width: int, form_wires: int | None = None) -> tuple[int, int]:
    """The value wires and the work wires of an oracle. A squared form takes about half the bits."""
    if oracle == "signal":
        return 0, 1
    work = {
        "arithmetic": 2 * width - 1,
        "lookup": 2 * width - 1 + LOOKUP_WIRES,
        "squares": width // 2 + 2 if form_wires is None else form_wires,
    }
    return width, work.get(oracle, 0)


def form_wires(encoding: Encoding) -> int | None:
    if not isinstance(encoding.integers, SumOfSquares):
        return None
    return max(
        (form_width(own.form, encoding.space) for own in encoding.integers.squares), default=0
    )


def wire_count(
    key_wires: int, width: int, oracle: str, conditions: int = 0, forms: int | None = None
) -> int:
    return key_wires + flag_count(conditions) + sum(register_wires(oracle, width, forms))


def angle_count(space: Space) -> int:
    return sum((k or 0) * (len(items) - (k or 0)) for items, k in space.blocks)


def trained_preparation(
    angles: Sequence[float] | Floats, space: Space, keys: Sequence[object], form: str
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
        self._width, conditions = width, len(encoding.conditions)
        if oracle == "signal" and conditions:
            raise ValueError('oracle="signal" cannot test limits. Use the default oracle.')
        self.wire_count = wire_count(n, width, oracle, conditions, form_wires(encoding)) + extra
        wires = iter(backend.wires(self.wire_count))
        self.keys, self.extra_wires, self._flags, self.value_wires = (
            list(islice(wires, count))
            for count in (
                n,
                extra,
                flag_count(conditions),
                max(register_wires(oracle, width)[0] - 1, 0),
            )
        )
        self._work = list(wires)
        if oracle != "signal":
            # The sign wire comes last, so that the wires in use have no gap when it stays idle.
            self.value_wires.insert(0, self._work.pop())
        plain, self._squares = encoding.integers, []
        if isinstance(plain, SumOfSquares):
            for own, factor, control in plain.squares:
                terms, weights = own.monomials()
                square = np.append(weights, own.constant), [*terms, ()], int(factor), control
                self._squares.append(checked_square(square, Wires(self.keys)))
            plain = plain.plain
        monomials, coeffs = plain.monomials()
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

    def biased(self, centre: Bits, ratio: float) -> list[Operator]:
        with unrecorded():
            return [
                BiasedDickeState(
                    centre[list(items)].tolist(),
                    ratio,
                    [self.keys[i] for i in items],
                    form=self._state_form,
                )
                for items, _ in self._space.blocks
            ]

    def trained(self, angles: Sequence[float] | Floats) -> list[Operator]:
        with unrecorded():
            return trained_preparation(angles, self._space, self.keys, self._state_form)

    def ramped(self, cost: Polynomial, method: str) -> list[Operator]:
        form = "cnot" if self._form == "cnot" else "xy"
        return [*self.uniform(method), *ramp(cost, self._space, self.keys, form)]

    def oracle(self, threshold: int) -> Operator:
        if self._latest is None or self._latest[0] != threshold:
            self._latest = threshold, self.new_oracle(threshold)
        return self._latest[1]

    def new_oracle(self, threshold: TensorLike) -> Operator:
        """Its threshold may be traced."""
        oracle = self._below(self._coeffs, self._monomials, threshold, self._width, self._squares)
        if not self._conditions:
            return oracle
        with unrecorded():
            return ConstrainedOracle(oracle, self._conditions, self._flags)

    def _below(
        self,
        coeffs: Floats,
        monomials: MonomialsLike,
        threshold: TensorLike,
        width: int,
        squares: Sequence[SquaredForm] = (),
    ) -> Operator:
        arguments = (coeffs, monomials, threshold, self.keys, self.value_wires[:width])
        with unrecorded():
            if squares:
                return SquaresOracle(
                    coeffs, monomials, squares, *arguments[2:], self._work, form=self._state_form
                )
            if self._kind == "signal":
                return SignalOracle(*arguments[:4], self._work, width)
            if self._kind in ("dictionary", "squares"):
                return DictionaryOracle(*arguments, form=self._form)
            return ArithmeticOracle(
                *arguments, self._work, form="lookup" if self._kind == "lookup" else "textbook"
            )
