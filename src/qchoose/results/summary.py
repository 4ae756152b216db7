"""The facts of a result that are worth reading, each under its heading."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from qchoose.algebra.mandates.mandate import Exposure
from qchoose.common.text import printable
from qchoose.problems.holdings import Holdings
from qchoose.problems.labels import Labels
from qchoose.results.display import Rows
from qchoose.results.records import Certificate, Decomposition

if TYPE_CHECKING:
    from qchoose.results.result import Result

MAX_RANKS = 10

Row = tuple[str, str]


def summary(result: "Result") -> Rows:
    solver = f"{type(result.solver).__name__} on {result.problem!r}, seed {result.seed}"
    error = f", two-qubit error {100 * result.gate_error:.2g}%" if result.gate_error else ""
    return [
        *_answer(result),
        ("status", f"{result.status}. {printable(result.message)}"),
        ("solver", solver),
        ("device", printable(result.device) + error),
        *_quantum_work(result),
        *_classical_work(result),
    ]


def _answer(result: "Result") -> Iterator[Row]:
    problem = result.problem
    (answer, _), *others = replace(result, runners_up=result.runners_up[: MAX_RANKS - 1]).ranking
    yield "selected", _choice_text(answer)
    sense = "maximised" if problem.maximize else "minimised"
    yield "objective", f"{result.objective:.12g} ({sense})"
    if result.bound is not None and result.decomposition:
        yield "bound", f"{result.bound:.12g}, a gap of {100 * (result.gap or 0):.3g}%"
    for rank, (choice, objective) in enumerate(others, start=2):
        yield f"rank {rank}", f"{objective:.12g}: {_choice_text(choice)}"
    if holdings := problem.holdings(result.x):
        yield "holdings", _table(result.selected, holdings)
        if holdings.volatility is not None:
            mean, risk = holdings.expected_return, holdings.volatility
            yield "portfolio", f"expected return {mean:.2%}, volatility {risk:.2%}"
        if holdings.exposures:
            yield "exposures", ", ".join(_exposure_text(*own) for own in holdings.exposures)
        if (trades := result.trades) is not None:
            listed = ", ".join(f"{printable(name)} {own:+.2%}" for name, own in trades.items())
            total = f"turnover {result.turnover:.2%}, cost {result.trading_cost:.3%}"
            yield "trades", f"{listed or 'none'}; {total}"
    elif shares := result.risk_shares:
        yield "risk shares", ", ".join(f"{printable(a)}: {s:.1%}" for a, s in shares.items())


def _quantum_work(result: "Result") -> Iterator[Row]:
    if result.decomposition:
        yield "subproblems", _decomposition_text(result.decomposition)
    if result.circuits and not result.control:
        feasible, every = result.problem.formulation.whole_space.size, 2**result.problem.n
        spent = f"{result.oracle_queries:,}, best found after {result.queries_to_best:,}"
        yield "queries", f"{spent}; √C(n, k) = {_root_text(feasible)}, √2ⁿ = {_root_text(every)}"
    if result.circuits:
        fate = "needed a repair" if result.control else "infeasible"
        shots = f"{result.shots:,} shots, {result.infeasible_share:.1%} {fate}"
        retries = f", {result.retries:,} sent again" if result.retries else ""
        yield "circuits", f"{result.circuits:,} with {shots}{retries}"
    if result.control:
        yield "control", repr(result.control)
    if result.value_wires is not None:
        text, rounding = f"{result.value_wires} value wires", result.rounding_bound
        if rounding is not None and not result.decomposition:
            text += f", rounding costs at most {rounding:.2g}" if rounding else ", exact"
        yield "register", text
    if result.share_error:
        yield "sampling", f"marked shares estimated, to {result.share_error:.1%} or better"


def _classical_work(result: "Result") -> Iterator[Row]:
    if result.certificate:
        yield "certificate", _certificate_text(result.certificate)
    solves = (
        f", {result.weight_solves:,} of them solves for weights" if result.weight_solves else ""
    )
    control = f", {result.control.evaluations:,} of them for the control" if result.control else ""
    yield (
        "classical",
        f"{result.classical_evaluations:,} evaluations of an objective{solves}{control}",
    )
    yield "wall time", f"{result.seconds:.2f} s"


def _choice_text(choice: Labels | dict[Hashable, int]) -> str:
    if not isinstance(choice, dict):
        return ", ".join(map(printable, choice)) or "nothing"
    values = (f"{printable(name)} = {value}" for name, value in choice.items() if value)
    return ", ".join(values) or "all 0"


def _exposure_text(exposure: Exposure, value: float) -> str:
    ends = (("at least", exposure.low), ("at most", exposure.high))
    allowed = " and ".join(f"{words} {end:g}" for words, end in ends if end is not None)
    shown = f"{printable(exposure.name)} {value if abs(value) > 1e-12 else 0:.4g}"
    return f"{shown} ({allowed})" if allowed else shown


def _table(labels: Labels, holdings: Holdings) -> str:
    """Aligned lines of text."""
    columns, names = holdings.columns(), [printable(label)[:30] for label in labels]
    form = "{:.6g}" if holdings.means is None else "{:.2%}"
    rows = [["", *columns]]
    rows += [
        [name, *map(form.format, own)] for name, *own in zip(names, *columns.values(), strict=True)
    ]
    if holdings.intercept is not None:
        rows.append(["intercept", form.format(holdings.intercept)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )


def _certificate_text(proof: Certificate) -> str:
    return (
        f"{'holds' if proof.holds else 'fails'}: ‖d‖ = {proof.subgradient_norm:.2g} "
        f"(ε = {proof.epsilon:g}), ‖x₁ − x₂‖ = {proof.consistency:.2g} "
        f"(ε + δ = {proof.epsilon + proof.delta:g}), iterations {proof.iterations} "
        f"(bound {proof.iteration_bound:.2g}); it covers {printable(proof.covers)}"
    )


def _decomposition_text(work: Decomposition) -> str:
    leaves = "1 was a leaf" if work.leaves == 1 else f"{work.leaves:,} were leaves"
    text = (
        f"{work.subproblems:,} of at most {work.max_items} items, of which {work.improvements:,} "
        f"improved the answer and {leaves} of the proof"
    )
    if work.nodes:
        text += f"; classically, {work.nodes:,} relaxations, which fixed {work.fixed_items:,} items"
    if work.polish_steps:
        text += f"; {work.polish_steps:,} steps of classical tabu search"
    if work.classical_improvements:
        text += f"; {work.classical_improvements:,} classical improvements"
    return text


def _root_text(count: int) -> str:
    """√count, also where the count is beyond float64."""
    digits = math.log10(count) / 2
    if digits < 12:
        return f"{math.sqrt(count):,.{1 if digits < 2 else 0}f}"
    return f"{10 ** (digits % 1):.1f}e{int(digits)}"
