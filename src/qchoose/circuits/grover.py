"""The Grover circuits for one encoded objective."""

from functools import lru_cache
from itertools import islice

import numpy as np
from pennylane.operation import Operator
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.algebra.encoding import Encoding
from qchoose.algebra.objectives.squares import SumOfSquares
from qchoose.algebra.spaces.space import Bits
from qchoose.circuits.design import Design, form_wires
from qchoose.circuits.oracles import Comparison, Registers
from qchoose.circuits.starts import Start, Starts
from qchoose.devices.backend import Backend
from qchoose.templates.arguments import as_data
from qchoose.templates.bases.polynomial import Monomials
from qchoose.templates.constrained_oracle import ConstrainedOracle, flag_count
from qchoose.templates.fixed_point_search import FixedPointSearch
from qchoose.templates.grover_search import GroverSearch
from qchoose.templates.internals import recorded, unrecorded
from qchoose.templates.leave_out import ChoiceSigns, LeaveOut
from qchoose.templates.squares_oracle import checked_square


class Circuits:
    """Lays the registers out on a backend, and builds each start and each oracle once."""

    def __init__(
        self, design: Design, encoding: Encoding, backend: Backend, extra: int = 0
    ) -> None:
        n, width, conditions = encoding.space.n, encoding.width, len(encoding.conditions)
        self.encoding, self.oracle_kind = encoding, design.oracle
        self._form, self.query_error = design.form_on(backend), design.oracle.error(width)
        self.starts = Starts(encoding.space, design.dicke_method, self._form)
        has_register = design.oracle.is_exact
        if conditions and not has_register:
            raise ValueError('oracle="signal" cannot test limits. Use the default oracle.')
        self.wires = backend.wires(
            design.wire_count(n, width, conditions, form_wires(encoding)) + extra
        )
        wires, counts = iter(self.wires), (n, extra, flag_count(conditions))
        self.keys, self.extra_wires, self._flags = (list(islice(wires, own)) for own in counts)
        self.value_wires = list(islice(wires, width - 1 if has_register else 0))
        work = list(wires)
        if has_register:
            # The sign wire comes last, so that the wires in use have no gap when it stays idle.
            self.value_wires.insert(0, work.pop())
        self._registers = Registers(self.keys, self.value_wires, work)
        plain, squares = encoding.integers, []
        if isinstance(plain, SumOfSquares):
            for own, factor, control in plain.squares:
                terms, weights = own.monomials()
                square = np.append(weights, own.constant), [*terms, ()], int(factor), control
                squares.append(checked_square(square, Wires(self.keys)))
            plain = plain.plain
        monomials, coeffs = plain.monomials()
        self._objective = Comparison(as_data(coeffs), Monomials(monomials), 0, width, squares)
        self._conditions = []
        for weights, threshold, own_width in encoding.conditions:
            items = np.flatnonzero(weights)
            singles = [(item,) for item in items.tolist()]
            test = Comparison(weights[items], singles, threshold, own_width)
            self._conditions.append(self._operator(test))
        self._kept_oracle = lru_cache(maxsize=1)(self.oracle)
        self._latest_start: Start | None = None

    def search(
        self, start: Start, threshold: int, left_out: Bits, rotations: int, miss: float | None
    ) -> Operator:
        """Return Grover rotations from ``start``, or with ``miss`` a fixed-point search."""
        if start is not self._latest_start:
            self._latest_start, self._prep = start, recorded(start.prep, Wires(self.keys))
        oracle = self._kept_oracle(threshold)
        with unrecorded():
            if len(left_out):
                oracle = self.leaving_out(oracle, left_out, np.ones(len(left_out)))
            if miss is None:
                return GroverSearch(self._prep, oracle, rotations, subspace=True)
            return FixedPointSearch(self._prep, oracle, rotations, miss)

    def oracle(self, threshold: TensorLike) -> Operator:
        """Return the oracle for an integer threshold, which may be traced."""
        oracle = self._operator(self._objective._replace(threshold=threshold))
        if not self._conditions:
            return oracle
        with unrecorded():
            return ConstrainedOracle(oracle, self._conditions, self._flags)

    def leaving_out(self, oracle: Operator, rows: TensorLike, is_marked: TensorLike) -> Operator:
        """Return ``oracle`` without its sign on those ``rows`` that it marks."""
        with unrecorded():
            signs = ChoiceSigns(rows, is_marked, self.keys, self.encoding.space.has_fixed_weight)
            return LeaveOut(oracle, signs)

    def _operator(self, test: Comparison) -> Operator:
        with unrecorded():
            return self.oracle_kind.operator(test, self._registers, self._form)
