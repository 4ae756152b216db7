"""The flags that were given, as constraints on a choice and as the mandate of its weights."""

import csv
import os
from argparse import Namespace
from dataclasses import dataclass
from typing import Any

from qchoose.io.saved.files import load_result
from qchoose.io.tables.labelled import read_vector
from qchoose.io.tables.market import Market
from qchoose.io.text.numbers import is_number

MANDATE_FLAGS = ("exposure", "previous", "costs", "turnover", "budget", "gross")


def given(options: Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def refuse(options: Namespace, names: tuple[str, ...], home: str) -> None:
    for name, value in given(options, names).items():
        if value is not False:
            raise ValueError(f"--{name.replace('_', '-')} goes with {home} only.")


@dataclass(frozen=True)
class ConstraintFlags:
    """``are_numbers`` says whether the items are named by their indices."""

    options: Namespace
    are_numbers: bool
    market: Market | None = None

    def on_choice(self) -> dict[str, Any]:
        options = self.options
        groups = {name: (self._items(members), quota) for name, members, quota in options.group}
        limits = {name: (self._numbers(source), ends) for name, source, ends in options.limit}
        if len(groups) < len(options.group) or len(limits) < len(options.limit):
            raise ValueError("Two groups or limits have the same name. Give each its own.")
        forced = {"include": self._items(options.include), "exclude": self._items(options.exclude)}
        return forced | {"groups": groups, "limits": limits}

    def on_weights(self) -> dict[str, Any]:
        """Only the keywords that were given."""
        options = self.options
        stated = given(options, ("weights", "turnover", "budget", "gross"))
        if isinstance(options.weights, tuple):
            ends = (self._numbers(end) if isinstance(end, str) else end for end in options.weights)
            stated["weights"] = tuple(ends)
        if options.exposure:
            named = {name: (self._exposed(source), ends) for name, source, ends in options.exposure}
            if len(named) < len(options.exposure):
                raise ValueError("Two exposures have the same name. Give each its own.")
            stated["exposures"] = named
        if options.previous is not None:
            is_saved = options.previous.lower().endswith(".json")
            stated["previous"] = (load_result if is_saved else self._numbers)(options.previous)
        if options.costs is not None:
            stated["costs"] = (float if is_number(options.costs) else self._numbers)(options.costs)
        return stated

    def _items(self, texts: list[str]) -> list[int | str]:
        return [
            int(t) if self.are_numbers and t.removeprefix("-").isdecimal() else t for t in texts
        ]

    def _exposed(self, source: str) -> object:
        if source == "mean" or "*" in source or os.path.isfile(os.path.expanduser(source)):
            return self._numbers(source)
        return set(self._items([name.strip() for name in next(csv.reader([source]))]))

    def _numbers(self, source: str) -> Any:
        if source == "mean" and self.market is not None:
            return self.market.mu
        if source == "{}":
            return {}
        if "*" in source:
            terms = [term.rpartition("*") for term in next(csv.reader([source]))]
            if not all(name and is_number(value) for name, _, value in terms):
                raise ValueError(f"The weights {source!r} must be written as A*10,B*2.5.")
            names = self._items([name.strip() for name, *_ in terms])
            return dict(zip(names, (float(value) for *_, value in terms), strict=True))
        column = read_vector(source, self.options.decimal, self.options.encoding)
        is_named = column.index.dtype.kind not in "iu"
        return column.set_axis(self._items(list(column.index))) if is_named else column


def input_files(options: Namespace) -> list[str]:
    """Whatever these flags name that may be a table."""
    sums = (*getattr(options, "limit", ()), *(getattr(options, "exposure", None) or ()))
    weights = getattr(options, "weights", None)
    named = [
        *(source for _, source, _ in sums),
        *(weights if isinstance(weights, tuple) else ()),
        *given(options, ("previous", "costs")).values(),
    ]
    return [name for name in named if isinstance(name, str)]
