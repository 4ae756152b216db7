"""A result as text and as HTML."""

import html
import math
import textwrap
from typing import TYPE_CHECKING

from qchoose._text import printable

if TYPE_CHECKING:
    from qchoose.solvers.result import Result

Rows = list[tuple[str, str]]


def summary(result: "Result") -> Rows:
    """The facts worth reading, each with its heading."""
    problem = result.problem
    rows = [
        ("selected", ", ".join(map(printable, result.selected)) or "nothing"),
        (
            "objective",
            f"{result.objective:.12g} ({'maximised' if problem.maximize else 'minimised'})",
        ),
    ]
    if shares := result.risk_shares:
        rows.append(
            ("risk shares", ", ".join(f"{printable(a)}: {s:.1%}" for a, s in shares.items()))
        )
    rows += [
        ("status", f"{result.status}. {printable(result.message)}"),
        ("solver", f"{type(result.solver).__name__} on {problem!r}, seed {result.seed}"),
        ("device", printable(result.device)),
    ]
    if result.circuits:
        rows += [
            (
                "queries",
                f"{result.oracle_queries:,}, best found after {result.queries_to_best:,}; "
                f"√C(n, k) = {_root(problem.size)}, √2ⁿ = {_root(2**problem.n)}",
            ),
            (
                "circuits",
                f"{result.circuits:,} with {result.shots:,} shots, "
                f"{result.infeasible_share:.1%} infeasible",
            ),
        ]
    if result.value_wires is not None:
        bound = result.rounding_bound
        cost = (
            "" if bound is None else f", rounding costs at most {bound:.2g}" if bound else ", exact"
        )
        rows.append(("register", f"{result.value_wires} value wires{cost}"))
    if result.share_error:
        rows.append(("sampling", f"marked shares estimated, to {result.share_error:.1%} or better"))
    if proof := result.certificate:
        rows.append(
            (
                "certificate",
                f"{'holds' if proof.holds else 'fails'}: ‖d‖ = {proof.subgradient_norm:.2g} "
                f"(ε = {proof.epsilon:g}), ‖x₁ − x₂‖ = {proof.consistency:.2g} "
                f"(ε + δ = {proof.epsilon + proof.delta:g}), iterations {proof.iterations} "
                f"(bound {proof.iteration_bound:.2g})",
            )
        )
    rows.append(("classical", f"{result.classical_evaluations:,} evaluations of an objective"))
    rows.append(("wall time", f"{result.seconds:.2f} s"))
    return rows


def as_text(rows: Rows) -> str:
    return "\n".join(
        textwrap.fill(text, 100, initial_indent=f"{name:<13}", subsequent_indent=" " * 13)
        for name, text in rows
    )


def as_html(rows: Rows) -> str:
    cells = "".join(
        f'<tr><th style="text-align:left">{name}</th>'
        # The span keeps a notebook's MathJax from pairing up dollar signs.
        f'<td style="text-align:left">{html.escape(text).replace("$", "<span>$</span>")}</td></tr>'
        for name, text in rows
    )
    return f'<table class="tex2jax_ignore mathjax_ignore">{cells}</table>'


def _root(count: int) -> str:
    digits = math.log10(count) / 2
    if digits < 12:
        return f"{math.sqrt(count):,.{1 if digits < 2 else 0}f}"
    return f"{10 ** (digits % 1):.1f}e{int(digits)}"
