"""A machine's qubits and couplers: where a line of qubits fits best, and what routing costs."""

import heapq
import math
import statistics
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

Pair = tuple[Hashable, Hashable]

# A calibration gives a dead coupler the error 1. From this error on, its gate is as good as dead.
DEAD_ERROR = 0.5
# About the gates that a sampler puts on each coupler, beside one readout of each qubit.
GATES_PER_COUPLER = 6
# The lines that are kept for each last qubit, as they grow. The benchmark is `placement`.
LINES_PER_END = 30
# A search's gates stay among about this many wires at a time. The benchmark is `routing`.
BUSY_WIRES = 24


class Line(NamedTuple):
    """``loss`` is −log of the chance that nothing on it errs."""

    loss: float
    qubits: tuple[Hashable, ...]


class Chip:
    """What a vendor tells of a machine.

    Args:
        couplers: the error of a two-qubit gate on each pair that has one, or ``None`` if unknown
        readout: the error of measuring each qubit, where it is known
        gates_per_pair: the machine's two-qubit gates for one of ours on a coupled pair
        gate_errors: the error of each of the machine's own gates, by the vendor's key for it
    """

    def __init__(
        self,
        couplers: Mapping[Pair, float | None],
        readout: Mapping[Hashable, float],
        gates_per_pair: int = 1,
        gate_errors: Mapping[Any, float | None] | None = None,
    ) -> None:
        self.gate_errors = dict(gate_errors or {})
        known = [chance for error in couplers.values() if (chance := _chance(error)) is not None]
        self.gate_error = round(statistics.median(known), 12) if known else None
        self.gates_per_pair, self._readout = gates_per_pair, dict(readout)
        errors = {pair: self.error_or_usual(error) for pair, error in couplers.items()}
        self._all = nx.Graph(list(errors))
        self._live = nx.Graph()
        self._live.add_nodes_from(self._all)
        # In rising order, so that a pair with two directions keeps the worse.
        for pair, error in sorted(errors.items(), key=lambda entry: entry[1]):
            self._live.add_edge(*pair, loss=GATES_PER_COUPLER * gates_per_pair * _loss(error))
        self._live.remove_edges_from(pair for pair in errors if errors[pair] >= DEAD_ERROR)
        self._best_lines: dict[int, Line] = {}
        self._searched = 0

    def error_or_usual(self, error: float | None) -> float:
        chance = _chance(error)
        return (self.gate_error or 0.0) if chance is None else chance

    def line(self, length: int) -> tuple[Hashable, ...]:
        """The best line of live couplers that is found, which is shorter if none is that long."""
        if length > self._searched:
            self._best_lines, self._searched = self._grow_lines(length), length
        return self._best_lines[min(length, len(self._best_lines))].qubits

    def _grow_lines(self, length: int) -> dict[int, Line]:
        """A beam search. Each end keeps its own lines, as the best may all meet a dead end."""
        readout = {qubit: _loss(_chance(self._readout.get(qubit)) or 0.0) for qubit in self._live}
        lines, best = [Line(loss, (qubit,)) for qubit, loss in readout.items()], {}
        while lines:
            best[len(lines[0].qubits)] = min(lines, key=_by_loss)
            if len(best) == length:
                break
            by_end: dict[Hashable, dict[frozenset[Hashable], Line]] = defaultdict(dict)
            for loss, qubits in lines:
                for end, coupler in self._live[qubits[-1]].items():
                    if end not in qubits:
                        longer = Line(loss + coupler["loss"] + readout[end], (*qubits, end))
                        rivals, held = by_end[end], frozenset(qubits)
                        rivals[held] = min(rivals.get(held, longer), longer, key=_by_loss)
            lines = [
                line
                for rivals in by_end.values()
                for line in heapq.nsmallest(LINES_PER_END, rivals.values(), key=_by_loss)
            ]
        return best

    def mean_distance(self, wires: int) -> float:
        """The couplers between two wires of a search, on the most compact patch of the machine."""
        count = min(wires, BUSY_WIRES, len(self._all))
        if count < 2:
            return 1.0
        distances = np.minimum(nx.floyd_warshall_numpy(self._all), len(self._all))
        patches = np.argsort(distances, axis=1, kind="stable")[:, :count]
        least = min(distances[np.ix_(patch, patch)].sum() for patch in patches)
        return float(least / (count * (count - 1)))


def _chance(error: float | None) -> float | None:
    """A fitted figure may be NaN, or a little outside its range."""
    return None if error is None or math.isnan(error) else min(max(error, 0.0), 1.0)


def _loss(error: float) -> float:
    return -math.log(max(1 - error, 1e-300))


def _by_loss(line: Line) -> float:
    return line.loss
