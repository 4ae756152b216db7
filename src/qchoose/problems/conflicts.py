"""Saying which constraints contradict each other."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qchoose.algebra.mandates.mandate import Exposure, Mandate
from qchoose.algebra.mandates.segments import Segments
from qchoose.algebra.mandates.weighing import WeightRows
from qchoose.algebra.spaces.narrowing import Limits, Range
from qchoose.algebra.spaces.space import range_limits
from qchoose.common.text import listing
from qchoose.heuristics.feasibility import any_point
from qchoose.problems.constraints import Constraints
from qchoose.problems.feasible_set import as_rows
from qchoose.problems.labels import Labels

# Beyond this many constraints, they are not narrowed down.
MAX_SUSPECTS = 200
SECONDS_EACH = 2.0
_AMOUNTS = ("budget", "gross", "turnover")


class InfeasibleError(ValueError):
    """No feasible choice exists, or none was found.

    Attributes:
        is_proven: whether none exists. Otherwise the search for one ran out of its budget.
        conflict: the names of constraints that cannot hold together

    Example:
        >>> limits = {"cost": ([3, 4, 5], (None, 6)), "gain": ([1, 2, 3], (1, None))}
        >>> try:
        ...     qc.solve(qc.QuadraticProblem(np.eye(3), np.ones(3), k=2, limits=limits))
        ... except qc.InfeasibleError as error:
        ...     print(error.is_proven, error.conflict)
        True ('k', 'cost')
    """

    def __init__(
        self, message: str, is_proven: bool = True, conflict: tuple[str, ...] = ()
    ) -> None:
        super().__init__(message)
        self.is_proven, self.conflict = is_proven, conflict

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (str(self), self.is_proven, self.conflict)


def check_plain_conflicts(constraints: Constraints, names: Labels) -> None:
    """The contradictions that counting shows, each with its cure."""
    include, exclude = set(constraints.include), set(constraints.exclude)
    if both := sorted(include & exclude):
        message = f"{names[both[0]]!r} is in both include and exclude. Keep it in one."
        raise InfeasibleError(message, conflict=("include", "exclude"))
    for name, items, low, high in constraints.groups:
        held, available = len(include.intersection(items)), len(set(items) - exclude)
        if held > high:
            raise InfeasibleError(
                f"include holds {held} items of the group {name!r}, whose quota is {high}. "
                "Raise the quota or include fewer.",
                conflict=("include", name),
            )
        if available < low:
            raise InfeasibleError(
                f"The group {name!r} has a quota of {low} but only {available} items that "
                "are not excluded. Lower the quota or add items.",
                conflict=(name,) if available == len(items) else ("exclude", name),
            )
    grouped = [item for group in constraints.groups for item in group.items]
    if len(set(grouped)) < len(grouped):
        return
    least, most = len(include.difference(grouped)), constraints.n - len(exclude.union(grouped))
    for _, items, low, high in constraints.groups:
        least += max(low, len(include.intersection(items)))
        most += min(high, len(set(items) - exclude))
    low, high = constraints.k_range
    if least > high:
        raise InfeasibleError(
            f"include and the group quotas need {least} items, but k allows {high}. "
            "Raise k or ask for fewer.",
            conflict=conflict_of(constraints).conflict,
        )
    if most < low:
        raise InfeasibleError(
            f"exclude and the group quotas leave at most {most} items, but k needs {low}. "
            "Lower k, exclude fewer or raise a quota.",
            conflict=conflict_of(constraints).conflict,
        )


def conflict_of(constraints: Constraints, mandate: Mandate | None = None) -> InfeasibleError:
    """The error for constraints that cannot all hold, with those left out that play no part."""
    n, held = constraints.n, len(constraints.include)
    ranges = [
        ("k", f"k = {constraints.k}", Range(tuple(range(n)), *constraints.k_range)),
        ("include", "include", Range(constraints.include, held, held)),
        ("exclude", "exclude", Range(constraints.exclude, 0, 0)),
        *((g.name, f"the group {g.name!r}", Range(*g[1:])) for g in constraints.groups),
    ]
    suspects = [
        _Suspect(name, text, range_limits([own], n)) for name, text, own in ranges if own.items
    ]
    suspects += [
        _Suspect(own.name, f"the limit {own.name!r}", as_rows([own], n))
        for own in constraints.limits
    ]
    suspects += [] if mandate is None else _parts_of(mandate)
    for suspect in suspects[::-1] if len(suspects) <= MAX_SUSPECTS else ():
        others = [other for other in suspects if other is not suspect]
        if others and _is_contradictory(others, n, mandate):
            suspects = others
    named = listing([suspect.text for suspect in suspects], 12)
    together = " together" if len(suspects) > 1 else ""
    message = f"No feasible choice exists: {named} cannot hold{together}. Loosen or drop one."
    return InfeasibleError(message, conflict=tuple(suspect.name for suspect in suspects))


class _Suspect(NamedTuple):
    """Rows on the choice, an exposure, or the name of another part of a mandate."""

    name: str
    text: str
    content: Limits | Exposure | str


def _parts_of(mandate: Mandate) -> list[_Suspect]:
    amounts = {name: getattr(mandate, name) for name in _AMOUNTS}
    return [
        _Suspect("weights", "the bounds on the weights", "weights"),
        *(_Suspect(x, f"{x} = {value:g}", x) for x, value in amounts.items() if value is not None),
        *(_Suspect(own.name, f"the exposure {own.name!r}", own) for own in mandate.exposures),
    ]


def _is_contradictory(suspects: list[_Suspect], n: int, mandate: Mandate | None) -> bool:
    contents = [suspect.content for suspect in suspects]
    rows = sum((own for own in contents if isinstance(own, Limits)), range_limits([], n))
    weights = None
    if mandate is not None:
        dropped: dict[str, Any] = {name: None for name in _AMOUNTS if name not in contents}
        if "weights" not in contents:
            dropped |= {"low": np.full(n, -np.inf), "high": np.full(n, np.inf)}
        exposures = tuple(own for own in contents if isinstance(own, Exposure))
        weights = WeightRows(Segments.of(replace(mandate, exposures=exposures, **dropped)))
    found = any_point(rows, SECONDS_EACH, weights)
    return found.bits is None and found.is_proven
