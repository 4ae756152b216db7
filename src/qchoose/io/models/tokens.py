"""An LP file as tokens that know their line, and the errors of either parser, which name theirs."""

import io
import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

NUMBER, NAME, SIGN, SENSE, MARK, END = "number", "name", "sign", "sense", "mark", "end"

_LETTER = r"[^\s+\-−–≤≥*^<>=:\[\]\\\x00-\x1f]"
_TOKEN = re.compile(
    rf"""(?P<{NUMBER}>(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)(?![.,]))
    |(?P<{MARK}>->|[\[\]*^:/])
    |(?P<{SIGN}>[+-])
    |(?P<{SENSE}><=|=<|>=|=>|==|[<>=])
    # Gurobi's names have an index in brackets.
    |(?P<{NAME}>(?![\d.,;]){_LETTER}(?:{_LETTER}|\[[^\s\[\]*^]*\])*+)
    |(?P<other>\S+)""",
    re.VERBOSE,
)


class LineError(ValueError):
    """A fault at a known line. The reader adds the file's name."""

    def __init__(self, line: int, fault: str) -> None:
        super().__init__(f"line {line}: {fault}.")
        self.line = line


class Token(NamedTuple):
    kind: str
    text: str
    line: int


class Tokens:
    """It reads a few tokens ahead, so that a large file takes no more memory than its text."""

    def __init__(self, text: str) -> None:
        self._stream = _scan(text)
        self._ahead: deque[Token] = deque()
        self.last = Token(END, "", 0)

    def peek(self, skip: int = 0) -> Token:
        while len(self._ahead) <= skip:
            self._ahead.append(next(self._stream))
        return self._ahead[skip]

    def take(self) -> Token:
        self.last = self._ahead.popleft() if self._ahead else next(self._stream)
        return self.last

    def take_if(self, text: str) -> bool:
        is_next = self.peek().text == text
        if is_next:
            self.take()
        return is_next

    def expect(self, kind: str, wanted: str, text: str | None = None) -> Token:
        if self.peek().kind != kind or text not in (None, self.peek().text):
            raise self.unexpected(wanted)
        return self.take()

    def unexpected(self, wanted: str) -> LineError:
        found = self.peek()
        if found.kind == END:
            return LineError(found.line, "this is not a whole LP file, since End is missing")
        return LineError(found.line, f"expected {wanted}, but found {found.text[:40]!r}")


def _scan(text: str) -> Iterator[Token]:
    number = 0
    for number, line in enumerate(io.StringIO(text), start=1):
        for match in _TOKEN.finditer(line.partition("\\")[0]):
            if match.lastgroup == "other":
                raise LineError(number, f"{match[0][:40]!r} is no number, name or operator")
            yield Token(str(match.lastgroup), match[0], number)
    while True:
        yield Token(END, "", number)
