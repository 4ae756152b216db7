r"""Gates that give each value wire a phase proportional to a polynomial of the key wires.

Phases are reckoned in turns: a wire with rate ρ gains exp(2πi·ρ·f(x)) on its \|1⟩. Rates are
powers of two, so reducing ρ·c modulo 1 is exact, however large the integer c.
A batch of coefficients has its batch axis last.
"""

import itertools
import math
from collections.abc import Hashable, Sequence

import numpy as np
import pennylane as qp
import scipy.sparse
from pennylane.typing import TensorLike

from qchoose.templates.arguments import is_constant
from qchoose.templates.gates.controlled import phase_on
from qchoose.templates.internals import Gates

Rates = dict[Hashable, float]
Positions = tuple[int, ...]

# A monomial of degree d has 2ᵈ − 1 parities, so above this degree its controls are cheaper.
MAX_PARITY_DEGREE = 5


def phase_gates(turns: TensorLike, wires: Sequence[Hashable]) -> Gates:
    """The phase ``turns`` where all ``wires`` are 1; nothing if it is a constant whole turn."""
    angle = 2 * math.pi * (turns % 1.0)
    if is_constant(angle):
        if not np.any(angle):
            return []
        angle = angle if np.ndim(angle) else float(angle)
    return [phase_on(angle, wires)]


def global_phase_gates(turns: TensorLike, wire: Hashable) -> Gates:
    """The phase ``turns`` on every state, from gates that OpenQASM 2 has."""
    half = phase_gates(turns, [wire])
    return [*half, qp.X(wire)] * 2 if half else []


def controlled_phases(
    coeffs: TensorLike, monomials: Sequence[Positions], keys: Sequence[Hashable], rates: Rates
) -> Gates:
    """The textbook form: one controlled rotation for each monomial and value wire."""
    gates = []
    for place, monomial in enumerate(monomials):
        coeff, controls = coeffs[place], [keys[position] for position in monomial]
        for wire, rate in rates.items():
            gates += phase_gates(coeff * rate, [*controls, wire])
    return gates


def parity_phases(
    coeffs: TensorLike,
    monomials: Sequence[Positions],
    keys: Sequence[Hashable],
    rates: Rates,
    key_phases: bool = True,
) -> Gates:
    """The same unitary at about m + 2 CNOTs a monomial.

    f is a weighted sum of parities p, and b·p = (b + p − b⊕p)/2 for a value bit b. All value
    wires walk through the parities together, in Gray code order. The phases on p alone cancel
    between computing and uncomputing, so an oracle leaves them out with ``key_phases=False``.
    """
    live = [t for t in range(len(monomials)) if not is_constant(coeffs) or coeffs[t].any()]
    walked = [t for t in live if 1 <= len(monomials[t]) <= MAX_PARITY_DEGREE]
    direct = sorted(set(live) - set(walked))
    gates = controlled_phases(
        [coeffs[t] for t in direct], [monomials[t] for t in direct], keys, rates
    )
    if not walked:
        return gates

    parities, matrix = parity_expansion([monomials[t] for t in walked])
    chosen = coeffs[np.array(walked)]
    halves = (matrix @ chosen if is_constant(coeffs) else qp.math.dot(matrix.toarray(), chosen)) / 2
    total = qp.math.sum(halves, axis=0)
    for wire, rate in rates.items():
        gates += phase_gates(total * rate, [wire])
    if key_phases:
        for place, parity in enumerate(parities):
            fold = [qp.CNOT([keys[position], keys[parity[-1]]]) for position in parity[:-1]]
            turns = sum(halves[place] * rate % 1.0 for rate in rates.values())
            gates += [*fold, *phase_gates(turns, [keys[parity[-1]]]), *fold]

    steps = walk_steps(parities)
    folded: Gates = []
    holders: set[int] = set()
    for place, (step, following) in enumerate(itertools.pairwise([*steps, ()])):
        # Unfolding as late as possible lets successive steps overlap in time.
        if not holders.isdisjoint(step):
            gates += folded[::-1]
            folded, holders = [], set()
        holder = next((position for position in step if position not in following), step[0])
        fold = [qp.CNOT([keys[position], keys[holder]]) for position in step if position != holder]
        gates += fold
        folded += fold
        if fold:
            holders.add(holder)
        half = halves[place] if place < len(parities) else 0.0
        for wire, rate in rates.items():
            gates += [qp.CNOT([keys[holder], wire]), *phase_gates(-half * rate, [wire])]
    return gates + folded[::-1]


def parity_expansion(
    monomials: Sequence[Positions],
) -> tuple[list[Positions], scipy.sparse.csr_array]:
    """The parities in Gray code order, and the sparse matrix from coefficients to their weights."""
    entries = [
        (parity, column, (-1) ** (size - 1) / 2 ** (len(monomial) - 1))
        for column, monomial in enumerate(monomials)
        for size in range(1, len(monomial) + 1)
        for parity in itertools.combinations(monomial, size)
    ]
    subsets, columns, weights = zip(*entries, strict=True)
    parities = sorted(set(subsets), key=_gray_order)
    row = {parity: place for place, parity in enumerate(parities)}
    return parities, scipy.sparse.csr_array((weights, ([row[s] for s in subsets], columns)))


def walk_steps(parities: Sequence[Positions]) -> list[Positions]:
    """The positions that change at each step from no parity, through all, and back."""
    path = itertools.pairwise([(), *parities, ()])
    return [tuple(sorted(set(before) ^ set(after))) for before, after in path]


def _gray_order(parity: Positions) -> int:
    rank = 0
    for position in parity:
        rank ^= (2 << position) - 1
    return rank


def ladder_gates(wires: Sequence[Hashable], order: int | None) -> Gates:
    """Read the bits off from the last wire to the first, each corrected by those after it."""
    gates = []
    for place in reversed(range(len(wires))):
        for distance in reversed(range(1, min(len(wires) - place, order or len(wires)))):
            pair = [wires[place + distance], wires[place]]
            gates.append(qp.ControlledPhaseShift(-math.pi / 2**distance, pair))
        gates.append(qp.Hadamard(wires[place]))
    return gates
