"""Models in the LP and the MPS format."""

import re
from collections.abc import Callable

from qchoose.io.models.lp_parser import parse_lp
from qchoose.io.models.mps_parser import parse_mps
from qchoose.io.models.tokens import LineError
from qchoose.io.text.files import PathLike, decode
from qchoose.io.text.formats import text_format
from qchoose.io.text.unpacking import only_file
from qchoose.problems.models.programs import Program
from qchoose.problems.quadratic import QuadraticProblem

MAX_BYTES = 2**28


def read_lp(path: PathLike, *, encoding: str | None = None) -> QuadraticProblem:
    """Read a model in CPLEX's LP format, also compressed, with its constraints kept hard.

    It takes a quadratic objective, linear constraints, and binary and integer variables, whose
    bounds may follow from the constraints. A continuous variable may be a constant, or a slack in
    one constraint; results leave it out. Anything else is named, with its line if it is a fault.

    Returns:
        a :class:`QuadraticProblem`, with the variables' names as its labels

    Raises:
        ValueError: if the file is malformed, holds a model of another kind, or is past the size
            limit
        OSError: if the file cannot be opened
        InfeasibleError: if the constraints plainly contradict each other

    Example:
        >>> from pathlib import Path
        >>> text = "Maximize\\n a + 3 b + 2 c\\nSubject To\\n a + b + c = 2\\nBinary\\n a b c\\nEnd"
        >>> _ = Path("model.lp").write_text(text)
        >>> result = qc.solve(qc.read_lp("model.lp"), seed=0)
        >>> result.selected, result.objective
        (('b', 'c'), 5.0)
    """
    return _read(path, encoding, parse_lp, "LP")


def read_mps(path: PathLike, *, encoding: str | None = None) -> QuadraticProblem:
    """Read a model in the MPS format, free or fixed, with any quadratic objective.

    It takes what :func:`read_lp` takes. Without ``OBJSENSE`` the model minimises, and an integer
    that has no bound at all is binary.

    Returns:
        a :class:`QuadraticProblem`, with the variables' names as its labels

    Raises:
        ValueError: if the file is malformed, holds a model of another kind, or is past the size
            limit
        OSError: if the file cannot be opened
        InfeasibleError: if the constraints plainly contradict each other

    Example:
        >>> from pathlib import Path
        >>> rows = ["ROWS", " N cost", " E k", "COLUMNS", " a cost 5 k 1", " b cost 4 k 1"]
        >>> rest = ["RHS", " RHS k 1", "BOUNDS", " BV BND a", " BV BND b", "ENDATA"]
        >>> _ = Path("model.mps").write_text("\\n".join(["NAME example", *rows, *rest]))
        >>> qc.solve(qc.read_mps("model.mps"), seed=0).selected
        ('b',)
    """
    return _read(path, encoding, parse_mps, "MPS")


def _read(
    path: PathLike, encoding: str | None, parse: Callable[[str], Program], own: str
) -> QuadraticProblem:
    text = decode(only_file(path, MAX_BYTES).content, path, encoding)[0]
    try:
        return parse(text).problem()
    except LineError as error:
        name = text_format(re.sub(r"(?m)^[\\*].*", "", text[: 2**16]))
        if name in (None, own):
            raise ValueError(f"{path} is not a readable {own} file: {error}") from None
        cure = f"Use read_{name.lower()}" if name in ("LP", "MPS") else f"Save it as {own}"
        raise ValueError(f"{path} is in the {name} format. {cure}.") from None
    except ValueError as error:
        error.args = (f"{path}: {error}",)
        raise
