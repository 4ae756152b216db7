"""The Grover circuits for one encoded objective."""

from itertools import islice
from typing import NamedTuple

import numpy as np
from pennylane.operation import Operator, StatePrepBase
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.algebra.encoding import Encoding
from qchoose.algebra.objectives.squares import SumOfSquares
from qchoose.algebra.spaces.space import Bits
from qchoose.circuits.design import Design, form_wires
from qchoose.circuits.oracles import Comparison, Registers, plain_form
from qchoose.circuits.pricing import StartCost, search_cost, start_cost
from qchoose.circuits.starts import OwnStart, Start, Starts
from qchoose.circuits.users_parts import check_start
from qchoose.common.gate_counts import GateCounts
from qchoose.devices.backend import Backend
from qchoose.templates import costs
from qchoose.templates.arguments import as_data
from qchoose.templates.bases.polynomial import Monomials
from qchoose.templates.constrained_oracle import ConstrainedOracle, flag_count
from qchoose.templates.fixed_point_search import FixedPointSearch
from qchoose.templates.gates.reflection import flattened
from qchoose.templates.grover_search import GroverSearch
from qchoose.templates.internals import Gates, recorded, unrecorded
from qchoose.templates.leave_out import ChoiceSigns, LeaveOut
from qchoose.templates.squares_oracle import checked_square


class Query(NamedTuple):
    """The threshold of one query, and the choices that it must not mark.

    Attributes:
        threshold: the bound on the oracle's integers
        left_out: the known choices below it, on the key wires
        ceiling: the bound on the loss itself
        near: the known choices that are below that, or round as though they were
    """

    threshold: int
    left_out: Bits
    ceiling: float
    near: Bits


class Job(NamedTuple):
    """A circuit to send, with its cost for one shot and the choices that it leaves out."""

    circuit: Operator
    queries: int
    left_out: int
    gates: GateCounts | None


class Circuits:
    """The circuits of one search. It assigns the wires, and builds each start and oracle once."""

    is_users = False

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
            # The sign wire comes last, so that the other wires stay consecutive when it is idle.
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
        self._device_kind = backend.kind
        self._latest_start: Start | None = None
        self._latest_oracle: tuple[int, Operator] | None = None
        self._start_costs: dict[bool, StartCost | None] = {}
        self._query_costs: dict[bool, GateCounts] = {}

    def search(self, start: Start, query: Query, rotations: int, miss: float | None) -> Job:
        """Return Grover rotations from ``start``, or with ``miss`` a fixed-point search."""
        if self._latest_oracle is None or self._latest_oracle[0] != query.threshold:
            self._latest_oracle = query.threshold, self.oracle(query.threshold)
        prep, oracle, rows = self._prepared(start), self._latest_oracle[1], query.left_out
        is_phased = miss is not None
        subspace = is_phased or isinstance(start, OwnStart)
        with unrecorded():
            if len(rows):
                oracle = self.leaving_out(oracle, rows, np.ones(len(rows)))
            if miss is None:
                circuit = GroverSearch(prep, oracle, rotations, subspace=subspace)
            else:
                circuit = FixedPointSearch(prep, oracle, rotations, miss)
        clean_wires = len(circuit.wires) - len(self.keys) if is_phased else None
        gates = self._cost(rotations, len(rows), subspace, clean_wires)
        return Job(circuit, rotations, len(rows), gates)

    def oracle(self, threshold: TensorLike) -> Operator:
        """Return the oracle for an integer threshold, which may be traced."""
        oracle = self._operator(self._objective._replace(threshold=threshold))
        if not self._conditions:
            return oracle
        with unrecorded():
            return ConstrainedOracle(oracle, self._conditions, self._flags)

    def leaving_out(self, oracle: Operator, rows: TensorLike, is_marked: TensorLike) -> Operator:
        """Return an oracle that acts as ``oracle``, but does not mark the given ``rows``."""
        with unrecorded():
            signs = ChoiceSigns(rows, is_marked, self.keys, self.encoding.space.has_fixed_weight)
            return LeaveOut(oracle, signs)

    def _prepared(self, start: Start) -> Gates:
        if start is not self._latest_start:
            prep = recorded(start.prep, Wires(self.keys))
            if not isinstance(start, OwnStart):
                check_start(prep, self.keys, self.starts.space.limited(None), self._device_kind)
            self._latest_start, self._prep, self._start_costs = start, prep, {}
            # Cirq sets a state only when it takes no shots, so we send the gates.
            sets_state = any(isinstance(op, StatePrepBase) for op in prep)
            with unrecorded():
                self._sent_prep = flattened(prep) if sets_state else prep
        return self._sent_prep

    def _cost(
        self, rotations: int, left_out: int, subspace: bool, clean_wires: int | None
    ) -> GateCounts | None:
        """Count the gates of one shot. Only a fixed-point search has ``clean_wires``."""
        space, is_phased = self.encoding.space, clean_wires is not None
        if subspace not in self._start_costs:
            self._start_costs[subspace] = start_cost(self._prep, subspace)
        start = self._start_costs[subspace]
        if start is None or not rotations:
            return start and start.gates
        tested = costs.telling_wires(space)
        undoing = costs.phase_gate(tested) if is_phased else costs.sign_flip(tested)
        if is_phased not in self._query_costs:
            self._query_costs[is_phased] = self._count_query(is_phased)
        query = self._query_costs[is_phased] + undoing * left_out
        return search_cost(start, query, rotations, clean_wires)

    def _count_query(self, is_phased: bool) -> GateCounts:
        """Count the gates of one query.

        A fixed-point search needs the sign on a wire, so it cannot use the kickback form.
        """
        own, kind = self.encoding, self.oracle_kind
        form = plain_form(self._form) if is_phased else self._form
        if isinstance(integers := own.integers, SumOfSquares):
            forms = form_wires(own) or 0
            oracle = costs.squares_oracle(integers, own.width, forms, plain_form(form))
        else:
            shape, listing = costs.Shape.exactly(integers), lambda: integers.monomials()[0]
            oracle = kind.cost(shape, listing, own.width, form)
        whole = costs.constrained(oracle, kind.condition_costs(own.conditions, self._form))
        # With limits, the phase takes one CNOT more than the sign does.
        phase = GateCounts({}, 1, 1, 3) if own.conditions else GateCounts(rotations=1)
        return whole + phase if is_phased else whole

    def _operator(self, test: Comparison) -> Operator:
        with unrecorded():
            return self.oracle_kind.operator(test, self._registers, self._form)
