"""From flags to a problem."""

import csv
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from importlib import resources
from typing import Any

import numpy as np

from qchoose.cli.flags import given, refuse
from qchoose.common.checks import as_integer
from qchoose.common.text import printable
from qchoose.io.graphs.edges import read_edges
from qchoose.io.models.lp import read_lp
from qchoose.io.tables.market import Market
from qchoose.io.tables.moments import read_covariance, read_vector
from qchoose.io.tables.orlib import looks_like_orlib, read_orlib
from qchoose.io.tables.prices import read_prices, read_returns
from qchoose.io.text.numbers import is_number
from qchoose.problems.base import Problem
from qchoose.problems.labels import MAX_ITEMS
from qchoose.problems.models.graphs import densest_subgraph
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.problems.risk_parity import RiskParityProblem
from qchoose.workflows.portfolios import portfolio

_TABLE_FLAGS = (
    "periods_per_year",
    "min_coverage",
    "field",
    "sheet",
    "table",
    "decimal",
    "dayfirst",
    "encoding",
)
_KIND_FLAGS = ("returns", "percent", "covariance", "means")


def build_problem(options: Namespace) -> Problem:
    if options.file and re.search(r"\.lp(\.(gz|bz2|xz|zip))?$", options.file, re.I):
        stated = (
            "k",
            "include",
            "exclude",
            "group",
            "limit",
            "maximize",
            "more_files",
            "tradeoff",
            "pairs",
            "risk_aversion",
            "weights",
        )
        if options.model != "quadratic" or any(getattr(options, name) for name in stated):
            raise ValueError(
                "An LP file states its own objective and constraints. Put these there."
            )
        refuse(options, (*sorted(set(_TABLE_FLAGS) - {"encoding"}), *_KIND_FLAGS), "a table")
        return read_lp(options.file, encoding=options.encoding)
    if options.more_files and (
        options.model == "densest-subgraph" or options.covariance or options.means
    ):
        raise ValueError("Only tables of prices or returns can be given as several files.")
    if options.model != "risk-parity":
        refuse(options, ("tradeoff", "pairs"), "--model risk-parity")
    if options.model != "quadratic":
        refuse(options, ("maximize", "risk_aversion", "weights"), "--model quadratic")
    if options.model == "densest-subgraph":
        if options.file is None:
            raise ValueError("--model densest-subgraph needs an edge list as FILE.")
        unused = set(_TABLE_FLAGS) - {"decimal", "encoding"}
        refuse(options, (*sorted(unused), *_KIND_FLAGS), "a table of prices or returns")
        edges = read_edges(options.file, **given(options, ("decimal", "encoding", "heading")))
        return densest_subgraph(
            edges, _count(options, edges.k), **_constraints(options, isinstance(edges[0][0], int))
        )
    refuse(options, ("heading",), "--model densest-subgraph")
    market = _market(options)
    options.k = _count(options)
    arguments = {"labels": market.labels, **_constraints(options, market.labels is None, market)}
    if weighted := given(options, ("risk_aversion", "weights")):
        refuse(options, ("maximize",), "a plain quadratic objective")
        return portfolio(market, options.k, **weighted, **arguments)
    if options.model == "quadratic":
        return QuadraticProblem(
            market.sigma, market.mu, options.k, maximize=options.maximize, **arguments
        )
    arguments |= given(options, ("tradeoff", "pairs"))
    return RiskParityProblem(market.sigma, market.mu, options.k, **arguments)


def _market(options: Namespace) -> Market:
    if options.file and (options.covariance or options.means):
        own = ("sheet", "decimal", "encoding")
        unused = (*sorted(set(_TABLE_FLAGS) - set(own)), "returns", "percent")
        refuse(options, unused, "a table of prices or returns")
        return _noted(partial(read_covariance, options.file, options.means, **given(options, own)))
    if options.file is None or (not options.more_files and looks_like_orlib(options.file)):
        refuse(options, (*_TABLE_FLAGS, *_KIND_FLAGS), "a table of prices or returns")
        if options.file is not None:
            return read_orlib(options.file)
        if options.example:
            with resources.as_file(resources.files("qchoose.cli") / "example.txt") as path:
                return read_orlib(path)
        return _synthetic_market(as_integer(options.n, "n", 1, MAX_ITEMS))
    if not options.returns:
        refuse(options, ("percent",), "--returns")
    reader: Callable[..., Market] = read_returns if options.returns else read_prices
    source = [options.file, *options.more_files] if options.more_files else options.file
    return _noted(partial(reader, source, **given(options, (*_TABLE_FLAGS, "percent"))))


def _count(options: Namespace, own: int | None = None) -> int | tuple[int, int]:
    k: int | tuple[int, int] | None = own if options.k is None else options.k
    if k is None:
        raise ValueError("-k is required: say how many to pick, as in -k 5.")
    return k


def _noted(read: Callable[[], Market]) -> Market:
    with warnings.catch_warnings(action="ignore"):  # the notes below say the same
        market = read()
    for note in market.notes:
        print(printable(note), file=sys.stderr)
    return market


def _synthetic_market(n: int) -> Market:
    rng = np.random.default_rng(0)
    loadings = rng.normal(0.1, 0.07, size=(n, 3))
    return Market(rng.normal(0.08, 0.06, n), loadings @ loadings.T + 0.04 * np.eye(n))


def _constraints(
    options: Namespace, are_numbers: bool, market: Market | None = None
) -> dict[str, Any]:
    def items(texts: list[str]) -> list[int | str]:
        return [int(t) if are_numbers and t.removeprefix("-").isdecimal() else t for t in texts]

    def weights(source: str) -> object:
        if source == "mean" and market is not None:
            return market.mu
        if "*" in source:
            terms = [term.rpartition("*") for term in next(csv.reader([source]))]
            if not all(name and is_number(value) for name, _, value in terms):
                raise ValueError(f"The weights {source!r} must be written as A*10,B*2.5.")
            return dict(
                zip(
                    items([name.strip() for name, *_ in terms]),
                    (float(t[2]) for t in terms),
                    strict=True,
                )
            )
        column = read_vector(source, options.decimal, options.encoding)
        is_named = column.index.dtype.kind not in "iu"
        return column.set_axis(items(list(column.index))) if is_named else column

    groups = {name: (items(members), quota) for name, members, quota in options.group}
    limits = {name: (weights(source), ends) for name, source, ends in options.limit}
    if len(groups) < len(options.group) or len(limits) < len(options.limit):
        raise ValueError("Two groups or limits have the same name. Give each its own.")
    forced = {"include": items(options.include), "exclude": items(options.exclude)}
    return forced | {"groups": groups, "limits": limits}
