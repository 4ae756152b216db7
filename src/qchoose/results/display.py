"""Headed rows as text and as HTML, and the wording of their figures."""

import html
import math
import textwrap

from qchoose.common.text import printable
from qchoose.results.records import Certificate, Decomposition

Rows = list[tuple[str, str]]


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
    if work.classical_improvements:
        text += f"; {work.classical_improvements:,} classical improvements"
    return text


def root_text(count: int) -> str:
    """√count, also where the count is beyond float64."""
    digits = math.log10(count) / 2
    if digits < 12:
        return f"{math.sqrt(count):,.{1 if digits < 2 else 0}f}"
    return f"{10 ** (digits % 1):.1f}e{int(digits)}"
