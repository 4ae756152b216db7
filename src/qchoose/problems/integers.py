"""Bounded integers as bits."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qchoose.algebra.spaces.space import Bits, Floats
from qchoose.common.checks import as_real
from qchoose.problems.labels import Labels, check_item_count


@dataclass(frozen=True)
class IntegerCoding:
    """Each variable is ``low + step·d``, with d in binary, lowest digit first, up to ``high``.

    A plain binary number has one spelling, so choices and values correspond one to one.
    """

    labels: Labels
    low: tuple[int, ...]
    high: tuple[int, ...]
    step: tuple[int, ...]

    @cached_property
    def spans(self) -> list[int]:
        return [(b - a) // step for a, b, step in zip(self.low, self.high, self.step, strict=True)]

    @cached_property
    def owner(self) -> NDArray[np.intp]:
        """The variable of each bit. One that is fixed keeps a bit, which stays 0."""
        digits = [max(span.bit_length(), 1) for span in self.spans]
        check_item_count(sum(digits))
        return np.repeat(np.arange(len(digits)), digits)

    @cached_property
    def digit(self) -> NDArray[np.intp]:
        return np.arange(len(self.owner)) - np.searchsorted(self.owner, self.owner)

    @cached_property
    def worth(self) -> Floats:
        return np.array(self.step)[self.owner] * 2.0**self.digit

    def bit_labels(self) -> Labels:
        """A variable of one bit keeps its name; otherwise each bit is (name, worth)."""
        return tuple(
            self.labels[v] if self.spans[v] <= 1 else (self.labels[v], int(worth))
            for v, worth in zip(self.owner, self.worth, strict=True)
        )

    def values(self, bits: ArrayLike) -> dict[Hashable, int]:
        sums = np.bincount(self.owner, self.worth * np.asarray(bits)) + self.low
        return dict(zip(self.labels, sums.astype(int).tolist(), strict=True))

    def bits(self, values: Mapping[Hashable, float]) -> Bits:
        if odd := set(values) ^ set(self.labels):
            raise ValueError(
                f"Give a value for each variable and no other. See {min(map(repr, odd))}."
            )
        steps = []
        for name, low, high, step in zip(self.labels, self.low, self.high, self.step, strict=True):
            value = as_real(values[name], f"The value of {name!r}")
            if not low <= value <= high or (value - low) % step:
                raise ValueError(
                    f"{name!r} cannot be {value:g}. It is an integer from {low} to {high}."
                )
            steps.append((int(value) - low) // step)
        return (np.array(steps)[self.owner] >> self.digit & 1).astype(np.uint8)
