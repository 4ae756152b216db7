"""Problems from the models of dimod and Qiskit, and to dimod's."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np

from qchoose.common.checks import require
from qchoose.problems.constraints import Cardinality, Group, SignedOptions
from qchoose.problems.labels import check_item_count
from qchoose.problems.models.algebraic import Expression, Row
from qchoose.problems.models.programs import Program
from qchoose.problems.quadratic import QuadraticProblem

if TYPE_CHECKING:
    import dimod

if TYPE_CHECKING:
    from qiskit_optimization import QuadraticProgram

_SENSES = {"LE": "<=", "GE": ">=", "EQ": "=="}


def from_dimod(
    model: "dimod.BinaryQuadraticModel | dimod.ConstrainedQuadraticModel",
    k: Cardinality = None,
    **constraints: Unpack[SignedOptions],
) -> QuadraticProblem:
    """The problem of minimising a dimod model's energy.

    A ``BinaryQuadraticModel`` gets its constraints from the other arguments; in a spin model, +1
    is picked. A ``ConstrainedQuadraticModel`` brings its own, which stay hard: those that count
    variables go into the state, and other linear ones into the oracle. It may have integers,
    and continuous slacks as in :func:`read_lp`.

    Args:
        model: the model
        k: how many variables are 1, or ``None`` for no constraint
        **constraints: ``maximize``, and the constraints of :class:`Problem`

    Returns:
        a :class:`QuadraticProblem`, with the variables as its labels

    Raises:
        ValueError: if the model is of another kind, or has a variable or a constraint that is not
            covered above
        InfeasibleError: if the constraints plainly contradict each other

    Example:
        >>> import dimod
        >>> model = dimod.BQM({"a": -1, "b": -2, "c": -2}, {("b", "c"): 5}, 0.5, "BINARY")
        >>> qc.solve(qc.from_dimod(model, k=2), seed=0).objective
        -2.5
    """
    if hasattr(model, "constraints"):
        if k is not None or set(constraints) - {"maximize"}:
            raise ValueError(
                "A ConstrainedQuadraticModel has its own constraints. Add these to it."
            )
        return _program(model, constraints.get("maximize", False)).problem()
    if not hasattr(model, "change_vartype") or not hasattr(model, "to_numpy_vectors"):
        raise ValueError(
            "from_dimod takes a BinaryQuadraticModel or a ConstrainedQuadraticModel, not a "
            f"{type(model).__name__}."
        )
    labels = list(model.variables)
    check_item_count(len(labels))
    binary = model.change_vartype("BINARY", inplace=False)
    linear, (rows, columns, biases), offset = binary.to_numpy_vectors(variable_order=labels)
    sigma = np.zeros((len(labels), len(labels)))
    sigma[rows, columns] = sigma[columns, rows] = biases
    return QuadraticProblem(sigma, -linear, k, labels=labels, offset=offset, **constraints)


def _program(model: "dimod.ConstrainedQuadraticModel", maximize: bool) -> Program:
    own = Program()
    for name in model.variables:
        kind, ends = model.vartype(name).name, (model.lower_bound(name), model.upper_bound(name))
        own.add_variable(name, *ends, kind != "REAL", 1 + (kind == "SPIN"))
    for name, constraint in model.constraints.items():
        if constraint.lhs.is_soft():
            own.unsupported.append(f"the soft constraint {name!r}")
        row = own.add_row(Row(str(name), _expression(constraint.lhs)))
        row.bound(constraint.sense.value, constraint.rhs)
    own.objective, own.maximize = _expression(model.objective), maximize
    return own


def _expression(model: "dimod.QuadraticModel") -> Expression:
    return Expression(model.linear, model.quadratic.items(), model.offset)


def to_dimod(problem: QuadraticProblem) -> "dimod.ConstrainedQuadraticModel":
    """A quadratic problem as a dimod ``ConstrainedQuadraticModel``, with a variable for each item.

    dimod minimises, so the energy of a maximisation is the objective's negative. It needs the
    ``dimod`` extra.

    Returns:
        the model

    Raises:
        ValueError: if the problem is not quadratic
        ImportError: without the ``dimod`` extra

    Example:
        >>> model = qc.to_dimod(qc.QuadraticProblem(np.eye(3), [1, 3, 2], k=2))
        >>> print(model.objective.energy({0: 0, 1: 1, 2: 1}), list(model.constraints))
        -4.0 ['k']
    """
    return constrained_model(problem, -1.0 if getattr(problem, "maximize", False) else 1.0)


def constrained_model(
    problem: QuadraticProblem, sign: float, names: Sequence[Hashable] | None = None
) -> "dimod.ConstrainedQuadraticModel":
    if not isinstance(problem, QuadraticProblem) or not problem.has_one_loss:
        raise ValueError(
            f"Only a QuadraticProblem, or equal weights at one k, is exported, not {problem!r}."
        )
    dimod = require("dimod", "dimod")
    names, own = names or problem.labels or range(problem.n), problem.formulation.constraints
    objective = dimod.BQM(sign * (problem.sigma / 2 - np.diag(problem.mu)), "BINARY")
    objective.offset = sign * problem.offset
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(objective.relabel_variables(dict(enumerate(names)), inplace=False))

    def add(
        label: str, weights: Iterable[tuple[int, float]], low: float | None, high: float | None
    ) -> None:
        terms = [(names[item], weight) for item, weight in weights if weight]
        ends = [("==", "", low)] if low == high else [(">=", "_least", low), ("<=", "_most", high)]
        for sense, suffix, value in ends:
            if value is not None and terms:
                while label + suffix in model.constraints:
                    label += "_"
                model.add_constraint_from_iterable(terms, sense, value, label + suffix)

    everything, held = Group("k", tuple(range(problem.n)), *own.k_range), len(own.include)
    forced = Group("include", own.include, held, held), Group("exclude", own.exclude, 0, 0)
    for name, items, low, high in (everything, *forced, *own.groups):
        is_exact = low == high
        least, most = (
            (low if low or is_exact else None),
            (high if high < len(items) or is_exact else None),
        )
        add(name, ((item, 1.0) for item in items), least, most)
    for name, weights, least_sum, most_sum in own.limits:
        add(name, enumerate(weights), least_sum, most_sum)
    return model


def from_qiskit(program: "QuadraticProgram") -> QuadraticProblem:
    """The problem of a Qiskit ``QuadraticProgram``, with its constraints kept hard.

    It takes binary and integer variables, continuous slacks as in :func:`read_lp`, and linear
    constraints. Those that count variables go into the state, and the others into the oracle.

    Returns:
        a :class:`QuadraticProblem`, with the variables' names as its labels

    Raises:
        ValueError: if the program has another kind of variable or constraint
        InfeasibleError: if the constraints plainly contradict each other

    Example:
        >>> from qiskit_optimization import QuadraticProgram  # doctest: +SKIP
        >>> program = QuadraticProgram()  # doctest: +SKIP
        >>> _ = program.binary_var_list(3)  # doctest: +SKIP
        >>> program.maximize(linear=[1, 3, 2])  # doctest: +SKIP
        >>> _ = program.linear_constraint([1, 1, 1], "==", 2)  # doctest: +SKIP
        >>> qc.solve(qc.from_qiskit(program)).selected  # doctest: +SKIP
        ('x1', 'x2')
    """
    if not hasattr(program, "linear_constraints"):
        raise ValueError(f"from_qiskit takes a QuadraticProgram, not a {type(program).__name__}.")
    own = Program()
    for variable in program.variables:
        kind = variable.vartype.name
        if kind == "SPIN":
            own.add_variable(variable.name, -1, 1, True, 2)
        else:
            ends = variable.lowerbound, variable.upperbound
            own.add_variable(variable.name, *ends, kind != "CONTINUOUS")
    for constraint in program.linear_constraints:
        row = own.add_row(
            Row(constraint.name, Expression(constraint.linear.to_dict(use_name=True)))
        )
        row.bound(_SENSES[constraint.sense.name], constraint.rhs)
    others = (*program.quadratic_constraints, *getattr(program, "higher_order_constraints", ()))
    own.unsupported += [f"the nonlinear constraint {constraint.name!r}" for constraint in others]
    objective = program.objective
    if getattr(objective, "higher_order", None):
        own.unsupported.append("an objective above degree 2, which PolynomialProblem takes")
    linear, products = (
        part.to_dict(use_name=True) for part in (objective.linear, objective.quadratic)
    )
    own.objective = Expression(linear, products.items(), objective.constant)
    own.maximize = objective.sense.name == "MAXIMIZE"
    return own.problem()
