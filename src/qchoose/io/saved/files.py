"""Results as versioned JSON files."""

import hashlib
import json

from qchoose._version import __version__
from qchoose.io.saved.documents import result_from_document, result_to_document
from qchoose.io.saved.migrations import migrated
from qchoose.io.text.decoding import PathLike, decode, read_bytes
from qchoose.io.writing import write_atomically
from qchoose.results.result import Result

FORMAT = "qchoose-result"
VERSION = 3
MAX_BYTES = 3 * 2**30


def save_result(result: Result, path: PathLike) -> None:
    """Write a result as JSON, with its problem, settings and seed.

    The file appears whole or not at all. Device options that are live objects or look like
    secrets are left out, with a warning.

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(20), np.arange(20), k=5)
        >>> qc.save_result(qc.solve(problem, qc.GAS(max_queries=5), seed=0), "run.json")
        >>> early = qc.load_result("run.json")
        >>> qc.solve(early.problem, start=early, seed=1).selected
        (15, 16, 17, 18, 19)
    """
    if not isinstance(result, Result):
        raise ValueError(
            f"save_result takes a Result and then a path, not a {type(result).__name__}."
        )
    content = result_to_document(result)
    header = {"format": FORMAT, "version": VERSION, "qchoose": __version__}
    text = json.dumps(header | {"sha256": _digest(content), "result": content})
    write_atomically(path, lambda draft: draft.write_text(text + "\n", encoding="utf-8"))


def load_result(path: PathLike) -> Result:
    """Read what :func:`save_result` wrote. A damaged file, or one from a newer release, is refused.

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(20), np.arange(20), k=5)
        >>> qc.save_result(qc.solve(problem), "run.json")
        >>> run = qc.load_result("run.json")
        >>> again = qc.solve(run.problem, run.solver, device=run.device, seed=run.seed)
        >>> again.trace == run.trace
        True
    """
    text, _ = decode(read_bytes(path, MAX_BYTES), path)
    cure = "Restore it from a copy, or solve again."
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is cut off, damaged or not JSON ({error}). {cure}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is not a qchoose result. Write one with save_result or --save.")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, and qchoose {__version__} reads up to "
            f"{VERSION}. Upgrade qchoose."
        )
    if version not in range(1, VERSION + 1) or document.get("sha256") != _digest(
        document.get("result")
    ):
        raise ValueError(f"{path} is damaged or was edited: its checksum does not match. {cure}")
    try:
        return result_from_document(migrated(document["result"], int(document["version"])))
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged ({error!r}). {cure}") from error


def _digest(content: object) -> str:
    """A checksum of the values, which survives reformatting and tools that write 1.0 as 1."""
    whole = json.loads(json.dumps(content), parse_int=float)
    return hashlib.sha256(json.dumps(whole, sort_keys=True).encode()).hexdigest()
