"""What a device's error says about the job, and about the next try.

A job that a vendor has accepted is paid for, even if waiting for it fails. So an error is worth a
second try only if it shows both that the request was turned away, and that the request was the
submission. Plugins wrap their transport's errors in their own, so words and tracebacks must tell.
"""

import re
import traceback
from collections.abc import Iterator
from itertools import takewhile
from types import CodeType

from qchoose.devices.vendors.base import Vendor

# The pauses before each retry of a transient error, in seconds.
BACK_OFF = (1.0, 4.0, 16.0)

_TURNED_AWAY = re.compile(
    r"connection ?refused|ConnectTimeout|EndpointConnection|NewConnection|NameResolution"
    r"|failed to establish|could not connect|throttl|too ?many ?requests|rate ?limit"
    r"|service ?unavailable|(?<![\w.=/-])(429|500|502|503|52[0-3])(?![\w/-]| shots)",
    re.I,
)
# After these, the request may have arrived although its answer did not.
_ANSWER_LOST = re.compile(
    r"read ?time|connection ?(reset|abort)|RemoteDisconnected|(?<![\w.=/-])(504|524)(?![\w/-])",
    re.I,
)
# PennyLane's own steps before it calls a device.
_PREPARING = {"preprocess", "preprocess_transforms", "__call_tapes"}
_WAITING = re.compile(r"result|wait|poll|status|reload|refresh|retrieve")
_LEAST_SHOTS = re.compile(
    r"(?:at least|minimum(?: of| is)?|min|between|>=|or equal to|range of|range)[\s:\[(]*(\d+)",
    re.I,
)


def is_transient(error: BaseException, vendor: Vendor) -> bool:
    """Whether the job was turned away for now, and so can be sent again."""
    words = " ".join(f"{type(link).__name__} {link} {_status(link)}" for link in _causes(error))
    is_turned_away = _TURNED_AWAY.search(words) and not _ANSWER_LOST.search(words)
    return bool(is_turned_away) and _came_from_submitting(error, vendor)


def least_shots(error: BaseException) -> int:
    """The shots that a refusal asks for, or 0 if it is about something else."""
    match = _LEAST_SHOTS.search(str(error)) if "shots" in str(error).lower() else None
    return int(match[1]) if match else 0


def explanation(error: BaseException, vendor: Vendor) -> str:
    """What a user should know of a paid device's error, beyond its text."""
    if is_transient(error, vendor) or least_shots(error):
        return ""
    if vendor.refusal and vendor.refusal.search(str(error)):
        return "The vendor turned it down, so this job was not submitted."
    if _came_before_submitting(error, vendor):
        return "It failed before this job was submitted."
    warning = "If the job was accepted it may be charged, so qchoose did not send it again."
    return f"{vendor.diagnosis(error)} {warning}".strip()


def _came_before_submitting(error: BaseException, vendor: Vendor) -> bool:
    """Only a known step says so: an error in reading a result names no submission either."""
    calls = [
        code
        for package, code in _calls(error)
        if package != "qchoose" or code.co_name in vendor.preparing
    ]
    steps = takewhile(lambda code: not _WAITING.search(code.co_name), calls)
    known = _PREPARING | vendor.preparing
    return any(code.co_name in known or code.co_qualname in known for code in steps)


def _came_from_submitting(error: BaseException, vendor: Vendor) -> bool:
    # A submission from a pool of threads comes through its future's result(), which is no poll.
    others = ("pennylane", "qchoose", "concurrent")
    theirs = (code for package, code in _calls(error) if package not in others)
    functions = {code.co_name for code in theirs}
    is_waiting = any(map(_WAITING.search, functions))
    return vendor.came_from_submitting(error, functions) and not is_waiting


def _calls(error: BaseException) -> list[tuple[str, CodeType]]:
    """The package and the function of each call that the error came through."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    return [(f.f_globals.get("__name__", "").partition(".")[0], f.f_code) for f in frames]


def _status(error: BaseException) -> object:
    """The HTTP status of an error from AWS, whose text leaves it out."""
    response = getattr(error, "response", None)
    is_from_aws = isinstance(response, dict) and "ResponseMetadata" in response
    return (
        response["ResponseMetadata"].get("HTTPStatusCode", "") if response and is_from_aws else ""
    )


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__
