"""A problem as an LP file, through dimod's writer."""

import re

from qchoose.common.checks import require
from qchoose.common.text import printable
from qchoose.io.text.files import PathLike, write_atomically
from qchoose.problems.models.libraries import constrained_model
from qchoose.problems.quadratic import QuadraticProblem

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_.]{0,200}")
_KEYWORD = re.compile(
    r"(min|max)(imi[sz]e|imum)?|st|s\.t\.?|st\.|subject|such|bounds?|bin(ary|aries)?|gen(erals?)?"
    r"|integers?|semis?|sos|end|free|(inf|nan).*",
    re.I,
)


def write_lp(problem: QuadraticProblem, path: PathLike) -> None:
    """Write a quadratic problem as an LP file, so that another solver can check an answer.

    If any label is no name in that format, the variables are x0, x1, …, and comments give their
    labels. It needs the ``dimod`` extra.

    Returns:
        nothing; :func:`read_lp` reads the file

    Raises:
        ValueError: if the problem is not quadratic
        OSError: if the file cannot be written
        ImportError: without the ``dimod`` extra

    Example:
        >>> qc.write_lp(qc.QuadraticProblem(np.eye(3), [1, 3, 2], k=2), "model.lp")
        >>> qc.solve(qc.read_lp("model.lp"), seed=0).selected
        ('x1', 'x2')
    """
    labels, comments = getattr(problem, "labels", None) or (), ""
    names = [str(label) for label in labels]
    if not labels or not all(isinstance(label, str) and _is_name(label) for label in labels):
        names = [f"x{item}" for item in range(getattr(problem, "n", 0))]
        comments = "".join(
            f"\\ x{item}: {printable(label)[:200]}\n" for item, label in enumerate(labels)
        )
    model = constrained_model(problem, 1.0, names)
    odd = [name for name in model.constraints if not _is_name(name)]
    model.relabel_constraints({name: f"_row{number}" for number, name in enumerate(odd)})
    text = require("dimod", "dimod").lp.dumps(model)
    text = text.replace("Minimize", "Maximize", 1) if problem.maximize else text
    write_atomically(path, lambda draft: draft.write_text(comments + text, encoding="utf-8"))


def _is_name(text: str) -> bool:
    return (
        _NAME.fullmatch(text) is not None and text[0] not in "eE" and not _KEYWORD.fullmatch(text)
    )
