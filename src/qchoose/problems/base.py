"""What all problems share."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qchoose.problems.constraints import Cardinality, Constraints
from qchoose.problems.labels import Labels, positions
from qchoose.problems.polynomial import Loss
from qchoose.problems.space import Bits, Space

Items = Iterable[Hashable]
Groups = Mapping[Any, tuple[Items, int]] | Iterable[tuple[Items, int]] | None


class Problem(ABC):
    """The base of all problems: an objective of n bits, and hard constraints on them.

    Every problem takes the arguments below. Items are named by label, or by 0-based index.

    Args:
        k: how many items to pick: a count, an inclusive pair ``(least, most)``, or ``None``
            for any number
        labels: a distinct name for each item
        include: items that must be picked
        exclude: items that must not be picked
        groups: ``{name: (items, quota)}``, disjoint sets from which exactly ``quota`` are picked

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
    ) -> None:
        self._constraints = Constraints.parse(n, labels, k, include, exclude, groups)
        self._labels = labels
        self._sign = -1.0 if maximize else 1.0
        self._offset = offset

    @property
    def n(self) -> int:
        """The number of items."""
        return self._constraints.n

    @property
    def k(self) -> int | tuple[int, int] | None:
        """How many items are picked."""
        return self._constraints.k

    @property
    def labels(self) -> Labels | None:
        """The items' names, if they have any."""
        return self._labels

    @property
    def maximize(self) -> bool:
        """Whether larger objectives are better."""
        return self._sign < 0

    @property
    def size(self) -> int:
        """The number of feasible choices."""
        return sum(space.size for space in self._spaces)

    def objective(self, x: ArrayLike) -> float:
        """The objective of the 0/1 vector ``x``, in the user's units and sign."""
        bits = self._as_bits(x)
        return self._to_objective(self._loss(int(bits.sum())).evaluate(bits[None])[0])

    def is_feasible(self, x: ArrayLike) -> bool:
        """Whether the 0/1 vector ``x`` meets every constraint."""
        bits = self._as_bits(x)[None]
        return any(space.contains(bits)[0] for space in self._spaces)

    def __repr__(self) -> str:
        sense = ", maximize=True" if self.maximize else ""
        return f"{type(self).__name__}(n={self.n}, k={self.k}{sense})"

    @abstractmethod
    def _loss(self, weight: int) -> Loss:
        """What solvers minimise among the choices of ``weight`` items."""

    @cached_property
    def _spaces(self) -> list[Space]:
        return self._constraints.spaces()

    def _to_objective(self, loss: float) -> float:
        return float(self._sign * loss + self._offset)

    def _selected(self, bits: np.ndarray) -> Labels:
        chosen = np.flatnonzero(bits).tolist()
        return tuple(chosen if self.labels is None else (self.labels[i] for i in chosen))

    def _as_bits(self, x: ArrayLike) -> Bits:
        vector = np.asarray(x)
        if vector.shape != (self.n,) or not ((vector == 0) | (vector == 1)).all():
            raise ValueError(f"x must be a vector of {self.n} zeros and ones, not {x!r}.")
        return vector.astype(np.uint8)

    def _as_start(self, start: Any) -> Bits:
        """A feasible point from a 0/1 vector or from the chosen items."""
        entries = list(start) if isinstance(start, list | tuple | set) else start
        if not isinstance(entries, list):
            entries = np.atleast_1d(np.asarray(start)).tolist()
        readings = []
        if len(entries) == self.n and all(entry in (0, 1) for entry in entries):
            readings.append(np.array(entries, dtype=np.uint8))
        if not readings or (self.n <= 2 and entries == list(range(self.n))):
            chosen = positions(entries, self.labels, self.n, "start")
            readings.append(np.isin(np.arange(self.n), chosen).astype(np.uint8))
        for bits in readings:
            if self.is_feasible(bits):
                return bits
        raise ValueError(
            f"start picks {list(self._selected(readings[0]))}, which breaks the constraints "
            f"(k={self.k}). Give a feasible 0/1 vector or list of items."
        )
