"""A CSV, TSV or xlsx file as numbered lines of cells, before any meaning is given to them."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from qchoose.common.checks import require
from qchoose.io.text.files import MAX_BYTES, PathLike, decode
from qchoose.io.text.formats import binary_format
from qchoose.io.text.numbers import is_number
from qchoose.io.text.unpacking import ZIP_MARK, File

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_BLANK = re.compile(r'[\s,;|"]*')
# A heading or a spreadsheet's error may start with # too.
_COMMENT = re.compile(r"\s*#(?!(N/A[\w /]*|[\w/¡]*[!?]?)[,;\t])")
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


@dataclass
class Grid:
    """The lines that have content and their numbers, without ``margin`` empty columns."""

    lines: list[str]
    numbers: list[int]
    margin: int
    delimiter: str
    notes: list[str] = field(default_factory=list)
    # The cells of a comment just above the first line, which may be its heading.
    comment: list[str] = field(default_factory=list)

    def cells(self, row: int) -> list[str]:
        return _split(self.lines[row], self.delimiter)

    def part(self, start: int, stop: int) -> "Grid":
        return replace(self, lines=self.lines[start:stop], numbers=self.numbers[start:stop])


def read_text(
    file: File, encoding: str | None = None, sheet: str | None = None
) -> tuple[str, str | None, list[str]]:
    """The text of a text file or a workbook, its delimiter if that is known, and any notes."""
    path, content = file
    notes: list[str] = []
    if content.startswith(_OLD_EXCEL_MARK):
        raise ValueError(f"{path} is an old or a protected Excel file. Save it as xlsx or CSV.")
    if name := binary_format(content):
        raise ValueError(f"{path} is in the {name} format, which is not read here. Save it as CSV.")
    if content.startswith(ZIP_MARK):
        return _workbook_text(content, path, sheet, notes), ",", notes
    text, used = decode(content, path, encoding)
    if used == "cp1252" and not encoding:
        notes.append("The file is not UTF-8, and was read as Windows-1252; encoding= sets another.")
    return text, None, notes


def as_grid(text: str, delimiter: str | None, notes: list[str], path: str) -> Grid:
    # An accent that is typed in two ways must not split one name into two.
    text = unicodedata.normalize("NFC", text)
    if '"' in text:
        # A spreadsheet quotes a heading that has a line break in it.
        text = (
            re.sub(r'(^|[,;\t])"([^"\n,;\t]*)\n([^"\n]*)"', r'\1"\2 \3"', text[: 2**20], flags=re.M)
            + text[2**20 :]
        )
    all_lines = text.split("\n")
    kept = [
        (number, line)
        for number, line in enumerate(all_lines, start=1)
        if not _BLANK.fullmatch(line) and not _COMMENT.match(line)
    ]
    if kept and (hint := re.fullmatch(r'"?sep=(.)"?[,;\s]*', kept[0][1])):
        delimiter, kept = hint[1], kept[1:]
    if not kept:
        raise ValueError(f"{path} is empty.")
    lines = [line for _, line in kept]
    delimiter = delimiter or _delimiter(lines[:200])
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    margin = min(len(line) - len(line.lstrip(delimiter)) for line in lines[:200])
    if margin and all(line.startswith(delimiter * margin) for line in lines):
        lines = [line[margin:] for line in lines]
    else:
        margin = 0
    above = ["", *all_lines][kept[0][0] - 1].lstrip("# \t")
    comment = above.split() if delimiter in " \t" else [x.strip() for x in above.split(delimiter)]
    return Grid(lines, [number for number, _ in kept], margin, delimiter, notes, comment)


def _split(line: str, delimiter: str) -> list[str]:
    cells = line.split(delimiter)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(f"The line {line[:40]!r} is not CSV: {error}") from None
    return [cell.strip().strip("\ufeff\u200b") for cell in cells]


def _delimiter(lines: list[str]) -> str:
    """The first that splits most lines. The comma comes late, since it may be a decimal mark."""
    for delimiter in "\t;|,":
        splits = Counter(len(_split(line[:4096], delimiter)) > 1 for line in lines)
        if splits[True] > splits[False]:
            return delimiter
    return " "


def _workbook_text(content: bytes, path: PathLike, sheet: str | None, notes: list[str]) -> str:
    openpyxl = require("openpyxl", "data")
    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > MAX_BYTES
        ):
            raise MemoryError
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        texts = (
            (page.title, _sheet_text(page))
            for page in book.worksheets
            if sheet in (None, page.title)
        )
        title, text = _first_table(texts)
    except MemoryError:
        raise ValueError(
            f"{path} unpacks to more than {MAX_BYTES >> 20:,} MiB. Save it as CSV."
        ) from None
    except Exception as error:
        raise ValueError(
            f"{path} is not a readable xlsx or zip file ({error}). Save it again."
        ) from error
    if title is None:
        raise ValueError(
            f"{path} has no table on {sheet or 'any sheet'!r}. Its sheets: {book.sheetnames}."
        )
    if sheet is None and len(book.sheetnames) > 1:
        notes.append(f"Read the sheet {title!r} of {book.sheetnames}; sheet= picks another.")
    return text


def _first_table(sheets: Iterable[tuple[str, str]]) -> tuple[str | None, str]:
    """The first sheet of numbers, or else the first of several rows, which may be named edges."""
    worded: tuple[str | None, str] = None, ""
    for title, text in sheets:
        if text.count("\n") <= 2:
            continue
        lines = [line for line in text.split("\n", 200)[:200] if not _BLANK.fullmatch(line)]
        numbered = sum(any(map(is_number, _split(line, ","))) for line in lines)
        if numbered > 1 and 2 * numbered >= len(lines):
            return title, text
        worded = worded if worded[0] else (title, text)
    return worded


def _sheet_text(page: "Worksheet") -> str:
    page.reset_dimensions()  # some writers state wrong ones
    text = io.StringIO()
    rows = page.iter_rows(values_only=True)
    csv.writer(text, lineterminator="\n").writerows(
        [" ".join(cell.split()) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()
