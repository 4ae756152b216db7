"""The cost of each template, in closed form."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import pennylane as qp
from pennylane.operation import Operator

from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.objectives.squares import SumOfSquares
from qchoose.algebra.spaces.narrowing import Pool
from qchoose.algebra.spaces.space import Space
from qchoose.common.gate_counts import GateCounts
from qchoose.templates.arithmetic_oracle import lookup_groups
from qchoose.templates.gates.controlled import MAX_GRAY_CONTROLS, x_under
from qchoose.templates.gates.dicke import givens, shift_schedule
from qchoose.templates.gates.exchange import exchange
from qchoose.templates.gates.phases import (
    MAX_PARITY_DEGREE,
    parity_expansion,
    phase_gates,
    walk_steps,
)
from qchoose.templates.gates.reflection import MAX_PHASE_WIRES
from qchoose.templates.gates.weight_distribution import is_leaf, sharing_steps, transfer_steps
from qchoose.templates.internals import unrecorded
from qchoose.templates.squares_oracle import square_terms
from qchoose.templates.swap_network import pair_places

_ROTATIONS = {"RX", "RY", "RZ", "PhaseShift"}
_TOFFOLIS = {"Toffoli", "TemporaryAND", "RelativeToffoli"}
_BASICS = {"CNOT", "Hadamard", "PauliX", "PauliZ", "GlobalPhase", "S", "T", *_ROTATIONS}


def is_basic(gate: Operator) -> bool:
    return gate.name in _BASICS


def counts_of(*gates: Operator) -> GateCounts:
    """The cost of small gates, from PennyLane's own decomposition of them."""

    def names(gate_set: set[str]) -> Counter[str]:
        (tape,), _ = qp.decompose(qp.tape.QuantumScript(gates), gate_set=gate_set)
        return Counter(op.name for op in tape.operations)

    with unrecorded():
        coarse = names(_BASICS | _TOFFOLIS | {"Adjoint(TemporaryAND)"})
        cnots = names(_BASICS)["CNOT"]
    return GateCounts(
        {}, cnots, cnots, sum(coarse[n] for n in _ROTATIONS), sum(coarse[n] for n in _TOFFOLIS)
    )


_RELATIVE = GateCounts({}, 3, 3, 0, 1)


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
        dense = cls.dense(
            polynomial.n, polynomial.degree if polynomial.pairs.any() or polynomial.higher else 1
        )
        if 2 * polynomial.term_count > sum(dense.terms.values()):
            return dense
        return cls.counted(polynomial.monomials()[0])

    @classmethod
    def exactly(cls, polynomial: Polynomial) -> "Shape":
        """Counted unless nearly all terms are present, since that takes long for many."""
        dense = cls.dense(polynomial.n, polynomial.degree)
        is_full = polynomial.term_count > 0.98 * sum(dense.terms.values())
        return dense if is_full else cls.counted(polynomial.monomials()[0])

    @classmethod
    def counted(cls, monomials: Sequence[tuple[int, ...]]) -> "Shape":
        terms = dict(sorted(Counter(map(len, monomials)).items()))
        walked = [m for m in monomials if len(m) <= MAX_PARITY_DEGREE]
        parities: Sequence[tuple[int, ...]] = parity_expansion(walked)[0] if walked else []
        folds = sum(len(step) - 1 for step in walk_steps(parities) if step)
        return cls(terms, len(parities), folds, False)


def dictionary_oracle(shape: Shape, width: int, form: str) -> GateCounts:
    wires = width - (form == "kickback")
    total = (_phase(0) * wires + _ladder(wires) + _phases(shape, wires, form)) * 2
    if form == "kickback":
        total += _phase(0) * (wires + 2)  # the threshold's phase is two rotations
        for degree, count in shape.terms.items():
            total += _phase(degree - 1) * count
    return replace(
        total, controlled_rotations={d: width * count for d, count in shape.terms.items()}
    )


def _ladder(wires: int) -> GateCounts:
    ladder = _phase(1) * math.comb(wires, 2)
    return replace(ladder, cnot_depth=min(ladder.cnots, 4 * wires))


def _phases(shape: Shape, width: int, form: str) -> GateCounts:
    """Writing a polynomial onto ``width`` wires."""
    total = GateCounts()
    for degree, count in shape.terms.items():
        if form != "cnot" or degree > MAX_PARITY_DEGREE:
            total += _phase(degree) * (count * width)
    if form == "cnot" and shape.parities:
        steps = shape.parities + 1
        cnots = width * steps + 2 * shape.folds
        # A step that moves one position overlaps with the step before it.
        depth = 3 * shape.folds + (width + 1) * (steps - shape.folds) if shape.is_dense else cnots
        total += GateCounts({}, cnots, min(depth, cnots), width * steps)
    return total


def squares_oracle(squares: SumOfSquares, width: int, form_wires: int, form: str) -> GateCounts:
    total = _phase(0) * width + _ladder(width) + _phases(_exact(squares.plain), width, form)
    for own, factor, control in squares.squares:
        load = _phases(_exact(own), form_wires, form) + _phase(0) * form_wires + _ladder(form_wires)
        total += load * 2 + _square(form_wires, int(factor), width, control is not None, form)
    return total * 2


def _exact(polynomial: Polynomial) -> Shape:
    return Shape.counted(polynomial.monomials()[0])


@cache
def _square(wires: int, factor: int, width: int, is_controlled: bool, form: str) -> GateCounts:
    products, monomials = square_terms(wires, factor, width, is_controlled)
    return _phases(
        Shape.counted([m for m, c in zip(monomials, products, strict=True) if c]), width, form
    )


def signal_oracle(shape: Shape, width: int) -> GateCounts:
    return (_phases(shape, 1, "cnot") + _phase(0) * 2) * (2 ** (width + 1) - 1) + _phase(0)


def arithmetic_oracle(shape: Shape, width: int) -> GateCounts:
    total = GateCounts()
    for degree, count in shape.terms.items():
        load = _controlled_x(degree) + GateCounts({}, width - 1, width - 1)
        total += (load * 2 + _adder(width)) * count
    return total * 2


def lookup_oracle(monomials: Sequence[tuple[int, ...]], width: int) -> GateCounts:
    """The CNOTs that load a table depend on its numbers, and are counted at their most."""
    total = GateCounts()
    sizes = Counter(
        (len(prefix), len(extras))
        for prefix, _, extras in lookup_groups([(1, m) for m in monomials])
    )
    for (degree, extras), count in sizes.items():
        copies = width * 2**extras
        load = _controlled_x(degree) + _RELATIVE * (2**extras - 1) + GateCounts({}, copies, copies)
        total += (load * 2 + _adder(width)) * count
    return total * 2


@cache
@unrecorded()
def _adder(width: int) -> GateCounts:
    wires = range(3 * width - 1)
    return counts_of(qp.SemiAdder(wires[:width], wires[width : 2 * width], wires[2 * width :]))


def constrained(oracle: GateCounts, conditions: Sequence[GateCounts]) -> GateCounts:
    """Each condition is copied to its flag and undone, before the oracle and after it."""
    if not conditions:
        return oracle
    copy = _controlled_x(1)
    flags = sum((own + copy for own in conditions), GateCounts())
    return oracle + copy + (flags + _controlled_x(len(conditions) * (len(conditions) > 1))) * 2


def preparation(space: Space, method: str, form: str) -> GateCounts:
    """One Dicke state for each block; they run side by side."""
    parts = []
    for block in space.blocks:
        n, k = len(block.items), block.k
        if space.pool and block is space.blocks[-1]:
            parts.append(_ranged(space.pool, form))
        elif k is not None and method == "linear":
            parts.append(_linear(n, k, k, form))
        elif k is not None:
            few = min(k, n - k)
            parts.append(_split(n, few, form) if method == "split" else _tree(n, few, few, form))
    depth = max((part.cnot_depth for part in parts), default=0)
    return replace(sum(parts, GateCounts()), cnot_depth=depth)


def diffusion(space: Space, method: str, form: str) -> GateCounts:
    """As the solvers run it: a register that keeps its weight tests its rarer bits only."""
    tested = 0
    for block in space.blocks:
        n, k = len(block.items), block.k
        is_split = method == "split" and not (space.pool and block is space.blocks[-1])
        tested += n if k is None or is_split else min(k, n - k)
    return preparation(space, method, form) * 2 + sign_flip(tested)


def sign_flip(wires: int) -> GateCounts:
    """−1 where all the wires are 1, as in a reflection or for a choice that is left out."""
    return _phase(3) if wires == 4 else _controlled_x(wires - 1)


def telling_wires(space: Space) -> int:
    """The wires that tell one choice of a reduced space from the others, to leave it out."""
    return min(space.weight, space.n - space.weight) if space.has_fixed_weight else space.n


def phase_gate(wires: int) -> GateCounts:
    """A phase where all the wires are 1."""
    return _phase(max(wires - 1, 0))


@cache
def reflection_phase(wires: int, clean_wires: int) -> GateCounts:
    """The same in the reflection of a fixed-point search."""
    if wires <= MAX_PHASE_WIRES or clean_wires < 2:
        return phase_gate(wires)
    with unrecorded():
        return counts_of(x_under(range(wires), -1, [-2], is_clean=True)) * 2 + _phase(0)


def swap_network(n: int, layers: int, form: str) -> tuple[GateCounts, int]:
    """Without final phases, and with an Ising gate as a CNOT. Also the number of all its gates."""
    pairs = [len(pair_places(n, layer)) for layer in range(layers)]
    with unrecorded():
        whole, last = (len(exchange(0.3, phi, 0, 1, form)) for phi in (0.3, None))
    each = 3 if form == "cnot" else 2
    counts = GateCounts(
        cnots=each * sum(pairs) - pairs[-1],
        cnot_depth=each * sum(map(bool, pairs)) - bool(pairs[-1]),
        rotations=n * layers + 3 * sum(pairs) - pairs[-1],
    )
    return counts, n * layers + whole * sum(pairs[:-1]) + last * pairs[-1]


def _split(n: int, k: int, form: str) -> GateCounts:
    halves = [_tree(size, 0, k, form) for size in (n // 2, n - n // 2)]
    root = GateCounts({}, 2 * k - 1, k, 2 * k - 1)
    return replace(sum(halves, root), cnot_depth=k + max(half.cnot_depth for half in halves))


def _ranged(pool: Pool, form: str) -> GateCounts:
    spread = pool.high - pool.low
    total = GateCounts({}, 2, 2, 2) * max(spread - 1, 0) + _phase(0) * min(spread, 1)
    steps = Counter((s.unary is not None, s.previous is not None) for s in sharing_steps(pool))
    for (is_unary, has_previous), count in steps.items():
        is_cheap = is_unary and not has_previous and form == "cnot"
        total += (
            GateCounts({}, 4, 4, 4) if is_cheap else _givens(is_unary + has_previous, form)
        ) * count
    groups = [_linear(len(items), low, high, form) for items, low, high in pool.groups]
    return replace(
        sum(groups, total), cnot_depth=total.cnot_depth + max(g.cnot_depth for g in groups)
    )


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
@unrecorded()
def _givens(controls: int, form: str) -> GateCounts:
    gates = givens(0.3, "a", "b", dict.fromkeys(range(controls), 1), form)
    return sum(map(counts_of, gates), GateCounts())


@cache
@unrecorded()
def _phase(controls: int) -> GateCounts:
    # Each further control is one more RZ under a ladder. Breaking many down would take seconds.
    if more := range(MAX_GRAY_CONTROLS + 1, controls + 1):
        cnots, toffolis = sum(12 * c - 26 for c in more), sum(4 * c - 10 for c in more)
        return _phase(MAX_GRAY_CONTROLS) + GateCounts({}, cnots, cnots, 4 * len(more), toffolis)
    return counts_of(phase_gates(0.3, range(controls + 1))[0])


def _controlled_x(controls: int) -> GateCounts:
    """With one borrowed wire."""
    if controls < 2:
        return GateCounts({}, max(controls, 0), max(controls, 0))
    toffoli = GateCounts({}, 6, 6, 0, 1)
    return toffoli if controls == 2 else toffoli * 2 + _RELATIVE * (4 * controls - 10)
