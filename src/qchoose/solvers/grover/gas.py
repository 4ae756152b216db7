"""Grover adaptive search, with hard constraints and with a penalty."""

import math
from dataclasses import dataclass, field, replace
from typing import Protocol, cast

import numpy as np
from numpy.typing import ArrayLike
from pennylane.operation import Operator

from qchoose._checks import as_choice, as_finite_array, as_positive
from qchoose.algebra.encoding import MAX_VALUE_WIRES, Encoding, encode
from qchoose.algebra.polynomial import MAX_TERMS, Loss, check_term_count
from qchoose.algebra.space import Bits, Floats, Space
from qchoose.devices.backend import Backend, Workload
from qchoose.problems.base import Problem
from qchoose.results.records import Status
from qchoose.solvers.grover.circuits import angle_count, wire_count
from qchoose.solvers.grover.search import Search
from qchoose.solvers.grover.settings import SearchSettings
from qchoose.solvers.grover.stopping import idle_rotations, patience
from qchoose.solvers.run import Outcome, Run
from qchoose.templates.constrained_oracle import flag_count
from qchoose.templates.dicke_state import METHODS

# The paper's bound on the expected queries to the optimum, in units of √N.
QUERIES_TO_OPTIMUM = 2.46
TIE_ROUNDS = 8
# A trained start is left after this many √N queries without progress.
WARM_EFFORT = 0.5
_BLURRED = (
    "With {} value wires, the oracle cannot tell some choices just beyond a limit from feasible "
    "ones. They were thrown away, but may have hidden a better choice, so no failure bound holds. "
    "Raise value_wires, or give the limit whole numbers as weights."
)
_NOT_INDEPENDENT = (
    "The device restarts from one random state for each job, so the rounds are not independent "
    "and no failure bound holds. Seed it with an integer, or give its name and solve(seed=...)."
)


class HasAngles(Protocol):
    """A trained start."""

    @property
    def angles(self) -> Floats: ...


@dataclass(frozen=True, kw_only=True)
class GroverSolver(SearchSettings):
    """The steps that ``GAS`` and ``PenaltyGAS`` share."""

    def searched(self, space: Space) -> Space:
        """The set over which the state is spread.

        :meta private:
        """
        return space.reduced

    def encode(self, loss: Loss, space: Space, max_width: int) -> Encoding:
        """``loss`` on ``space``, for a register of at most ``max_width`` wires.

        :meta private:
        """
        return encode(loss, space, self.value_wires, max_width)

    def _descend(self, search: Search, size: int) -> list[Operator]:
        """Run Algorithm 1 to its stopping rule, and return the uniform preparation."""
        prep = search.circuits.uniform()
        search.descend(prep, self._patience(size)[0])
        return prep

    def _patience(self, size: int) -> tuple[int, float]:
        return patience(size, self.xi, self.shots, self.failure_probability)

    def expected_rotations(self, size: int) -> float:
        """The mean rotations of a search over ``size`` strings, until it stops.

        :meta private:
        """
        if size < 2:
            return 0.0
        if size > 1e300:
            return math.inf
        idle = idle_rotations(size, self.xi, self._patience(size)[0])
        return QUERIES_TO_OPTIMUM * math.sqrt(size / self.shots) + idle

    def _expected_circuits(self, size: int) -> float:
        """The closing rounds, and a measured number for each doubling of the set before them."""
        if size < 2:
            return 0.0
        doublings = math.log2(size)
        closing = self._patience(size)[0] if size < 1e300 else 2 * doublings
        return closing + (0.6 + 0.14 * doublings) * doublings / math.sqrt(self.shots)

    def max_width(self, backend: Backend, space: Space) -> int:
        """The widest value register that ``backend`` affords for ``space``.

        :meta private:
        """
        wires_per_bit = 1 if self.oracle == "dictionary" else 3
        other_wires = space.reduced.n + flag_count(self.condition_count(space))
        return backend.affordable_width(other_wires, wires_per_bit)

    def condition_count(self, space: Space) -> int:
        """The ends of limits that the oracle tests.

        :meta private:
        """
        limits = self.searched(space).limits
        return 0 if limits is None else int(np.isfinite([limits.low, limits.high]).sum())

    def workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        searched = self.searched(space)
        n, width = searched.n, self.value_wires or self.max_width(backend, space)
        terms: float = sum(math.comb(n, degree) for degree in range(1, loss.degree + 1))
        is_accurate, width_limit = False, width
        if terms > MAX_TERMS:
            check_term_count(loss.restricted(space).term_count)
        if searched.size > 1 and n <= 20 and width < MAX_VALUE_WIRES:
            encoding = self.encode(loss, space, width)
            width, terms = encoding.width, encoding.integers.term_count
            keeps_detail = loss.degree == 2 and encoding.surviving_share >= 0.75
            is_accurate = keeps_detail or not encoding.is_coarse
            is_accurate &= all(condition.width < width_limit for condition in encoding.conditions)
            is_accurate |= self.value_wires is not None
        conditions = self.condition_count(space)
        terms += conditions * (2 * n + width)
        gates = 2 * width * (terms + width / 2) * (1 if self.oracle == "dictionary" else 20)
        return Workload(
            searched.size,
            loss.degree,
            wire_count(n, width, self.oracle, conditions) if n else 0,
            gates + 6 * angle_count(searched),
            self.expected_rotations(searched.size),
            math.sqrt(min(searched.size, 10**300)),
            is_accurate or not n,
            has_budget=bool(self.budget),
            circuits=self._expected_circuits(searched.size),
            shots=self.shots,
        )

    def minimise(self, run: Run, loss: Loss, space: Space, start: Bits) -> Outcome:
        if space.size == 1:
            is_open = space.contains(space.forced[None])[0]
            floor = float(loss.evaluate(space.forced[None])[0]) if is_open else math.inf
            return Outcome(
                start, Status.EXACT, "There is only one feasible choice.", 0.0, floor=floor
            )
        if self.shots < run.backend.min_shots:
            return replace(self, shots=run.backend.min_shots).minimise(run, loss, space, start)
        encoding = self.encode(loss, space, self.max_width(run.backend, space))
        search = Search(self, run, loss, space, encoding, start)
        prep = self._descend(search, encoding.space.size)
        if not search.threshold_is_feasible:
            message = (
                "The penalised minimum breaks the constraints. Raise penalty, or leave it out."
            )
            return Outcome(search.incumbent, Status.PENALTY_TOO_SMALL, message)
        # A hybrid solver settles ties by its later subproblems.
        is_answer = loss is run.loss and not run.steps
        if (
            encoding.is_coarse
            and is_answer
            and search.settle_ties(prep, math.ceil(TIE_ROUNDS / self.shots))
        ):
            run.notes.add(
                f"With {encoding.width} value wires, rounding blurs choices near the best, and may "
                f"hide one that is better by up to {encoding.rounding_bound:.2g}. Raise "
                "value_wires, use Hybrid(), or state a large penalty as a constraint."
            )
        bound = self._patience(search.size)[1]
        if is_answer and run.keep > 1:
            search.rank(prep, run.keep, self.failure_probability)
            bound = self.failure_probability
        if search.is_blurred:
            if is_answer:
                run.notes.add(_BLURRED.format(encoding.width))
            return Outcome(search.incumbent, Status.BEST_FOUND, "This is the best choice found.")
        if not run.backend.has_independent_jobs(search.circuits.wire_count):
            run.notes.add(_NOT_INDEPENDENT)
            return Outcome(search.incumbent, Status.BEST_FOUND, "This is the best choice found.")
        message = (
            f"Without noise, the rounded optimum is missed with probability below {bound:.2g}."
        )
        return Outcome(
            search.incumbent, Status.FAILURE_PROBABILITY, message, bound, floor=search.floor
        )


@dataclass(frozen=True, kw_only=True)
class GAS(GroverSolver):
    """Grover adaptive search inside the feasible subspace: Algorithm 1 over Dicke states.

    Each round runs a random number of rotations towards the points below the threshold, and each
    shot is checked classically. The budgets count the whole solve, also as ADMM's inner solver.

    Args:
        failure_probability: stop once the chance of a missed optimum is provably below this
        max_queries: stop before the oracle queries pass this
        max_circuits: stop after this many circuits
        max_seconds: stop after this time. A job that a device has begun is waited for, except on
            ``qchoose.subspace``.
        shots: the shots of each circuit; all are used, and all count as queries
        value_wires: the register's width m. The objective is rescaled to fit it. By default it is
            exact for integers, and otherwise as fine as the device can afford.
        growth: ξ of Algorithm 1, the factor by which the range of rotations grows after a miss;
            by default 1.34. Giving it picks ``schedule="paper"``.
        schedule: ``"adaptive"``, the default, or ``"paper"`` for Algorithm 1, which also searches
            a range of k one count at a time
        oracle: ``"dictionary"``, or ``"arithmetic"`` for :class:`ArithmeticOracle`
        form: a form of :class:`DictionaryOracle`; by default the one that suits the device
        dicke_method: ``"linear"`` or ``"short-depth"``
        warm_start: what :func:`train_start` returns, or its angles. The search amplifies from that
            state first and from the uniform one last, so ``failure_probability`` still holds.

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(30), np.arange(30), k=3)
        >>> result = qc.solve(problem, qc.GAS(failure_probability=1e-6), seed=0)
        >>> result.selected, result.failure_bound < 1e-6
        ((27, 28, 29), True)
    """

    dicke_method: str = "linear"
    warm_start: HasAngles | ArrayLike | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(as_choice, "dicke_method", METHODS)
        self._check(_as_angles, "warm_start")

    @property
    def _angles(self) -> tuple[float, ...]:
        return cast(tuple[float, ...], self.warm_start)

    def spaces(self, problem: Problem) -> list[Space]:
        spaces = problem.formulation.spaces
        if (
            self.warm_start is None
            and len(spaces) > 1
            and problem.has_one_loss
            and not self.follows_paper
        ):
            return [problem.formulation.whole_space]
        if self.warm_start is not None:
            if spaces[0].pool:
                raise ValueError("warm_start needs a count for each group, and not a range.")
            needed = angle_count(spaces[0])
            if len(spaces) > 1 or len(self._angles) != needed:
                raise ValueError(
                    f"warm_start has {len(self._angles)} angles. It needs a problem with a "
                    f"single k, and for this one {needed} angles. Train it on this problem."
                )
        return spaces

    def _descend(self, search: Search, size: int) -> list[Operator]:
        if self.warm_start is not None:
            rounds = 1
            while idle_rotations(size, self.xi, rounds) < WARM_EFFORT * math.sqrt(size):
                rounds += 1
            search.descend(search.circuits.trained(self._angles), rounds, "warm")
        prep = search.circuits.uniform(self.dicke_method)
        search.descend(prep, self._patience(size)[0])
        return prep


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
        super().__post_init__()
        self._check(as_positive, "penalty")

    def spaces(self, problem: Problem) -> list[Space]:
        if problem.k is None and problem.has_one_loss:
            return [problem.formulation.whole_space]
        return problem.formulation.spaces

    def searched(self, space: Space) -> Space:
        everything = Space.of_weight(space.reduced.n, None)
        return (
            everything.limited(space.reduced.rows).reduced
            if space.reduced.rows and everything.n
            else everything
        )

    def encode(self, loss: Loss, space: Space, max_width: int) -> Encoding:
        return encode(loss, space, self.value_wires, max_width, True, self.penalty)


def _as_angles(start: ArrayLike, name: str) -> tuple[float, ...]:
    return tuple(as_finite_array(getattr(start, "angles", start), name).ravel().tolist())
