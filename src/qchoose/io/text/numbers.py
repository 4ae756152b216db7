"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable

MISSING = frozenset(
    (
        "",
        "na",
        "n/a",
        "#n/a",
        "#n/a n/a",
        "#na",
        "<na>",
        "nan",
        "null",
        "none",
        "nat",
        "-",
        "--",
        "–",
        "—",
        ".",
        "?",
    )
)

# #DIV/0!, #VALUE!, #WERT!, #NV, #N/A Invalid Security and Err:502, in any language.
_SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/]*[!?]|#N[/.]?[A-Z]\b.*|#{3,}|Err:\d+")
CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪]|USD|EUR|GBP|GBp|CHF|JPY|CAD|AUD|CNY|HKD|SEK|NOK|DKK|INR|kr\.?|zł)"
)
_DECORATION = re.compile(rf"{CURRENCY}|[\s'’%]")
_DIGITS = re.compile(r"[+-]?(?=.*\d)[\d.,]+(?:[eE][+-]?\d+)?")
_WRITTEN = {
    point: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:\{group}\d{{2,3}})*\{group}\d{{3}})(?:\{point}\d*)?(?:[eE][+-]?\d+)?"
    )
    for point, group in (".,", ",.")
}
# In seconds, or in their thousandths down to nanoseconds. The group has the seconds.
UNIX_TIME = re.compile(r"(\d{9,10})(?:\d{3}){0,3}(?:\.0*)?")


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING or _SPREADSHEET_ERROR.fullmatch(cell.strip()) is not None


def is_number(cell: str) -> bool:
    bare = _bare(cell)
    return bool(_DIGITS.fullmatch(bare)) and any(form.fullmatch(bare) for form in _WRITTEN.values())


def parse_number(cell: str, decimal: str) -> float | None:
    """The value, with any percent sign applied; NaN for a gap; ``None`` if it is no number."""
    if is_missing(cell):
        return float("nan")
    bare = _bare(cell)
    if not _DIGITS.fullmatch(bare) or not _WRITTEN[decimal].fullmatch(bare):
        return None
    value = float(bare.replace("," if decimal == "." else ".", "").replace(",", "."))
    return value / 100 if "%" in cell else value


def decimal_mark(cells: Iterable[str], delimiter: str, source: str) -> str:
    """Decide between point and comma by the cells that can be read one way only."""
    votes = {".": 0, ",": 0}
    doubtful = {}
    for cell in cells:
        bare = _bare(cell)
        if ("." in bare or "," in bare) and _DIGITS.fullmatch(bare):
            fitting = [mark for mark, form in _WRITTEN.items() if form.fullmatch(bare)]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
            elif fitting:
                doubtful["," if "," in bare else "."] = cell
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    example = doubtful.get(",") or (doubtful.get(".") if delimiter == ";" else None)
    if example:
        raise ValueError(
            f"{source}: {example.strip()!r} may have a decimal mark or a thousands separator. Say "
            "which mark is the decimal one with decimal='.' or decimal=',' (--decimal)."
        )
    return "."


def _bare(cell: str) -> str:
    bare = _DECORATION.sub("", cell).replace("−", "-").replace("–", "-")
    if bare.startswith("(") and bare.endswith(")"):
        return "-" + bare[1:-1]
    return "-" + bare[:-1] if bare.endswith("-") else bare
