"""What a device's error says about the next try."""

import re

# The pauses before each retry of a transient error, in seconds.
BACK_OFF = (1.0, 4.0, 16.0)

_TRANSIENT_NAMES = re.compile(r"Connect|Timeout|Throttl|Unavailable|TooManyRequests|RateLimit")
_TRANSIENT_WORDS = re.compile(
    r"\b(429|502|503|504)\b(?! shots)|throttl|temporar|try again|timed out|rate limit", re.I
)
_LEAST_SHOTS = re.compile(
    r"(?:at least|minimum(?: of| is)?|min|between|>=|or equal to|range of|range)[\s:\[(]*(\d+)",
    re.I,
)


def is_transient(error: BaseException) -> bool:
    """Plugins wrap their transport's errors in their own, so names and words must tell."""
    names = " ".join(kind.__name__ for kind in type(error).__mro__)
    if _TRANSIENT_NAMES.search(names) or _TRANSIENT_WORDS.search(str(error)):
        return True
    return error.__cause__ is not None and is_transient(error.__cause__)


def least_shots(error: BaseException) -> int:
    """The shots that a refusal asks for, or 0 if it is about something else."""
    match = _LEAST_SHOTS.search(str(error)) if "shots" in str(error).lower() else None
    return int(match[1]) if match else 0
