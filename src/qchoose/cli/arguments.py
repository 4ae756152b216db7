"""The flags. This module imports nothing heavy."""

import argparse
import contextlib
import csv
import json
import os
import re
from collections.abc import Callable, Sequence
from typing import TypeVar

from qchoose._version import __version__

Number = TypeVar("Number", int, float)

MODELS = ("quadratic", "risk-parity", "densest-subgraph", "index-tracking")
SOLVERS = ("gas", "penalty-gas", "admm", "paper-admm", "exhaustive", "hybrid", "qaoa")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qchoose",
        description="Pick the best k of n by Grover adaptive search.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"qchoose {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    solve = command("solve", "Solve a problem from a file.")
    _add_problem(solve)
    _add_solver(solve)
    _add_device(solve, "auto")
    run = solve.add_argument_group("run")
    run.add_argument("--seed", type=int, help="makes a run on a simulator repeatable")
    run.add_argument("--start", metavar="FILE", help="continue from a saved result")
    run.add_argument("--keep", type=int, default=1, metavar="M", help="rank the M best choices")
    run.add_argument("--max-queries", type=int, metavar="N", help="a budget of oracle queries")
    run.add_argument("--max-circuits", type=int, metavar="N", help="a budget of circuits")
    run.add_argument("--max-seconds", type=float, metavar="S", help="a budget of time")
    run.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: on a terminal)",
    )
    _add_output(solve)("--save", metavar="FILE", help="write the whole result as JSON")

    resources = command(
        "resources",
        "Count the qubits, gates and queries of a solve; with qdk, its error-corrected time too.",
    )
    _add_problem(resources)(
        "-n", type=int, help="in place of FILE, a dense synthetic problem of N items"
    )
    _add_solver(resources)
    _add_device(resources, None)
    resources.add_argument("--json", action="store_true", help="print JSON")

    show = command("show", "Print or plot a saved result.")
    show.add_argument("file", metavar="FILE", help="a result written by --save")
    _add_output(show)
    return parser


def with_negative_values(arguments: Sequence[str]) -> list[str]:
    """Join a value such as -0.3:0.8 to its flag, since argparse would take it for another flag."""
    joined: list[str] = []
    for word in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _add_problem(parser: argparse.ArgumentParser) -> Callable[..., object]:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="prices, a folder of them, a covariance, a graph, or an OR-Library, LP or MPS file",
    )
    parser.add_argument(
        "more_files", nargs="*", default=[], metavar="FILE", help="further tables, to join by date"
    )
    source.add_argument(
        "--example", action="store_true", help="in place of FILE, six synthetic assets"
    )
    add = parser.add_argument_group("problem").add_argument
    add(
        "-k",
        type=_cardinality,
        help="how many to pick: 5, or a range such as 3:6; an MDPLIB file has its own",
    )
    add("--model", choices=MODELS, default="quadratic", help="default: quadratic, x'Sx/2 - mu'x")
    add(
        "--tradeoff",
        type=float,
        help="risk parity: the weight of the mean-variance term (default: 1)",
    )
    add(
        "--pairs",
        choices=("all", "held"),
        help="risk parity: the pairs that are compared (default: all)",
    )
    add("--risk-aversion", type=float, metavar="G", help="a portfolio: minimise G/2 w'Sw - mu'w")
    add(
        "--weights",
        type=_weights,
        metavar="LEAST:MOST",
        help="free weights, each end a number or a file of one column; or 'risk-parity' "
        "(default: equal)",
    )
    add("--periods", type=int, metavar="T", help="index-tracking: use the first T returns only")
    add("--max-sharpe", action="store_true", help="a portfolio of the highest Sharpe ratio")
    add("--risk-free", type=float, metavar="R", help="max-sharpe: the riskless return (default: 0)")
    add("--maximize", action="store_true", help="maximise the quadratic objective")
    for name, verb in (("--include", "must"), ("--exclude", "must not")):
        add(
            name,
            type=_items,
            action="extend",
            default=[],
            metavar="A,B",
            help=f"labels or 0-based indices that {verb} be picked",
        )
    add(
        "--group",
        type=_group,
        action="append",
        default=[],
        metavar="[NAME=]A,B,C:QUOTA",
        help="pick QUOTA of these: 2, or a range such as 1..3, ..2 or 1..; repeatable",
    )
    add(
        "--limit",
        type=_limit,
        action="append",
        default=[],
        metavar="NAME=WEIGHTS:LEAST..MOST",
        help="keep a sum over the chosen items in a range; WEIGHTS is a file of one column, a "
        "list such as A*10,B*25, or 'mean' for the expected returns; repeatable",
    )
    _add_mandate(parser)

    add = parser.add_argument_group("tables").add_argument
    either = argparse.BooleanOptionalAction
    add("--returns", action="store_true", help="the table holds returns, not prices")
    add("--covariance", action="store_true", help="the table is a covariance matrix")
    add("--means", metavar="FILE", help="the expected returns that go with a covariance matrix")
    add("--table", type=_table, help="which of several tables: its number, or a part of its title")
    add("--heading", action=either, help="whether the first line of an edge list is no edge")
    add("--percent", action=either, help="whether bare returns are percentages")
    add(
        "--periods-per-year",
        type=float,
        metavar="P",
        help="annualise by P (default: from the dates)",
    )
    add(
        "--shrinkage",
        choices=("correlation", "none"),
        help="shrink only the correlations, or nothing (default: the whole covariance)",
    )
    add("--min-coverage", type=float, metavar="SHARE", help="leave out assets with fewer values")
    add("--field", help="the column or heading to use, such as Close")
    add("--sheet", help="the sheet of a workbook")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--dayfirst", action=either, help="whether 01/02/2024 is in February")
    add("--encoding", help="the text encoding, such as cp1250")
    return source.add_argument


def _add_mandate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("mandate, which binds a portfolio's weights").add_argument
    add(
        "--exposure",
        type=_exposure,
        action="append",
        metavar="NAME=ASSETS:LEAST..MOST",
        help="keep the total weight of A,B,C in a range, or a sum with numbers as in --limit; "
        "repeatable",
    )
    add(
        "--previous",
        metavar="WEIGHTS",
        help="those before trading: a file of one column, a list such as A*0.6,B*0.4, a "
        "saved result, or {} for cash",
    )
    add("--costs", metavar="C", help="for each unit traded: a number, a file or a list")
    add("--turnover", type=float, metavar="T", help="the most that sales and purchases add up to")
    add("--budget", type=float, metavar="B", help="what the weights add up to (default: 1)")
    add("--gross", type=float, metavar="G", help="the most that their sizes add up to")


def _add_solver(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solver").add_argument
    add(
        "--solver",
        choices=SOLVERS,
        help="default: admm for risk parity, else gas; hybrid if it is too large for those; "
        "qaoa if they would not survive the device's noise",
    )
    add("--inner", choices=("gas", "qaoa"), help="hybrid and admm: their solver (default: gas)")
    add("--layers", type=int, metavar="L", help="qaoa: its layers (default: half the items)")
    add("--no-refine", action="store_true", help="admm: skip the second-order refinement")
    add("--max-items", type=int, metavar="N", help="hybrid: the open items of a subproblem")
    add("--no-prove", action="store_true", help="hybrid: skip the bound and the tabu search")
    add("--no-polish", action="store_true", help="hybrid: skip the classical tabu search")
    add("--effort", type=float, metavar="E", help="hybrid: multiplies its steps (default: 1)")
    add("--failure-probability", type=float, metavar="P", help="of each search (default: 0.001)")
    add("--value-wires", type=int, metavar="M", help="the width of the value register")
    add("--schedule", choices=("adaptive", "paper"), help="default: adaptive")
    add(
        "--warm-start",
        choices=("relaxation",),
        help="search from a state that a classical convex relaxation fits, in far fewer queries",
    )
    add("--shots", type=int, metavar="N", help="for each circuit (default: 1, and 1000 for qaoa)")
    add(
        "--oracle",
        choices=("dictionary", "arithmetic", "lookup", "squares", "signal"),
        help="default: dictionary",
    )


def _add_device(parser: argparse.ArgumentParser, default: str | None) -> None:
    add = parser.add_argument_group("device").add_argument
    add("--device", default=default, help=f"a PennyLane device (default: {default or 'none'})")
    add(
        "--device-option",
        type=_option,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="passed to the device; repeatable",
    )
    add(
        "--gate-error",
        type=float,
        metavar="E",
        help="its two-qubit error, such as 0.003 (default: what it tells)",
    )


def _add_output(parser: argparse.ArgumentParser) -> Callable[..., object]:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print a summary as JSON")
    group.add_argument("--plot", metavar="FILE", help="draw the result to a PNG, SVG or PDF file")
    return group.add_argument


def _cardinality(text: str) -> int | tuple[int, int]:
    match = re.fullmatch(r"(-?\d+)(?:(?::|-|\.\.)(\d+))?", text)
    if match is None:
        raise argparse.ArgumentTypeError(
            f"k must be an integer or a range such as 3:6, not {text!r}"
        )
    return int(match[1]) if match[2] is None else (int(match[1]), int(match[2]))


def _weights(text: str) -> str | tuple[float | str, ...]:
    """An end that is no number names a file."""
    if text == "risk-parity":
        return text
    ends: list[float | str] = [*text.split(":" if ":" in text else "..", 1)]
    for place, end in enumerate(ends):
        with contextlib.suppress(ValueError):
            ends[place] = float(end)
    if len(ends) < 2 or any(isinstance(end, str) and not os.path.isfile(end) for end in ends):
        raise argparse.ArgumentTypeError(
            f"weights are written as 0.01:0.3, as 0.01:caps.csv with a file that exists, or as "
            f"risk-parity, not {text!r}"
        )
    return tuple(ends)


def _table(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _items(text: str) -> list[str]:
    return [item.strip() for item in next(csv.reader([text]), []) if item.strip()]


def _ends(text: str, number: Callable[[str], Number]) -> tuple[Number | None, Number | None]:
    """2, 0..2, ..2 or 1.., where an end that is left out is open."""
    least, dots, most = text.partition("..")
    low, high = (number(end) if end.strip() else None for end in (least, most if dots else least))
    if low is None and high is None:
        raise ValueError
    return low, high


def _group(text: str) -> tuple[str, list[str], tuple[int | None, int | None]]:
    match = re.fullmatch(r"(?:([^=,]+)=)?(.+):([\d.]+)", text)
    with contextlib.suppress(ValueError):
        if match:
            return match[1] or match[2], _items(match[2]), _ends(match[3], int)
    raise argparse.ArgumentTypeError(
        f"a group is written as energy=XOM,CVX,BP:2, or with a range such as 0..2, not {text!r}"
    )


def _limit(text: str) -> tuple[str, str, tuple[float | None, float | None]]:
    match = re.fullmatch(r"([^=]+)=(.+):([^:]+)", text)
    with contextlib.suppress(ValueError):
        if match:
            return match[1], match[2], _ends(match[3], float)
    raise argparse.ArgumentTypeError(
        f"a limit is written as cost=prices.csv:..5000 or as cost=A*10,B*25:..30, not {text!r}"
    )


def _exposure(text: str) -> tuple[str, str, tuple[float | None, float | None]]:
    with contextlib.suppress(argparse.ArgumentTypeError):
        return _limit(text)
    raise argparse.ArgumentTypeError(
        f"an exposure is written as tech=A,B:..0.4 or as beta=betas.csv:0.9..1.1, not {text!r}"
    )


def _option(text: str) -> tuple[str, object]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"an option is written as NAME=VALUE, not {text!r}")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value
