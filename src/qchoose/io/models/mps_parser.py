"""A strict parser of the MPS format, free or in fixed columns, with its quadratic sections."""

import io
import math
import re
from array import array
from collections.abc import Callable, Hashable, Iterator

import numpy as np

from qchoose.io.models.tokens import LineError
from qchoose.problems.models.algebraic import Expression, Row, Variable, as_end
from qchoose.problems.models.programs import Program

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|inf|infinity)", re.I | re.A)
_FIXED_FIELDS = (
    slice(1, 3),
    slice(4, 12),
    slice(14, 22),
    slice(24, 36),
    slice(39, 47),
    slice(49, 61),
)
_GOALS = {"MIN": False, "MINIMIZE": False, "MAX": True, "MAXIMIZE": True}
_SENSES = {"L": "<=", "G": ">=", "E": "==", "N": None}
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
_REFUSED = ("SOS", "SETS", "INDICATORS", "CSECTION", "GENCONS", "PWLOBJ", "USERCUTS", "SCENARIOS")
_PLAIN = ("ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_TITLES = {*_PLAIN, *_QUADRATIC, *_REFUSED, "NAME", "OBJSENSE", "OBJSENCE", "OBJNAME"}


def parse_mps(text: str) -> Program:
    """Fixed columns are tried second, since only names with spaces need them."""
    try:
        return _Parser(str.split).parse(text)
    except LineError as free:
        try:
            return _Parser(_fixed_fields).parse(text)
        except LineError as fixed:
            raise max(free, fixed, key=lambda error: error.line) from None


class _Fault(ValueError):
    """What is wrong with the line in hand."""


def _fixed_fields(line: str) -> list[str]:
    fields = [line[place].strip() for place in _FIXED_FIELDS]
    if "".join(line.split()) != "".join("".join(fields).split()):
        raise _Fault("it has the wrong number of fields")
    return [field for field in fields if field]


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise _Fault(f"expected a number, but found {text[:40]!r}")
    return float(text.lower().replace("d", "e"))


class _Parser:
    def __init__(self, split: Callable[[str], list[str]]) -> None:
        self._split, self._program = split, Program()
        self._rows: dict[str, Row] = {}
        self._senses: dict[str, str | None] = {}
        self._objective: str | None = None
        self._values: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self._vector_names: dict[str, str] = {}
        self._section, self._is_integer = "", False
        # The integers that no bound has named yet, which are binary.
        self._unbounded: set[Hashable] = set()
        self._has_lower: set[Hashable] = set()
        self._negative_uppers: dict[Hashable, int] = {}
        self._matrix: _Matrix | None = None
        self._line = 0
        self._readers: dict[str, Callable[[list[str]], None]] = {
            "OBJSENSE": self._goal,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "LAZYCONS": self._row,
            "COLUMNS": self._column,
            "RHS": self._vector,
            "RANGES": self._vector,
            "BOUNDS": self._bound,
            **dict.fromkeys(_QUADRATIC, self._product),
        }

    def parse(self, text: str) -> Program:
        # PuLP says in a comment alone that it maximises.
        self._program.maximize = text.startswith("*SENSE:Maximize")
        for self._line, line in enumerate(io.StringIO(text), start=1):
            try:
                if line.strip() and not line.startswith("*"):
                    self._read(line)
            except _Fault as fault:
                raise LineError(self._line, str(fault)) from None
        if self._section != "ENDATA":
            raise LineError(self._line, "this is not a whole MPS file, since ENDATA is missing")
        return self._finished()

    def _read(self, line: str) -> None:
        title, *rest = line.split()
        is_title = title.upper() in _TITLES and not line[0].isspace()
        if self._section == "ENDATA":
            if is_title and title.upper() != "ENDATA":
                raise _Fault(f"the section {title} comes after ENDATA. Move it before that")
            return
        # Free files need not indent, and the vector of right sides is often called RHS.
        if is_title and not (rest and title.upper() in _PLAIN):
            self._open(title.upper(), rest)
            return
        if self._section in _REFUSED:
            raise _Fault(
                f"the section {self._section} is not empty, and qchoose does not support it"
            )
        if self._section not in self._readers:
            raise _Fault(f"expected a section such as ROWS, but found {title[:40]!r}")
        self._readers[self._section](self._split(self._without_remark(line)))

    def _without_remark(self, line: str) -> str:
        """From the third field on, a $ opens one, unless a row or a variable has that name."""
        for word in list(re.finditer(r"\S+", line))[2:] if "$" in line else ():
            is_name = word[0] in self._senses or word[0] in self._program.variables
            if word[0].startswith("$") and not is_name:
                return line[: word.start()]
        return line

    def _open(self, title: str, rest: list[str]) -> None:
        if self._matrix is not None:
            self._matrix.add_to_its_row()
        self._section, self._matrix = title.replace("OBJSENCE", "OBJSENSE"), None
        if rest and self._section in ("OBJSENSE", "OBJNAME"):
            (self._goal if self._section == "OBJSENSE" else self._objective_name)(rest)
        elif title in _QUADRATIC:
            row = self._named_row(" ".join(rest) or self._objective or "")
            self._matrix = _Matrix(title, row.body, list(self._program.variables))
        elif rest and title in _REFUSED:
            raise _Fault(f"qchoose does not support the section {title}")

    def _goal(self, fields: list[str]) -> None:
        if len(fields) != 1 or fields[0].upper() not in _GOALS:
            raise _Fault("expected MIN or MAX")
        self._program.maximize = _GOALS[fields[0].upper()]

    def _objective_name(self, fields: list[str]) -> None:
        if self._rows:
            raise _Fault("OBJNAME must come before ROWS")
        self._objective = " ".join(fields)

    def _row(self, fields: list[str]) -> None:
        if len(fields) != 2 or fields[0].upper() not in _SENSES:
            raise _Fault("expected N, L, G or E, and a row's name")
        if (name := fields[1]) in self._rows:
            raise _Fault(f"the row {name!r} is declared twice")
        self._rows[name] = self._program.add_row(Row(name))
        self._senses[name] = _SENSES[fields[0].upper()]
        if self._senses[name] is None and self._objective is None:
            self._objective = name

    def _column(self, fields: list[str]) -> None:
        if len(fields) == 3 and fields[1].upper() == "'MARKER'":
            if fields[2].upper() not in ("'INTORG'", "'INTEND'"):
                raise _Fault(f"qchoose does not support the marker {fields[2][:40]}")
            self._is_integer = fields[2].upper() == "'INTORG'"
            return
        own = self._program.variable(fields[0])
        if self._is_integer:
            own.is_integer = True
            self._unbounded.add(own.name)
        for name, value in self._pairs(fields[1:]):
            if own.name in (linear := self._rows[name].body.linear):
                raise _Fault(f"{own.name!r} has a second coefficient in the row {name!r}")
            linear[own.name] = value

    def _vector(self, fields: list[str]) -> None:
        if len(fields) % 2:
            self._check_one_vector(fields.pop(0))
        for name, value in self._pairs(fields):
            if name in self._values[self._section]:
                raise _Fault(f"the row {name!r} has a second value in {self._section}")
            self._values[self._section][name] = value

    def _bound(self, fields: list[str]) -> None:
        kind, fields = fields[0].upper(), fields[1:]
        if kind not in ("UP", "LO", "FX", "LI", "UI", "FR", "MI", "PL", "BV"):
            raise _Fault(f"qchoose does not support the bound {kind[:40]!r}")
        has_value = kind not in ("FR", "MI", "PL", "BV") or len(fields) == 3
        has_value |= len(fields) == 2 and fields[1] not in self._program.variables
        if len(fields) - has_value not in (1, 2):
            raise _Fault("expected a bound's kind, its vector, a column and any value")
        value = as_end(_number(fields.pop())) if has_value else math.nan
        if len(fields) == 2:
            self._check_one_vector(fields[0])
        self._set_bound(self._named_column(fields[-1]), kind, value)

    def _set_bound(self, own: Variable, kind: str, value: float) -> None:
        self._unbounded.discard(own.name)
        own.is_integer |= kind in ("LI", "UI", "BV")
        lows = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf, "BV": 0}
        highs = {"UP": value, "UI": value, "FX": value, "FR": math.inf, "PL": math.inf, "BV": 1}
        own.low, own.high = lows.get(kind, own.low), highs.get(kind, own.high)
        if kind in lows:
            self._has_lower.add(own.name)
        elif own.high < 0:
            self._negative_uppers[own.name] = self._line

    def _product(self, fields: list[str]) -> None:
        assert self._matrix is not None
        if len(fields) != 3:
            raise _Fault("expected two columns and a number")
        first, second = (self._named_column(name).name for name in fields[:2])
        self._matrix.add(first, second, _number(fields[2]))

    def _pairs(self, fields: list[str]) -> Iterator[tuple[str, float]]:
        if len(fields) not in (2, 4):
            raise _Fault("expected one or two pairs of a row and a number")
        for name, value in zip(fields[::2], fields[1::2], strict=True):
            yield self._named_row(name).name, _number(value)

    def _check_one_vector(self, name: str) -> None:
        if self._vector_names.setdefault(self._section, name) != name:
            raise _Fault(f"{self._section} has a second vector, {name[:40]!r}. Keep one")

    def _named_row(self, name: str) -> Row:
        if name not in self._rows:
            raise _Fault(f"{name[:40]!r} is no row")
        return self._rows[name]

    def _named_column(self, name: str) -> Variable:
        if name not in self._program.variables:
            raise _Fault(f"{name[:40]!r} is no column")
        return self._program.variables[name]

    def _finished(self) -> Program:
        for name, line in self._negative_uppers.items():
            if name not in self._has_lower:
                fault = f"solvers differ on the lower bound of {name!r} here, so state it"
                raise LineError(line, fault)
        for name in self._unbounded:
            self._program.variables[name].high = 1
        for name, row in self._rows.items():
            value, sense = self._values["RHS"].get(name, 0.0), self._senses[name]
            if sense is not None:
                _set_ends(row, sense, value, self._values["RANGES"].get(name))
        if self._objective is not None:
            if self._senses.get(self._objective, "none") is not None:
                raise LineError(
                    self._line, f"the objective {self._objective!r} is no row of kind N"
                )
            self._program.objective = self._rows[self._objective].body
            self._program.objective.constant = -self._values["RHS"].get(self._objective, 0.0)
        # Rows of kind N bind nothing.
        self._program.rows = [row for row in self._program.rows if self._senses[row.name]]
        return self._program


def _set_ends(row: Row, sense: str, value: float, width: float | None) -> None:
    row.bound(sense, value)
    if width is None:
        return
    if sense == "<=" or (sense == "==" and width < 0):
        row.low = row.high - as_end(abs(width))
    else:
        row.high = row.low + as_end(abs(width))


class _Matrix:
    """A symmetric matrix Q that adds ½ xᵀQx to a row, or xᵀQx in QCMATRIX.

    Writers give one triangle or both, whatever the title says, and SCIP repeats entries to add up.
    """

    def __init__(self, title: str, body: Expression, names: list[Hashable]) -> None:
        self._title, self._body, self._names = title, body, names
        self._numbers = {name: number for number, name in enumerate(names)}
        self._cells, self._values = array("q"), array("d")

    def add(self, first: Hashable, second: Hashable, value: float) -> None:
        self._cells.append(self._numbers[first] * len(self._names) + self._numbers[second])
        self._values.append(value)

    def add_to_its_row(self) -> None:
        cells, places = np.unique(np.array(self._cells, int), return_inverse=True)
        values, n = np.bincount(places, self._values).astype(np.float64), len(self._names)
        rows, columns = np.divmod(cells, max(n, 1))
        _, own, mirrored = np.intersect1d(cells, columns * n + rows, return_indices=True)
        is_whole = self._title in ("QMATRIX", "QCMATRIX") or (rows[own] != columns[own]).any()
        if is_whole and (
            len(own) < len(cells) or not np.allclose(values[own], values[mirrored], atol=0)
        ):
            raise _Fault(f"the matrix of the section {self._title} above is not symmetric")
        values = values * (1 if self._title == "QCMATRIX" else 0.5)
        values[rows != columns] *= 1 if is_whole else 2
        for row, column, value in zip(rows, columns, values, strict=True):
            self._body.add_product(self._names[row], self._names[column], value)
