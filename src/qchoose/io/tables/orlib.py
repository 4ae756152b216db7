"""OR-Library's files of portfolios and of index tracking."""

import contextlib
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from qchoose.algebra.spaces.space import Floats
from qchoose.io.tables.market import Market
from qchoose.io.text.files import PathLike, decode, marked_encoding
from qchoose.io.text.formats import text_format
from qchoose.io.text.unpacking import File, files_at, only_file
from qchoose.problems.labels import check_item_count

MAX_BYTES = 2**28
BLOCK_LINES = 2**16

Line = tuple[int, str]
MAX_PRICES = 10_000_000

_COUNTS = re.compile(r"\s*([1-9]\d{0,8})\s+([1-9]\d{0,8})(?!\S)")
_PRICE = re.compile(r"\+?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def read_orlib(path: PathLike) -> Market:
    """Read a portfolio file in the format of J. E. Beasley's OR-Library.

    The file holds n; then n lines of mean and standard deviation; then ``i j correlation`` for
    every pair, 1-based. The figures are taken as they stand, and the assets have no labels.

    Returns:
        a :class:`Market`

    Raises:
        ValueError: if the file is not in that format, or is past the size limit
        OSError: if the file cannot be opened

    Example:
        >>> from pathlib import Path
        >>> _ = Path("two.txt").write_text("2\\n.1 .2\\n.3 .5\\n1 1 1\\n1 2 .5\\n2 2 1\\n")
        >>> qc.read_orlib("two.txt").sigma
        array([[0.04, 0.05],
               [0.05, 0.25]])
    """
    text, _ = decode(only_file(path, MAX_BYTES).content, path)
    if name := text_format(text):
        raise ValueError(f"{path} is in the {name} format, and is not a portfolio file.")
    numbered = enumerate(text.replace("−", "-").split("\n"), start=1)
    lines = (entry for entry in numbered if _has_content(entry[1]))

    count = _table(list(islice(lines, 1)), 1, "the number of assets", path).sum()
    if not 1 <= count < 1e18 or not count.is_integer():
        raise ValueError(f"{path} must open with the number of assets, as OR-Library files do.")
    n = int(count)
    check_item_count(n)
    block = list(islice(lines, n))
    if n > 1 and block and block[0][1].strip().isdecimal():
        raise ValueError(
            f"{path} opens with two counts, as an index tracking file does. Use "
            "read_index_tracking (--model index-tracking)."
        )
    mu, deviations = _table(block, 2, "a mean and a standard deviation", path).T
    if len(block) < n:
        raise ValueError(f"{path} is cut off after {len(block)} of {n} assets. Fetch it again.")
    _refuse_first(deviations < 0, block, "a standard deviation cannot be negative", path)
    # Before the matrix is taken: each pair needs a line, and "1 2 0" is the shortest.
    pairs = n * (n - 1) // 2
    if n > 100 and (most := min(text.count("\n") - n, len(text) // 6)) < pairs:
        raise ValueError(
            f"{path} is cut off: it has at most {most:,} of {pairs:,} correlations. Fetch it again."
        )
    return Market(mu, _correlations(lines, n, path) * np.outer(deviations, deviations))


def _correlations(lines: Iterator[Line], n: int, path: PathLike) -> Floats:
    upper = np.full((n, n), np.nan)
    while block := list(islice(lines, BLOCK_LINES)):
        table = _table(block, 3, "'i j correlation'", path)
        pairs, values = np.sort(table[:, :2]), table[:, 2]
        stray = ((pairs < 1) | (pairs > n) | (pairs % 1 != 0)).any(axis=1)
        _refuse_first(stray, block, f"assets are numbered from 1 to {n}", path)
        i, j = pairs.astype(int).T - 1
        impossible = (abs(values) > 1 + 1e-6) | ((i == j) & (values < 1 - 1e-6))
        _refuse_first(impossible, block, "{2} cannot be that pair's correlation", path)
        firsts = np.unique(i * n + j, return_index=True)[1]
        new = firsts[np.isnan(upper[i, j][firsts])]
        upper[i[new], j[new]] = values[new]
        _refuse_first(upper[i, j] != values, block, "the pair {0} {1} has two correlations", path)
    # With the diagonal listed, its last entry ends the file, and proves the line before it whole.
    needed = np.triu(np.ones((n, n), dtype=bool), int(np.isnan(upper[0, 0])))
    given = int((needed & ~np.isnan(upper)).sum())
    if given < needed.sum():
        raise ValueError(
            f"{path} is cut off: it has {given:,} of {needed.sum():,} correlations. Fetch it again."
        )
    np.fill_diagonal(upper, 1)
    return np.fmax(upper, upper.T)


def _table(block: list[Line], width: int, what: str, path: PathLike) -> Floats:
    """The lines as rows of ``width`` finite numbers."""
    if not block:
        return np.empty((0, width))
    with contextlib.suppress(ValueError):
        table = np.loadtxt([line.replace(",", ".") for _, line in block], comments=None, ndmin=2)
        if table.shape[1] == width and np.isfinite(table).all():
            return table
    if len(block) > 1:  # halving finds the first faulty line
        halves = block[: len(block) // 2], block[len(block) // 2 :]
        return np.vstack([_table(half, width, what, path) for half in halves])
    number, line = block[0]
    raise ValueError(
        f"{path}, line {number}: expected {what}, but found {' '.join(line.split())[:60]!r}. "
        "The file is cut off, damaged or not in OR-Library format."
    )


def _refuse_first(faulty: np.ndarray, block: list[Line], complaint: str, path: PathLike) -> None:
    """``complaint`` may quote the line's words as {0}, {1} and {2}."""
    if faulty.any():
        number, line = block[faulty.argmax()]
        raise ValueError(f"{path}, line {number}: {complaint.format(*line.split())}. Mend it.")


def looks_like_orlib(path: PathLike) -> bool:
    """Whether the first line with content is a single whole number."""
    file = Path(path).expanduser()
    if file.exists() and not file.is_file() and not file.is_dir():
        raise ValueError(f"{path} is a pipe or a device. Save the data to a file first.")
    if file.is_dir():
        return False
    with file.open("rb") as stream:
        head = stream.read(4096)
    if file.suffix.lower() in (".gz", ".bz2", ".xz", ".zip"):
        head = next(files_at(path), File("", b"")).content[:4096]
    text = head.decode(marked_encoding(head), errors="ignore").removeprefix("\ufeff")
    first = next(filter(_has_content, text.splitlines()), "0" if len(head) < 4096 else "")
    return first.strip().isdecimal()


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("#")


def read_index_tracking(path: PathLike) -> tuple[Floats, Floats]:
    """Read an index tracking file of OR-Library, as the arguments of :func:`index_tracking`.

    The file holds N and T, and then T + 1 prices of the index and of each of the N stocks in turn.

    Returns:
        the stocks' simple returns, one row a period, and those of the index

    Raises:
        ValueError: if the file is not in that format, or is past the size limit
        OSError: if the file cannot be opened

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
