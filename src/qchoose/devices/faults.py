"""What a device's error says about the job, and about the next try.

A job that a vendor has accepted is paid for, even if waiting for it fails. So an error is worth a
second try only if it shows both that the request was turned away, and that the request was the
submission. Plugins wrap their transport's errors in their own, so words and tracebacks must tell.
"""

import re
import traceback
from collections.abc import Iterator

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
# The functions through which a job is submitted, for the plugins whose source we have read.
_SUBMITTING = {
    "pennylane_qiskit": "run",
    "pennylane_ionq": "create",
    "pennylane_iqm": "submit_circuits",
    "braket": "create_quantum_task",
}
_IBM_SUBMISSION = "Failed to run program"
_WAITING = re.compile(r"result|wait|poll|status|reload|refresh|retrieve")
_LEAST_SHOTS = re.compile(
    r"(?:at least|minimum(?: of| is)?|min|between|>=|or equal to|range of|range)[\s:\[(]*(\d+)",
    re.I,
)


def is_transient(error: BaseException) -> bool:
    """Whether the job was turned away for now, and so can be sent again."""
    words = " ".join(f"{type(link).__name__} {link}" for link in _causes(error))
    is_turned_away = _TURNED_AWAY.search(words) and not _ANSWER_LOST.search(words)
    return bool(is_turned_away) and _came_from_submitting(error)


def least_shots(error: BaseException) -> int:
    """The shots that a refusal asks for, or 0 if it is about something else."""
    match = _LEAST_SHOTS.search(str(error)) if "shots" in str(error).lower() else None
    return int(match[1]) if match else 0


def explanation(error: BaseException) -> str:
    """What a user should know of a paid device's error, beyond its text."""
    if is_transient(error) or least_shots(error):
        return ""
    warning = "If the job was accepted it may be charged, so it was not sent again."
    packages = {package for package, _ in _calls(error)}
    # Braket's poll returns None when it gives up, and its plugin then trips over that.
    if "braket" in packages and "NoneType" in str(error):
        return f"Braket gave no result: the task failed, or poll_timeout_seconds ran out. {warning}"
    return warning


def _came_from_submitting(error: BaseException) -> bool:
    if _IBM_SUBMISSION in str(error):
        return True
    calls = [call for call in _calls(error) if call[0] not in ("pennylane", "qchoose")]
    functions = {function for _, function in calls}
    expected = {_SUBMITTING[package] for package, _ in calls if package in _SUBMITTING}
    return expected <= functions and not any(map(_WAITING.search, functions))


def _calls(error: BaseException) -> list[tuple[str, str]]:
    """The package and the function of each call that the error came through."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    return [(f.f_globals.get("__name__", "").partition(".")[0], f.f_code.co_name) for f in frames]


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__
