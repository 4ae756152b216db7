"""Problems built from graphs, data sets and dimod models."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from qchoose._checks import as_finite_array, as_real
from qchoose.problems.constraints import Cardinality
from qchoose.problems.labels import check_item_count
from qchoose.problems.quadratic import QuadraticProblem
from qchoose.problems.space import Floats


def densest_subgraph(
    graph: Any, k: Cardinality, *, weight: str | None = None, **constraints: Any
) -> QuadraticProblem:
    """The problem of finding k nodes with the most edges, or the heaviest edges, among them.

    Args:
        graph: a NetworkX graph, or edges as ``(u, v)`` or ``(u, v, weight)``. Parallel and
            opposite edges add up, and a loop counts when its node is picked.
        k: how many nodes to pick
        weight: the edge attribute of a NetworkX graph to sum, taken as 1 where an edge lacks it.
            By default its edges are counted.
        **constraints: ``include``, ``exclude`` and ``groups``, as in :class:`Problem`

    Example:
        >>> edges = [("a", "b"), ("b", "c"), ("a", "c"), ("c", "d")]
        >>> result = qc.solve(qc.densest_subgraph(edges, k=3), seed=0)
        >>> result.selected, result.objective
        (('a', 'b', 'c'), 3.0)
    """
    nodes: dict[Hashable, int] = {}
    if hasattr(graph, "edges"):
        nodes = {node: place for place, node in enumerate(graph.nodes)}
        attributes = list(graph.edges(data=True))
        if weight is not None and attributes and all(weight not in a for *_, a in attributes):
            raise ValueError(f"No edge has the attribute {weight!r}. Check its name, or omit it.")
        graph = [(u, v, a.get(weight, 1)) for u, v, a in attributes]
    edges = []
    for edge in graph:
        parts = [*edge] if isinstance(edge, Iterable) and not isinstance(edge, str) else []
        if len(parts) not in (2, 3):
            raise ValueError(f"An edge must be (u, v) or (u, v, weight), not {edge!r}.")
        u, v = (nodes.setdefault(node, len(nodes)) for node in parts[:2])
        edges.append((u, v, as_real([*parts, 1][2], f"The weight of the edge {parts[:2]}")))
    if not nodes:
        raise ValueError("The graph has no nodes.")
    check_item_count(len(nodes))
    adjacency = np.zeros((len(nodes), len(nodes)))
    for u, v, value in edges:
        adjacency[u, v] += value
        adjacency[v, u] += value
    return QuadraticProblem(
        adjacency, np.zeros(len(nodes)), k, labels=list(nodes), maximize=True, **constraints
    )


def feature_selection(
    features: Any,
    target: Any,
    k: int,
    *,
    redundancy: float = 1.0,
    categorical: bool | None = None,
    **constraints: Any,
) -> QuadraticProblem:
    """The problem of finding k features that are relevant to a target and unlike each other.

    The objective, to be maximised, is the mean relevance of the chosen features minus
    ``redundancy`` times the mean absolute correlation of their pairs. Relevance is the absolute
    correlation with a numeric target, and the correlation ratio η with a categorical one. A
    constant feature has no relevance, and is fully redundant.

    Args:
        features: the table X, one row a sample. A DataFrame gives the labels.
        target: the vector y
        k: how many features to pick
        redundancy: the weight of the redundancy term
        categorical: whether y holds classes. By default text does, and so do integers with at
            most 20 distinct values.
        **constraints: ``labels``, ``include``, ``exclude`` and ``groups``, as in :class:`Problem`

    Example:
        >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 200))
        >>> table = np.column_stack([a, a + noise, b, noise])
        >>> qc.solve(qc.feature_selection(table, a + b, k=2), seed=0).selected
        (0, 2)
    """
    if hasattr(features, "columns"):
        constraints.setdefault("labels", list(features.columns))
    table, y = as_finite_array(features, "features"), np.asarray(target)
    if table.ndim != 2 or len(table) < 2 or y.shape != (len(table),):
        raise ValueError(
            f"features has shape {table.shape} and target {y.shape}. They must be (samples, "
            "features) and (samples,), with at least 2 samples."
        )
    check_item_count(table.shape[1])
    if not isinstance(k, int | np.integer):
        raise ValueError(f"k must be an integer, not {k!r}: the objective is a mean over k items.")
    if categorical is None:
        categorical = y.dtype.kind != "f" and (y.dtype.kind not in "iu" or len(set(y)) <= 20)
    unit = _unit_columns(table)
    if categorical:
        if any(label is None or label != label for label in y.tolist()):
            raise ValueError("target has a missing class. Remove or fill that sample.")
        _, classes, counts = np.unique(y.astype(str), return_inverse=True, return_counts=True)
        sums = np.zeros((len(counts), table.shape[1]))
        np.add.at(sums, classes, unit)
        relevance = np.sqrt((sums**2 / counts[:, None]).sum(axis=0))
    else:
        relevance = abs(unit.T @ _unit_columns(as_finite_array(y, "target")[:, None])[:, 0])
    if len(set(y.tolist())) < 2:
        raise ValueError("target is constant, so no feature is relevant to it.")
    overlap = abs(unit.T @ unit)
    constant = ~unit.any(axis=0)
    overlap[constant], overlap[:, constant] = 1, 1
    np.fill_diagonal(overlap, 0)
    pair_weight = as_real(redundancy, "redundancy") / max(k * (k - 1) / 2, 1)
    return QuadraticProblem(
        -pair_weight * overlap, -relevance / max(k, 1), int(k), maximize=True, **constraints
    )


def from_dimod(model: Any, k: Cardinality, **constraints: Any) -> QuadraticProblem:
    """The problem of minimising a dimod ``BinaryQuadraticModel`` with k variables at 1.

    A spin model is converted, with +1 as picked. The objective equals the model's energy.

    Args:
        model: the binary quadratic model
        k: how many variables are 1, or ``None`` for no constraint
        **constraints: ``include``, ``exclude``, ``groups`` and ``maximize``

    Example:
        >>> import dimod
        >>> model = dimod.BQM({"a": -1, "b": -2, "c": -2}, {("b", "c"): 5}, 0.5, "BINARY")
        >>> qc.solve(qc.from_dimod(model, k=2), seed=0).objective
        -2.5
    """
    if not hasattr(model, "to_numpy_vectors"):
        raise ValueError(
            f"from_dimod takes a BinaryQuadraticModel, not a {type(model).__name__}. Pass the "
            "objective as one, and the constraints as k, include, exclude and groups."
        )
    labels = list(model.variables)
    check_item_count(len(labels))
    binary = model.change_vartype("BINARY", inplace=False)
    linear, (rows, columns, biases), offset = binary.to_numpy_vectors(variable_order=labels)
    sigma = np.zeros((len(labels), len(labels)))
    sigma[rows, columns] = sigma[columns, rows] = biases
    return QuadraticProblem(sigma, -linear, k, labels=labels, offset=offset, **constraints)


def _unit_columns(table: Floats) -> Floats:
    varying = np.ptp(table, axis=0) > 0
    deviations = np.where(varying, table - table.mean(axis=0), 0)
    return deviations / np.where(varying, np.linalg.norm(deviations, axis=0), 1)
