"""An objective as a PennyLane Hamiltonian."""

import itertools
import math
from collections.abc import Hashable, Sequence

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.typing import TensorLike

from qchoose.algebra.objectives.polynomial import Polynomial, check_term_count
from qchoose.algebra.spaces.space import OPEN, Space
from qchoose.problems.base import Problem
from qchoose.templates.arguments import alike
from qchoose.templates.gates.phases import parity_expansion
from qchoose.templates.internals import trained_hamiltonian, unrecorded

# The coefficient of each product of Z, by its positions. The key () holds the constant.
ZCoefficients = dict[tuple[int, ...], TensorLike]


def cost_hamiltonian(problem: Problem, wires: Sequence[Hashable] | None = None) -> Operator:
    """Return the sum of Pauli Z strings whose value on each feasible \\|x⟩ is the objective of x.

    It is a cost, so for a maximisation it is the objective's negative.

    Args:
        problem: any problem
        wires: the wire of each item; by default 0 … n − 1

    Returns:
        the observable, for ``qp.expval``

    Raises:
        ValueError: if the problem has free weights, or ``wires`` has not one label for each item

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
    """Return ``polynomial + constant`` as a Hamiltonian."""
    return hamiltonian(z_terms(polynomial, constant), wires)


def z_terms(polynomial: Polynomial, constant: float) -> ZCoefficients:
    """Expand ``polynomial + constant`` in products of Z. A parity of bits is (1 − Z⊗…⊗Z)/2."""
    check_term_count(sum(len(rows) * 2 ** rows.shape[1] for rows, _ in polynomial.terms()) // 4)
    monomials, coeffs = polynomial.monomials()
    parities: list[tuple[int, ...]] = []
    halves = np.zeros(0)
    if monomials:
        parities, matrix = parity_expansion(monomials)
        halves = matrix @ coeffs / 2
    level = polynomial.constant + constant + halves.sum()
    return {(): level, **dict(zip(parities, -halves, strict=True))}


def plus_form(
    terms: ZCoefficients, space: Space, linear: TensorLike, quadratic: TensorLike | None
) -> ZCoefficients:
    """Add linear·x + ½xᵀ·quadratic·x, over all items, to ``terms`` on the open items.

    Both arrays may be of any interface, and may have a leading batch axis.
    """
    items, places = space.open_items, range(len(space.open_items))
    # An open bit is ½ − Z/2, and Z² is 1.
    is_open = space.fixings == OPEN
    means, slopes = alike(np.where(is_open, 0.5, space.forced), linear)
    level = qp.math.sum(slopes * means, axis=-1)
    couplings: ZCoefficients = {}
    if quadratic is not None:
        check_term_count(math.comb(len(items), 2))
        variances = np.diag(is_open / 4)
        form, means, variances, slopes, level = alike(quadratic, means, variances, slopes, level)
        form = (form + qp.math.swapaxes(form, -1, -2)) / 2
        pulls = qp.math.sum(form * means, axis=-1)
        level = level + qp.math.sum(pulls * means + qp.math.sum(form * variances, -1), -1) / 2
        slopes = slopes + pulls
        pairs = itertools.combinations(places, 2)
        couplings = {(i, j): form[..., items[i], items[j]] / 4 for i, j in pairs}
    fields: ZCoefficients = {(i,): -slopes[..., items[i]] / 2 for i in places}
    added = {(): level} | fields | couplings
    return terms | {parity: own + float(terms.get(parity, 0)) for parity, own in added.items()}


def hamiltonian(terms: ZCoefficients, wires: Sequence[Hashable]) -> Operator:
    """Return the terms as an observable, with the constant first."""
    coeffs = qp.math.stack(alike(*terms.values()))
    with unrecorded():
        words = [qp.prod(*(qp.Z(wires[place]) for place in parity)) for parity in terms if parity]
        words.insert(0, qp.Identity(wires[0]))
        if not qp.math.requires_grad(coeffs):
            return qp.Hamiltonian(coeffs, words)
    return trained_hamiltonian(coeffs, words)
