"""Dates in their many spellings."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np
import pandas as pd
from dateutil.parser import parse
from numpy.typing import NDArray

from qchoose.io.text.numbers import UNIX_TIME
from qchoose.problems.returns.calendar import Dates

_DAY_AND_MONTH = re.compile(r"(\d{1,2})([/.-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?![\d.,])(.*)")
_YEAR_FIRST = re.compile(r"(?:1[89]|2[01])\d\d(?:([/.-])\d{1,2}\1\d{1,2}(?:[ T].*)?|[/-]\d{1,2})")
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_COMPACT = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])?")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_WORDED = re.compile(
    rf"(?:[a-z]+\.?,? )?(?:\d{{1,2}}(?:st|nd|rd|th|\.)?[ /-]?)?(?:{_MONTHS})[a-z]*[ ,./-]*\d.*"
)
_MONTH_AND_YEAR = re.compile(rf"((?:{_MONTHS})[a-z]*)[ -](\d\d)")
_ISO_T = re.compile(r"(?<=\d)t(?=\d)")
# The clock time is kept as written, whatever its zone.
_ZONE = re.compile(
    r"(?<=:\d\d) ?(z|(utc|gmt|[a-z]{1,3}t)?([+-]\d\d:?(\d\d)?)?)$|(?<=\d) (utc|gmt)$"
)
_EPOCH = datetime(2000, 1, 1)


def is_date(cell: str) -> bool:
    """Whether the cell is plainly a date. Bare digits need a heading that says so."""
    text = _tidy(cell)
    return any(form.fullmatch(text) for form in (_DAY_AND_MONTH, _YEAR_FIRST, _WORDED))


def is_compact_date(cell: str) -> bool:
    return _COMPACT.fullmatch(cell.strip()) is not None


def parse_dates(cells: Sequence[str], dayfirst: bool | None, place: Callable[[int], str]) -> Dates:
    """Parse distinct cells. Day and month are told apart by which reading is valid and sorted."""
    if all(_ISO_DAY.fullmatch(cell) for cell in cells):
        parsed = pd.to_datetime(list(cells), format="%Y-%m-%d", errors="coerce")
        if not parsed.hasnans:
            return parsed.to_numpy().astype("datetime64[s]")
    texts = [_tidy(cell) for cell in cells]
    open_ones = [match for text in texts if (match := _DAY_AND_MONTH.fullmatch(text))]
    if dayfirst is None and all(match[2] == "." for match in open_ones):
        dayfirst = True
    readings = [
        [_parse(text, order) for text in texts]
        for order in (True, False)
        if dayfirst in (None, order)
    ]
    readings.sort(key=lambda reading: reading.count(None))
    if None in readings[0]:
        row = readings[0].index(None)
        raise ValueError(
            f"{place(row)}: {cells[row]!r} is not a date like the others. Mend or remove that row."
        )
    possible = [
        np.array(reading, dtype="datetime64[s]") for reading in readings if None not in reading
    ]
    if len(possible) == 2 and (possible[0] != possible[1]).any():
        row = int(np.argmax(possible[0] != possible[1]))
        possible = [
            dates for dates in possible if len(set(np.diff(dates) > np.timedelta64(0, "s"))) == 1
        ]
        if len(possible) != 1:
            raise ValueError(
                f"{place(row)}: {cells[row]!r} may have the day or the month first. Say which with "
                "dayfirst=True or dayfirst=False (--dayfirst or --no-dayfirst)."
            )
    return possible[0]


def weekdays(dates: Dates) -> NDArray[np.int64]:
    return dates.astype("datetime64[D]").astype(np.int64) % 7


def _tidy(cell: str) -> str:
    text = " ".join(cell.replace("年", "-").replace("月", "-").replace("日", "").split())
    return _ISO_T.sub("T", _ZONE.sub("", text.lstrip("'").lower()))


# Files of one ticker each repeat the same dates.
@lru_cache(maxsize=2**16)
def _parse(text: str, dayfirst: bool) -> datetime | None:
    try:
        if match := _DAY_AND_MONTH.fullmatch(text):
            day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
            date = datetime(_full_year(match[4]), int(month), int(day))
            return parse(match[5], default=date, ignoretz=True) if match[5].strip() else date
        if match := _MONTH_AND_YEAR.fullmatch(text):
            return parse(match[1], default=_EPOCH).replace(year=_full_year(match[2]))
        if _COMPACT.fullmatch(text):
            return datetime(int(text[:4]), int(text[4:6]), int(text[6:] or 1))
        if re.fullmatch(r"(1[89]|20)\d\d", text):
            return datetime(int(text), 1, 1)
        if re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's day number
            return datetime(1899, 12, 30) + timedelta(float(text.replace(",", ".")))
        if match := UNIX_TIME.fullmatch(text):
            return datetime(1970, 1, 1) + timedelta(seconds=int(match[1]))
        return parse(text, default=_EPOCH, ignoretz=True) if is_date(text) else None
    except (ValueError, OverflowError):
        return None


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 60 else 1900)
