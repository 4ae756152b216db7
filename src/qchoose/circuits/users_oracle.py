"""The circuits of a search whose oracle comes from a user's function."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires

from qchoose.algebra.encoding import MAX_VALUE_WIRES
from qchoose.algebra.spaces.space import Space
from qchoose.circuits.design import Design
from qchoose.circuits.encoded import EncodedProblem
from qchoose.circuits.grover import Circuits, Job, Query
from qchoose.circuits.oracles import Oracle
from qchoose.circuits.starts import Start
from qchoose.circuits.users_parts import check_oracle_action, check_oracle_form, is_threshold_oracle
from qchoose.devices.backend import Backend
from qchoose.devices.kinds import LIGHTNING
from qchoose.problems.base import Problem
from qchoose.templates.controlled_query import ControlledQuery
from qchoose.templates.fixed_point_search import FixedPointSearch
from qchoose.templates.grover_search import GroverSearch
from qchoose.templates.internals import Gates, recorded, unrecorded
from qchoose.templates.leave_out import ChoiceSigns, LeaveOut

OracleFunction = Callable[[EncodedProblem, float], object]


class UsersCircuits(Circuits):
    """Circuits with a user's oracle, which is built by ``qc.encode`` and moved to the device.

    We cannot know whether that oracle marks a tie. So a closing search leaves out every known
    choice that it may mark, by gates that do nothing to an unmarked choice.
    """

    is_users = True

    def __init__(
        self,
        function: OracleFunction,
        problem: Problem,
        space: Space,
        design: Design,
        backend: Backend,
    ) -> None:
        self._function, self._backend = function, backend
        design = replace(design, oracle=Oracle(), form=design.form_on(backend))
        loss = problem.loss(space.weight)
        encoding = design.encode(loss, space, design.max_width(backend, space))
        # The function may use far fewer wires than our oracle, so the device need not have ours.
        unlimited = Backend(LIGHTNING, None, np.random.default_rng(0))
        ours = Circuits(design, encoding, unlimited)
        self._code = EncodedProblem(problem, space, encoding, ours, Wires(ours.wires))
        super().__init__(design, encoding, unlimited)
        self._device_kind = backend.kind
        self.keys, self._latest = backend.wires(len(self.keys)), (np.nan, Gates())

        middle = encoding.least_unmarked((encoding.low + encoding.high + 1) // 2)
        probe = self._oracle(middle)
        check_oracle_action(probe, recorded(self.starts.uniform.prep, self.keys), self.keys)
        if not is_threshold_oracle(probe):  # then it shares none of our rounding
            encoding = replace(design, value_wires=None).encode(loss, space, MAX_VALUE_WIRES)
        # A small nonzero rounding error makes the search treat every tie as perhaps marked.
        low, high = encoding.error_range
        self.encoding = replace(encoding, error_range=(low - 1e-3 / encoding.scale, high))

    def search(self, start: Start, query: Query, rotations: int, miss: float | None) -> Job:
        prep, own, rows = self._prepared(start), self.encoding, query.near
        # A ranking that is not full has no ceiling, but a user's oracle needs a number.
        ceiling = min(query.ceiling, own.least_unmarked(own.high + 2) + own.rounding_bound)
        oracle, queries = self._oracle(ceiling), rotations
        is_split = is_threshold_oracle(oracle)
        with unrecorded():
            if miss is not None and not is_split:
                self._use_wires(len(self.wires) + 1)
                oracle, queries = [ControlledQuery(oracle, self.wires[-1:])], 2 * rotations
            elif not is_split:
                rows = rows[self._are_below(rows, ceiling)]
            if len(rows):
                signs = ChoiceSigns(rows, np.ones(len(rows)), self.keys, own.space.has_fixed_weight)
                has_sign_wire = is_split or miss is not None
                oracle = [LeaveOut(oracle, signs, True)] if has_sign_wire else [*oracle, signs]
            if miss is None:
                return Job(GroverSearch(prep, oracle, rotations), queries, len(rows), None)
            return Job(FixedPointSearch(prep, oracle, rotations, miss), queries, len(rows), None)

    def _oracle(self, ceiling: float) -> list[Operator]:
        """Call the user's function, and return its oracle on the device's wires."""
        code = self._code
        if ceiling != self._latest[0]:
            oracle = recorded(self._function, code, code.problem.formulation.to_objective(ceiling))
            check_oracle_form(oracle, code.key_wires, self._backend.kind)
            self._latest = ceiling, oracle
        oracle = self._latest[1]
        # In the order of `code.wires`, so that a sign wire which stays idle is still the last.
        used = dict.fromkeys(wire for op in oracle for wire in op.wires)
        wires = dict.fromkeys([*code.key_wires, *(w for w in code.wires if w in used), *used])
        self._use_wires(len(wires))
        self.value_wires = self.wires[len(self.keys) :]
        moves = {old: new for old, new in zip(wires, self.wires, strict=True) if old != new}
        with unrecorded():
            return [op.map_wires(moves) if moves else op for op in oracle] or [qp.I(self.keys[0])]

    def _use_wires(self, count: int) -> None:
        self._backend.check_state(count)
        self.wires = self._backend.wires(count)

    def _are_below(self, rows: np.ndarray, ceiling: float) -> np.ndarray:
        """Say for each row whether an exact oracle marks it."""
        problem = self._code.problem
        sign, threshold = problem.formulation.sign, problem.formulation.to_objective(ceiling)
        choices = self._code.decode(rows)
        better = [
            problem.is_feasible(x) and sign * problem.objective(x) < sign * threshold
            for x in choices
        ]
        return np.array(better, dtype=bool)
