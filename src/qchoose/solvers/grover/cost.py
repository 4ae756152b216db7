"""The gates of one rotation of a search."""

import itertools
from dataclasses import replace

import numpy as np

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.polynomial import Polynomial, check_term_count, typical_loss
from qchoose.algebra.objectives.squares import SumOfSquares
from qchoose.algebra.registers.conditions import conditions_of
from qchoose.algebra.registers.encoding import MAX_VALUE_WIRES, default_width
from qchoose.algebra.spaces.space import Space
from qchoose.solvers.grover.circuits import form_wires, wire_count
from qchoose.solvers.grover.settings import SearchSettings
from qchoose.templates.costs import formulas
from qchoose.templates.costs.counts import GateCounts

# Up to this many terms the objective is encoded to find its width; beyond, a formula gives it.
MAX_ENCODED_TERMS = 1_000_000


def query_cost(
    solver: SearchSettings, loss: Loss | None, space: Space, limit: int, form: str
) -> tuple[GateCounts, int, int]:
    """The gates, the register's width and the qubits, for ``loss`` or a dense quadratic.

    ``limit`` is the widest register that the device affords.
    """
    searched, kind, forms = solver.searched(space), solver.oracle, None

    def cost(shape: formulas.Shape, monomials: list[tuple[int, ...]], width: int) -> GateCounts:
        if kind == "signal":
            return formulas.signal_oracle(shape, width)
        if kind == "lookup":
            return formulas.lookup_oracle(monomials, width)
        if kind == "arithmetic":
            return formulas.arithmetic_oracle(shape, width)
        return formulas.dictionary_oracle(shape, width, form)

    if kind == "squares":
        encoding = solver.encode(loss or typical_loss(space.n), space, limit)
        width, forms = encoding.width, form_wires(encoding)
        assert isinstance(encoding.integers, SumOfSquares)
        oracle = formulas.squares_oracle(
            encoding.integers, width, forms or 0, "cnot" if form == "cnot" else "textbook"
        )
    else:
        shape, width, listed = _oracle_shape(solver, loss, space, limit)
        if kind == "lookup" and listed is None:
            check_term_count(sum(shape.terms.values()))
            listed = [m for d in shape.terms for m in itertools.combinations(range(searched.n), d)]
        oracle = cost(shape, listed or [], width)
    tests = []
    for weights, _, own in conditions_of(searched.limits, searched, solver.value_wires or limit):
        singles: list[tuple[int, ...]] = [(item,) for item in np.flatnonzero(weights).tolist()]
        tests.append(cost(formulas.Shape.counted(singles), singles, own))
        width = max(width, own)
    idle_wires = 1 if form == "kickback" and kind == "dictionary" else 0
    qubits = wire_count(searched.n, width, kind, len(tests), forms) - idle_wires
    return formulas.constrained(oracle, tests), width, qubits


def _oracle_shape(
    solver: SearchSettings, loss: Loss | None, space: Space, limit: int
) -> tuple[formulas.Shape, int, list[tuple[int, ...]] | None]:
    """The terms, the width, and for a lookup the monomials if they are known."""
    n, k = space.reduced.n, space.reduced.weight
    dense = formulas.Shape.dense(n, 2 if loss is None else loss.degree)
    terms = loss.term_count if isinstance(loss, Polynomial) else sum(dense.terms.values())
    if loss is not None and terms <= MAX_ENCODED_TERMS and n:
        encoding = solver.encode(loss, space, limit)
        # A narrow register rounds terms away by luck, so the shape is that of the finest one.
        finest = replace(solver, value_wires=None).encode(loss, space, MAX_VALUE_WIRES)
        assert isinstance(finest.integers, Polynomial)
        listed = list(finest.integers.monomials()[0]) if solver.oracle == "lookup" else None
        return formulas.Shape.of(finest.integers), encoding.width, listed
    width = default_width(k, max(dense.terms, default=2)) + solver.penalty_wires(n, k)
    return dense, solver.value_wires or min(width, limit), None
