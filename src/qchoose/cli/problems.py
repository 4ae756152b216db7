"""From flags to a problem."""

import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from importlib import resources

import numpy as np

from qchoose.cli.constraints import MANDATE_FLAGS, ConstraintFlags, given, refuse
from qchoose.common.checks import as_integer
from qchoose.common.text import printable
from qchoose.io.graphs.edges import read_edges
from qchoose.io.models.reading import read_lp, read_mps
from qchoose.io.tables.market import Market
from qchoose.io.tables.moments import read_covariance
from qchoose.io.tables.orlib import looks_like_orlib, read_index_tracking, read_orlib
from qchoose.io.tables.prices import read_prices, read_returns
from qchoose.problems.base import Problem
from qchoose.problems.labels import MAX_ITEMS
from qchoose.problems.models.graphs import densest_subgraph
from qchoose.problems.models.regression import index_tracking
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.problems.risk_parity import RiskParityProblem
from qchoose.workflows.portfolios import portfolio, sharpe_portfolio

_TABLE_FLAGS = (
    "periods_per_year",
    "shrinkage",
    "min_coverage",
    "field",
    "sheet",
    "table",
    "decimal",
    "dayfirst",
    "encoding",
)
_KIND_FLAGS = ("returns", "percent", "covariance", "means")
_PORTFOLIO_FLAGS = ("risk_aversion", "weights", "max_sharpe", "risk_free", *MANDATE_FLAGS)


def build_problem(options: Namespace) -> Problem:
    if options.model != "index-tracking":
        refuse(options, ("periods",), "--model index-tracking")
    if ending := re.search(r"\.(lp|mps|qps)(\.(gz|bz2|xz|zip))?$", options.file or "", re.I):
        return _model(options, read_lp if ending[1].lower() == "lp" else read_mps)
    if options.more_files and (
        options.model == "densest-subgraph" or options.covariance or options.means
    ):
        raise ValueError("Only tables of prices or returns can be given as several files.")
    if options.model != "risk-parity":
        refuse(options, ("tradeoff", "pairs"), "--model risk-parity")
    if options.model == "index-tracking":
        return _tracking(options)
    if options.model != "quadratic":
        refuse(options, ("maximize", *_PORTFOLIO_FLAGS), "--model quadratic")
    if options.model == "densest-subgraph":
        if options.file is None:
            raise ValueError("--model densest-subgraph needs an edge list as FILE.")
        unused = set(_TABLE_FLAGS) - {"decimal", "encoding"}
        refuse(options, (*sorted(unused), *_KIND_FLAGS), "a table of prices or returns")
        edges = read_edges(options.file, **given(options, ("decimal", "encoding", "heading")))
        flags = ConstraintFlags(options, isinstance(edges[0][0], int))
        return densest_subgraph(edges, _count(options, edges.k), **flags.on_choice())
    refuse(options, ("heading",), "--model densest-subgraph")
    market = _market(options)
    options.k = _count(options)
    flags = ConstraintFlags(options, market.labels is None, market)
    arguments = {"labels": market.labels, **flags.on_choice()}
    if not options.max_sharpe:
        refuse(options, ("risk_free",), "--max-sharpe")
    weighted = given(options, ("risk_aversion", "risk_free")) | flags.on_weights()
    if weighted or options.max_sharpe:
        refuse(options, ("maximize",), "a plain quadratic objective")
        if options.max_sharpe:
            refuse(options, ("risk_aversion",), "a mean-variance portfolio")
        build: Callable[..., Problem] = sharpe_portfolio if options.max_sharpe else portfolio
        return build(market, options.k, **weighted, **arguments)
    if options.model == "quadratic":
        return QuadraticProblem(
            market.sigma, market.mu, options.k, maximize=options.maximize, **arguments
        )
    arguments |= given(options, ("tradeoff", "pairs"))
    return RiskParityProblem(market.sigma, market.mu, options.k, **arguments)


def _model(options: Namespace, read: Callable[..., Problem]) -> Problem:
    stated = ("k", "include", "exclude", "group", "limit", "maximize", "more_files", "tradeoff")
    is_stated = any(getattr(options, name) for name in (*stated, "pairs", *_PORTFOLIO_FLAGS))
    if options.model != "quadratic" or is_stated or given(options, MANDATE_FLAGS):
        raise ValueError(
            "An MPS or LP file states its own objective and constraints. Put these there."
        )
    refuse(options, (*sorted(set(_TABLE_FLAGS) - {"encoding"}), *_KIND_FLAGS), "a table")
    return read(options.file, encoding=options.encoding)


def _tracking(options: Namespace) -> Problem:
    if options.file is None or options.more_files:
        raise ValueError("--model index-tracking needs one OR-Library tracking file as FILE.")
    refuse(options, ("maximize", "risk_aversion", "max_sharpe", "risk_free"), "--model quadratic")
    refuse(options, (*_TABLE_FLAGS, *_KIND_FLAGS, "heading"), "a table")
    returns, index = read_index_tracking(options.file)
    periods = len(index) if options.periods is None else options.periods
    used = slice(as_integer(periods, "--periods", 2, len(index)))
    flags = ConstraintFlags(options, are_numbers=True)
    stated = flags.on_weights() | flags.on_choice()
    return index_tracking(returns[used], index[used], _count(options), **stated)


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
    settings = given(options, (*_TABLE_FLAGS, "percent"))
    if options.shrinkage == "none":
        settings["shrinkage"] = False
    return _noted(partial(reader, source, **settings))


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
