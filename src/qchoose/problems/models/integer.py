"""Quadratic problems in bounded integers, by binary expansion."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from qchoose.algebra.spaces.space import Floats
from qchoose.common.checks import as_integer
from qchoose.problems.alignment import aligned
from qchoose.problems.constraints import (
    Cardinality,
    Ends,
    Items,
    Limit,
    LinearLimits,
    distinct_name,
    named_limits,
    parse_limit,
)
from qchoose.problems.integers import IntegerCoding
from qchoose.problems.labels import own_labels
from qchoose.problems.quadratic import QuadraticProblem

MAX_VALUE = 2**24


def integer_problem(
    sigma: ArrayLike,
    mu: ArrayLike,
    bounds: tuple[int, int] | Sequence[tuple[int, int]] | Mapping[object, tuple[int, int]],
    *,
    total: Ends | None = None,
    limits: LinearLimits = None,
    labels: Items | None = None,
    maximize: bool = False,
) -> QuadraticProblem:
    """The problem of minimising ½ vᵀΣv − μᵀv over bounded integers, such as lots.

    The problem's items are the integers' binary digits. ``result.integers`` and
    ``result.ranking`` have their values, and ``start=`` takes them.

    Args:
        sigma: as in :class:`QuadraticProblem`, and so are ``mu``, ``labels`` and ``maximize``
        bounds: the inclusive pair ``(least, most)`` of all variables, or one for each, in a list
            or by label
        total: a value or a range for Σv
        limits: as in :class:`Problem`, with one weight for each integer

    Returns:
        a :class:`QuadraticProblem` over the integers' binary digits

    Raises:
        ValueError: if the shapes do not match, or a bound is not a pair of integers in order

    Example:
        >>> problem = qc.integer_problem(2 * np.eye(2), [6, 2], (0, 5), total=6, labels=["a", "b"])
        >>> qc.solve(problem, seed=0).integers
        {'a': 4, 'b': 2}
    """
    matrix, vector, given = aligned(sigma, mu, labels)
    names = given or tuple(range(len(vector)))
    if (rows_by := own_labels(bounds, "index", given)) and (given or set(rows_by) == set(names)):
        bounds = dict(zip(rows_by, np.asarray(bounds).tolist(), strict=True))
    if isinstance(bounds, Mapping):
        if missing := [name for name in names if name not in bounds]:
            raise ValueError(f"bounds has no pair for {missing[0]!r}. Give one for each variable.")
        bounds = [bounds[name] for name in names]
    pairs = np.array(bounds, dtype=object)
    if pairs.shape not in ((2,), (len(names), 2)):
        raise ValueError(f"bounds must be a pair (least, most), or {len(names)} such pairs.")
    low, high = [], []
    for name, (least, most) in zip(names, np.broadcast_to(pairs, (len(names), 2)), strict=True):
        low.append(as_integer(least, f"The least value of {name!r}", -MAX_VALUE, MAX_VALUE))
        high.append(as_integer(most, f"The most value of {name!r}", low[-1], MAX_VALUE))
    entries = [
        *named_limits(limits),
        *([] if total is None else [("total", np.ones(len(names)), total)]),
    ]
    rows = [parse_limit(*entry, given, len(names)) for entry in entries]
    coding = IntegerCoding(names, tuple(low), tuple(high), (1,) * len(names))
    problem = expanded(coding, matrix, -vector, 0.0, [(row, 0.0) for row in rows], maximize)
    problem.stand_for(coding)
    return problem


def expanded(
    coding: IntegerCoding,
    matrix: Floats,
    vector: Floats,
    offset: float,
    limits: Sequence[tuple[Limit, float]],
    maximize: bool,
) -> QuadraticProblem:
    """½ vᵀ·matrix·v + vector·v + offset as a problem in the bits of v.

    Each limit on v comes with a constant that is added to its sum.
    """
    owner, worth, low = coding.owner, coding.worth, np.array(coding.low, dtype=np.float64)
    n, matrix = len(owner), (matrix + matrix.T) / 2
    rows: dict[str, tuple[Floats, tuple[float | None, float | None]]] = {}

    def add(name: str, weights: Floats, least: float | None, most: float | None) -> None:
        rows[distinct_name(name, rows)] = weights, (least, most)

    for limit, constant in limits:
        name, weights, least, most = limit.shifted(constant, low, np.array(coding.high))
        add(name, np.array(weights)[owner] * worth, least, most)
    for variable, span in enumerate(coding.spans):
        if span & (span + 1) or not span:
            # Up to 2, the limit only counts bits, and so can go into the state.
            digits = (owner == variable) * (1.0 if span <= 2 else 2.0**coding.digit)
            add(
                f"most {coding.labels[variable]}", digits, None, min(span, 1) if span <= 2 else span
            )
    # With a range for k, the constraints are prepared and tested, and never a penalty.
    k: Cardinality = (0, n) if rows else None
    for name, (row, (least, most)) in list(rows.items()):
        if least is not None and least == most and least in range(n + 1) and (row == 1).all():
            k = int(least)
            del rows[name]
            break
    problem = QuadraticProblem(
        matrix[np.ix_(owner, owner)] * np.outer(worth, worth),
        -(vector + matrix @ low)[owner] * worth,
        k,
        labels=coding.bit_labels(),
        limits=rows,
        maximize=maximize,
        offset=offset + float(low @ (matrix @ low / 2 + vector)),
    )
    if set(coding.low) != {0} or max(coding.high) > 1:
        problem.stand_for(coding)
    return problem
