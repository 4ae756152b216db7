"""What other libraries' models have in common: variables, a quadratic and linear constraints."""

import math
from collections.abc import Hashable, Iterable, Mapping

import numpy as np

from qchoose.common.text import listing
from qchoose.problems.constraints import parse_limit
from qchoose.problems.integers import IntegerCoding
from qchoose.problems.labels import check_item_count
from qchoose.problems.models.integer import MAX_VALUE, expanded
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.problems.tolerance import RELATIVE


class Program:
    """Collects a model, and names all that cannot be carried over at once."""

    def __init__(self) -> None:
        self._variables: dict[Hashable, tuple[int, int, int]] = {}
        self._constraints: list[tuple[str, Mapping[Hashable, float], str, float, float]] = []
        self.unsupported: list[str] = []

    def add_integer(self, name: Hashable, low: float, high: float, step: int = 1) -> None:
        is_bounded = max(abs(low), abs(high)) <= MAX_VALUE
        low, high = low - RELATIVE * abs(low), high + RELATIVE * abs(high)
        if not is_bounded:
            self.unsupported.append(
                f"the integer {name!r}, which needs bounds within ±{MAX_VALUE:,}"
            )
        elif math.ceil(low) > math.floor(high):
            self.unsupported.append(f"the integer {name!r}, whose bounds leave it no value")
        else:
            self._variables[name] = math.ceil(low), math.floor(high), step

    def add_constraint(
        self,
        name: object,
        weights: Mapping[Hashable, float],
        sense: str,
        value: float,
        constant: float = 0.0,
    ) -> None:
        """The weighted sum plus ``constant`` is <=, >= or == ``value``, as ``sense`` says."""
        self._constraints.append((str(name), weights, sense, value, constant))

    def problem(
        self,
        linear: Mapping[Hashable, float],
        products: Iterable[tuple[tuple[Hashable, Hashable], float]],
        offset: float,
        maximize: bool,
    ) -> QuadraticProblem:
        if self.unsupported:
            raise ValueError(
                f"The model has what qchoose does not support: {listing(self.unsupported, 8, '; ')}"
                ". It takes binary and bounded integer variables, and hard linear constraints."
            )
        if not self._variables:
            raise ValueError("The model has no variables.")
        names, n = tuple(self._variables), len(self._variables)
        check_item_count(n)
        place = {name: number for number, name in enumerate(names)}
        matrix, vector = np.zeros((n, n)), np.zeros(n)
        for name, value in linear.items():
            vector[place[name]] = value
        for (u, v), value in products:
            matrix[place[u], place[v]] += 2 * value
        limits = []
        for name, weights, sense, value, constant in self._constraints:
            ends = (None if sense == "<=" else value, None if sense == ">=" else value)
            limits.append((parse_limit(name, dict(weights), ends, names, n), constant))
        coding = IntegerCoding(names, *map(tuple, zip(*self._variables.values(), strict=True)))
        return expanded(coding, matrix, vector, offset, limits, maximize)
