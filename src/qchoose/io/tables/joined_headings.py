"""Headings that join a ticker and a field, such as AAA.Close, Close_AAA or AAA Dividend Yield."""

import re
from collections import Counter
from collections.abc import Sequence

from qchoose.io.text.vocabulary import FIELDS, SIDE_FIELDS, UNIT, is_value_field, key

_MARKS = " ._:/|,'()[]-"
_BREAK = re.compile(f"[{re.escape(_MARKS)}]+")


def split_headings(names: Sequence[str], wanted: str | None) -> list[tuple[str, str]]:
    """Return each heading's ticker and field. A heading without a known field gets ``""``."""
    known = {*FIELDS, *SIDE_FIELDS, key(wanted or "")} - {""}

    def split(name: str, is_field_last: bool) -> tuple[str, str]:
        cuts = [(name[: cut.start()], name[cut.end() :]) for cut in _BREAK.finditer(name[:200])]
        # The longest field comes first, so that "Adj Close" wins over "Close".
        for ticker, field in cuts if is_field_last else [cut[::-1] for cut in reversed(cuts)]:
            is_known = key(field) in known or is_value_field(field)
            if is_known and key(ticker) and not UNIT.fullmatch(ticker.strip(_MARKS)):
                return ticker.strip(_MARKS), field.strip(_MARKS)
        return name, ""

    # One order holds for the whole table, since a ticker such as LOW is also a field.
    orders = ([split(name, is_last) for name in names] for is_last in (True, False))
    return max(orders, key=lambda pairs: sum(bool(own) + is_value_field(own) for _, own in pairs))


def has_several_fields(pairs: Sequence[tuple[str, str]], wanted: str | None) -> bool:
    """Say whether some ticker has both a field that can be read, and another one."""
    counts = Counter(ticker for ticker, field in pairs if field)
    return any(
        counts[ticker] > 1 and (is_value_field(field) or key(field) == key(wanted or "") != "")
        for ticker, field in pairs
    )


def side_columns(pairs: Sequence[tuple[str, str]]) -> list[int]:
    """Return the columns, such as a volume, that describe an asset which has its own column."""
    words = (_BREAK.split(ticker) for ticker, field in pairs if not field or is_value_field(field))
    assets = {tuple(own[:count]) for own in words for count in range(1, len(own) + 1)}
    return [
        place
        for place, (ticker, field) in enumerate(pairs)
        if key(field) in SIDE_FIELDS and tuple(_BREAK.split(ticker)) in assets
    ]
