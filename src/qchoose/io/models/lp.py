"""LP files, through dimod's parser and writer."""

import re

from qchoose.common.extras import require
from qchoose.common.text import printable
from qchoose.io.text.decoding import PathLike, decode
from qchoose.io.text.unpacking import only_file
from qchoose.io.writing import write_atomically
from qchoose.problems.models.dimod_models import constrained_model, from_constrained_model
from qchoose.problems.quadratic import QuadraticProblem

MAX_BYTES = 2**28

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_.]{0,200}")
_KEYWORD = re.compile(
    r"(min|max)(imi[sz]e|imum)?|st|s\.t\.?|st\.|subject|such|bounds?|bin(ary|aries)?|gen(erals?)?"
    r"|integers?|semis?|sos|end|free|(inf|nan).*",
    re.I,
)
_SECTION = re.compile(
    r"^\s*(semi-continuous|semis?|sos|lazy constraints|user cuts)\s*$\s*(\S+)", re.I | re.M
)


def read_lp(path: PathLike, *, encoding: str | None = None) -> QuadraticProblem:
    """Read a model in CPLEX's LP format, with its constraints kept hard.

    It takes a quadratic objective, binary and bounded integer variables, and linear constraints,
    and names anything else. It needs the ``dimod`` extra.

    Example:
        >>> from pathlib import Path
        >>> text = "Maximize\\n a + 3 b + 2 c\\nSubject To\\n a + b + c = 2\\nBinary\\n a b c\\nEnd"
        >>> _ = Path("model.lp").write_text(text)
        >>> result = qc.solve(qc.read_lp("model.lp"), seed=0)
        >>> result.selected, result.objective
        (('b', 'c'), 5.0)
    """
    dimod = require("dimod", "dimod")
    text = re.sub(r"\\.*", "", decode(only_file(path, MAX_BYTES).content, path, encoding)[0])
    sense = re.match(r"\s*(min|max)(imi[sz]e|imum)?\b", text, re.I)
    if sense is None or not re.search(r"(?:^|\s)end\s*\Z", text[-4096:], re.I):
        raise ValueError(
            f"{path} is not a whole LP file: it must run from Minimize or Maximize to End."
        )
    for section in _SECTION.finditer(text):
        if not _KEYWORD.fullmatch(section[2]):
            raise ValueError(
                f"{path} has a section {section[1]!r}, which qchoose does not support."
            )
    if re.search(r"[*^]|->", re.sub(r"\[[^\[\]]*\]", "", text)):
        raise ValueError(
            f"{path} has an indicator constraint, or a product outside brackets. The LP format "
            "writes products in an objective as [ 2 x * y ] / 2."
        )
    try:
        # dimod would negate a maximisation.
        model = dimod.lp.loads("Minimize" + text[sense.end() :].rstrip() + "\n")
    except (ValueError, RuntimeError, IndexError) as error:
        raise ValueError(f"{path} is not a readable LP file ({error}). Check its syntax.") from None
    # dimod makes up a random name for a constraint that has none.
    unnamed = [name for name in model.constraints if f"{name}" not in text]
    model.relabel_constraints({name: f"row {number}" for number, name in enumerate(unnamed, 1)})
    try:
        return from_constrained_model(model, sense[1].lower() == "max")
    except ValueError as error:
        error.args = (f"{path}: {error}",)
        raise


def write_lp(problem: QuadraticProblem, path: PathLike) -> None:
    """Write a quadratic problem as an LP file, so that another solver can check an answer.

    If any label is no name in that format, the variables are x0, x1, …, and comments give their
    labels. It needs the ``dimod`` extra.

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
