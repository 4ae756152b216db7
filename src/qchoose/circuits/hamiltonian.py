"""An objective as a PennyLane Hamiltonian."""

from collections.abc import Hashable, Sequence

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from qchoose.algebra.objectives.polynomial import Polynomial, check_term_count
from qchoose.algebra.spaces.space import Space
from qchoose.problems.base import Problem
from qchoose.templates.gates.phases import parity_expansion
from qchoose.templates.internals import unrecorded


def cost_hamiltonian(problem: Problem, wires: Sequence[Hashable] | None = None) -> Operator:
    """The sum of Pauli Z strings whose value on each feasible \\|x⟩ is the objective of x.

    It is a cost, so for a maximisation it is the objective's negative.

    Args:
        problem: any problem
        wires: the wire of each item; by default 0 … n − 1

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(3), [1, 3, 2], k=2)
        >>> @qp.qnode(qp.device("qchoose.subspace"))
        ... def mean_cost():
        ...     qc.DickeState(2, wires=range(3))
        ...     return qp.expval(qc.cost_hamiltonian(problem))
        >>> print(mean_cost().round(6))
        -3.0
    """
    wires = list(range(problem.n) if wires is None else wires)
    if len(set(wires)) != problem.n or len(wires) != problem.n:
        raise ValueError(f"wires must be {problem.n} distinct labels, one for each item.")
    weights = [space.weight for space in problem.formulation.spaces]
    if len(weights) > 1 and not problem.has_one_loss:
        raise ValueError("This objective has another Hamiltonian for each count. Give a single k.")
    polynomial = problem.loss(max(weights)).restricted(Space.of_weight(problem.n, None))
    return pauli_sum(polynomial, wires, -problem.formulation.to_loss(0.0))


def pauli_sum(polynomial: Polynomial, wires: Sequence[Hashable], constant: float = 0.0) -> Operator:
    """``polynomial + constant``, using that a parity of bits is (1 − Z⊗…⊗Z)/2."""
    check_term_count(sum(len(rows) * 2 ** rows.shape[1] for rows, _ in polynomial.terms()) // 4)
    monomials, coeffs = polynomial.monomials()
    parities: list[tuple[int, ...]] = []
    halves = np.zeros(0)
    if monomials:
        parities, matrix = parity_expansion(monomials)
        halves = matrix @ coeffs / 2
    with unrecorded():
        words = [qp.prod(*(qp.Z(wires[position]) for position in parity)) for parity in parities]
        level = polynomial.constant + constant + halves.sum()
        return qp.Hamiltonian(np.append(level, -halves), [qp.Identity(wires[0]), *words])
