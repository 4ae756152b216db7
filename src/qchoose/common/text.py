"""Users' text, made safe to show."""


def printable(label: object) -> str:
    """``label`` as one line of text, with control characters spelled out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(label))


def listing(texts: list[str], most: int, separator: str = ", ") -> str:
    """The first ``most`` of ``texts``, and how many more there are."""
    shown = separator.join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most} more"
