"""The nodes and the edges of a graph, from each kind of object that may hold one."""

import numbers
import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from scipy.sparse import coo_array, issparse, triu

from qchoose.common.checks import as_finite_array
from qchoose.problems.labels import are_all, as_labels, check_structured_size


def nodes_and_edges(graph: Any) -> tuple[dict[Hashable, int], Iterable[Any]]:
    """Return the place of each node that the object lists by itself, and its edges.

    An edge is ``(u, v)``, ``(u, v, weight)`` or ``(u, v, attributes)``.
    """
    nodes: Any = getattr(graph, "nodes", ())
    if issparse(graph) or _is_adjacency_matrix(graph):
        nodes, edges = _of_matrix(graph)
    elif np.iterable(nodes) and np.iterable(getattr(graph, "edges", graph)):
        edges = _listed(getattr(graph, "edges", graph))
    else:
        kind = f"{type(graph).__module__.partition('.')[0]}.{type(graph).__name__}"
        raise ValueError(f"graph is a {kind}. Give a NetworkX graph, or a list of its edges.")
    check_structured_size(len(nodes))
    return {node: place for place, node in enumerate(nodes)}, edges


def _listed(edges: Any) -> Iterable[Any]:
    if hasattr(edges, "itertuples"):
        raise ValueError(
            "graph is a DataFrame whose rows and columns have different labels. If each row is an "
            "edge, give graph.itertuples(index=False)."
        )
    # A multigraph's view lists (u, v, key), where the key is no weight.
    has_keys = getattr(edges, "keys", None) is True
    if callable(getattr(edges, "data", None)):
        return edges.data()
    if isinstance(edges, Mapping):
        return (_of_entry(*entry) for entry in edges.items())
    if has_keys or (isinstance(edges, list | tuple) and _end_in_keys(edges)):
        return ((u, v, *data) for u, v, _, *data in edges)
    return edges


def _of_entry(ends: Any, value: Any) -> tuple[Any, ...]:
    is_edge = isinstance(ends, tuple | frozenset) and len(ends) in (2, 3)
    has_attributes = isinstance(value, Mapping) and are_all(value, str)
    if not is_edge or not (value is None or has_attributes or isinstance(value, numbers.Real)):
        raise ValueError(
            f"A dict must map each edge (u, v) to its weight, and has the key {ends!r}. If it maps "
            "nodes to their neighbours, give networkx.Graph(graph)."
        )
    return (*list(ends)[:2], 1 if value is None else value)


def _end_in_keys(edges: Any) -> bool:
    """Say whether the third entries count 0, 1, 2, … for each pair, as a multigraph's keys do."""
    counts: Counter[frozenset[Hashable]] = Counter()
    for edge in edges:
        if not isinstance(edge, tuple) or len(edge) != 3 or type(edge[2]) is not int:
            return False
        if edge[2] != counts[pair := frozenset(edge[:2])]:
            return False
        counts[pair] += 1
    if counts:
        warnings.warn(
            "The third entry of each edge is read as a multigraph's key, since it counts from 0 "
            "for each pair. Give the graph itself, or give weights as floats.",
            stacklevel=5,
        )
    return bool(counts)


def _is_adjacency_matrix(graph: Any) -> bool:
    if hasattr(graph, "itertuples"):
        return len(graph) > 0 and set(graph.index) == set(graph.columns)
    if not isinstance(graph, np.ndarray | list) or not np.iterable(graph) or not len(graph):
        return False
    if not all(isinstance(row, np.ndarray | list) and len(row) == len(graph) for row in graph):
        return False
    if len(graph) not in (2, 3):
        return True
    # So few rows can also be edges, but these would need zeros in just the right places.
    if not are_all((entry for row in graph for entry in row), numbers.Real):
        return False
    matrix = np.asarray(graph)
    is_symmetric, is_hollow = bool((matrix == matrix.T).all()), not matrix.diagonal().any()
    is_matrix = is_hollow and (is_symmetric or len(matrix) == 3)
    if is_symmetric or is_hollow:
        roles = ("an adjacency matrix", "edges") if is_matrix else ("edges", "an adjacency matrix")
        warnings.warn(
            f"graph is read as {roles[0]}, but may be {roles[1]}. Give edges as a list of tuples, "
            "and a matrix as networkx.from_numpy_array(graph).",
            stacklevel=4,
        )
    return is_matrix


def _of_matrix(graph: Any) -> tuple[Any, Iterable[Any]]:
    if hasattr(graph, "itertuples"):
        nodes: Any = as_labels(graph.index)
        graph = graph[list(as_labels(graph.index, len(graph.columns)))]
    else:
        nodes = range(np.shape(graph)[0])
    check_structured_size(len(nodes), getattr(graph, "nnz", 0), "nonzero entries")
    matrix = coo_array(graph if issparse(graph) else as_finite_array(graph, "graph"))
    if matrix.shape != (len(nodes),) * 2:
        raise ValueError(f"An adjacency matrix must be square, but has shape {matrix.shape}.")
    if not (matrix != matrix.T).nnz:
        matrix = triu(matrix)
    entries = zip(matrix.row, matrix.col, matrix.data.astype(float), strict=True)
    return nodes, ((nodes[u], nodes[v], weight) for u, v, weight in entries)
