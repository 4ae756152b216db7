"""What each command does. Each returns its exit code."""

import dataclasses
import json
import math
import sys
from argparse import Namespace
from importlib import util
from pathlib import Path

from matplotlib.figure import Figure

from qchoose.cli.constraints import input_files
from qchoose.cli.problems import build_problem
from qchoose.cli.solvers import build_solver, with_fallbacks
from qchoose.io.saved.files import load_result, save_result
from qchoose.io.text.files import check_writable, write_atomically
from qchoose.plots.graphs import plot_subgraph
from qchoose.plots.portfolios import held_risks, plot_risk, plot_weights
from qchoose.plots.searches import plot_control, plot_search, plot_subgradient
from qchoose.problems.base import Problem
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.resources.estimate import Resources, estimate_resources
from qchoose.resources.runtime import Runtime, estimate_runtime
from qchoose.results.control import Control
from qchoose.results.records import Status
from qchoose.results.result import Result, SolveError
from qchoose.solvers import solve as entry
from qchoose.solvers.hybrid.solver import Hybrid

_EXIT_CODES = {Status.INTERRUPTED: 130, Status.DEVICE_ERROR: 1}
_BULKY = (
    "problem",
    "solver",
    "trace",
    "history",
    "certificate",
    "device_options",
    "start",
    "x",
    "decomposition",
    "journal",
    "runners_up",
    "control",
    "gates",
)


def write_plot(result: Result, path: str) -> None:
    problem, panels = result.problem, []
    if result.history is not None:
        panels += [plot_search, plot_subgradient]
    elif isinstance(result.solver, Hybrid) or (result.trace and result.control is None):
        panels.append(plot_search)
    if result.control is not None:
        panels.append(plot_control)
    if result.weights is not None:
        panels.append(plot_weights)
    elif isinstance(problem, QuadraticProblem) and problem.maximize and not problem.mu.any():
        panels.append(plot_subgraph)
    elif problem.formulation.integers is None and held_risks(result) is not None:
        panels.append(plot_risk)
    if not panels:
        print("warning: this result has nothing to plot.", file=sys.stderr)
        return
    size = (5.5 * len(panels), 4.5)
    figure = Figure(figsize=size, layout="constrained")
    for panel, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        panel(result, ax)
    write_atomically(path, figure.savefig)


def solve(options: Namespace) -> int:
    _check_outputs(options)
    solver, problem = build_solver(options), build_problem(options)
    try:
        result = entry.solve(
            problem,
            with_fallbacks(solver, problem, options),
            device=options.device,
            device_options=dict(options.device_option),
            seed=options.seed,
            keep=options.keep,
            gate_error=options.gate_error,
            start=None if options.start is None else load_result(options.start),
            progress=sys.stderr.isatty() if options.progress is None else options.progress,
        )
    except SolveError as error:
        result = error.result
        print(f"qchoose: error: {result.message}", file=sys.stderr)
    try:
        print(_as_json(result) if options.json else result)
    finally:  # a closed pipe must not cost the saved result
        if options.save:
            save_result(result, options.save)
    _plot(result, options.plot)
    return _EXIT_CODES.get(result.status, 0)


def show(options: Namespace) -> int:
    _check_outputs(options)
    result = load_result(options.file)
    print(_as_json(result) if options.json else result)
    _plot(result, options.plot)
    return 0


def resources(options: Namespace) -> int:
    solver, problem = build_solver(options), build_problem(options)
    estimate = estimate_resources(
        problem,
        with_fallbacks(solver, problem, options),
        device=options.device,
        device_options=dict(options.device_option) or None,
        gate_error=options.gate_error,
    )
    document = dataclasses.asdict(estimate)
    document["solver"] = type(estimate.solver).__name__
    for part in ("oracle", "diffusion", "solve"):
        document[part]["t_gates"] = getattr(estimate, part).t_gates
    runtime = _runtime(problem, estimate)
    document["runtime"] = runtime and dataclasses.asdict(runtime)
    text = f"{estimate}\nerror-corrected: {runtime}" if runtime else estimate
    print(json.dumps(document) if options.json else text)
    return 0


def _runtime(problem: Problem, estimate: Resources) -> Runtime | None:
    """With the estimator installed, and unless the question was about one of today's devices."""
    if estimate.device is not None or util.find_spec("qdk") is None:
        return None
    try:
        return estimate_runtime(problem, estimate.solver)
    except ValueError as error:
        print(f"warning: {error}", file=sys.stderr)
        return None


def _check_outputs(options: Namespace) -> None:
    """Fail before a long solve, not after it."""
    outputs = [path for path in (getattr(options, "save", None), options.plot) if path]
    inputs = [
        *input_files(options),
        options.file,
        *getattr(options, "more_files", ()),
        getattr(options, "means", None),
    ]
    taken = [Path(path).expanduser().resolve() for path in inputs if path]
    for path in outputs:
        check_writable(path)
        if Path(path).expanduser().resolve() in taken:
            raise ValueError(f"{path} would be overwritten while in use. Choose another name.")
        taken.append(Path(path).expanduser().resolve())
    if options.plot and Path(options.plot).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"--plot writes .png, .svg or .pdf, not {options.plot!r}.")


def _as_json(result: Result) -> str:
    problem, proof, shares = result.problem, result.certificate, result.risk_shares
    names = (field.name for field in dataclasses.fields(result) if field.name not in _BULKY)
    document: dict[str, object] = {
        "selected": result.selected,
        "x": result.x.tolist(),
        "n": problem.n,
        "k": problem.k,
        "solver": type(result.solver).__name__,
        **{name: getattr(result, name) for name in names},
        "gap": None if result.gap == math.inf else result.gap,
        "decomposition": result.decomposition and dataclasses.asdict(result.decomposition),
        "gates": result.gates and dataclasses.asdict(result.gates),
        "control": result.control and _control(result.control),
        "ranking": _ranking(result),
        "integers": result.integers,
        "weights": result.weights and list(result.weights.values()),
        "expected_return": result.expected_return,
        "volatility": result.volatility,
        "exposures": result.exposures,
        "trades": None if result.trades is None else list(result.trades.items()),
        "turnover": result.turnover,
        "trading_cost": result.trading_cost,
        "infeasible_share": result.infeasible_share,
        "sqrt_feasible": _root(problem.formulation.whole_space.size),
        "sqrt_all": _root(2**problem.n),
        "risk_shares": None if shares is None else list(shares.values()),
        "certificate": proof and dataclasses.asdict(proof) | {"holds": proof.holds},
    }
    return json.dumps(document)


def _control(control: Control) -> dict[str, object]:
    names = ("beats_noise", "p_value", "beats_tilted_coins", "tilted_p_value", "best_shares")
    return {name: getattr(control, name) for name in names}


def _ranking(result: Result) -> list[dict[str, object]]:
    entries: list[dict[str, object]] = []
    labels = result.problem.labels or ()
    chosen = [result.x.nonzero()[0].tolist(), *result.runners_up]
    for ones, (choice, objective) in zip(chosen, result.ranking, strict=True):
        entries.append({"selected": choice, "objective": objective})
        if isinstance(choice, dict):
            entries[-1] |= {"selected": [labels[item] for item in ones], "integers": choice}
    return entries


def _root(count: int) -> float:
    return math.sqrt(count) if count < 1e300 else math.isqrt(count)


def _plot(result: Result, path: str | None) -> None:
    if path:
        from qchoose.cli.commands import write_plot  # only now, since Matplotlib is slow to import

        write_plot(result, path)
