"""The cost of each template, in closed form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import pennylane as qp

from qchoose.algebra.polynomial import Polynomial
from qchoose.algebra.space import Space
from qchoose.resources.counts import GateCounts, counts_of
from qchoose.templates.gates.givens import givens
from qchoose.templates.gates.phases import (
    MAX_PARITY_DEGREE,
    parity_expansion,
    phase_gates,
    walk_steps,
)
from qchoose.templates.gates.shifts import shift_schedule
from qchoose.templates.gates.weight_distribution import is_leaf, transfer_steps


@dataclass(frozen=True)
class Shape:
    """What an oracle's cost depends on: its monomials by degree, and its walk through parities."""

    terms: dict[int, int]
    parities: int
    folds: int
    is_dense: bool

    @classmethod
    def dense(cls, n: int, degree: int) -> "Shape":
        terms = {d: math.comb(n, d) for d in range(1, min(degree, n) + 1)}
        walked = min(degree, MAX_PARITY_DEGREE)
        parities = sum(count for d, count in terms.items() if d <= walked)
        # In Gray code order, C(n − 1, D) steps change two positions, and all others one.
        return cls(terms, parities, math.comb(max(n - 1, 0), walked), True)

    @classmethod
    def of(cls, polynomial: Polynomial) -> "Shape":
        """Taken as dense if over half of all terms are present, and otherwise counted."""
        dense = cls.dense(polynomial.n, polynomial.degree)
        if 2 * polynomial.term_count > sum(dense.terms.values()):
            return dense
        terms = {rows.shape[1]: len(rows) for rows, _ in polynomial.terms() if len(rows)}
        walked = [m for m in polynomial.monomials()[0] if len(m) <= MAX_PARITY_DEGREE]
        parities: Sequence[tuple[int, ...]] = parity_expansion(walked)[0] if walked else []
        folds = sum(len(step) - 1 for step in walk_steps(parities) if step)
        return cls(terms, len(parities), folds, False)


def dictionary_oracle(shape: Shape, width: int, form: str) -> GateCounts:
    wires = width - (form == "kickback")
    ladder = _phase(1) * math.comb(wires, 2)
    compute = _phase(0) * wires + replace(ladder, cnot_depth=min(ladder.cnots, 4 * wires))
    for degree, count in shape.terms.items():
        if form != "cnot" or degree > MAX_PARITY_DEGREE:
            compute += _phase(degree) * (count * wires)
    if form == "cnot" and shape.parities:
        steps = shape.parities + 1
        cnots = width * steps + 2 * shape.folds
        # A step that moves one position overlaps with the step before it.
        depth = 3 * shape.folds + (width + 1) * (steps - shape.folds) if shape.is_dense else cnots
        compute += GateCounts({}, cnots, min(depth, cnots), width * steps)
    total = compute * 2
    if form == "kickback":
        total += _phase(0) * (wires + 2)  # the threshold's phase is two rotations
        for degree, count in shape.terms.items():
            total += _phase(degree - 1) * count
    return replace(
        total, controlled_rotations={d: width * count for d, count in shape.terms.items()}
    )


def arithmetic_oracle(shape: Shape, width: int) -> GateCounts:
    wires = range(3 * width - 1)
    adder = counts_of(qp.SemiAdder(wires[:width], wires[width : 2 * width], wires[2 * width :]))
    total = GateCounts()
    for degree, count in shape.terms.items():
        load = _controlled_x(degree) + GateCounts({}, width - 1, width - 1)
        total += (load * 2 + adder) * count
    return total * 2


def preparation(space: Space, method: str, form: str) -> GateCounts:
    """One Dicke state for each block; they run side by side."""
    parts = []
    for items, k in space.blocks:
        if k is not None:
            few = min(k, len(items) - k)
            parts.append(
                _linear(len(items), k, k, form)
                if method == "linear"
                else _tree(len(items), few, few, form)
            )
    depth = max((part.cnot_depth for part in parts), default=0)
    return replace(sum(parts, GateCounts()), cnot_depth=depth)


def diffusion(prepared: GateCounts, n: int) -> GateCounts:
    return prepared * 2 + _controlled_x(n - 1)


def _linear(n: int, low: int, high: int, form: str) -> GateCounts:
    lengths = [len(weights) for _, weights in shift_schedule(n, low, high)]
    later = GateCounts({}, 4, 4, 4) if form == "cnot" else _givens(1, form)
    total = _givens(0, form) * len(lengths) + later * (sum(lengths) - len(lengths))
    # Each length starts three rotations after the one before it.
    depth = later.cnots * (3 * len(lengths) + max(lengths, default=0))
    return replace(total, cnot_depth=min(total.cnots, depth))


@cache
def _tree(n: int, low: int, high: int, form: str) -> GateCounts:
    if is_leaf(n, high):
        return _linear(n, low, high, form)
    steps = transfer_steps(low, high)
    node = sum(
        (_givens((moved > 0) + (moved + left < high), form) for moved, left in steps), GateCounts()
    )
    fronts = len({(moved - left, moved % 2) for moved, left in steps})
    halves = [_tree(size, 0, high, form) for size in (n // 2, n - n // 2)]
    depth = min(node.cnots, fronts * _givens(2, form).cnots) + max(h.cnot_depth for h in halves)
    return replace(sum(halves, node), cnot_depth=depth)


@cache
def _givens(controls: int, form: str) -> GateCounts:
    gates = givens(0.3, "a", "b", dict.fromkeys(range(controls), 1), form)
    return sum(map(counts_of, gates), GateCounts())


@cache
def _phase(controls: int) -> GateCounts:
    return counts_of(phase_gates(0.3, range(controls + 1))[0])


def _controlled_x(controls: int) -> GateCounts:
    """With one borrowed wire, as PennyLane builds it from Toffolis of 6 CNOTs."""
    if controls < 2:
        return GateCounts({}, max(controls, 0), max(controls, 0))
    return GateCounts({}, 6, 6, 0, 1) * max(4 * (controls - 2), 1)
