"""The Grover circuits for one encoded objective."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.algebra.encoding import Encoding
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.objectives.squares import SumOfSquares
from qchoose.algebra.spaces.space import Bits, Floats
from qchoose.circuits.design import Design, form_wires
from qchoose.circuits.starts import ramp, trained_preparation
from qchoose.devices.backend import Backend
from qchoose.templates.arguments import as_data
from qchoose.templates.arithmetic_oracle import ArithmeticOracle
from qchoose.templates.bases.polynomial import Monomials, MonomialsLike
from qchoose.templates.biased_dicke_state import BiasedDickeState
from qchoose.templates.constrained_oracle import ConstrainedOracle, flag_count
from qchoose.templates.dicke_state import DickeState
from qchoose.templates.dictionary_oracle import DictionaryOracle
from qchoose.templates.fixed_point_search import FixedPointSearch
from qchoose.templates.grover_search import GroverSearch
from qchoose.templates.internals import unrecorded
from qchoose.templates.leave_out import LeaveOut
from qchoose.templates.ranged_dicke_state import RangedDickeState
from qchoose.templates.signal_oracle import SignalOracle
from qchoose.templates.squares_oracle import SquaredForm, SquaresOracle, checked_square


class Circuits:
    """Lays the registers out on a backend, and builds each oracle once for its threshold."""

    def __init__(
        self, design: Design, encoding: Encoding, backend: Backend, extra: int = 0
    ) -> None:
        n, width, conditions = encoding.space.n, encoding.width, len(encoding.conditions)
        self.encoding, self._design, self._space = encoding, design, encoding.space
        self._form = design.form or backend.kind.form
        self._state_form = "cnot" if self._form == "cnot" else "textbook"
        has_register = design.oracle != "signal"
        if conditions and not has_register:
            raise ValueError('oracle="signal" cannot test limits. Use the default oracle.')
        self.wires = backend.wires(
            design.wire_count(n, width, conditions, form_wires(encoding)) + extra
        )
        wires, counts = iter(self.wires), (n, extra, flag_count(conditions))
        self.keys, self.extra_wires, self._flags = (list(islice(wires, own)) for own in counts)
        self.value_wires = list(islice(wires, width - 1 if has_register else 0))
        self._work = list(wires)
        if has_register:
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

    def uniform(self) -> list[Operator]:
        ops: list[Operator] = []
        method = self._design.dicke_method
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

    def ramped(self, cost: Polynomial) -> list[Operator]:
        form = "cnot" if self._form == "cnot" else "xy"
        return [*self.uniform(), *ramp(cost, self._space, self.keys, form)]

    def search(
        self,
        prep: list[Operator],
        threshold: int,
        rotations: int,
        miss: float | None = None,
        left_out: tuple[tuple[int, ...], ...] = (),
    ) -> Operator:
        """Grover rotations from ``prep``, or with ``miss`` a fixed-point sequence."""
        oracle = self.oracle(threshold)
        with unrecorded():
            oracle = LeaveOut(oracle, left_out) if left_out else oracle
            if miss is None:
                return GroverSearch(prep, oracle, rotations, subspace=True)
            return FixedPointSearch(prep, oracle, rotations, miss)

    def oracle(self, threshold: int) -> Operator:
        if self._latest is None or self._latest[0] != threshold:
            self._latest = threshold, self.new_oracle(threshold)
        return self._latest[1]

    def new_oracle(self, threshold: TensorLike) -> Operator:
        """Its threshold may be traced."""
        width = self.encoding.width
        oracle = self._below(self._coeffs, self._monomials, threshold, width, self._squares)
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
        kind = self._design.oracle
        arguments = (coeffs, monomials, threshold, self.keys, self.value_wires[:width])
        with unrecorded():
            if squares:
                return SquaresOracle(
                    coeffs, monomials, squares, *arguments[2:], self._work, form=self._state_form
                )
            if kind == "signal":
                return SignalOracle(*arguments[:4], self._work, width)
            if kind in ("dictionary", "squares"):
                return DictionaryOracle(*arguments, form=self._form)
            return ArithmeticOracle(
                *arguments, self._work, form="lookup" if kind == "lookup" else "textbook"
            )
