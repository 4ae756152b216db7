"""From each released format to the next."""

import math

from qchoose.io.saved.documents import Document, problem_from_document
from qchoose.problems.constraints import distinct_name
from qchoose.results.records import ALL_CHOICES, TRIED_CHOICES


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


_STEPS = (_from_version_1, _from_version_2)
