"""The parts of a result as text, and its headed rows as text and as HTML."""

import html
import math
import textwrap
from collections.abc import Hashable
from decimal import ROUND_CEILING, Context

from qchoose.algebra.mandates.mandate import Exposure
from qchoose.common.text import printable
from qchoose.problems.holdings import Holdings
from qchoose.problems.labels import Labels
from qchoose.results.records import Certificate, Decomposition

Row = tuple[str, str]
Rows = list[Row]


def as_text(rows: Rows) -> str:
    """A text of several lines is a table, and is not wrapped."""
    indent = " " * 13
    return "\n".join(
        f"{name:<13}" + text.replace("\n", "\n" + indent)
        if "\n" in text
        else textwrap.fill(text, 100, initial_indent=f"{name:<13}", subsequent_indent=indent)
        for name, text in rows
    )


def as_html(rows: Rows) -> str:
    def cell(text: str) -> str:
        # The span keeps a notebook's MathJax from pairing up dollar signs.
        safe = html.escape(text).replace("$", "<span>$</span>")
        return f"<pre>{safe}</pre>" if "\n" in text else safe

    cells = "".join(
        f'<tr><th style="text-align:left">{name}</th>'
        f'<td style="text-align:left">{cell(text)}</td></tr>'
        for name, text in rows
    )
    return f'<table class="tex2jax_ignore mathjax_ignore">{cells}</table>'


def choice_text(choice: Labels | dict[Hashable, int]) -> str:
    if not isinstance(choice, dict):
        return ", ".join(map(printable, choice)) or "nothing"
    values = (f"{printable(name)} = {value}" for name, value in choice.items() if value)
    return ", ".join(values) or "all 0"


def exposure_text(exposure: Exposure, value: float) -> str:
    ends = (("at least", exposure.low), ("at most", exposure.high))
    allowed = " and ".join(f"{words} {end:g}" for words, end in ends if end is not None)
    shown = f"{printable(exposure.name)} {value if abs(value) > 1e-12 else 0:.4g}"
    return f"{shown} ({allowed})" if allowed else shown


def table(labels: Labels, holdings: Holdings) -> str:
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


def confidence_text(failure: float | None) -> str:
    """The probability that a claim holds, rounded down. A sure claim gets no text."""
    if not failure:
        return ""
    rounded = Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{failure:.12g}")
    percent = Context(prec=400).subtract(100, rounded * 100).normalize(Context(prec=400))
    return f", with a probability of at least {percent:f}%"


def certificate_text(proof: Certificate) -> str:
    return (
        f"{'holds' if proof.holds else 'fails'}: ‖d‖ = {proof.subgradient_norm:.2g} "
        f"(ε = {proof.epsilon:g}), ‖x₁ − x₂‖ = {proof.consistency:.2g} "
        f"(ε + δ = {proof.epsilon + proof.delta:g}), iterations {proof.iterations} "
        f"(bound {proof.iteration_bound:.2g}); it covers {printable(proof.covers)}"
    )


def decomposition_text(work: Decomposition) -> str:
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


def root_text(count: int) -> str:
    """√count, also where the count is beyond float64."""
    digits = math.log10(count) / 2
    if digits < 12:
        return f"{math.sqrt(count):,.{1 if digits < 2 else 0}f}"
    return f"{10 ** (digits % 1):.1f}e{int(digits)}"
