"""Headed rows as text and as HTML."""

import html
import textwrap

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
