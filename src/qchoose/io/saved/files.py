"""Results as versioned JSON files, and the step from each released version to the next."""

import hashlib
import json
import math

from qchoose._version import __version__
from qchoose.io.saved.documents import (
    Document,
    problem_from_document,
    result_from_document,
    result_to_document,
)
from qchoose.io.text.files import PathLike, decode, read_bytes, write_atomically
from qchoose.problems.constraints import distinct_name
from qchoose.results.records import ALL_CHOICES, TRIED_CHOICES
from qchoose.results.result import Result

FORMAT = "qchoose-result"
VERSION = 5
MAX_BYTES = 3 * 2**30


def save_result(result: Result, path: PathLike) -> None:
    """Write a result as JSON, with its problem, settings and seed.

    The file appears whole or not at all. Device options that are live objects or look like
    secrets are left out, with a warning.

    Returns:
        nothing; :func:`load_result` reads the file

    Raises:
        ValueError: if ``result`` is no :class:`Result`
        OSError: if the file cannot be written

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
    text = json.dumps(header | {"sha256": _digest(content, VERSION), "result": content})
    write_atomically(path, lambda draft: draft.write_text(text + "\n", encoding="utf-8"))


def load_result(path: PathLike) -> Result:
    """Read what :func:`save_result` wrote. A damaged file, or one from a newer release, is refused.

    Returns:
        the :class:`Result`, with its problem and its solver

    Raises:
        ValueError: if the file is damaged, is no saved result, or is from a newer release
        OSError: if the file cannot be opened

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
    if not _is_intact(document):
        raise ValueError(
            f"{path} is damaged or was edited: its checksum or its version does not match. {cure}"
        )
    try:
        return result_from_document(migrated(document["result"], int(document["version"])))
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged ({error!r}). {cure}") from error


def _is_intact(document: Document) -> bool:
    version, content = document.get("version", 0), document.get("result")
    if version not in range(1, VERSION + 1) or not isinstance(content, dict):
        return False
    # Up to version 4 the checksum leaves out the version, but each of them added a field.
    shown = 1 + sum(field in content for field in ("runners_up", "control", "found_by"))
    return shown == min(version, 4) and document.get("sha256") == _digest(content, version)


def _digest(content: object, version: int) -> str:
    """A checksum of the values, which survives reformatting and tools that write 1.0 as 1."""
    whole = json.loads(json.dumps([version, content] if version > 4 else content), parse_int=float)
    return hashlib.sha256(json.dumps(whole, sort_keys=True).encode()).hexdigest()


def migrated(document: Document, version: int) -> Document:
    for step in _STEPS[version - 1 :]:
        document = step(document)
    return document


def _from_version_1(document: Document) -> Document:
    certificate, solver = document["certificate"], document["solver"]
    if certificate is not None:
        is_function = solver["inner"]["type"] == "function"
        certificate = certificate | {"covers": TRIED_CHOICES if is_function else ALL_CHOICES}
    bound = document["objective"] if document["status"] == "exact" else None
    groups = [[name, items, quota, quota] for name, items, quota in document["problem"]["groups"]]
    return document | {
        "problem": document["problem"] | {"groups": groups, "limits": [], "integers": None},
        "solver": _with_paper_schedule(solver),
        "certificate": certificate,
        "bound": bound,
        "decomposition": None,
        "retries": 0,
        "journal": [],
        "runners_up": [],
        "weight_solves": 0,
    }


def _with_paper_schedule(solver: Document) -> Document:
    if "inner" in solver:
        return solver | {"inner": _with_paper_schedule(solver["inner"])}
    return solver | {"schedule": "paper"} if "growth" in solver else solver


def _from_version_2(document: Document) -> Document:
    problem = dict(document["problem"])
    for kind in ("groups", "limits"):  # the names 1 and "1" were saved alike
        rows: dict[str, list[object]] = {}
        for name, *rest in problem[kind]:
            rows[distinct_name(name, rows)] = rest
        problem[kind] = [[name, *rest] for name, rest in rows.items()]
    if problem["type"] in ("FactorProblem", "EqualWeightPortfolio"):
        problem |= _sense_and_offset(document)
    return document | {"problem": problem, "solver": _without_polish(document["solver"])}


def _without_polish(solver: Document) -> Document:
    if "inner" in solver:
        solver = solver | {"inner": _without_polish(solver["inner"])}
    return solver | {"polish": False} if solver["type"] == "Hybrid" else solver


def _sense_and_offset(document: Document) -> Document:
    """Version 2 left them out for two kinds of problem, but the run may tell them."""
    objective, bound = document["objective"], document["bound"]
    rises = (r["accepted"] and r["objective"] > r["threshold"] for r in document["trace"])
    plain = problem_from_document(document["problem"]).objective(document["x"])
    return {
        "maximize": any(rises) or (bound is not None and bound > objective),
        "offset": 0.0 if math.isclose(plain, objective) else objective - plain,
    }


def _from_version_3(document: Document) -> Document:
    return document | {"found_by": None}


def _from_version_4(document: Document) -> Document:
    return document | {"effective_size": None, "gates": None}


_STEPS = (_from_version_1, _from_version_2, _from_version_3, _from_version_4)
