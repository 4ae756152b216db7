"""From each released format to the next."""

from qchoose.io.saved.documents import Document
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


_STEPS = (_from_version_1,)
