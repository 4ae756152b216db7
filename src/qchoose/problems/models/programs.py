"""What other libraries' models have in common: variables, a quadratic and linear constraints."""

import math
import warnings
from collections.abc import Hashable, Iterator

import numpy as np

from qchoose.common.checks import OVERFLOW
from qchoose.common.text import listing
from qchoose.problems.constraints import RELATIVE, check_cell_count, parse_limit
from qchoose.problems.integers import IntegerCoding
from qchoose.problems.labels import MAX_ITEMS, check_item_count
from qchoose.problems.models.algebraic import Expression, Row, Variable, as_end
from qchoose.problems.models.integer import MAX_VALUE, expanded
from qchoose.problems.models.presolve import eliminate_slacks, fixed_values, imply_bounds
from qchoose.problems.quadratic import QuadraticProblem

# With slacks and constants, which become no items.
MAX_VARIABLES, MAX_ROWS = 3 * MAX_ITEMS, 1_000_000


class Program:
    """Collects a model, and names all that cannot be carried over at once."""

    def __init__(self) -> None:
        self.variables: dict[Hashable, Variable] = {}
        self.rows: list[Row] = []
        self.objective, self.maximize = Expression(), False
        self.unsupported: list[str] = []

    def variable(self, name: Hashable) -> Variable:
        """A new one is continuous and not negative."""
        if name not in self.variables:
            check_item_count(len(self.variables) + 1, MAX_VARIABLES)
            self.variables[name] = Variable(name)
        return self.variables[name]

    def add_variable(
        self, name: Hashable, low: float, high: float, is_integer: bool, step: int = 1
    ) -> None:
        own = self.variable(name)
        own.low, own.high, own.is_integer, own.step = as_end(low), as_end(high), is_integer, step

    def add_row(self, row: Row) -> Row:
        if len(self.rows) == MAX_ROWS:
            raise ValueError(f"The constraints pass the limit of {MAX_ROWS:,}. Keep fewer.")
        self.rows.append(row)
        return row

    def problem(self) -> QuadraticProblem:
        costly = self._presolve()
        if unsupported := [*self._leftovers(), *self.unsupported]:
            raise ValueError(
                f"The model has what qchoose does not support: {listing(unsupported, 8, '; ')}. It "
                "takes binary and bounded integer variables, and hard linear constraints."
            )
        if costly:
            warnings.warn(
                f"The continuous variables {listing(list(map(repr, costly)), 8)} follow from the "
                "others. They count in the objective, and results leave them out.",
                stacklevel=3,
            )
        if not self.variables:
            raise ValueError("The model has no binary or integer variables.")
        names, n = tuple(self.variables), len(self.variables)
        check_item_count(n)
        check_cell_count(n, len(self.rows))
        place = {name: number for number, name in enumerate(names)}
        matrix, vector = np.zeros((n, n)), np.zeros(n)
        for name, value in self.objective.linear.items():
            if value:
                vector[place[name]] = value
        for (u, v), value in self.objective.products():
            matrix[place[u], place[v]] += 2 * value
        if not all(np.isfinite(part).all() for part in (matrix, vector, self.objective.constant)):
            raise ValueError(OVERFLOW)
        limits = []
        for row in self.rows:
            weights = np.zeros(n)
            for name, weight in row.body.linear.items():
                if weight:
                    weights[place[name]] = weight
            ends = row.low, row.high
            limits.append((parse_limit(row.name, weights, ends, names, n), row.body.constant))
        ranges = ((*_whole_ends(own), own.step) for own in self.variables.values())
        coding = IntegerCoding(names, *map(tuple, zip(*ranges, strict=True)))
        return expanded(coding, matrix, vector, self.objective.constant, limits, self.maximize)

    def _presolve(self) -> list[Hashable]:
        """Returns the variables that were taken out though they have a cost."""
        if values := fixed_values(self.variables, self.rows):
            self.objective = self.objective.at(values)
            for row in self.rows:
                row.body = row.body.at(values)
        rest = {name: own for name, own in self.variables.items() if name not in values}
        gone = eliminate_slacks(rest, self.rows, self.objective, -1 if self.maximize else 1)
        self.variables = {name: own for name, own in rest.items() if name not in gone}
        self.rows = [row for row in self.rows if _says_something(row)]
        imply_bounds(self.variables, self.rows)
        return [name for name, has_cost in gone.items() if has_cost]

    def _leftovers(self) -> Iterator[str]:
        for name, own in self.variables.items():
            if not own.is_integer:
                yield f"the continuous variable {name!r}"
            elif max(abs(own.low), abs(own.high)) > MAX_VALUE:
                yield f"the integer {name!r}, which needs bounds within ±{MAX_VALUE:,}"
            elif not range(_whole_ends(own)[0], _whole_ends(own)[1] + 1):
                yield f"the integer {name!r}, whose bounds leave it no value"
        for row in self.rows:
            if not row.body.is_linear:
                yield f"the quadratic constraint {row.name!r}"


def _says_something(row: Row) -> bool:
    if row.body.is_linear and not row.body.linear:
        return not row.low <= row.body.constant <= row.high
    return (row.low, row.high) != (-math.inf, math.inf)


def _whole_ends(own: Variable) -> tuple[int, int]:
    return (
        math.ceil(own.low - RELATIVE * abs(own.low)),
        math.floor(own.high + RELATIVE * abs(own.high)),
    )
