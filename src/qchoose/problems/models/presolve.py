"""Undoing what writers add to a model in integers, and finding the bounds that its rows imply."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping

import numpy as np

from qchoose.problems.constraints import RELATIVE
from qchoose.problems.models.algebraic import Expression, Row, Variable
from qchoose.problems.models.integer import MAX_VALUE

MAX_PASSES = 100

Variables = Mapping[Hashable, Variable]


def fixed_values(variables: Variables, rows: list[Row]) -> dict[Hashable, float]:
    """The continuous variables that stand for a constant, by their bounds or by a row."""
    values = {
        name: own.low
        for name, own in variables.items()
        if not own.is_integer and own.low == own.high and math.isfinite(own.low)
    }
    for row in rows:
        if len(row.body.linear) == 1 and row.body.is_linear and row.low == row.high:
            ((name, weight),) = row.body.linear.items()
            own = variables[name]
            value = (row.low - row.body.constant) / weight if weight else math.nan
            if not own.is_integer and own.low <= value <= own.high and math.isfinite(value):
                values.setdefault(name, value)
    return values


def eliminate_slacks(
    variables: Variables, rows: list[Row], objective: Expression, sign: float
) -> dict[Hashable, bool]:
    """Take out the continuous variables whose best value follows from one row, or from none.

    It changes ``rows`` and ``objective``, of which ``sign`` times is minimised. Returns those
    variables, each with whether it had a cost.
    """
    multiplied = objective.multiplied.union(*(row.body.multiplied for row in rows))
    homes: defaultdict[Hashable, list[Row]] = defaultdict(list)
    for row in rows:
        for name, weight in row.body.linear.items():
            if weight and not variables[name].is_integer:
                homes[name].append(row)
    gone = {}
    for name, own in variables.items():
        is_empty = own.low > own.high or own.low == math.inf or own.high == -math.inf
        if own.is_integer or is_empty or name in multiplied or len(homes[name]) > 1:
            continue
        has_cost = bool(objective.linear.get(name))
        if _eliminate(own, next(iter(homes[name]), None), objective, sign):
            gone[name] = has_cost
    return gone


def _eliminate(slack: Variable, row: Row | None, objective: Expression, sign: float) -> bool:
    cost = objective.linear.get(slack.name, 0.0)
    own_end = slack.low if sign * cost > 0 else slack.high
    if row is None:
        if cost and math.isinf(own_end):
            return False
        objective.constant += cost * own_end if cost else 0.0
        objective.linear.pop(slack.name, None)
        return True
    weight = row.body.linear[slack.name]
    # The end of the row that the cost presses the slack against.
    row_end = row.low if sign * cost * weight > 0 else row.high
    if cost and (math.isinf(row_end) or (row.low < row.high and math.isfinite(own_end))):
        return False
    del row.body.linear[slack.name]
    objective.linear.pop(slack.name, None)
    if cost:
        objective.add(row.body, -cost / weight)
        objective.constant += cost * row_end / weight
    least, most = sorted((weight * slack.low, weight * slack.high))
    row.low, row.high = row.low - most, row.high - least
    return True


def imply_bounds(variables: Variables, rows: list[Row]) -> None:
    """Give each integer the ends that it lacks, as far as one row at a time implies them."""
    for _ in range(MAX_PASSES):
        lacking = {
            name
            for name, own in variables.items()
            if own.is_integer and max(-own.low, own.high) > MAX_VALUE
        }
        rows = [r for r in rows if r.body.is_linear and not lacking.isdisjoint(r.body.linear)]
        changes = [_narrow(variables, row, side, lacking) for row in rows for side in (1, -1)]
        if not any(changes):
            return


def _narrow(variables: Variables, row: Row, side: int, lacking: set[Hashable]) -> bool:
    """By side·body ≤ side·end, with every other term at its least. Says whether a bound moved."""
    room = side * ((row.high if side > 0 else row.low) - row.body.constant)
    terms = [(variables[name], side * weight) for name, weight in row.body.linear.items() if weight]
    least = np.array([weight * (own.low if weight > 0 else own.high) for own, weight in terms])
    is_open = np.isinf(least)
    if math.isinf(room) or is_open.sum() > 1:
        return False
    total, has_moved = least[~is_open].sum(), False
    room += RELATIVE * (abs(room) + abs(least[~is_open]).sum())
    for (own, weight), part, is_own_open in zip(terms, least, is_open, strict=True):
        if own.name not in lacking or (is_open.any() and not is_own_open):
            continue
        end = (room - total + (0 if is_own_open else part)) / weight
        if weight > 0 and own.high > MAX_VALUE and abs(end) < own.high:
            own.high, has_moved = math.floor(end), True
        elif weight < 0 and own.low < -MAX_VALUE and abs(end) < -own.low:
            own.low, has_moved = math.ceil(end), True
    return has_moved
