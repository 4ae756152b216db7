"""OR-Library's index tracking files."""

import re

import numpy as np

from qchoose.algebra.spaces.space import Floats
from qchoose.io.tables.orlib import MAX_BYTES
from qchoose.io.text.decoding import PathLike, decode
from qchoose.io.text.unpacking import only_file
from qchoose.problems.labels import check_item_count

MAX_PRICES = 10_000_000

_COUNTS = re.compile(r"\s*([1-9]\d{0,8})\s+([1-9]\d{0,8})(?!\S)")
_PRICE = re.compile(r"\+?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def read_index_tracking(path: PathLike) -> tuple[Floats, Floats]:
    """Read an index tracking file of OR-Library, as the arguments of :func:`index_tracking`.

    The file holds N and T, and then T + 1 prices of the index and of each of the N stocks in turn.

    Returns:
        the stocks' simple returns, one row a period, and those of the index

    Example:
        >>> from pathlib import Path
        >>> _ = Path("index.txt").write_text("2\\n2\\n100 110 99\\n10 12 9\\n50 50 55\\n")
        >>> returns, index = qc.read_index_tracking("index.txt")
        >>> returns.shape, index.round(2)
        ((2, 2), array([ 0.1, -0.1]))
    """
    text, _ = decode(only_file(path, MAX_BYTES).content, path)
    if not (counts := _COUNTS.match(text)):
        raise ValueError(f"{path} must open with the numbers of stocks and of periods.")
    stocks, periods = int(counts[1]), int(counts[2])
    check_item_count(stocks)
    if (wanted := (stocks + 1) * (periods + 1)) > MAX_PRICES:
        raise ValueError(f"{path} declares {wanted:,} prices, and the limit is {MAX_PRICES:,}.")
    prices, count = np.empty(wanted), 0
    for word in re.compile(r"\S+").finditer(text, counts.end(2)):
        price = float(word[0]) if _PRICE.fullmatch(word[0]) else 0
        if count == wanted or not 1e-100 < price < 1e100:
            line = text.count("\n", 0, word.start()) + 1
            fault = f"is past the {wanted:,} prices declared" if count == wanted else "is no price"
            raise ValueError(f"{path}, line {line}: {word[0][:40]!r} {fault}. Fetch it again.")
        prices[count], count = price, count + 1
    if count < wanted:
        raise ValueError(f"{path} is cut off after {count:,} of {wanted:,} prices. Fetch it again.")
    table = prices.reshape(stocks + 1, -1).T
    returns = table[1:] / table[:-1] - 1
    return returns[:, 1:], returns[:, 0]
