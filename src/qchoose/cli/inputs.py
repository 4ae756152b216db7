"""From flags to a problem and a solver."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import resources
from typing import Any

import numpy as np

from qchoose._checks import as_integer
from qchoose._text import printable
from qchoose.io.graphs.edges import read_edges
from qchoose.io.tables.market import Market
from qchoose.io.tables.moments import read_covariance
from qchoose.io.tables.orlib import looks_like_orlib, read_orlib
from qchoose.io.tables.prices import read_prices, read_returns
from qchoose.problems.base import Problem
from qchoose.problems.labels import MAX_ITEMS
from qchoose.problems.models.graphs import densest_subgraph
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.problems.risk_parity import RiskParityProblem
from qchoose.results.result import SolverSettings
from qchoose.solvers.admm.balanced import ADMM
from qchoose.solvers.admm.paper import PaperADMM
from qchoose.solvers.base import Solver
from qchoose.solvers.defaults import Preference
from qchoose.solvers.exhaustive import Exhaustive
from qchoose.solvers.grover.gas import GAS, PenaltyGAS
from qchoose.solvers.hybrid.solver import Hybrid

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
_SEARCH_FLAGS = (
    "failure_probability",
    "value_wires",
    "shots",
    "oracle",
    "max_queries",
    "max_circuits",
    "max_seconds",
)


def build_problem(options: Namespace) -> Problem:
    if options.more_files and (
        options.model == "densest-subgraph" or options.covariance or options.means
    ):
        raise ValueError("Only tables of prices or returns can be given as several files.")
    if options.model != "risk-parity":
        _refuse(options, ("tradeoff", "pairs"), "--model risk-parity")
    if options.model != "quadratic":
        _refuse(options, ("maximize",), "--model quadratic")
    if options.model == "densest-subgraph":
        if options.file is None:
            raise ValueError("--model densest-subgraph needs an edge list as FILE.")
        unused = set(_TABLE_FLAGS) - {"decimal", "encoding"}
        _refuse(options, (*sorted(unused), *_KIND_FLAGS), "a table of prices or returns")
        edges = read_edges(options.file, **_given(options, ("decimal", "encoding", "heading")))
        return densest_subgraph(
            edges, _count(options, edges.k), **_constraints(options, isinstance(edges[0][0], int))
        )
    _refuse(options, ("heading",), "--model densest-subgraph")
    market = _market(options)
    options.k = _count(options)
    arguments = {"labels": market.labels, **_constraints(options, market.labels is None)}
    if options.model == "quadratic":
        return QuadraticProblem(
            market.sigma, market.mu, options.k, maximize=options.maximize, **arguments
        )
    arguments |= _given(options, ("tradeoff", "pairs"))
    return RiskParityProblem(market.sigma, market.mu, options.k, **arguments)


def build_solver(options: Namespace) -> SolverSettings:
    name = options.solver or ("admm" if options.model == "risk-parity" else "gas")
    settings = _given(options, _SEARCH_FLAGS)
    if name != "admm":
        _refuse(options, ("no_refine",), "--solver admm")
    if options.solver not in (None, "hybrid"):
        _refuse(options, ("max_items", "no_prove", "effort"), "--solver hybrid")
    if name == "exhaustive":
        _refuse(options, _SEARCH_FLAGS[:-1], "a quantum solver")
        return Exhaustive(**settings)
    cut = Hybrid(
        inner=GAS(**settings),
        prove=not options.no_prove,
        **_given(options, ("max_items", "effort")),
    )
    if name == "hybrid":
        return cut
    whole: Solver
    if name in ("gas", "penalty-gas"):
        whole = (GAS if name == "gas" else PenaltyGAS)(**settings)
    else:
        split = ADMM(refine=not options.no_refine) if name == "admm" else PaperADMM()
        assert isinstance(split.inner, GAS)
        whole = replace(split, inner=replace(split.inner, **settings))
    return whole if options.solver else Preference(whole, cut)


def _market(options: Namespace) -> Market:
    if options.file and (options.covariance or options.means):
        own = ("sheet", "decimal", "encoding")
        unused = (*sorted(set(_TABLE_FLAGS) - set(own)), "returns", "percent")
        _refuse(options, unused, "a table of prices or returns")
        return _noted(partial(read_covariance, options.file, options.means, **_given(options, own)))
    if options.file is None or (not options.more_files and looks_like_orlib(options.file)):
        _refuse(options, (*_TABLE_FLAGS, *_KIND_FLAGS), "a table of prices or returns")
        if options.file is not None:
            return read_orlib(options.file)
        if options.example:
            with resources.as_file(resources.files("qchoose.cli") / "example.txt") as path:
                return read_orlib(path)
        return _synthetic_market(as_integer(options.n, "n", 1, MAX_ITEMS))
    if not options.returns:
        _refuse(options, ("percent",), "--returns")
    reader: Callable[..., Market] = read_returns if options.returns else read_prices
    source = [options.file, *options.more_files] if options.more_files else options.file
    return _noted(partial(reader, source, **_given(options, (*_TABLE_FLAGS, "percent"))))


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


def _constraints(options: Namespace, are_numbers: bool) -> dict[str, Any]:
    def items(texts: list[str]) -> list[int | str]:
        return [int(t) if are_numbers and t.removeprefix("-").isdecimal() else t for t in texts]

    groups = {name: (items(members), quota) for name, members, quota in options.group}
    if len(groups) < len(options.group):
        raise ValueError("Two groups have the same name. Give each --group its own.")
    return {"include": items(options.include), "exclude": items(options.exclude), "groups": groups}


def _given(options: Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def _refuse(options: Namespace, names: tuple[str, ...], home: str) -> None:
    for name, value in _given(options, names).items():
        if value is not False:
            raise ValueError(f"--{name.replace('_', '-')} goes with {home} only.")
