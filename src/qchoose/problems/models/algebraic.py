"""The parts of a model as other libraries and file formats state it."""

import math
from array import array
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

# Solvers write an infinite bound as a number of at least this size.
INFINITY = 1e20

Product = tuple[tuple[Hashable, Hashable], float]


def as_end(value: float) -> float:
    return math.copysign(math.inf, value) if abs(value) >= INFINITY else float(value)


class Bounded:
    low: float
    high: float

    def bound(self, sense: str, value: float) -> None:
        """Set the end or ends that ``sense`` names: <=, >= or ==."""
        self.low = self.low if sense == "<=" else as_end(value)
        self.high = self.high if sense == ">=" else as_end(value)


@dataclass
class Variable(Bounded):
    """A spin is an integer of step 2."""

    name: Hashable
    low: float = 0.0
    high: float = math.inf
    is_integer: bool = False
    step: int = 1


class Expression:
    """A constant, a linear part, and products, which are many and so are kept in columns."""

    def __init__(
        self,
        linear: Mapping[Hashable, float] | None = None,
        products: Iterable[Product] = (),
        constant: float = 0.0,
    ) -> None:
        self.linear, self.constant = dict(linear or {}), float(constant)
        self._firsts: list[Hashable] = []
        self._seconds: list[Hashable] = []
        self._values = array("d")
        for (first, second), value in products:
            self.add_product(first, second, value)

    @property
    def is_linear(self) -> bool:
        return not self._values

    @property
    def multiplied(self) -> set[Hashable]:
        """The variables in products."""
        return {*self._firsts, *self._seconds}

    def products(self) -> Iterator[Product]:
        return zip(zip(self._firsts, self._seconds, strict=True), self._values, strict=True)

    def add_term(self, name: Hashable, value: float) -> None:
        self.linear[name] = self.linear.get(name, 0.0) + value

    def add_product(self, first: Hashable, second: Hashable, value: float) -> None:
        if value:
            self._firsts.append(first)
            self._seconds.append(second)
            self._values.append(value)

    def add(self, other: "Expression", factor: float) -> None:
        self.constant += factor * other.constant
        for name, value in other.linear.items():
            self.add_term(name, factor * value)
        for (first, second), value in other.products():
            self.add_product(first, second, factor * value)

    def at(self, values: Mapping[Hashable, float]) -> "Expression":
        """With numbers in place of some variables."""
        rest = Expression(constant=self.constant)
        terms = dict(self.linear)
        for (first, second), value in self.products():
            if first in values:
                terms[second] = terms.get(second, 0.0) + value * values[first]
            elif second in values:
                terms[first] = terms.get(first, 0.0) + value * values[second]
            else:
                rest.add_product(first, second, value)
        rest.linear = {name: value for name, value in terms.items() if name not in values}
        rest.constant += sum(
            value * values[name] for name, value in terms.items() if name in values
        )
        return rest


@dataclass
class Row(Bounded):
    """``low ≤ body ≤ high``."""

    name: str
    body: Expression = field(default_factory=Expression)
    low: float = -math.inf
    high: float = math.inf
