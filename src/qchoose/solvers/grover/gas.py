"""The solvers: Grover adaptive search with hard constraints, and with a penalty."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

from numpy.typing import ArrayLike
from pennylane.operation import Operator

from qchoose.algebra.encoding import MAX_VALUE_WIRES
from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.circuits.design import Design
from qchoose.circuits.oracles import oracle_named
from qchoose.circuits.starts import RAMP, RELAXATION, Start, angle_count
from qchoose.circuits.users_oracle import OracleFunction
from qchoose.common.checks import as_choice, as_finite_array, as_integer, as_positive
from qchoose.devices.backend import Backend
from qchoose.devices.workload import Workload
from qchoose.problems.base import Problem
from qchoose.solvers.base import Minimiser
from qchoose.solvers.evidence import Evidence
from qchoose.solvers.grover.adaptive import AdaptiveSchedule, UsersSchedule
from qchoose.solvers.grover.course import search_space
from qchoose.solvers.grover.paper import PAPER_GROWTH, PaperSchedule
from qchoose.solvers.grover.planning import Plan
from qchoose.solvers.grover.schedule import Schedule
from qchoose.solvers.grover.search import Goal, Search
from qchoose.solvers.ledger.budget import Budget
from qchoose.solvers.ledger.run import Run

_TRY_RELAXATION = 'GAS(warm_start="relaxation") may search it whole, in far fewer queries.'


class HasAngles(Protocol):
    """A trained start, of which a search needs only the angles."""

    @property
    def angles(self) -> Floats: ...


@dataclass(frozen=True, kw_only=True)
class GroverSolver(Minimiser):
    """The settings that ``GAS`` and ``PenaltyGAS`` share. ``GAS`` documents them."""

    failure_probability: float = 1e-3
    max_queries: int | None = None
    max_circuits: int | None = None
    max_seconds: float | None = None
    shots: int = 1
    value_wires: int | None = None
    growth: float | None = None
    schedule: str | Callable[[Search], object] | None = None
    oracle: str | OracleFunction = "dictionary"
    form: str | None = None

    def __post_init__(self) -> None:
        self._check(as_positive, "failure_probability", 1)
        self._check(as_integer, "max_queries")
        self._check(as_integer, "max_circuits")
        self._check(as_positive, "max_seconds")
        self._check(as_integer, "shots", 1, 10**6)
        self._check(as_integer, "value_wires", 2, MAX_VALUE_WIRES)
        self._check(as_positive, "growth")
        if not callable(self.schedule):
            self._check(as_choice, "schedule", ("adaptive", "paper"))
        if self.growth is not None and self.schedule not in (None, "paper"):
            raise ValueError('growth goes with schedule="paper" only.')
        if self.growth is not None and self.growth < 1.01:
            raise ValueError(f"growth must be at least 1.01, not {self.growth:g}.")
        self._design()  # it checks the rest

    @property
    def budget(self) -> Budget:
        return Budget(self.max_queries, self.max_circuits, self.max_seconds)

    @property
    def has_users_circuits(self) -> bool:
        return callable(self.oracle) or isinstance(getattr(self, "warm_start", None), Start)

    def failing_with(self, probability: float) -> Self:
        return replace(self, failure_probability=probability)

    def plan(self, backend: Backend, loss: Loss | None, space: Space, keep: int = 0) -> Plan:
        """Plan one search for the ``keep`` best choices.

        ``keep=0`` means a subproblem of another solver.

        :meta private:
        """
        schedule, shots = self._schedule(), max(self.shots, backend.min_shots)
        # An outer solver deals with the rounding of its subproblems itself.
        is_rounded = schedule.is_rounded or not (keep or callable(self.oracle))
        goal = Goal(self.failure_probability, shots, keep > 0, is_rounded, max(keep, 1))
        warm_start = getattr(self, "warm_start", None)
        if isinstance(warm_start, Start):  # also one that we fitted is the user's promise now
            warm_start = Start(warm_start.prep, warm_start.size)
        return Plan(self._design(), schedule, backend, loss, space, goal, warm_start)

    def workload(self, backend: Backend, loss: Loss, space: Space, keep: int = 0) -> Workload:
        plan = self.plan(backend, loss, space, keep)
        plan = plan.loosened() if plan.can_relax else plan.with_users_promise()
        work = plan.workload(plan.width_limit)
        if callable(self.oracle):  # its size is unknown, so "auto" tries our simulator first
            work = replace(work, is_accurate=False, is_provisional=True)
        return replace(
            work, has_budget=bool(self.budget), is_provisional=work.is_provisional or plan.can_relax
        )

    def answer_workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        return self.workload(backend, loss, space, keep=1)

    def minimise(self, run: Run, loss: Loss, space: Space, start: Bits) -> Evidence:
        plan, wholes = self.plan(run.backend, loss, space), run.problem.formulation.spaces
        # A user's state is for the key wires of the whole problem.
        if isinstance(plan.warm_start, Start) and not any(space is own for own in wholes):
            plan = replace(plan, warm_start=None)
        return search_space(run, plan, start)

    def solve_space(self, run: Run, space: Space, start: Bits) -> Evidence:
        keep = run.incumbents.keep
        # A ranking may have choices from every part of the feasible set, so their failures add up.
        own = self.failing_with(self.failure_probability / run.findings.part_count)
        plan = (own if keep > 1 else self).plan(run.backend, run.loss, space, keep)
        return search_space(run, plan, start)

    @abstractmethod
    def _design(self) -> Design: ...

    def _schedule(self) -> Schedule:
        if callable(self.schedule):
            return UsersSchedule(function=self.schedule)
        if self.schedule == "paper" or self.growth or not self._design().oracle.is_exact:
            return PaperSchedule(self.growth or PAPER_GROWTH)
        return AdaptiveSchedule(getattr(self, "bias", False))


@dataclass(frozen=True, kw_only=True)
class GAS(GroverSolver):
    """Grover adaptive search inside the feasible subspace.

    Each round amplifies the choices that beat the best one so far, and measures. Each shot is
    checked classically. The budgets apply to the whole solve, also when this is ADMM's inner
    solver.

    Args:
        failure_probability: stop once the optimum is provably missed with at most this probability
        max_queries: stop before the oracle queries pass this
        max_circuits: stop after this many circuits
        max_seconds: stop after this time. A job that a device has begun is waited for, except on
            ``qchoose.subspace``.
        shots: the shots of each circuit; all are used, and all count as queries
        value_wires: the register's width m. The objective is rescaled to fit it. By default it is
            exact for integers, and otherwise as fine as the device can afford; but 4 where the
            longest circuit would more often than not meet a gate error.
        growth: ξ of Algorithm 1, the factor by which the range of rotations grows after a miss;
            by default 1.34. Giving it picks ``schedule="paper"``.
        schedule: ``"adaptive"``, the default, or ``"paper"`` for Algorithm 1, which also searches
            a range of k one count at a time; or your own function of a :class:`Search`
        oracle: ``"dictionary"``; ``"arithmetic"`` or ``"lookup"`` for the two forms of
            :class:`ArithmeticOracle`; ``"squares"`` for :class:`SquaresOracle`, on a factor model
            or risk parity; or ``"signal"`` for :class:`SignalOracle`, with 5 bits by default.
            Or your own function of an :class:`EncodedProblem` and a threshold. It returns an
            operator that gives −1 to exactly the feasible choices that beat the threshold.
        form: a form of :class:`DictionaryOracle`; by default the one that suits the device
        dicke_method: a method of :class:`DickeState`
        bias: whether the adaptive schedule's first rounds start from a state that favours the best
            items, and the next from a :class:`BiasedDickeState` around the incumbent. Both need
            a fixed count for every group.
        warm_start: the state to amplify. ``"relaxation"`` fits one to a quadratic, by a classical
            convex relaxation. Every better choice has a probability of at least 1/N_eff in it, so
            the guarantee takes about √N_eff queries in place of √N. ``"ramp"`` is a deep
            :class:`SwapNetwork` with fixed angles, also for a quadratic. The result of
            :func:`train_start`, or its angles, gives a trained state. After a ramp or a trained
            state, the closing search still starts from the uniform one. Your own :class:`Start`
            serves for the closing search too if it has a size.

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(30), np.arange(30), k=3)
        >>> result = qc.solve(problem, qc.GAS(failure_probability=1e-6), seed=0)
        >>> result.selected, result.failure_bound < 1e-6
        ((27, 28, 29), True)
    """

    dicke_method: str = "linear"
    bias: bool = True
    warm_start: Start | HasAngles | ArrayLike | str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "bias", bool(self.bias))
        self._check(_as_start, "warm_start")

    @property
    def is_relaxed(self) -> bool:
        """:meta private:"""
        return self.warm_start == RELAXATION

    def spaces(self, problem: Problem) -> list[Space]:
        spaces, start = problem.formulation.spaces, self.warm_start
        if start is None:
            is_one = problem.has_one_loss and self._schedule().covers_ranges
            return [problem.formulation.whole_space] if is_one and len(spaces) > 1 else spaces
        if self.is_relaxed:
            return spaces
        if isinstance(start, Start):
            if len(spaces) > 1 and not problem.has_one_loss:
                raise ValueError("This objective differs by count, so a Start needs a single k.")
            return [problem.formulation.whole_space] if len(spaces) > 1 else spaces
        if spaces[0].pool:
            raise ValueError("warm_start needs a count for each group, and not a range.")
        if start == RAMP and problem.largest_loss.degree > 2:
            raise ValueError('warm_start="ramp" needs a quadratic. ADMM can have it as inner.')
        needed = angle_count(spaces[0])
        if isinstance(start, tuple) and (len(spaces) > 1 or len(start) != needed):
            raise ValueError(
                f"warm_start has {len(start)} angles. It needs a problem with a single k, and for "
                f"this one {needed} angles. Train it on this problem."
            )
        return spaces

    def answer_workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        is_untried = loss.degree == 2 and not self.is_relaxed
        work = super().answer_workload(backend, loss, space)
        return replace(work, cure=_TRY_RELAXATION) if is_untried else work

    def _design(self) -> Design:
        return Design(oracle_named(self.oracle), self.form, self.value_wires, self.dicke_method)


@dataclass(frozen=True, kw_only=True)
class PenaltyGAS(GroverSolver):
    """The soft-constrained baseline: search all 2ⁿ strings, with the penalty P·(Σx − k)².

    This is Eq. 7, with the same objective as the hard search. With ``k=None`` there is no penalty,
    and it solves a plain QUBO. The answer is the best feasible point seen.

    Args:
        penalty: P, in the objective's units. The default exceeds what any one bit flip can gain,
            which provably puts the minimum on the feasible set.

    The other arguments are those of :class:`GAS`, up to ``form``.

    Example:
        >>> qubo = qc.QuadraticProblem(np.eye(16), np.arange(16) - 12, k=None)
        >>> qc.solve(qubo, qc.PenaltyGAS(), seed=0).selected
        (13, 14, 15)
    """

    penalty: float | None = None

    def __post_init__(self) -> None:
        self._check(as_positive, "penalty")
        if callable(self.oracle):
            raise ValueError("A function as oracle goes with GAS only. It has no penalty.")
        super().__post_init__()

    def spaces(self, problem: Problem) -> list[Space]:
        if problem.k is None and problem.has_one_loss:
            return [problem.formulation.whole_space]
        return problem.formulation.spaces

    def _design(self) -> Design:
        oracle = oracle_named(self.oracle)
        return Design(oracle, self.form, self.value_wires, is_soft=True, penalty=self.penalty)


def _as_start(start: ArrayLike, name: str) -> tuple[float, ...] | str | Start:
    if isinstance(start, Start):
        return start
    if callable(start) or isinstance(start, Operator):
        raise ValueError(f"{name} takes a state as qc.Start(prep), for a function prep(wires).")
    if isinstance(start, str):
        return as_choice(start, f"{name}, if it is text,", (RAMP, RELAXATION))
    return tuple(as_finite_array(getattr(start, "angles", start), name).ravel().tolist())
