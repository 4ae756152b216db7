"""The densest subgraph."""

from array import array
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np
from scipy.sparse import csr_array

from qchoose.common.checks import as_real
from qchoose.problems.constraints import Cardinality, ConstraintOptions
from qchoose.problems.labels import check_structured_size
from qchoose.problems.models.graph_containers import nodes_and_edges
from qchoose.problems.quadratic import QuadraticProblem

if TYPE_CHECKING:
    import networkx as nx


def densest_subgraph(
    graph: "nx.Graph | Iterable[Sequence[Hashable]]",
    k: Cardinality,
    *,
    weight: str | None = None,
    **constraints: Unpack[ConstraintOptions],
) -> QuadraticProblem:
    """The problem of finding k nodes with the most edges, or the heaviest edges, among them.

    Args:
        graph: a NetworkX graph, its ``edges``, edges as ``(u, v)`` or ``(u, v, weight)``, a dict
            ``{(u, v): weight}``, or an adjacency matrix. Parallel and opposite edges add up, but a
            symmetric matrix counts each edge once. A loop counts when its node is picked.
        k: how many nodes to pick
        weight: the edge attribute of a NetworkX graph to sum, taken as 1 where an edge lacks it.
            By default its edges are counted.
        **constraints: ``include``, ``exclude``, ``groups`` and ``limits``, as in :class:`Problem`

    Returns:
        a :class:`QuadraticProblem` that maximises, with the nodes as its labels

    Raises:
        ValueError: if an edge or its weight is not valid, or k is more than the nodes
        InfeasibleError: if the constraints plainly contradict each other

    Example:
        >>> edges = [("a", "b"), ("b", "c"), ("a", "c"), ("c", "d")]
        >>> result = qc.solve(qc.densest_subgraph(edges, k=3), seed=0)
        >>> result.selected, result.objective
        (('a', 'b', 'c'), 3.0)
    """
    nodes, edges = nodes_and_edges(graph)
    ends, values, named = array("i"), array("d"), set()
    for edge in edges:
        parts = [*edge] if isinstance(edge, Iterable) and not isinstance(edge, str) else []
        if len(parts) == 3 and isinstance(attributes := parts[2], Mapping):
            named.add(weight in attributes)
            parts[2] = attributes.get(weight, 1)
        if len(parts) not in (2, 3):
            raise ValueError(f"An edge must be (u, v) or (u, v, weight), not {edge!r}.")
        ends.extend([nodes.setdefault(node, len(nodes)) for node in parts[:2]])
        values.append(as_real([*parts, 1][2], f"The weight of the edge {parts[:2]}"))
        check_structured_size(len(nodes), len(ends), "ends of edges")
    if weight is not None and named and not any(named):
        raise ValueError(f"No edge has the attribute {weight!r}. Check its name, or omit it.")
    if not nodes:
        raise ValueError("The graph has no nodes.")
    one_way = csr_array((values, (ends[::2], ends[1::2])), shape=(len(nodes),) * 2)
    return QuadraticProblem(
        one_way + one_way.T,
        np.zeros(len(nodes)),
        k,
        labels=list(nodes),
        maximize=True,
        **constraints,
    )
