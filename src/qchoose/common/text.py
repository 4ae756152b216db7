"""Users' text, made safe to show."""


def printable(label: object) -> str:
    """``label`` as one line of text, with control characters spelled out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(label))
