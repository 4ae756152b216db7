"""Problems from Qiskit's models."""

from typing import TYPE_CHECKING

from qchoose.problems.models.algebraic import Expression, Row
from qchoose.problems.models.programs import Program
from qchoose.problems.quadratic import QuadraticProblem

if TYPE_CHECKING:
    from qiskit_optimization import QuadraticProgram

_SENSES = {"LE": "<=", "GE": ">=", "EQ": "=="}


def from_qiskit(program: "QuadraticProgram") -> QuadraticProblem:
    """The problem of a Qiskit ``QuadraticProgram``, with its constraints kept hard.

    It takes binary and integer variables, continuous slacks as in :func:`read_lp`, and linear
    constraints. Those that count variables go into the state, and the others into the oracle.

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
