"""A strict parser of CPLEX's LP format, with the dialects of other writers.

A word such as ``End`` or ``GEN`` opens a section only where it cannot be a variable.
"""

import math
from collections.abc import Callable, Hashable

from qchoose.io.models.tokens import END, MARK, NAME, NUMBER, SENSE, SIGN, LineError, Tokens
from qchoose.problems.models.algebraic import Expression, Row, Variable
from qchoose.problems.models.programs import Program

_GOALS = dict.fromkeys(("min", "minimize", "minimise", "minimum"), False)
_GOALS |= dict.fromkeys(("max", "maximize", "maximise", "maximum"), True)
_ROWS, _BOUNDS, _BINARY, _GENERAL, _REFUSED, _END = range(6)
_SECTIONS = {
    **dict.fromkeys(("subject to", "such that", "st", "s.t.", "s.t", "st."), _ROWS),
    "lazy constraints": _ROWS,
    **dict.fromkeys(("bounds", "bound"), _BOUNDS),
    **dict.fromkeys(("binary", "binaries", "bin"), _BINARY),
    **dict.fromkeys(("general", "generals", "gen", "integer", "integers"), _GENERAL),
    **dict.fromkeys(("semi - continuous", "semi", "semis", "sos", "pwl", "pwlobj"), _REFUSED),
    **dict.fromkeys(("user cuts", "general constraints", "gencons"), _REFUSED),
    "end": _END,
}
_OPENERS = {title.split()[0] for title in _SECTIONS}
_SENSES = {"<": "<=", "<=": "<=", "=<": "<=", ">": ">=", ">=": ">=", "=>": ">="}
_MIRRORED = {"<=": ">=", ">=": "<=", "==": "=="}
_INFINITE = ("inf", "infinity")


def parse_lp(text: str) -> Program:
    return _Parser(text).parse()


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens, self._program = Tokens(text), Program()
        self._binaries: list[Variable] = []
        self._unnamed_rows = self._title_line = 0

    def parse(self) -> Program:
        tokens, program = self._tokens, self._program
        if tokens.peek().text.lower() not in _GOALS:
            raise tokens.unexpected("Minimize or Maximize, as a whole LP file opens with")
        program.maximize = _GOALS[tokens.take().text.lower()]
        self._title_line = tokens.last.line
        self._label()
        program.objective = self._expression(is_objective=True)
        readers: dict[int, Callable[[], object]] = {
            _ROWS: self._row,
            _BOUNDS: self._bound,
            _BINARY: lambda: self._binaries.append(self._integer()),
            _GENERAL: self._integer,
        }
        while (title := self._title()) is None or _SECTIONS[title] != _END:
            if title is None:
                raise tokens.unexpected("+, - or a section such as Subject To")
            written = "".join(tokens.take().text for _ in title.split())
            self._title_line = tokens.last.line
            while self._title() is None:
                if _SECTIONS[title] == _REFUSED:
                    fault = f"the section {written!r} is not empty, and qchoose does not support it"
                    raise LineError(tokens.peek().line, fault)
                readers[_SECTIONS[title]]()
        tokens.take()
        tokens.expect(END, "nothing after End")
        for own in self._binaries:
            own.low, own.high = max(own.low, 0), min(own.high, 1)
        return program

    def _title(self) -> str | None:
        """That of the section which opens here, if one does."""
        first = self._tokens.peek()
        if first.text.lower() not in _OPENERS:
            return None
        same_line = [own for own in map(self._tokens.peek, range(3)) if own.line == first.line]
        words = [own.text.lower() for own in same_line if own.kind != END]
        for count in (3, 2):
            if len(words) >= count and (title := " ".join(words[:count])) in _SECTIONS:
                return title
        is_operand = len(words) > 1 and same_line[1].kind in (SIGN, SENSE, MARK)
        known = self._program.variables.get(first.text)
        # In a list of names, a variable has no operator to show it, but is still undeclared.
        is_listed = known is not None and (not known.is_integer or words[1:2] == ["free"])
        is_last = self._tokens.peek(1).kind == END
        # Only a model that is written on one line has titles in the middle of a line.
        is_listed |= self._title_line != first.line == self._tokens.last.line
        if is_operand or (is_listed and not is_last) or words[0] not in _SECTIONS:
            return None
        return words[0]

    def _label(self) -> str | None:
        """A row's name. Some writers number them."""
        tokens = self._tokens
        if tokens.peek().kind not in (NAME, NUMBER) or tokens.peek(1).text != ":":
            return None
        name = tokens.take().text
        tokens.take()
        return name

    def _row(self) -> None:
        tokens, name = self._tokens, self._label()
        self._unnamed_rows += name is None
        row = self._program.add_row(Row(name or f"row {self._unnamed_rows}"))
        opening = None
        if self._is_value_before_sense():
            value, opening = self._value(), self._sense()
            if self._is_last_value():  # a row without variables
                row.body.constant = value
                row.bound(opening, self._value())
                return
            row.bound(_MIRRORED[opening], value)
        row.body = self._expression(is_objective=False)
        sense = self._sense()
        if opening is not None and (sense != opening or sense == "=="):
            raise LineError(tokens.last.line, "a range is written as 1 <= a + b <= 2")
        row.bound(sense, self._value())
        after = tokens.peek()
        is_named_row = after.kind == NAME and tokens.peek(1).text == ":"
        if after.text == "->":
            raise LineError(after.line, "qchoose does not support an indicator constraint")
        if after.line == tokens.last.line and not (is_named_row or self._title()):
            raise tokens.unexpected("the end of the line, since a right side is one number")

    def _bound(self) -> None:
        tokens, ends = self._tokens, []
        if self._is_value_before_sense():
            value = self._value()
            ends.append((_MIRRORED[self._sense()], value))
        own = self._variable()
        if not ends and tokens.peek().text.lower() == "free":
            tokens.take()
            ends += [(">=", -math.inf), ("<=", math.inf)]
        elif not ends or tokens.peek().kind == SENSE:
            ends.append((self._sense(), self._value()))
        if len(ends) == 2 and {sense for sense, _ in ends} != {"<=", ">="}:
            raise LineError(tokens.last.line, "two bounds are written as 0 <= a <= 5")
        for sense, value in ends:
            own.bound(sense, value)

    def _integer(self) -> Variable:
        own = self._variable()
        own.is_integer = True
        return own

    def _variable(self) -> Variable:
        return self._program.variable(self._tokens.expect(NAME, "a variable").text)

    def _sense(self) -> str:
        return _SENSES.get(self._tokens.expect(SENSE, "+, -, <=, >= or =").text, "==")

    def _signs(self) -> float:
        sign = 1.0
        while self._tokens.peek().kind == SIGN:
            sign *= -1 if self._tokens.take().text == "-" else 1
        return sign

    def _value(self) -> float:
        sign, tokens = self._signs(), self._tokens
        if tokens.peek().text.lower() in _INFINITE:
            tokens.take()
            return sign * math.inf
        return sign * float(tokens.expect(NUMBER, "a number, with all variables on the left").text)

    def _value_length(self) -> int:
        """The tokens of a number that stands here, or 0. An infinite one needs its sign."""
        has_sign = self._tokens.peek().kind == SIGN
        token = self._tokens.peek(has_sign)
        is_value = token.kind == NUMBER or (has_sign and token.text.lower() in _INFINITE)
        return is_value * (1 + has_sign)

    def _is_value_before_sense(self) -> bool:
        length = self._value_length()
        return length > 0 and self._tokens.peek(length).kind == SENSE

    def _is_last_value(self) -> bool:
        length, peek = self._value_length(), self._tokens.peek
        return length > 0 and peek(length).line > peek(length - 1).line

    def _expression(self, is_objective: bool) -> Expression:
        """Terms, for as long as a sign joins them. There may be none."""
        tokens, total = self._tokens, Expression()
        is_there = tokens.peek().kind not in (SENSE, END) and self._title() is None
        while is_there:
            sign = self._signs()
            if tokens.take_if("["):
                self._add_products(total, sign, is_objective)
            elif tokens.peek().kind != NUMBER:
                total.add_term(self._variable().name, sign)
            else:
                value = sign * float(tokens.take().text)
                if tokens.peek().kind == NAME and not self._is_after_constant():
                    total.add_term(self._variable().name, value)
                else:
                    total.constant += value
            if tokens.peek().text in ("*", "^"):
                raise LineError(
                    tokens.peek().line,
                    "a product stands outside brackets. Write 3 x, and [ 2 x * y ] / 2 for x·y",
                )
            is_there = tokens.peek().kind == SIGN
        return total

    def _is_after_constant(self) -> bool:
        """Whether the name after a number opens a section, and is not its variable."""
        title, is_new_line = self._title(), self._tokens.peek().line > self._tokens.last.line
        return title is not None and (is_new_line or " " in title)

    def _add_products(self, total: Expression, sign: float, is_objective: bool) -> None:
        tokens, products, is_first = self._tokens, Expression(), True
        while not tokens.take_if("]"):
            if not is_first and tokens.peek().kind != SIGN:
                raise tokens.unexpected("+, - or ]")
            value, is_first = self._signs(), False
            value *= float(tokens.take().text) if tokens.peek().kind == NUMBER else 1
            first = self._variable().name
            products.add_product(first, self._other_factor(first), value)
        if is_objective or tokens.peek().text == "/":
            tokens.expect(MARK, "/ 2 after an objective's brackets", "/")
            self._two("/ 2")
            sign /= 2
        total.add(products, sign)

    def _other_factor(self, first: Hashable) -> Hashable:
        if self._tokens.take_if("^"):
            self._two("the power 2")
            return first
        self._tokens.expect(MARK, "* or ^ inside brackets", "*")
        return self._variable().name

    def _two(self, wanted: str) -> None:
        token = self._tokens.peek()
        if token.kind != NUMBER or float(token.text) != 2:
            raise self._tokens.unexpected(wanted)
        self._tokens.take()
