"""What all problems share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Floats, Space, Traced
from qchoose.common.checks import is_traced
from qchoose.heuristics.feasibility import Found, feasible_member
from qchoose.problems.conflicts import InfeasibleError, conflict_of
from qchoose.problems.constraints import Cardinality, Constraints, Groups, Items, LinearLimits
from qchoose.problems.formulation import Formulation, Vector
from qchoose.problems.holdings import Holdings
from qchoose.problems.integers import IntegerCoding
from qchoose.problems.labels import Labels


class Problem(ABC):
    """The base of all problems: an objective of n bits, and hard constraints on them.

    Every problem takes the arguments below. Items are named by label, by 0-based index, or by a
    boolean mask.

    Args:
        k: how many items to pick: a count, an inclusive pair ``(least, most)``, or ``None``
            for any number
        labels: a distinct name for each item
        include: items that must be picked
        exclude: items that must not be picked
        groups: ``{name: (items, quota)}``, sets from which ``quota`` are picked: a count, or an
            inclusive pair with ``None`` for an open end. Groups may overlap.
        limits: ``{name: (weights, (least, most))}``, which keep Σ wᵢxᵢ in a range. The weights are
            a vector, a Series, or a mapping in which an item that is left out counts 0.

    Example:
        >>> problem = qc.QuadraticProblem(
        ...     np.eye(5), [1, 2, 3, 4, 5], k=3, labels=list("abcde"),
        ...     include=["a"], groups={"last": (["d", "e"], 1)},
        ... )
        >>> isinstance(problem, qc.Problem), problem.n, problem.size
        (True, 5, 4)
        >>> problem.is_feasible([1, 0, 1, 0, 1]), problem.objective([1, 0, 1, 0, 1])
        (True, -7.5)
    """

    def __init__(
        self,
        n: int,
        k: Cardinality,
        labels: Labels | None,
        include: Items,
        exclude: Items,
        groups: Groups,
        maximize: bool = False,
        offset: float = 0.0,
        limits: LinearLimits = None,
    ) -> None:
        constraints = Constraints.parse(n, labels, k, include, exclude, groups, limits)
        self._formulation = Formulation(constraints, labels, -1.0 if maximize else 1.0, offset)

    @property
    def n(self) -> int:
        """The number of items."""
        return self.formulation.constraints.n

    @property
    def k(self) -> int | tuple[int, int] | None:
        """How many items are picked."""
        return self.formulation.constraints.k

    @property
    def labels(self) -> Labels | None:
        """The items' names, if they have any."""
        return self.formulation.labels

    @property
    def maximize(self) -> bool:
        """Whether larger objectives are better."""
        return self.formulation.sign < 0

    @property
    def size(self) -> int:
        """The number of feasible choices.

        Under limits or overlapping groups they are counted one by one, and beyond 10⁹ candidates
        this raises ``ValueError``.
        """
        return self.formulation.size

    def stand_for(self, integers: IntegerCoding) -> None:
        """Say that the items are the bits of these integers, which results then show.

        :meta private:
        """
        self._formulation = replace(self._formulation, integers=integers)

    def objective(self, x: Vector) -> float:
        """The objective of the 0/1 vector ``x``, in the user's units and sign.

        A Series or a mapping is read by label. For a problem in integers it may hold their values.
        Without free weights, ``x`` may be traced by JAX or Catalyst, and then so is the result.
        """
        if is_traced(x):
            own = self.formulation
            return cast(
                float, self._trace(lambda x: own.sign * self.traced_loss(x) + own.offset, x)
            )
        return self.formulation.to_objective(self.loss_of(self.formulation.as_bits(x)))

    def loss_of(self, bits: Bits) -> float:
        """The same as solvers see it.

        :meta private:
        """
        return float(self.loss(int(bits.sum())).evaluate(bits[None])[0])

    def is_feasible(self, x: Vector) -> bool:
        """Whether the 0/1 vector ``x`` meets every constraint. It may be traced, as above."""
        if is_traced(x):
            return cast(bool, self._trace(self._traced_membership, x))
        return self.formulation.contains(self.formulation.as_bits(x))

    def traced_loss(self, x: Traced) -> Traced:
        """``loss_of`` for a traced vector of floats, whose count is not known.

        :meta private:
        """
        return self.largest_loss.traced(x)

    def _traced_membership(self, x: Traced) -> Traced:
        return self.formulation.whole_space.contains(x[None])[0] & ((x == 0) | (x == 1)).all()

    def _trace(self, function: Callable[[Traced], Traced], x: Traced) -> Traced:
        from qchoose.common.precision import traced_in_float64

        if x.shape != (self.n,):
            raise ValueError(
                f"x has shape {x.shape}, but needs {(self.n,)}. For many rows, use jax.vmap."
            )
        return traced_in_float64(function, x)

    def __repr__(self) -> str:
        sense = ", maximize=True" if self.maximize else ""
        return f"{type(self).__name__}(n={self.n}, k={self.k}{sense})"

    @abstractmethod
    def loss(self, weight: int) -> Loss:
        """What solvers minimise among the choices of ``weight`` items.

        :meta private:
        """

    @property
    def largest_loss(self) -> Loss:
        """The loss of the most items, which tells what kind they all are.

        :meta private:
        """
        return self.loss(self.formulation.whole_space.weight)

    def feasible_start(
        self, space: Space, rng: np.random.Generator, seconds: float | None
    ) -> Found:
        """Any feasible point of ``space``.

        :meta private:
        """
        return feasible_member(space, rng, seconds)

    def conflict(self) -> InfeasibleError:
        """The error for when there is no feasible point at all.

        :meta private:
        """
        return conflict_of(self.formulation.constraints)

    def check_answer(self, bits: Bits) -> None:  # noqa: B027
        """Raise ``ValueError`` if the best choice of a whole solve means nothing.

        :meta private:
        """

    def caveat(self, bits: Bits) -> str | None:
        """What the user must be warned of if this is the answer.

        :meta private:
        """
        return None

    def held(self, bits: Bits) -> Bits:
        """``bits`` without the items whose best weight is 0. If none can be, ``bits`` itself.

        :meta private:
        """
        return bits

    def holdings(self, x: ArrayLike) -> Holdings | None:
        """The weights of the held items, if the problem has any.

        :meta private:
        """
        return None

    def held_risk_shares(self, x: ArrayLike) -> Floats | None:
        """Each held item's share of the variance, if the problem has one.

        :meta private:
        """
        holdings = self.holdings(x)
        return None if holdings is None else holdings.risk_shares

    @property
    def most_items_suffice(self) -> bool:
        """Whether every feasible choice can be filled up to the largest count, at no loss.

        :meta private:
        """
        return False

    @property
    def has_one_loss(self) -> bool:
        """Whether ``loss`` of the largest weight serves all smaller ones too.

        :meta private:
        """
        return True

    @property
    def formulation(self) -> Formulation:
        """The problem as solvers see it.

        :meta private:
        """
        return self._formulation
