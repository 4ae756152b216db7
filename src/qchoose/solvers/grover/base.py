"""What the hard and the soft search share: their cost, and their course on one space."""

import math
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from pennylane.operation import Operator

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.polynomial import MAX_TERMS, check_term_count
from qchoose.algebra.objectives.structured import term_count
from qchoose.algebra.registers.encoding import MAX_VALUE_WIRES
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.devices.backend import Backend
from qchoose.devices.workload import Workload
from qchoose.results.records import Status
from qchoose.solvers.base import single_choice
from qchoose.solvers.evidence import Basis, Evidence, LowerBound
from qchoose.solvers.grover.circuits import angle_count, form_wires, wire_count
from qchoose.solvers.grover.cost import rotation_cost
from qchoose.solvers.grover.schedule import (
    BIASED,
    HASTY,
    HASTY_FAILURE,
    TOTAL_SHARE,
    UNIFORM,
    Tuning,
    closing_rotations,
    expected_work,
    run_adaptively,
)
from qchoose.solvers.grover.search import TIE_MISS, Search
from qchoose.solvers.grover.settings import SIGNAL_WIDTH, SearchSettings
from qchoose.solvers.grover.stopping import idle_rotations, patience
from qchoose.solvers.ledger.run import Run
from qchoose.templates.arithmetic_oracle import LOOKUP_WIRES
from qchoose.templates.constrained_oracle import flag_count
from qchoose.templates.gates import fixed_point

# The paper's bound on the expected queries to the optimum, in units of √N.
QUERIES_TO_OPTIMUM = 2.46
TIE_ROUNDS = 8
# Where the longest circuit runs without an error less often than this, the register is narrow.
LEAST_SURVIVAL, NOISY_WIDTH = 0.5, 4
# The gates of a query, in those of the dictionary at the same width.
GATE_FACTORS = {"dictionary": 1, "squares": 1, "arithmetic": 20, "lookup": 10}
_SMALL_PENALTY = "The penalised minimum breaks the constraints. Raise penalty, or leave it out."
_COARSE_OBJECTIVE = (
    "With {} value wires, rounding blurs choices near the best, and may hide one that is better by "
    "up to {:.2g}. Raise value_wires, use Hybrid(), or state a large penalty as a constraint."
)
_COARSE_LIMITS = (
    "With {} value wires, the oracle cannot tell some choices just beyond a limit from feasible "
    "ones. They were thrown away, but may have hidden a better choice, so no failure bound holds. "
    "Raise value_wires, or give the limit whole numbers as weights."
)


@dataclass(frozen=True, kw_only=True)
class GroverSolver(SearchSettings):
    """The steps that ``GAS`` and ``PenaltyGAS`` share."""

    def _descend(self, search: Search, space: Space, is_answer: bool) -> list[Operator]:
        """Search to the stopping rule, and return the uniform preparation."""
        prep = self._uniform(search)
        if self.follows_paper:
            search.descend(prep, self._patience(space.size)[0])
        else:
            biased, ramp = self._biased_tuning(space, is_answer), self._ramp(search, space)
            run_adaptively(search, space, prep, self.failure_probability, self.shots, biased, ramp)
        return prep

    def _uniform(self, search: Search) -> list[Operator]:
        return search.circuits.uniform()

    def _is_biased(self, space: Space) -> bool:
        return False

    def _ramp(self, search: Search, space: Space) -> list[Operator] | None:
        return None

    def _biased_tuning(self, space: Space, is_answer: bool) -> Tuning | None:
        if not self._is_biased(space):
            return None
        return BIASED if is_answer or self.failure_probability < HASTY_FAILURE else HASTY

    def _tuning(self, space: Space, is_answer: bool) -> Tuning:
        return self._biased_tuning(space, is_answer) or UNIFORM

    def _patience(self, size: int) -> tuple[int, float]:
        return patience(size, self.xi, self.shots, self.failure_probability)

    def expected_work(self, searched: Space, is_answer: bool = False) -> tuple[float, float]:
        """The mean rotations and circuits of a search, until it stops.

        One that ``is_answer``, and no outer solver's subproblem, may have a better start.

        :meta private:
        """
        size = searched.size
        if size < 2 or size > 1e300:
            return (0.0, 0.0) if size < 2 else (math.inf, math.inf)
        if not self.follows_paper:
            tuning = self._tuning(searched, is_answer)
            return expected_work(size, self.failure_probability, self.shots, tuning)
        closing, bits = self._patience(size)[0], math.log2(size)
        rotations = QUERIES_TO_OPTIMUM * math.sqrt(size / self.shots) + idle_rotations(
            size, self.xi, closing
        )
        return rotations, closing + (0.6 + 0.14 * bits) * bits / math.sqrt(self.shots)

    def max_width(self, backend: Backend, space: Space) -> int:
        """The widest value register that ``backend`` affords for ``space``.

        :meta private:
        """
        other_wires = space.reduced.n + flag_count(self.condition_count(space))
        if self.oracle == "signal":
            return SIGNAL_WIDTH
        if self.oracle == "squares":
            return backend.affordable_width(other_wires + 2, 1.5)
        if self.oracle == "lookup":
            other_wires += LOOKUP_WIRES
        return backend.affordable_width(other_wires, 1 if self.oracle == "dictionary" else 3)

    def condition_count(self, space: Space) -> int:
        """The ends of limits that the oracle tests.

        :meta private:
        """
        limits = self.searched(space).limits
        return 0 if limits is None else int(np.isfinite([limits.low, limits.high]).sum())

    def register_limit(self, backend: Backend, loss: Loss | None, space: Space) -> int:
        """``max_width``, or less where the circuits would not survive the device's noise.

        :meta private:
        """
        widest = self.max_width(backend, space)
        # A penalty needs its wires, whatever the noise.
        is_kept = self.has_penalty or self._survives(backend, loss, space)
        return widest if is_kept else min(widest, NOISY_WIDTH)

    def _survives(self, backend: Backend, loss: Loss | None, space: Space) -> bool:
        searched = self.searched(space)
        if not backend.gate_error or searched.size < 2:
            return True
        rotations = self._most_rotations(searched.size)
        if backend.survival(rotations * searched.n) < LEAST_SURVIVAL:  # far quicker than a count
            return False
        form = self.form or backend.kind.form
        one = rotation_cost(self, loss, space, self.max_width(backend, space), form)
        return backend.survival(one.circuit_size(rotations).two_qubit_gates) >= LEAST_SURVIVAL

    def _most_rotations(self, size: int) -> int:
        """Those of the longest circuit that a search is expected to send."""
        size = min(size, 10**300)
        if self.follows_paper:
            return math.ceil(math.sqrt(size)) - 1
        closing = closing_rotations(size, self.failure_probability, self.shots)
        return max(closing, fixed_point.iterations_for(size, TIE_MISS))

    def workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        solver = replace(self, shots=max(self.shots, backend.min_shots))
        work = solver.workload_within(
            self.register_limit(backend, loss, space), backend, loss, space
        )
        return replace(work, survives_noise=self._survives(backend, loss, space))

    def workload_within(self, limit: int, backend: Backend, loss: Loss, space: Space) -> Workload:
        """The work with a register of at most ``limit`` wires.

        :meta private:
        """
        searched = self.searched(space)
        n, width = searched.n, self.value_wires or limit
        terms: float = sum(math.comb(n, degree) for degree in range(1, loss.degree + 1))
        is_accurate, width_limit = False, width
        forms = None
        if self.oracle == "squares":
            encoding = self.encode(loss, space, width)
            terms, forms = encoding.integers.term_count + width**2, form_wires(encoding)
        elif terms > MAX_TERMS:
            check_term_count(term_count(loss, space))
        if searched.size > 1 and n <= 20 and width < MAX_VALUE_WIRES:
            encoding = self.encode(loss, space, width)
            width, terms = encoding.width, encoding.integers.term_count
            keeps_detail = loss.degree == 2 and encoding.surviving_share >= 0.75
            is_accurate = keeps_detail or not encoding.is_coarse
            is_accurate &= all(condition.width < width_limit for condition in encoding.conditions)
            is_accurate |= self.value_wires is not None
        conditions = self.condition_count(space)
        terms += conditions * (2 * n + width)
        gates = 2 * width * (terms + width / 2) * GATE_FACTORS.get(self.oracle, 2**width / width)
        rotations, circuits = self.expected_work(searched)
        one = cache(
            partial(rotation_cost, self, loss, space, limit, self.form or backend.kind.form)
        )
        return Workload(
            searched.size,
            loss.degree,
            wire_count(n, width, self.oracle, conditions, forms) if n else 0,
            gates + 6 * angle_count(searched),
            rotations,
            self._most_rotations(searched.size),
            lambda count: one().circuit_size(count),
            is_accurate or not n,
            needs_gates=self.oracle == "signal",
            has_budget=bool(self.budget),
            circuits=circuits,
            shots=self.shots,
        )

    def minimise(self, run: Run, loss: Loss, space: Space, start: Bits) -> Evidence:
        return self._search(run, loss, space, start, is_answer=False)

    def solve_space(self, run: Run, space: Space, start: Bits) -> Evidence:
        return self._search(run, run.loss, space, start, is_answer=True)

    def _search(self, run: Run, loss: Loss, space: Space, start: Bits, is_answer: bool) -> Evidence:
        """Only the search for the answer settles ties and ranks. An outer solver does its own."""
        if space.size == 1:
            return single_choice(run, loss, space, start)
        if self.shots < run.backend.min_shots:
            solver = replace(self, shots=run.backend.min_shots)
            return GroverSolver._search(solver, run, loss, space, start, is_answer)
        encoding = self.encode(loss, space, self.register_limit(run.backend, loss, space))
        if is_answer:
            run.findings.note_rounding(encoding.rounding_bound)
        search = Search(self, run, loss, space, encoding, start)
        prep = self._descend(search, encoding.space, is_answer)
        if not search.threshold_is_feasible and not run.findings.discredit:
            return Evidence(search.incumbent, None, Status.PENALTY_TOO_SMALL, _SMALL_PENALTY)
        failure = TOTAL_SHARE * self.failure_probability
        if self.follows_paper:
            failure = self._patience(search.size)[1]
        tie_rounds = math.ceil(TIE_ROUNDS / self.shots)
        if is_answer and encoding.is_coarse and search.settle_ties(prep, tie_rounds):
            run.findings.warn(_COARSE_OBJECTIVE.format(encoding.width, encoding.rounding_bound))
        if is_answer and run.incumbents.keep > 1:
            search.rank(prep, run.incumbents.keep, self.failure_probability)
            failure = self.failure_probability
        if search.marks_infeasible and is_answer:
            run.findings.warn(_COARSE_LIMITS.format(encoding.width))
        if search.marks_infeasible or run.findings.discredit:
            return Evidence(search.incumbent)
        failure = min(failure + 2 * search.oracle_error, 1)
        bound = LowerBound(search.lower_bound, Basis.SEARCH, failure, without_device=-math.inf)
        return Evidence(search.incumbent, bound)
