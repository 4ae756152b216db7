"""Problems, solvers and results as plain JSON values, and back, in the current format."""

import dataclasses
import json
import math
import re
import warnings
from collections.abc import Callable, Hashable
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, issparse

from qchoose.algebra.mandates.mandate import Exposure, Mandate, Sale
from qchoose.common.gate_counts import GateCounts
from qchoose.problems.base import Problem
from qchoose.problems.higher_order import PolynomialProblem
from qchoose.problems.holdings import Moments
from qchoose.problems.integers import IntegerCoding
from qchoose.problems.mandates import checked_range
from qchoose.problems.portfolios import EqualRiskPortfolio, EqualWeightPortfolio, SharpePortfolio
from qchoose.problems.quadratic import FactorProblem, QuadraticProblem
from qchoose.problems.risk_parity import RiskParityProblem
from qchoose.problems.weighted import LeastSquaresProblem, WeightedProblem
from qchoose.results.control import SOURCES, Control
from qchoose.results.records import Certificate, Decomposition, History, Round, Status
from qchoose.results.result import Result
from qchoose.solvers.admm.solvers import ADMM, PaperADMM
from qchoose.solvers.exhaustive import Exhaustive
from qchoose.solvers.grover.gas import GAS, PenaltyGAS, Start
from qchoose.solvers.hybrid.solver import Hybrid
from qchoose.solvers.qaoa.solver import QAOA

Document = dict[str, Any]

_PROBLEMS: dict[type, tuple[str, ...]] = {
    EqualWeightPortfolio: ("risk_aversion", "moments", "maximize", "offset"),
    EqualRiskPortfolio: ("risk_aversion", "moments", "offset"),
    SharpePortfolio: ("risk_free", "mandate", "moments", "offset"),
    LeastSquaresProblem: ("factor", "mandate", "positive", "centres", "moments"),
    WeightedProblem: ("matrix", "vector", "mandate", "offset", "centres", "moments"),
    FactorProblem: ("loadings", "specific", "mu", "maximize", "offset"),
    QuadraticProblem: ("stored_sigma", "mu", "maximize", "offset"),
    RiskParityProblem: ("sigma", "mu", "tradeoff", "pairs"),
    PolynomialProblem: ("n", "maximize", "terms"),
}
_SOLVERS: tuple[type, ...] = (GAS, PenaltyGAS, Exhaustive, ADMM, PaperADMM, Hybrid, QAOA)
_DATES: dict[str, Callable[[str], Hashable]] = {
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
    "Timestamp": pd.Timestamp,
}
_SECRET = re.compile("token|secret|password|credential|key", re.IGNORECASE)


def result_to_document(result: Result) -> Document:
    history, certificate = result.history, result.certificate
    return _fields(result) | {
        "problem": _problem_to_document(result.problem),
        "solver": _solver_to_document(result.solver),
        "device_options": _savable_options(result.device_options),
        "trace": [_round_to_document(entry) for entry in result.trace],
        "history": None if history is None else _fields(history),
        "certificate": None if certificate is None else _fields(certificate),
        "decomposition": result.decomposition and _fields(result.decomposition),
        "gates": result.gates and _gates_to_document(result.gates),
        "control": result.control and _control_to_document(result.control),
    }


def result_from_document(document: Document) -> Result:
    problem = problem_from_document(document["problem"])
    start, history, certificate = (document[key] for key in ("start", "history", "certificate"))
    parts: Document = {
        "x": problem.formulation.as_bits(document["x"]).astype(np.int64),
        "status": Status(document["status"]),
        "problem": problem,
        "solver": _solver_from_document(document["solver"]),
        "start": None if start is None else np.array(start, dtype=np.int64),
        "trace": tuple(Round(**r | {"sample": tuple(r["sample"])}) for r in document["trace"]),
        "journal": tuple(map(tuple, document["journal"])),
        "runners_up": tuple(map(tuple, document["runners_up"])),
        "history": history and History(**{name: np.array(v) for name, v in history.items()}),
        "certificate": certificate and Certificate(**certificate),
        "decomposition": document["decomposition"] and Decomposition(**document["decomposition"]),
        "gates": document["gates"] and _gates_from_document(document["gates"]),
        "control": document.get("control") and _control_from_document(document["control"]),
    }
    return Result(**document | parts)


def _round_to_document(entry: Round) -> Document:
    """A field that only some rounds have is saved only for those."""
    optional = ("left_out", "size", "miss")
    return {name: own for name, own in _fields(entry).items() if own or name not in optional}


def _gates_to_document(gates: GateCounts) -> Document:
    """JSON has no numbers as keys."""
    return _fields(gates) | {"controlled_rotations": list(gates.controlled_rotations.items())}


def _gates_from_document(document: Document) -> GateCounts:
    parts: Document = {"controlled_rotations": dict(document["controlled_rotations"])}
    return GateCounts(**document | parts)


def _control_to_document(control: Control) -> Document:
    """JSON has no NaN, so a failed repair is null."""
    document = _fields(control)
    return document | {
        name: [None if math.isnan(value) else value for value in document[name]] for name in SOURCES
    }


def _control_from_document(document: Document) -> Control:
    arrays: Document = {name: np.array(document[name], dtype=np.float64) for name in SOURCES}
    arrays["job"] = np.array(document["job"], dtype=np.int64)
    return Control(**document | arrays)


def _fields(record: Any) -> Document:
    return {field.name: _plain(getattr(record, field.name)) for field in dataclasses.fields(record)}


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _problem_to_document(problem: Problem) -> Document:
    kind = next(kind for kind in _PROBLEMS if isinstance(problem, kind))
    constraints, coding = problem.formulation.constraints, problem.formulation.integers
    document: Document = {name: _plain(getattr(problem, name)) for name in _PROBLEMS[kind]}
    if "stored_sigma" in document:
        document["sigma"] = _matrix_to_document(document.pop("stored_sigma"))
    if document.get("moments"):
        document["moments"] = _fields(document["moments"])
    if "mandate" in document:
        document |= _mandate_to_document(document["mandate"])
    if "terms" in document:
        document["terms"] = list(document["terms"].items())
    return document | {
        "type": kind.__name__,
        "k": problem.k,
        "labels": problem.labels and [_saved_label(label) for label in problem.labels],
        "include": constraints.include,
        "exclude": constraints.exclude,
        "groups": constraints.groups,
        "limits": constraints.limits,
        "integers": coding and _fields(coding) | {"labels": list(map(_saved_label, coding.labels))},
    }


def problem_from_document(document: Document) -> Problem:
    arguments = dict(document)
    kind = {kind.__name__: kind for kind in _PROBLEMS}[arguments.pop("type")]
    labels = arguments["labels"] = document["labels"] and list(
        map(_loaded_label, document["labels"])
    )

    def named(indices: list[int]) -> list[Hashable]:
        return [labels[index] if labels else index for index in indices]

    arguments |= {
        "include": named(document["include"]),
        "exclude": named(document["exclude"]),
        "groups": {name: (named(items), ends) for name, items, *ends in document["groups"]},
        "limits": {name: (weights, ends) for name, weights, *ends in document["limits"]},
    }
    if arguments.get("moments"):
        arguments["moments"] = Moments(
            **{name: np.array(v) for name, v in document["moments"].items()}
        )
    if "weight_range" in arguments:
        del arguments["weight_range"]
        arguments["mandate"] = _mandate_from_document(document)
    if isinstance(sparse := arguments.get("sigma"), dict):
        places, n = (sparse["rows"], sparse["columns"]), len(document["mu"])
        arguments["sigma"] = coo_array((sparse["values"], places), shape=(n, n))
    if "terms" in arguments:
        arguments["terms"] = {tuple(monomial): coeff for monomial, coeff in document["terms"]}
    coding = arguments.pop("integers")
    problem: Problem = kind(**arguments)
    if coding is not None:
        ends = (tuple(coding[name]) for name in ("low", "high", "step"))
        problem.stand_for(IntegerCoding(tuple(map(_loaded_label, coding["labels"])), *ends))
    return problem


def _matrix_to_document(matrix: Any) -> object:
    """A sparse matrix is saved as its entries."""
    if not issparse(matrix):
        return matrix
    entries = matrix.tocoo()
    parts = {"rows": entries.row, "columns": entries.col, "values": entries.data}
    return {name: part.tolist() for name, part in parts.items()}


def _mandate_to_document(mandate: Mandate | None) -> Document:
    """A plain range is saved as a pair."""
    if mandate is None or (mandate.plain_range and mandate.previous is None):
        return {"weight_range": mandate and mandate.plain_range, "mandate": None}
    sales = [sale._replace(name=_saved_label(sale.name)) for sale in mandate.sales]
    return {"weight_range": None, "mandate": _fields(mandate) | {"sales": sales}}


def _mandate_from_document(problem: Document) -> Mandate | None:
    if problem["weight_range"] is not None:
        n = len(problem["vector"] if "vector" in problem else problem["moments"]["mu"])
        return Mandate.of_range(*checked_range(problem["weight_range"]), n)
    if (saved := problem.get("mandate")) is None:
        return None
    parts: Document = {
        name: np.array(own) if isinstance(own, list) else own
        for name, own in saved.items()
        if name not in ("exposures", "sales")
    }
    exposures = (Exposure(name, tuple(row), *ends) for name, row, *ends in saved["exposures"])
    sales = (Sale(_loaded_label(name), *rest) for name, *rest in saved.get("sales", ()))
    return Mandate(**parts, exposures=tuple(exposures), sales=tuple(sales))


def _saved_label(label: object) -> object:
    label = _plain(label)
    if isinstance(label, tuple):
        return [_saved_label(part) for part in label]
    if label is None or isinstance(label, str | int | float):
        return label
    if isinstance(label, frozenset):
        return {"frozenset": [_saved_label(part) for part in label]}
    if isinstance(label, date) and type(label).__name__ in _DATES:
        return {type(label).__name__: label.isoformat()}
    warnings.warn(f"Labels of type {type(label).__name__} are saved as their text.", stacklevel=1)
    return str(label)


def _loaded_label(label: Any) -> Hashable:
    if isinstance(label, dict):
        ((kind, value),) = label.items()
        return frozenset(map(_loaded_label, value)) if kind == "frozenset" else _DATES[kind](value)
    return tuple(map(_loaded_label, label)) if isinstance(label, list) else label


def _solver_to_document(solver: object) -> Document:
    kind = next((kind for kind in _SOLVERS if isinstance(solver, kind)), None)
    if kind is None:
        return {"type": "function"}
    settings = {field.name: getattr(solver, field.name) for field in dataclasses.fields(kind)}
    settings.pop("executor", None)
    if "inner" in settings:
        settings["inner"] = _solver_to_document(settings["inner"])
    for part in ("schedule", "oracle"):
        if callable(settings.get(part)):
            settings[part] = {"type": "function"}
    if kind is GAS and isinstance(settings["warm_start"], Start):
        settings["warm_start"] = {"type": "Start", "size": settings["warm_start"].size}
    return {"type": kind.__name__} | settings


def _solver_from_document(document: Document) -> object:
    settings = dict(document)
    name = settings.pop("type")
    if name == "function":
        return _unsaved_function
    if name == "Start":
        return Start(_unsaved_function, settings["size"])
    for part, own in settings.items():
        if isinstance(own, dict):
            settings[part] = _solver_from_document(own)
    return {kind.__name__: kind for kind in _SOLVERS}[name](**settings)


def _unsaved_function(*_: object) -> None:
    raise ValueError(
        "A part of this solver was a function, which a file cannot hold. Pass it again."
    )


def _savable_options(options: Document) -> Document:
    """The device options without live objects, and without anything that looks like a secret."""
    kept: Document = {}
    for name, value in options.items():
        try:
            text = json.dumps({name: _plain(value)})
        except (TypeError, ValueError):
            continue
        if not _SECRET.search(text):
            kept |= json.loads(text)
    if dropped := sorted(set(options) - set(kept)):
        warnings.warn(f"The device options {dropped} are not saved.", stacklevel=4)
    return kept
