"""The gates of one rotation of a search."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.objectives.polynomial import Polynomial, check_term_count, typical_loss
from qchoose.algebra.objectives.squares import SumOfSquares
from qchoose.algebra.registers.conditions import conditions_of
from qchoose.algebra.registers.encoding import MAX_VALUE_WIRES, default_width
from qchoose.algebra.spaces.space import Space
from qchoose.devices.workload import CircuitSize
from qchoose.solvers.grover.circuits import form_wires, wire_count
from qchoose.solvers.grover.settings import SearchSettings
from qchoose.templates.costs import formulas
from qchoose.templates.costs.counts import GateCounts
from qchoose.templates.gates.lists import unrecorded

# Up to this many terms the objective is encoded to find its width; beyond, a formula gives it.
MAX_ENCODED_TERMS = 1_000_000


class Rotation(NamedTuple):
    """The gates of one query and of its reflection, and the wires that they take."""

    oracle: GateCounts
    diffusion: GateCounts
    value_wires: int
    qubits: int

    def circuit_size(self, rotations: float) -> CircuitSize:
        # The opening preparation is about half of a reflection.
        gates = (self.oracle + self.diffusion) * rotations + self.diffusion * 0.5
        return CircuitSize(gates.cnots, gates.cnots + gates.rotations)


def rotation_cost(
    solver: SearchSettings, loss: Loss | None, space: Space, limit: int, form: str
) -> Rotation:
    """For ``loss`` or a dense quadratic, in a register of at most ``limit`` wires."""
    method = getattr(solver, "dicke_method", "linear")
    with unrecorded():
        oracle, width, qubits = _query_cost(solver, loss, space, limit, form)
        state_form = "cnot" if form == "cnot" else "textbook"
        diffusion = formulas.diffusion(solver.searched(space), method, state_form)
    return Rotation(oracle, diffusion, width, qubits)


def _query_cost(
    solver: SearchSettings, loss: Loss | None, space: Space, limit: int, form: str
) -> tuple[GateCounts, int, int]:
    """The gates, the register's width and the qubits."""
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
    width = default_width(k, max(dense.terms, default=2))
    if solver.has_penalty:
        width += (max(k, n - k) ** 2).bit_length()
    return dense, solver.value_wires or min(width, limit), None
