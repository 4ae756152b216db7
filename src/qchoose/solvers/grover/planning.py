"""Plan a search before any circuit runs: its register, its gates and its queries."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import NamedTuple

from qchoose.algebra.conditions import conditions_of
from qchoose.algebra.encoding import MAX_VALUE_WIRES, default_width
from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.polynomial import (
    MAX_TERMS,
    Polynomial,
    check_term_count,
    typical_loss,
)
from qchoose.algebra.objectives.squares import SumOfSquares
from qchoose.algebra.objectives.structured import term_count
from qchoose.algebra.spaces.space import Space
from qchoose.circuits.design import Design, form_wires
from qchoose.circuits.grover import Circuits
from qchoose.circuits.oracles import Listing, plain_form
from qchoose.circuits.starts import RELAXATION, Start, Starts, WarmStart, angle_count
from qchoose.common.gate_counts import GateCounts
from qchoose.devices.backend import Backend
from qchoose.devices.workload import CircuitSize, Workload
from qchoose.relaxations import covering
from qchoose.solvers.grover.schedule import Schedule, Setting
from qchoose.solvers.grover.search import MAX_FALSE_MARKS, Goal
from qchoose.templates import costs
from qchoose.templates.internals import unrecorded

# Up to this many terms, the objective is encoded to find its width. Beyond, a formula is used.
MAX_ENCODED_TERMS = 1_000_000
# If the longest circuit is free of errors less often than this, the register gets this width.
LEAST_SURVIVAL, NOISY_WIDTH = 0.5, 4
# A default register is too narrow only on a device with real gates, which holds at most this many
# items.
MAX_SMALL_ITEMS = 20


class Rotation(NamedTuple):
    """The gates of one query and of its reflection, and the wires that they take."""

    oracle: GateCounts
    diffusion: GateCounts
    value_wires: int
    qubits: int

    def circuit_size(self, rotations: float) -> CircuitSize:
        # The opening preparation is about half of a reflection.
        gates = (self.oracle + self.diffusion) * rotations + self.diffusion * 0.5
        return CircuitSize(gates.cnots, gates.cnots + gates.rotations)


@dataclass(frozen=True)
class Plan:
    """The plan for one search of ``loss`` on ``space``.

    Without a loss, it assumes a dense quadratic.
    """

    design: Design
    schedule: Schedule
    backend: Backend
    loss: Loss | None
    space: Space
    goal: Goal
    warm_start: WarmStart = None
    effective_size: float | None = None

    @cached_property
    def searched(self) -> Space:
        return self.design.searched(self.space)

    @cached_property
    def setting(self) -> Setting:
        starts = Starts(self.searched, self.design.dicke_method, self.design.form_on(self.backend))
        return Setting(
            self.goal, self.loss, self.space, starts, self.warm_start, self.effective_size
        )

    @property
    def can_relax(self) -> bool:
        """Whether a relaxed start is asked for, and applies."""
        is_quadratic = self.loss is None or self.loss.degree == 2
        is_asked = self.warm_start == RELAXATION and not self.schedule.is_rounded
        is_small = 0 < self.searched.n <= covering.MAX_ITEMS
        return is_asked and is_quadratic and is_small and self.space.has_fixed_weight

    def with_users_promise(self) -> "Plan":
        """Return the plan that closes from the user's start, if that has a size."""
        start = self.warm_start
        if not isinstance(start, Start) or start.size is None or self.schedule.is_rounded:
            return self
        goal = self.goal._replace(closing_start=lambda best, ceiling: start)
        return replace(self, goal=goal, effective_size=start.size)

    def loosened(self) -> "Plan":
        """Return the plan for a relaxed start, whose oracle tests ranges of groups as limits."""
        (space,) = self.space.weighed_parts()
        return replace(self, space=space, design=replace(self.design, dicke_method="linear"))

    def circuits(self, loss: Loss) -> Circuits:
        encoding = self.design.encode(loss, self.space, self.width_limit)
        return Circuits(self.design, encoding, self.backend)

    @cached_property
    def width_limit(self) -> int:
        """The widest register that the device affords, and that survives its noise."""
        # A penalty needs its full register, whatever the noise.
        is_kept = self.design.is_soft or self.survives
        return self._widest if is_kept else min(self._widest, NOISY_WIDTH)

    @cached_property
    def survives(self) -> bool:
        backend = self.backend
        if not backend.gate_error or self.searched.size < 2:
            return True
        # This rough test is far quicker than counting the gates.
        if backend.survival(self._most_rotations * self.searched.n) < LEAST_SURVIVAL:
            return False
        rotation = self._rotation_within(self._widest)
        gates = rotation.circuit_size(self._most_rotations).two_qubit_gates
        return backend.survival(gates * backend.routing(rotation.qubits)) >= LEAST_SURVIVAL

    @cached_property
    def rotation(self) -> Rotation:
        return self._rotation_within(self.width_limit)

    def expected_work(self) -> tuple[float, float]:
        """Return the mean numbers of rotations and circuits until the search stops."""
        if self.searched.size < 2:
            return 0.0, 0.0
        if self.setting.size > 1e300:
            return math.inf, math.inf
        rotations, circuits = self.schedule.expected_work(self.setting)
        marks = self._false_marks()
        listing = 2 * min(marks, math.sqrt(marks)) * math.sqrt(self.setting.size / self.goal.shots)
        return rotations + listing, circuits + 2.5 * marks

    def _false_marks(self) -> float:
        """Estimate how many choices a narrow register marks falsely, by a fit to measurements."""
        if self.goal.is_rounded or self.loss is None or self.searched.n > MAX_SMALL_ITEMS:
            return 0.0
        own = self.design.encode(self.loss, self.space, self.width_limit)
        blur = own.rounding_bound * own.scale / max(own.high - own.low, 1)
        return min((blur / 0.09) ** 2, MAX_FALSE_MARKS, self.searched.size - 1)

    def workload(self, limit: int) -> Workload:
        """Return the work of the search, with a register of at most ``limit`` wires."""
        design, loss, space = self.design, self.loss, self.space
        assert loss is not None
        n, width = self.searched.n, design.value_wires or limit
        terms: float = sum(math.comb(n, degree) for degree in range(1, loss.degree + 1))
        is_accurate, forms = False, None
        if design.oracle.takes_squares:
            encoding = design.encode(loss, space, width)
            terms, forms = encoding.integers.term_count + width**2, form_wires(encoding)
        elif terms > MAX_TERMS:
            check_term_count(term_count(loss, space))
        if self.searched.size > 1 and n <= MAX_SMALL_ITEMS and width < MAX_VALUE_WIRES:
            encoding = design.encode(loss, space, width)
            keeps_detail = loss.degree == 2 and encoding.surviving_share >= 0.75
            is_accurate = keeps_detail or not encoding.is_coarse
            is_accurate &= all(condition.width < width for condition in encoding.conditions)
            is_accurate |= design.value_wires is not None
            width, terms = encoding.width, encoding.integers.term_count
        conditions = design.condition_count(space)
        terms += conditions * (2 * n + width)
        gates = 2 * width * (terms + width / 2) * design.oracle.gate_factor(width)
        rotations, circuits = self.expected_work()
        rotation = cache(partial(self._rotation_within, limit))
        return Workload(
            math.ceil(self.setting.size),
            loss.degree,
            design.wire_count(n, width, conditions, forms) if n else 0,
            gates + 6 * angle_count(self.searched),
            rotations,
            self._most_rotations,
            lambda count: rotation().circuit_size(count),
            is_accurate or not n,
            needs_gates=not design.oracle.is_exact,
            circuits=circuits,
            shots=self.goal.shots,
            survives_noise=self.survives,
        )

    @property
    def _widest(self) -> int:
        return self.design.max_width(self.backend, self.space)

    @property
    def _most_rotations(self) -> int:
        return self.schedule.most_rotations(min(self.setting.size, 10**300), self.setting)

    def _rotation_within(self, limit: int) -> Rotation:
        design, form = self.design, self.design.form_on(self.backend)
        with unrecorded():
            oracle, width, qubits = _query_cost(design, self.loss, self.space, limit, form)
            diffusion = costs.diffusion(self.searched, design.dicke_method, plain_form(form))
        return Rotation(oracle, diffusion, width, qubits)


def _query_cost(
    design: Design, loss: Loss | None, space: Space, limit: int, form: str
) -> tuple[GateCounts, int, int]:
    """Return one query's gates, the register's width and the number of qubits."""
    searched, kind, forms = design.searched(space), design.oracle, None
    if kind.takes_squares:
        encoding = design.encode(loss or typical_loss(space.n), space, limit)
        width, forms = encoding.width, form_wires(encoding)
        assert isinstance(encoding.integers, SumOfSquares)
        oracle = costs.squares_oracle(encoding.integers, width, forms or 0, plain_form(form))
    else:
        shape, listing, width = _oracle_shape(design, loss, space, limit)
        oracle = kind.cost(shape, listing, width, form)
    conditions = conditions_of(searched.limits, searched, design.value_wires or limit)
    tests = kind.condition_costs(conditions, form)
    width = max([width, *(condition.width for condition in conditions)])
    qubits = design.wire_count(searched.n, width, len(tests), forms) - kind.idle_wires(form)
    return costs.constrained(oracle, tests), width, qubits


def _oracle_shape(
    design: Design, loss: Loss | None, space: Space, limit: int
) -> tuple[costs.Shape, Listing, int]:
    """Return the shape of the polynomial, a function that lists its terms, and the width."""
    n, k = space.reduced.n, space.reduced.weight
    dense = costs.Shape.dense(n, 2 if loss is None else loss.degree)
    terms = loss.term_count if isinstance(loss, Polynomial) else sum(dense.terms.values())
    if loss is not None and terms <= MAX_ENCODED_TERMS and n:
        encoding = design.encode(loss, space, limit)
        # A narrow register rounds some terms to 0 by chance, so the shape is taken from the widest.
        finest = replace(design, value_wires=None).encode(loss, space, MAX_VALUE_WIRES).integers
        assert isinstance(finest, Polynomial)
        return costs.Shape.of(finest), lambda: finest.monomials()[0], encoding.width

    def all_terms() -> list[tuple[int, ...]]:
        check_term_count(sum(dense.terms.values()))
        return [term for degree in dense.terms for term in itertools.combinations(range(n), degree)]

    width = default_width(k, max(dense.terms, default=2))
    if design.is_soft:
        width += (max(k, n - k) ** 2).bit_length()
    return dense, all_terms, design.value_wires or min(width, limit)
