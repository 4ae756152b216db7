"""Users' text, made safe to show."""

import math


def printable(label: object) -> str:
    """``label`` as one line of text, with control characters spelled out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(label))


def listing(texts: list[str], most: int, separator: str = ", ") -> str:
    """The first ``most`` of ``texts``, and how many more there are."""
    shown = separator.join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most} more"


def describe_size(size: float) -> str:
    """Return a number of choices as text, also where it is beyond float64."""
    if size < 1e6:
        return f"{size:.3g}" if size < 100 else f"{size:,.0f}"
    return f"{size:.2g}" if size < 1e300 else f"1e+{math.log10(size):.0f}"
