"""Grover adaptive search, with hard constraints and with a penalty."""

import math
from dataclasses import dataclass, field
from typing import Protocol, cast

from numpy.typing import ArrayLike
from pennylane.operation import Operator

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.registers.encoding import Encoding, encode
from qchoose.algebra.spaces.space import Floats, Space
from qchoose.common.checks import as_choice, as_finite_array, as_positive
from qchoose.problems.base import Problem
from qchoose.solvers.grover.base import GroverSolver
from qchoose.solvers.grover.circuits import angle_count
from qchoose.solvers.grover.ramp import RAMP
from qchoose.solvers.grover.schedule import RAMPED, TILTED, Tuning, can_bias, run_tilted
from qchoose.solvers.grover.search import Search
from qchoose.solvers.grover.stopping import idle_rotations
from qchoose.solvers.grover.tilt import MAX_TILTED, tilt_angles
from qchoose.templates.dicke_state import METHODS

# A trained start is left after this many √N queries without progress.
WARM_EFFORT = 0.5


class HasAngles(Protocol):
    """A trained start."""

    @property
    def angles(self) -> Floats: ...


@dataclass(frozen=True, kw_only=True)
class GAS(GroverSolver):
    """Grover adaptive search inside the feasible subspace.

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
            exact for integers, and otherwise as fine as the device can afford; but 4 where the
            longest circuit would more often than not meet a gate error.
        growth: ξ of Algorithm 1, the factor by which the range of rotations grows after a miss;
            by default 1.34. Giving it picks ``schedule="paper"``.
        schedule: ``"adaptive"``, the default, or ``"paper"`` for Algorithm 1, which also searches
            a range of k one count at a time
        oracle: ``"dictionary"``; ``"arithmetic"`` or ``"lookup"`` for the two forms of
            :class:`ArithmeticOracle`; ``"squares"`` for :class:`SquaresOracle`, on a factor model
            or risk parity; or ``"signal"`` for :class:`SignalOracle`, with 5 bits by default
        form: a form of :class:`DictionaryOracle`; by default the one that suits the device
        dicke_method: a method of :class:`DickeState`
        bias: whether the adaptive schedule's first rounds start from a state that favours the best
            items, and the next from a :class:`BiasedDickeState` around the incumbent. Both need
            a fixed count for every group.
        warm_start: ``"ramp"`` for a deep :class:`SwapNetwork` with fixed angles, on a quadratic; or
            what :func:`train_start` returns, or its angles. The search amplifies from that state
            first and from the uniform one last, so ``failure_probability`` still holds.

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(30), np.arange(30), k=3)
        >>> result = qc.solve(problem, qc.GAS(failure_probability=1e-6), seed=0)
        >>> result.selected, result.failure_bound < 1e-6
        ((27, 28, 29), True)
    """

    dicke_method: str = "linear"
    bias: bool = True
    warm_start: HasAngles | ArrayLike | str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "bias", bool(self.bias))
        self._check(as_choice, "dicke_method", METHODS)
        self._check(_as_start, "warm_start")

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
            if self.warm_start == RAMP:
                if problem.largest_loss.degree > 2:
                    raise ValueError(
                        'warm_start="ramp" needs a quadratic. ADMM can have it as inner.'
                    )
                return spaces
            needed = angle_count(spaces[0])
            if len(spaces) > 1 or len(self._angles) != needed:
                raise ValueError(
                    f"warm_start has {len(self._angles)} angles. It needs a problem with a "
                    f"single k, and for this one {needed} angles. Train it on this problem."
                )
        return spaces

    def _descend(self, search: Search, space: Space, is_answer: bool) -> list[Operator]:
        start = None
        if self.warm_start not in (None, RAMP):
            start = search.circuits.trained(self._angles)
        elif self.follows_paper:
            start = self._ramp(search, space)
        if start is not None:
            rounds = 1
            while idle_rotations(space.size, self.xi, rounds) < WARM_EFFORT * math.sqrt(space.size):
                rounds += 1
            search.descend(start, rounds, "warm")
        # An outer solver's subproblem starts from an incumbent, which a tilt seldom beats.
        elif is_answer and self._is_tilted(space) and (cost := search.quadratic) is not None:
            run_tilted(search, search.circuits.trained(tilt_angles(cost, space)), self.shots)
        return super()._descend(search, space, is_answer)

    def _is_tilted(self, space: Space) -> bool:
        is_default = self.warm_start is None and not self.follows_paper
        return is_default and self._is_biased(space) and space.size <= MAX_TILTED

    def _uniform(self, search: Search) -> list[Operator]:
        return search.circuits.uniform(self.dicke_method)

    def _is_biased(self, space: Space) -> bool:
        return self.bias and can_bias(space)

    def _ramp(self, search: Search, space: Space) -> list[Operator] | None:
        """An outer solver's subproblem that does not suit a ramp gets the usual start."""
        cost = search.quadratic if self.warm_start == RAMP and can_bias(space) else None
        return None if cost is None else search.circuits.ramped(cost, self.dicke_method)

    def _tuning(self, space: Space, is_answer: bool) -> Tuning:
        if self.warm_start == RAMP and can_bias(space):
            return RAMPED
        return TILTED if is_answer and self._is_tilted(space) else super()._tuning(space, is_answer)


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
    has_penalty = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(as_positive, "penalty")
        if self.oracle == "squares":
            raise ValueError('oracle="squares" goes with GAS only.')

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


def _as_start(start: ArrayLike, name: str) -> tuple[float, ...] | str:
    if isinstance(start, str):
        return as_choice(start, f"{name}, if it is text,", (RAMP,))
    return tuple(as_finite_array(getattr(start, "angles", start), name).ravel().tolist())
